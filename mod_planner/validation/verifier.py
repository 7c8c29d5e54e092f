"""The one judge of plans. It shares no code with any method's own idea of a collision."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely

from mod_planner.collision.shapes import core
from mod_planner.collision.sweeps import TOLERANCE, collide
from mod_planner.collision.world import World
from mod_planner.model import Candidate, Move, Plan, Scenario
from mod_planner.validation.dynamics import dynamics_violations
from mod_planner.validation.move_rules import collision_violations, limit_violations, push_violations, same_pose

FIGURE_TOLERANCE = 1e-3


def verify(scenario: Scenario, plan: Plan) -> list[str]:
    """Everything that is wrong with a plan, a sentence each. A valid plan gives an empty list."""
    return violations(scenario, plan)


def violations(scenario: Scenario, candidate: Candidate) -> list[str]:
    """As `verify`, also for a candidate, which has no figures to check."""
    if faults := list(_malformed(scenario, candidate)):
        return faults
    figures = _figure_violations(scenario, candidate) if isinstance(candidate, Plan) else ()
    return [*geometry_violations(scenario, candidate), *dynamics_violations(scenario, candidate), *figures]


def geometry_violations(scenario: Scenario, candidate: Candidate) -> list[str]:
    """What is wrong with the path and the moves, leaving times, controls and figures aside."""
    if faults := list(_malformed(scenario, candidate)):
        return faults
    checks = (_route_violations, _obstacle_violations, _collisions)
    return list(dict.fromkeys(fault for check in checks for fault in check(scenario, candidate)))


def _malformed(scenario: Scenario, candidate: Candidate) -> Iterator[str]:
    if not candidate.path:
        yield "the path is empty"
    poses = [*candidate.path, *(pose for move in candidate.moves for pose in (move.from_pose, move.to_pose))]
    if any(len(pose) != 3 for pose in poses) or not np.isfinite(poses).all():
        yield "a pose is not three finite numbers"
    for name in dict.fromkeys([*(move.id for move in candidate.moves), *candidate.removed]):
        if name not in scenario.by_id:
            yield f"the scenario has no obstacle {name!r}"
    for move in candidate.moves:
        if not 0 <= move.index < len(candidate.path):
            yield f"the move of {move.id!r} has the index {move.index}, which is outside the path"
    if len(set(candidate.removed)) < len(candidate.removed):
        yield "an obstacle is removed twice"
    if scenario.objective == "removal" and candidate.moves:
        yield "the objective is removal, but the plan moves obstacles"
    if scenario.objective != "removal" and candidate.removed:
        yield "the plan removes obstacles, but the objective is not removal"


def _route_violations(scenario: Scenario, candidate: Candidate) -> Iterator[str]:
    if not same_pose(candidate.path[0], scenario.start):
        yield "the path does not begin at the start pose"
    if not same_pose(candidate.path[-1], (*scenario.goal, candidate.path[-1][2])):
        yield "the path does not end at the goal pose"
    if scenario.lane:
        line = shapely.linestrings([pose[:2] for pose in (*candidate.path, candidate.path[-1])])
        if not shapely.Polygon(scenario.lane).buffer(TOLERANCE).covers(line if line.length else line.centroid):
            yield "the robot leaves its lane"


def _obstacle_violations(scenario: Scenario, candidate: Candidate) -> Iterator[str]:
    for name in candidate.removed:
        if not scenario.by_id[name].movable:
            yield f"{name!r} is removed, but is not movable"
    by_obstacle = defaultdict(list)
    for move in sorted(candidate.moves, key=lambda move: move.index):
        by_obstacle[move.id].append(move)
        if scenario.robot.pushes:
            yield from push_violations(scenario.robot.shape, candidate.path, scenario.by_id[move.id].shape, move)
    for name, moves in by_obstacle.items():
        yield from limit_violations(scenario.by_id[name], moves)


def _collisions(scenario: Scenario, candidate: Candidate) -> Iterator[str]:
    """Replay the plan: at each stop the moves, then the robot's sweep to the next stop."""
    robot, world = scenario.robot, World(scenario, candidate.removed)
    path = np.array([*candidate.path, candidate.path[-1]], float)
    by_index = defaultdict(list)
    for move in candidate.moves:
        by_index[move.index].append(move)
    waived = {(segment, world.number[m.id]) for m in candidate.moves for segment in _in_contact(scenario, path, m)}
    for stop, next_stop in pairwise([*sorted({0, *by_index}), len(candidate.path)]):
        if stop in by_index:
            yield from collision_violations(world, by_index[stop], robot.shape, candidate.path[stop])
        for move in by_index.get(stop, ()):
            world.place(world.number[move.id], move.to_pose)
        leg = path[stop : next_stop + 1]
        for step, thing in world.hit_by(robot.shape, leg[:-1], leg[1:], robot.clearance).tolist():
            segment = stop + step
            if _escapes(scenario, world, path, segment, thing):
                continue
            if thing in world.hit_by(robot.shape, path[segment], path[segment + 1])[:, 1]:
                yield f"the robot hits {world.name(thing)} after index {segment}"
            elif (segment, thing) not in waived:
                yield f"the robot does not keep its clearance from {world.name(thing)} after index {segment}"


def _in_contact(scenario: Scenario, path: np.ndarray, move: Move) -> range:
    """The segments on which the robot approaches, pushes and leaves an obstacle."""
    robot, shape = scenario.robot, scenario.by_id[move.id].shape
    if not robot.pushes:
        return range(0)
    bodies, room = core(robot.shape, path), robot.shape.radius + shape.radius + robot.clearance
    before, after = (collide(bodies, core(shape, pose), room) for pose in (move.from_pose, move.to_pose))
    first, last = move.index, move.index + 1
    while first > 0 and before[first]:
        first -= 1
    while last < len(path) - 1 and after[last]:
        last += 1
    return range(first, last)


def _escapes(scenario: Scenario, world: World, path: np.ndarray, segment: int, thing: int) -> bool:
    """Whether the robot starts just inside a thing, and waits in it or leaves it on its first real segment."""
    shape, clearance = scenario.robot.shape, scenario.robot.clearance
    here, there = path[segment], path[segment + 1]
    if any(shape.travel(path[0], pose) > TOLERANCE for pose in path[: segment + 1]):
        return False
    if thing not in world.touched_by(shape, here, clearance) or thing in world.burying(shape, here):
        return False
    if shape.travel(here, there) <= TOLERANCE:
        # A disc that turns on the spot takes no more room, but it would scrape what its body is in.
        return same_pose(here, there) or thing not in world.touched_by(shape, here)
    left = thing not in world.touched_by(shape, there, clearance)
    return left and all(world.parts_from(thing, shape, here, there, margin) for margin in {0.0, clearance})


def _figure_violations(scenario: Scenario, plan: Plan) -> Iterator[str]:
    figures = plan.figures(scenario)
    for name, value in figures._asdict().items():
        if not _close(getattr(plan, name), value):
            yield f"{name} is reported as {getattr(plan, name):.4f}, but is {value:.4f}"
    meets_cost = plan.lower_bound is not None and _close(plan.lower_bound, figures.cost)
    if plan.lower_bound is not None and not (plan.lower_bound < figures.cost or meets_cost):
        yield f"lower_bound is {plan.lower_bound:.4f}, which is above the cost"
    if plan.status == "optimal" and not meets_cost:
        yield "the status is optimal, but lower_bound does not meet the cost"


def _close(reported: float, value: float) -> bool:
    return math.isclose(reported, value, rel_tol=FIGURE_TOLERANCE, abs_tol=FIGURE_TOLERANCE)
