"""A way of arcs for a rolling robot, near a guide line: Hybrid A*, and then shortcuts."""

import math
from typing import NamedTuple

import numpy as np

from mod_planner.collision.arc_sweep import CLEAR, SQUEEZE_MOVABLE
from mod_planner.collision.arc_sweep_kernel import ArcSweep
from mod_planner.collision.disc_cover import inscribed_disc
from mod_planner.collision.polylines import distances_along
from mod_planner.collision.shapes import transform
from mod_planner.context import PlanningContext
from mod_planner.graph.hybrid_kernel import HybridSearch
from mod_planner.graph.shortcut_kernel import Shortcutter
from mod_planner.graph.steering_kernel import Steering
from mod_planner.graph.tube import Tube
from mod_planner.graph.way import Way
from mod_planner.model import Robot


class _Style(NamedTuple):
    """How one search goes: the factors on its heuristic and on metres in reverse, the most nodes, and its fineness."""

    greed: float
    reverse_factor: float
    most_nodes: int
    fineness: int = 1


# Where reversing costs less than the heuristic gains, a robot that sets off backwards never turns round.
_USUAL, _HASTY, _EITHER_GEAR = _Style(1.25, 2.2, 20_000), _Style(1.9, 2.2, 250_000), _Style(1.15, 1.15, 20_000)
_THREADING = _Style(1.9, 2.2, 80_000, 3), _Style(1.9, 2.2, 80_000, 9)
_MANOEUVRING = 1.12
"""A way that is this many times as long as its guide is sought once more, with reversing as cheap as it is."""
_CELLS_PER_RADIUS = 2.5
"""Cells across the robot's inscribed radius."""
_FEWEST_YAWS, _MOST_YAWS, _GOAL_YAWS = {"differential": 32, "car": 48}, 96, 16
"""Headings of a state, at least and at most; and those tried at a goal that has none."""
_STEPS, _STEPS_ALONE = 4000, 40_000
"""Steps between looks at the clock; and steps that one tree goes on after the other has ended."""
_STEERING_SPARE = 1.003
"""A car's arcs are this much wider than its tightest, which leaves refinement a valid way to begin from."""
_TRIALS_PER_ARC, _MOST_ROUNDS, _SETTLED = 25, 30, 1e-3
"""Trials for each arc in a round of shortcuts, and the most rounds. Two that gain under this share end them."""
_ROOM_PRICE = 6.0
"""Metres that a metre with no room at all costs, for each metre of preferred clearance."""
_ENOUGH_ROOM = 0.92
"""The share of the preferred clearance that counts as all of it."""
_SEARCH_SQUEEZE, _SHORTCUT_SQUEEZE = 30.0, 200.0
"""Metres that a metre of overlap with a fixed thing costs: in the search, which is coarse, and in shortcuts."""


def turning_radius(robot: Robot) -> float:
    """The radius of the robot's usual arcs. One that can spin rolls round a corner with its side against it."""
    if robot.model == "car":
        return _STEERING_SPARE / robot.max_curvature
    return 1.03 * (robot.shape.radius + max((abs(y) for _, y in robot.shape.polygon), default=0) + robot.clearance)


def find_way(
    robot: Robot,
    sweep: ArcSweep,
    guide: np.ndarray,
    any_yaw: bool,
    squeeze: int,
    width: float,
    context: PlanningContext,
) -> Way | None:
    """A short way between the ends of the poses `guide`, within about `width` metres of them; None if none is found.

    With `any_yaw` it may end at any yaw. `squeeze` says what it may overlap a little, at a price.
    """
    search = _Search(robot, sweep, guide, any_yaw, width)
    rough = search.run(_USUAL, squeeze, context)
    if rough is None and search.ran_out_of_nodes and not context.expired():
        rough = search.run(_HASTY, squeeze, context)
    if rough is None:
        return None
    found = [_shortened(robot, sweep, rough, any_yaw, squeeze, context)]
    manoeuvres = robot.allow_reversing and found[0][1].length > _MANOEUVRING * distances_along(guide)[-1]
    if manoeuvres and (other := search.run(_EITHER_GEAR, squeeze, context)) is not None:
        found.append(_shortened(robot, sweep, other, any_yaw, squeeze, context))
    return min(found, key=lambda each: each[0])[1]


def thread_way(
    robot: Robot, sweep: ArcSweep, guide: np.ndarray, any_yaw: bool, width: float, context: PlanningContext
) -> Way | np.ndarray:
    """As `find_way`, with short arcs in tight places. Failing that, the furthest point that the pivot got to."""
    search = _Search(robot, sweep, guide, any_yaw, width)
    for style in _THREADING:
        if (rough := search.run(style, SQUEEZE_MOVABLE, context)) is not None:
            return _shortened(robot, sweep, rough, any_yaw, SQUEEZE_MOVABLE, context)[1]
    return search.furthest


