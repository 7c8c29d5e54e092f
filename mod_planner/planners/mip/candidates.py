"""From a program's solution to a candidate: smoothed, and with each move made as late as it can be."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mod_planner.collision.polylines import simplify
from mod_planner.collision.shapes import as_pose
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Move, Obstacle, Scenario
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.scene import GROUND, ROBOT, MipScene
from mod_planner.refinement.layout import Layout, ObstacleTrack
from mod_planner.refinement.refine import deepest_overlap, polish
from mod_planner.refinement.schedule import schedule
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.verifier import geometry_violations

_ROUNDING_MOVE = 4e-4
"""Metres. A shorter move is only the solver's rounding."""
_SEAM_OVERLAP = 0.5
"""Robot radii of overlap that refinement may be left to remove. From deeper in, the path could come out either side."""


def valid_candidate(motion: Motion, context: PlanningContext, before: Candidate) -> Candidate | None:
    """The motion, after the candidate `before`, as a candidate that the verifier passes as far as it goes.

    While there is time it is refined against the true shapes, which takes away what the polygons cost.
    """
    part = _sub_scenario(motion)
    scenario = replace(motion.problem.scene.scenario, goal=part.goal)
    candidates = (joined(before, candidate) for candidate in _candidates(part, motion, context))
    return next((candidate for candidate in candidates if not geometry_violations(scenario, candidate)), None)


def smoothed_whole(scene: MipScene, candidate: Candidate, context: PlanningContext) -> Candidate | None:
    """Joined slices, refined across their seams. The path keeps its side of everything. None if that is not valid."""
    scenario = replace(scene.scenario, start=scene.lead.path[-1])
    path = np.array(candidate.path[len(scene.lead.path) - 1 :])
    path[:, 2] = path[0, 2] if scenario.robot.shape.is_disc else np.unwrap(path[:, 2])
    layout = Layout(path[np.r_[True, np.diff(path, axis=0).any(axis=1)]], _tracks(scene, candidate))
    standing = _without(scene, scenario, candidate.removed)
    if context.expired() or not layout.length or deepest_overlap(standing, layout) > _SEAM_OVERLAP * standing.radius:
        return None
    for each in _refined(standing, layout, context):
        whole = joined(scene.lead, _scheduled(standing, each, candidate.removed))
        if not geometry_violations(scene.scenario, whole):
            return whole
    return None


def _tracks(scene: MipScene, candidate: Candidate) -> dict[int, ObstacleTrack]:
    """Each obstacle's moves, as one if they stay near the straight line."""
    legs: dict[int, list[ArrayLike]] = {}
    for move in sorted(candidate.moves, key=lambda move: move.index):
        legs.setdefault(scene.world.number[move.id], [move.from_pose]).append(move.to_pose)
    tracks = {}
    for body, stops in legs.items():
        poses, arm = np.array(stops), scene.scenario.obstacles[body].shape.arm
        poses[:, 2] = np.unwrap(poses[:, 2])
        tracks[body] = ObstacleTrack(simplify(poses, _SEAM_OVERLAP * scene.base.radius, arm)[1:])
    return tracks


def joined(first: Candidate, second: Candidate) -> Candidate:
    """One candidate, and then another that begins where it ends and names all that both remove."""
    waits = any(move.index == len(first.path) - 1 for move in first.moves)
    path = first.path if waits else first.path[:-1]
    moves = tuple(replace(move, index=move.index + len(path)) for move in second.moves)
    return Candidate(path + second.path, first.moves + moves, second.removed)


def _candidates(scenario: Scenario, motion: Motion, context: PlanningContext) -> Iterator[Candidate]:
    """The motion refined and scheduled, only scheduled, and as solved: either step may spoil a start in contact."""
    plain, layout = _as_solved(scenario, motion), _layout(motion)
    scene = _without(motion.problem.scene, scenario, plain.removed)
    if layout.length > 0:
        yield from (_scheduled(scene, each, plain.removed) for each in (*_refined(scene, layout, context), layout))
    yield plain


