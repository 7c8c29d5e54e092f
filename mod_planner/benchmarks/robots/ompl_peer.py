"""OMPL as a peer where nothing moves: RRT-Connect, and then its path simplifier."""

import importlib.util
import time
from collections.abc import Iterator, Sequence
from typing import Any

from mod_planner.benchmarks.versions import Record
from mod_planner.collision.arc_sweep import arc_sweep
from mod_planner.collision.world import World
from mod_planner.context import PlanningContext
from mod_planner.graph.hybrid_search import turning_radius
from mod_planner.model import Scenario, wrap
from mod_planner.model.errors import InvalidInput, ModPlannerError
from mod_planner.optimization.isolation import run_isolated

_RESOLUTION = 0.05
"""Metres between the poses that it tests along a motion: a usual map's cell."""
_MOST_SECONDS = 10.0
"""CPU seconds after which it gives up."""


def require_ompl() -> None:
    """Raise `InvalidInput` unless OMPL's Python bindings are installed."""
    if importlib.util.find_spec("ompl") is None:
        raise InvalidInput("--peer needs OMPL's Python bindings: pip install 'ompl>=2'")


def measure_ompl(scenarios: Sequence[Scenario]) -> list[Record]:
    """A record for each scenario, from one process. Every obstacle counts as fixed."""
    records: list[Record] = []
    try:
        records.extend(run_isolated(_measure, (scenarios,), PlanningContext()))
    except ModPlannerError as error:
        records += [{"outcome": "unsolved", "error": str(error)}] * (len(scenarios) - len(records))
    return records


def _measure(scenarios: Sequence[Scenario]) -> Iterator[Record]:
    from ompl import base, geometric, util

    util.noOutputHandler()
    util.RNG.setSeed(1)
    for scenario in scenarios:
        began = time.process_time()
        setup = _problem(scenario, base, geometric)
        setup.solve(base.PlannerTerminationCondition(lambda end=began + _MOST_SECONDS: time.process_time() > end))
        record: Record = {"outcome": "unsolved"}
        if setup.haveExactSolutionPath():
            setup.simplifySolution()
            record = {"outcome": "solved", "cost": scenario.weights.path * setup.getSolutionPath().length()}
        yield record | {"cpu_seconds": time.process_time() - began}


def _problem(scenario: Scenario, base: Any, geometric: Any) -> Any:
    """A disc that turns on the spot plans in the plane. Others get Reeds-Shepp curves of our own search's radius."""
    world, robot = World(scenario), scenario.robot
    fits, planar = arc_sweep(scenario, world).fits, robot.shape.is_disc and robot.model != "car"
    space = base.RealVectorStateSpace(2) if planar else base.ReedsSheppStateSpace(turning_radius(robot))
    bounds, box = base.RealVectorBounds(2), world.walls.room.bounds
    for axis in range(2):
        bounds.setLow(axis, box[axis])
        bounds.setHigh(axis, box[axis + 2])
    space.setBounds(bounds)
    setup, ends = geometric.SimpleSetup(space), [space.allocState(), space.allocState()]
    for state, (x, y, yaw) in zip(ends, (scenario.start, (*scenario.goal, 0.0)[:3])):
        if planar:
            state[0], state[1] = x, y
        else:
            state.setXY(x, y)
            state.setYaw(wrap(yaw))
    if planar:
        setup.setStateValidityChecker(lambda state: fits(state[0], state[1], 0.0))
    else:
        setup.setStateValidityChecker(lambda state: fits(state.getX(), state.getY(), state.getYaw()))
    setup.getSpaceInformation().setStateValidityCheckingResolution(_RESOLUTION / space.getMaximumExtent())
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(geometric.RRTConnect(setup.getSpaceInformation()))
    return setup