def with_room(robot: Robot, sweep: ArcSweep, way: Way, any_yaw: bool, context: PlanningContext) -> Way:
    """The way, moved to where it has the robot's preferred clearance, as far as that is cheap."""
    if (room := _ENOUGH_ROOM * robot.preferred_clearance - robot.clearance) <= 0:
        return way
    sweep.room, sweep.room_price = room, _ROOM_PRICE / room
    way, sweep.room = _shortened(robot, sweep, way, any_yaw, CLEAR, context)[1], 0.0
    return way


class _Search:
    """Hybrid A* in one tube, in any style."""

    def __init__(self, robot: Robot, sweep: ArcSweep, guide: np.ndarray, any_yaw: bool, width: float) -> None:
        self._robot, self._sweep, self._start, self.ran_out_of_nodes = robot, sweep, guide[0], False
        self._pivot, inradius = inscribed_disc(robot.shape)
        self._goals = guide[-1] + np.outer(np.arange(_GOAL_YAWS if any_yaw else 1), (0, 0, math.tau / _GOAL_YAWS))
        if not (blocked := sweep.blocked(self._goals, np.zeros((len(self._goals), 2)))).all():
            self._goals = self._goals[~blocked]
        line, goals = (transform(self._pivot[None], poses).reshape(-1, 2) for poses in (guide, self._goals))
        self.furthest: np.ndarray = line[0]
        self._tube = Tube(line, width, (inradius + robot.clearance) / _CELLS_PER_RADIUS)
        self._to_go = self._tube.distances(sweep, inradius + robot.clearance, [goals, line[:1]])

    def run(self, style: _Style, squeeze: int, context: PlanningContext) -> Way | None:
        robot, tube, steering = self._robot, self._tube, _steering(self._robot, self._sweep, squeeze)
        steering.reverse_factor, steering.stop_price, steering.arc_price = style.reverse_factor, 0.0, 0.0
        self._sweep.fixed_price, lead = _SEARCH_SQUEEZE, 2 * (steering.radius + robot.shape.reach)
        grid = tube.blocks, (*tube.low, tube.spacing), self._to_go, self._pivot
        # From one yaw to the next, a long robot's end moves by little more than a cell.
        yaws = int(np.clip(4 * (robot.shape.arm // tube.spacing), _FEWEST_YAWS[robot.model], _MOST_YAWS))
        motions = _primitives(robot, tube.spacing, math.tau / yaws), yaws, lead
        search, steps_alone = HybridSearch(steering, *grid, *motions, style.most_nodes, style.fineness), 0
        search.greed = style.greed
        search.begin(self._start, self._goals)
        while (trees := search.run(_STEPS)) and steps_alone < _STEPS_ALONE and not context.expired():
            steps_alone += _STEPS * (trees == 1)
        self.ran_out_of_nodes = search.count >= style.most_nodes - 1
        self.furthest = transform(self._pivot[None], search.furthest())[0]
        return None if (arcs := search.arcs()) is None else Way(self._start, arcs)


def _shortened(
    robot: Robot, sweep: ArcSweep, way: Way, any_yaw: bool, squeeze: int, context: PlanningContext
) -> tuple[float, Way]:
    """The way after shortcuts, and before it its cost in metres, with all prices."""
    sweep.fixed_price = _SHORTCUT_SQUEEZE
    shortcutter = Shortcutter(_steering(robot, sweep, squeeze), way.start, way.arcs, any_yaw)
    costs = [math.inf, math.inf, shortcutter.cost()]
    while len(costs) < _MOST_ROUNDS and costs[-3] - costs[-1] > _SETTLED * costs[-1]:
        shortcutter.run(_TRIALS_PER_ARC * min(shortcutter.count + 5, 60))
        costs.append(shortcutter.cost())
        if context.expired():
            break
    return costs[-1], Way(way.start, shortcutter.arcs())


def _steering(robot: Robot, sweep: ArcSweep, squeeze: int) -> Steering:
    """With the prices that make it drive as a person would: forwards, smoothly, and with few changes of gear."""
    radius, spins = turning_radius(robot), robot.model == "differential"
    steering = Steering(sweep, radius, spins, robot.allow_reversing)
    steering.reverse_factor, steering.gear_price = (1.3, radius) if spins else (1.12, 0.1 * radius + 0.1)
    steering.turn_price, steering.stop_price, steering.arc_price = 0.03 * radius, 0.1 * radius, 0.003
    steering.squeeze = squeeze
    return steering


def _primitives(robot: Robot, spacing: float, turn: float) -> np.ndarray:
    """Arcs that each lead to another state, where states are `spacing` metres and `turn` radians apart."""
    step = 1.45 * spacing
    if robot.model == "differential":
        return np.array([*((way, side * turn) for way in (step, -step) for side in (0, 1, -1)), (0, turn), (0, -turn)])
    radius = turning_radius(robot)
    step = min(max(step, radius * turn), 4 * spacing)
    sides = (0, 1, -1, 0.5, -0.5) if step / radius > 1.5 * turn else (0, 1, -1)
    return np.array([(way, side * step / radius) for way in (step, -step) for side in sides])