def _without(scene: MipScene, scenario: Scenario, removed: tuple[str, ...]) -> PlanningScene:
    """A scenario's scene for refinement. With the removal objective some obstacles are gone, and the rest stay."""
    kept = tuple(obstacle for obstacle in scenario.obstacles if obstacle.id not in removed)
    return PlanningScene(replace(scenario, obstacles=kept), scene.walls if scene.removal else None)


def _refined(scene: PlanningScene, layout: Layout, context: PlanningContext) -> list[Layout]:
    """A layout polished, without and with its rounding moves; or nothing, if that gains nothing or time is up."""
    if context.expired():
        return []
    refined = polish(scene, layout, context)
    if refined.stuck or refined.cost >= layout.cost(scene):
        return []
    return [_without_rounding_moves(scene, refined.layout), refined.layout]


def _scheduled(scene: PlanningScene, layout: Layout, removed: tuple[str, ...]) -> Candidate:
    candidate = schedule(scene, layout)
    return replace(candidate, path=_ending_at_goal(scene.scenario, candidate.path), removed=removed)


def _without_rounding_moves(scene: PlanningScene, layout: Layout) -> Layout:
    """Fold each move that is only rounding into the one before it, or else the one after."""
    tracks = {}
    for body in layout.tracks:
        poses = layout.waypoints(scene, body)
        real = np.array([scene.obstacles[body].shape.travel(*leg) > _ROUNDING_MOVE for leg in pairwise(poses)])
        if real.any():
            for leg in np.flatnonzero(~real)[::-1]:
                poses[leg] = poses[leg + 1]
            poses[: real.argmax() + 1] = scene.homes[body]
            tracks[body] = ObstacleTrack(poses[1:])
    return Layout(layout.path, tracks)


def _sub_scenario(motion: Motion) -> Scenario:
    """The scenario of one program alone: from its start, among the obstacles as they then stand, to its end."""
    problem = motion.problem
    scenario = problem.scene.scenario
    obstacles = tuple(map(standing_at, scenario.obstacles, problem.poses))
    return replace(
        scenario, start=problem.start, goal=motion.end if problem.subgoals else scenario.goal, obstacles=obstacles
    )


def standing_at(obstacle: Obstacle, pose: np.ndarray) -> Obstacle:
    """The obstacle at a pose, with what is left of its range."""
    used = obstacle.shape.travel(obstacle.pose, as_pose(pose))
    if used < 1e-12:
        return obstacle
    left = obstacle.max_displacement and max(obstacle.max_displacement - used, 1e-9)
    return replace(obstacle, pose=as_pose(pose), max_displacement=left)


def _layout(motion: Motion) -> Layout:
    poses, moving = motion.poses.copy(), motion.problem.after_moves
    poses[..., 2] = np.unwrap(poses[..., 2], axis=1)
    path = poses[ROBOT, moving:]
    tracks = {body: ObstacleTrack(poses[body, 1 : moving + 1]) for body in motion.movers()}
    return Layout(path[np.r_[True, np.diff(path, axis=0).any(axis=1)]], tracks)


def _as_solved(scenario: Scenario, motion: Motion) -> Candidate:
    path, moves = [scenario.start], []
    for step, kind in enumerate(motion.problem.steps):
        before, after = motion.poses[:GROUND, step], motion.poses[:GROUND, step + 1]
        movers = np.flatnonzero((after != before).any(axis=1)).tolist()
        for body in () if kind.robot else movers:
            moves.append(Move(scenario.obstacles[body].id, len(path) - 1, as_pose(before[body]), as_pose(after[body])))
        if movers:
            path.append(as_pose(after[-1]))
    removed = tuple(scenario.obstacles[body].id for body in sorted(motion.removed))
    return Candidate(_ending_at_goal(scenario, tuple(path)), tuple(moves), removed)


def _ending_at_goal(scenario: Scenario, path: tuple) -> tuple:
    """The path with the goal's yaw at its end. The programs leave a disc's yaw alone."""
    end = as_pose((*scenario.goal, path[-1][2]))
    return (*path[: max(len(path) - 1, 1)], end)
