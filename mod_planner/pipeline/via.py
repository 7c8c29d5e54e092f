"""A path through via points, as one leg to each, among the obstacles where the legs before have left them."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

from mod_planner.model import Candidate, Point, Scenario
from mod_planner.model.errors import GoalOccupied, NoPlanFound
from mod_planner.scene.endpoints import check_via
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.scene.remaining import remaining

Solve = Callable[[PlanningScene], Candidate]


def through_via(request: PlanningScene, solve: Solve) -> Candidate:
    """The legs' trajectories, joined. The robot comes to rest at each via point."""
    scenario = replace(request.scenario, via=())
    points, now = request.scenario.via, scenario
    check_via(request)
    whole = Candidate((scenario.start,), times=(0.0,))
    for number, (point, onward) in enumerate(zip(points, [*points[1:], scenario.goal[:2]]), 1):
        try:
            whole = _joined(whole, _leg_to(now, point, onward, solve))
        except NoPlanFound as error:
            raise NoPlanFound(f"on the way to via point {number}, {error}") from None
        ends = {move.id: move.to_pose for move in sorted(whole.moves, key=lambda move: move.index)}
        left = [each for each in scenario.obstacles if each.id not in whole.removed]
        standing = [replace(each, pose=ends[each.id]) if each.id in ends else each for each in left]
        now = remaining(scenario, whole.path[-1], standing, ())
    try:
        return _joined(whole, solve(PlanningScene(now)))
    except NoPlanFound as error:
        raise NoPlanFound(f"after via point {len(points)}, {error}") from None


def _leg_to(now: Scenario, point: Point, onward: tuple[float, ...], solve: Solve) -> Candidate:
    """The trajectory to a via point. A car arrives halfway between the way it comes and the way on, if it can."""
    if now.robot.model == "car":
        ways = [complex(*b[:2]) - complex(*a[:2]) for a, b in ((now.start, point), (point, onward))]
        if all(ways) and (mean := sum(way / abs(way) for way in ways)):
            with contextlib.suppress(GoalOccupied, NoPlanFound):
                goal = (*point, math.atan2(mean.imag, mean.real))
                return solve(PlanningScene(replace(now, goal=goal, goal_tolerance=0.0)))
    return solve(PlanningScene(replace(now, goal=point, goal_tolerance=0.0)))


def _joined(first: Candidate, second: Candidate) -> Candidate:
    last = len(first.path) - 1
    return Candidate(
        first.path + second.path[1:],
        first.moves + tuple(replace(move, index=move.index + last) for move in second.moves),
        first.removed + second.removed,
        first.times + tuple(first.times[-1] + time for time in second.times[1:]),
        first.controls + second.controls,
        {**first.details, **second.details},
    )
