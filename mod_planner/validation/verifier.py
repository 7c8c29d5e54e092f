"""The one judge of plans. It shares no code with any method's own idea of a collision."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mod_planner.collision.world import World
from mod_planner.collision.zones import Zones, zone_name
from mod_planner.model import Candidate, Plan, Scenario
from mod_planner.validation.dynamics import dynamics_violations
from mod_planner.validation.move_rules import collision_violations, limit_violations
from mod_planner.validation.push_rules import pushing_violations
from mod_planner.validation.robot_rules import sweep_violations
from mod_planner.validation.route_rules import reversing_violations, route_violations

FIGURE_TOLERANCE = 1e-3
"""The share, or the amount, by which a reported figure may differ from the recomputed one."""


def verify(scenario: Scenario, plan: Plan) -> list[str]:
    """Everything that is wrong with a plan, a sentence each. A valid plan gives an empty list."""
    return violations(scenario, plan)


def violations(scenario: Scenario, candidate: Candidate) -> list[str]:
    """As `verify`, also for a candidate, which has no figures to check."""
    if faults := list(_malformed(scenario, candidate)):
        return faults
    figures = _figure_violations(scenario, candidate) if isinstance(candidate, Plan) else ()
    checks = (geometry_violations, dynamics_violations, reversing_violations)
    return [*(fault for check in checks for fault in check(scenario, candidate)), *figures]


def geometry_violations(scenario: Scenario, candidate: Candidate) -> list[str]:
    """What is wrong with the path and the moves, leaving times, controls and figures aside."""
    if faults := list(_malformed(scenario, candidate)):
        return faults
    checks = (route_violations, _obstacle_violations, _collisions)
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


def _obstacle_violations(scenario: Scenario, candidate: Candidate) -> Iterator[str]:
    for name in candidate.removed:
        if not scenario.by_id[name].movable:
            yield f"{name!r} is removed, but is not movable"
    by_obstacle, zones = defaultdict(list), Zones(scenario.keep_clear)
    for move in sorted(candidate.moves, key=lambda move: move.index):
        by_obstacle[move.id].append(move)
    for name, moves in by_obstacle.items():
        yield from limit_violations(scenario.by_id[name], moves)
        for zone in zones.entered(scenario.by_id[name].shape, moves[-1].to_pose):
            yield f"{name!r} is left in {zone_name(zone)}"


def _collisions(scenario: Scenario, candidate: Candidate) -> Iterator[str]:
    """What the moved obstacles and the robot run into, and what the robot moves without pushing it."""
    world = World(scenario, candidate.removed)
    if scenario.robot.pushes:
        yield from pushing_violations(scenario, candidate, world)
    yield from collision_violations(world, candidate.moves, scenario.robot.shape, candidate.path)
    yield from sweep_violations(scenario, candidate, world)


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
