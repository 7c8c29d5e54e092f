"""Plan repair: fit an earlier plan to a start and a world that have changed a little, keeping its route."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mod_planner.collision.lane import segments_in_lane
from mod_planner.collision.polylines import project, simplify
from mod_planner.collision.rigid_motion import turn_of
from mod_planner.collision.shapes import as_pose, into_frame, transform
from mod_planner.collision.world import World
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Move, Obstacle, Pose
from mod_planner.planners import search
from mod_planner.refinement.layout import Layout, ObstacleTrack
from mod_planner.refinement.refine import refine, remove_overlaps
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.scene.stretches import with_stretches

__all__ = ["after", "remainder", "repair"]

_MOST_OFFSET = 1.0
"""Metres off the earlier path, for the start and for the goal, beyond which that path is of no use."""
_SAME_PASS = 0.05
"""Metres. Where a path passes the start twice, the earlier pass counts unless the later is this much nearer."""
_MERGE = 4.0
"""Metres ahead at which the robot rejoins the path, for each metre that it is off it."""
_DONE = 0.1
"""Metres from its target within which an obstacle's move may count as made."""


class Remainder(NamedTuple):
    """What is left of an earlier plan, from the present start, and what that part was to cost."""

    candidate: Candidate
    cost: float


def repair(scene: PlanningScene, remainder: Remainder, context: PlanningContext) -> list[Candidate]:
    """The remainder made to fit the scene, not yet verified; nothing if it cannot be."""
    rest = remainder.candidate
    if len(scene.lead) > 1:
        moves = tuple(replace(move, index=move.index + 1) for move in rest.moves)
        rest = replace(rest, path=(*map(as_pose, scene.lead), *rest.path[1:]), moves=moves)
    if rest.moves and not scene.scenario.robot.pushes:
        return search.refit(scene, _layout(scene, rest), context)
    robot = scene.scenario.robot
    if rest.moves and (robot.shoves or (robot.turning_pushes and any(map(turn_of, rest.moves)))):
        return []  # Only straight pushes can be carried along with their obstacles.
    rest, world = _with_pushes_realigned(scene, rest), scene.world_without(rest.removed)
    cleared = with_stretches(scene.scenario, world, rest, lambda now, path: _cleared(scene, now, path, context))
    return [] if cleared is None else [cleared]


def remainder(scene: PlanningScene, previous: Candidate) -> Remainder | None:
    """The earlier path from the present start to the present goal, with the moves that are still to be made."""
    scenario, path = scene.scenario, np.array(previous.path, float)
    moves = sorted((move for move in previous.moves if move.id in scenario.by_id), key=lambda move: move.index)
    made = {move.id: move.index for move in moves if _is_made(scenario.by_id[move.id], move)}
    moves = [move for move in moves if move.index > made.get(move.id, -1)]
    # The robot has come past the moves that are made, and not past the others.
    first, stop = max(made.values(), default=0), moves[0].index - scenario.robot.pushes if moves else len(path) - 1
    if len(path) < 2 or (first := min(first, stop)) < 0:
        return None
    here = _nearest(path[first : stop + 1], scenario.start)
    there = None if here is None else _nearest(path[first + here.segment :], scenario.goal, _SAME_PASS / 50)
    if here is None or there is None:
        return None
    passed, last = first + here.segment, first + here.segment + there.segment
    moves = [move for move in moves if move.index <= last]
    # Waypoints just ahead would make a kink, and one that is all but the goal a hook.
    lengths = np.hypot(*(path[:, :2] - scenario.start[:2]).T)
    while passed + 1 < min(stop, last) and lengths[passed + 1] < _MERGE * here.offset:
        passed += 1
    passed = min(passed, stop - 1) if moves else passed
    while (
        last > max(passed, moves[-1].index + 2 if moves else 0) and math.dist(path[last, :2], scenario.goal[:2]) < 1e-3
    ):
        last -= 1
    end = as_pose((*scenario.goal, path[min(last + 1, len(path) - 1), 2]))
    rest = Candidate(
        (scenario.start, *previous.path[passed + 1 : last + 1], end),
        tuple(replace(move, index=move.index - passed) for move in moves),
        tuple(name for name in previous.removed if name in scenario.by_id),
    )
    return Remainder(rest, replace(rest, path=(as_pose((*here.point, 0.0)), *rest.path[1:])).figures(scenario).cost)


def after(previous: Candidate, via: Pose) -> Candidate:
    """The earlier plan from where it first comes to a via point: a route may come by one place several times."""
    first = next((index for index, pose in enumerate(previous.path) if math.dist(pose[:2], via[:2]) <= _SAME_PASS), 0)
    moves = tuple(replace(move, index=move.index - first) for move in previous.moves if move.index >= first)
    return Candidate(previous.path[first:], moves, previous.removed)


