"""The one judge of plans. It shares no code with any method's own idea of a collision."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import shapely

from mod_planner.geometry.dynamics import dynamics_violations
from mod_planner.geometry.goal import reaches_goal
from mod_planner.geometry.move_rules import collision_violations, limit_violations, push_violations, same_pose
from mod_planner.geometry.robot_rules import sweep_violations
from mod_planner.geometry.sweeps import TOLERANCE
from mod_planner.geometry.world import World
from mod_planner.model import Draft, Plan, Scenario

FIGURE_TOLERANCE = 1e-3


def verify(scenario: Scenario, plan: Plan) -> list[str]:
    """Everything that is wrong with a plan, a sentence each. A valid plan gives an empty list."""
    return violations(scenario, plan)


def violations(scenario: Scenario, draft: Draft) -> list[str]:
    """As `verify`, also for a draft, which has no figures to check."""
    if faults := list(_malformed(scenario, draft)):
        return faults
    figures = _figure_violations(scenario, draft) if isinstance(draft, Plan) else ()
    return [*geometry_violations(scenario, draft), *dynamics_violations(scenario, draft), *figures]


def geometry_violations(scenario: Scenario, draft: Draft) -> list[str]:
    """What is wrong with the path and the moves, leaving times, controls and figures aside."""
    if faults := list(_malformed(scenario, draft)):
        return faults
    checks = (_route_violations, _obstacle_violations, _collisions)
    return list(dict.fromkeys(fault for check in checks for fault in check(scenario, draft)))


def _malformed(scenario: Scenario, draft: Draft) -> Iterator[str]:
    if not draft.path:
        yield "the path is empty"
    poses = [*draft.path, *(pose for move in draft.moves for pose in (move.from_pose, move.to_pose))]
    if any(len(pose) != 3 for pose in poses) or not np.isfinite(poses).all():
        yield "a pose is not three finite numbers"
    for name in dict.fromkeys([*(move.id for move in draft.moves), *draft.removed]):
        if name not in scenario.by_id:
            yield f"the scenario has no obstacle {name!r}"
    for move in draft.moves:
        if not 0 <= move.index < len(draft.path):
            yield f"the move of {move.id!r} has the index {move.index}, which is outside the path"
    if len(set(draft.removed)) < len(draft.removed):
        yield "an obstacle is removed twice"
    if scenario.objective == "removal" and draft.moves:
        yield "the objective is removal, but the plan moves obstacles"
    if scenario.objective != "removal" and draft.removed:
        yield "the plan removes obstacles, but the objective is not removal"


def _route_violations(scenario: Scenario, draft: Draft) -> Iterator[str]:
    if not same_pose(draft.path[0], scenario.start):
        yield "the path does not begin at the start pose"
    if not reaches_goal(scenario, draft.path[-1]):
        yield "the path does not end at the goal pose"
    if scenario.lane:
        line = shapely.linestrings([pose[:2] for pose in (*draft.path, draft.path[-1])])
        if not shapely.Polygon(scenario.lane).buffer(TOLERANCE).covers(line if line.length else line.centroid):
            yield "the robot leaves its lane"


def _obstacle_violations(scenario: Scenario, draft: Draft) -> Iterator[str]:
    for name in draft.removed:
        if not scenario.by_id[name].movable:
            yield f"{name!r} is removed, but is not movable"
    by_obstacle = defaultdict(list)
    for move in sorted(draft.moves, key=lambda move: move.index):
        by_obstacle[move.id].append(move)
    for name, moves in by_obstacle.items():
        if scenario.robot.pushes:
            yield from push_violations(scenario.robot.shape, draft.path, scenario.by_id[name], moves)
        yield from limit_violations(scenario.by_id[name], moves)


def _collisions(scenario: Scenario, draft: Draft) -> Iterator[str]:
    world = World(scenario, draft.removed)
    yield from collision_violations(world, draft.moves, scenario.robot.shape, draft.path)
    yield from sweep_violations(scenario, draft, world)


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