def _is_made(obstacle: Obstacle, move: Move) -> bool:
    """Whether an obstacle stands where a move takes it, and clearly no longer where that began."""
    left, come = (obstacle.shape.travel(obstacle.pose, pose) for pose in (move.to_pose, move.from_pose))
    return left < min(_DONE, come - _SAME_PASS / 2)


class _Nearest(NamedTuple):
    segment: int
    point: np.ndarray
    offset: float


def _nearest(path: np.ndarray, place: tuple[float, ...], slack: float = _SAME_PASS) -> _Nearest | None:
    """The first segment that comes about nearest to a place, and how many metres off it is; None if far off."""
    points, offsets = project(np.vstack([path, path[-1:]])[:, :2], np.array(place[:2]))
    segment = int((offsets <= offsets.min() + slack).argmax())
    while segment + 1 < len(offsets) and offsets[segment + 1] < offsets[segment]:
        segment += 1
    return _Nearest(segment, points[segment], offsets[segment]) if offsets.min() <= _MOST_OFFSET else None


def _layout(scene: PlanningScene, rest: Candidate) -> Layout:
    """The moves as a layout's tracks. An obstacle that goes far, or in several moves, has phases to itself."""
    path, targets = np.array(rest.path[len(scene.lead) - 1 :]), dict[int, list[Pose]]()
    path[:, 2] = 0.0 if scene.shape.is_disc else np.unwrap(path[:, 2])
    for move in rest.moves:
        targets.setdefault(scene.world.number[move.id], []).append(move.to_pose)
    tracks, phase = {}, 1
    for number, ends in targets.items():
        obstacle, poses = scene.obstacles[number], np.array([scene.homes[number], *ends])
        if not obstacle.movable:
            continue
        poses[:, 2] = np.unwrap(poses[:, 2]) if obstacle.turns else poses[0, 2]
        if obstacle.direction is not None and not obstacle.placements:
            poses[:, :2] = poses[0, :2] + np.outer((poses - poses[0])[:, :2] @ obstacle.direction, obstacle.direction)
        alone = len(ends) > 1 or obstacle.placements or obstacle.shape.travel(*poses) > 2 * obstacle.shape.reach
        tracks[number] = ObstacleTrack(poses[1:], phase if alone else 0)
        phase += len(ends) if alone else 0
    return Layout(simplify(path, 1e-4, scene.shape.arm), tracks)


def _with_pushes_realigned(scene: PlanningScene, rest: Candidate) -> Candidate:
    """Each push, with the robot's approach and retreat, carried along with its obstacle to where that now stands."""
    path, moves, poses = np.array(rest.path), [], dict[str, Pose]()
    for move in rest.moves:
        obstacle = scene.scenario.by_id[move.id]
        now = poses.get(move.id, obstacle.pose)
        turn = 0.0 if obstacle.shape.is_disc or obstacle.axis else now[2] - move.from_pose[2]
        part, frame = slice(max(move.index - 1, 1), move.index + 3), (*now[:2], move.from_pose[2] + turn)
        points = transform(into_frame(np.vstack([path[part], move.to_pose]), move.from_pose), frame)
        path[part] = np.column_stack([points[:-1], path[part, 2] + turn])
        poses[move.id] = as_pose((*points[-1], now[2]))
        moves.append(replace(move, from_pose=now, to_pose=poses[move.id]))
        # A turn on the spot, before the approach or after the retreat, stays on that spot.
        for edge, step in ((part.start, -1), (min(part.stop, len(path)) - 1, 1)):
            if 0 < edge + step < len(path) - 1 and rest.path[edge + step][:2] == rest.path[edge][:2]:
                path[edge + step, :2] = path[edge, :2]
    return replace(rest, path=(*map(as_pose, path[:-1]), rest.path[-1]), moves=tuple(moves))


def _cleared(scene: PlanningScene, world: World, path: np.ndarray, context: PlanningContext) -> np.ndarray | None:
    """A stretch, bent just enough to be clear of a world in which nothing moves; None if that fails."""
    if scene.shape.is_disc and np.ptp(path[:, :2], axis=0).any():
        path = simplify(np.column_stack([path[:, :2], np.full(len(path), path[0, 2])]), 1e-4)
    clear = not len(world.hit_by(scene.shape, path[:-1], path[1:], scene.clearance))
    if clear and segments_in_lane(scene.scenario.lane, path[:-1], path[1:]).all():
        return path
    frozen = scene.frozen(world, as_pose(path[0]), as_pose(path[-1]))
    result = remove_overlaps(frozen, Layout(path), context, most_steps=4)
    if result.stuck and not (result := refine(frozen, Layout(path), context)).stuck:
        result = remove_overlaps(frozen, result.layout, context)
    return None if result.stuck else result.layout.path
