"""From a program's solution to a draft: smoothed, and with each move made as late as it can be."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mod_planner.geometry.shapes import as_pose
from mod_planner.geometry.verifier import geometry_violations
from mod_planner.model import Draft, Move, Obstacle, Scenario
from mod_planner.planners.job import Job
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.scene import GROUND, ROBOT
from mod_planner.planners.search.layout import Layout, Track
from mod_planner.planners.search.refining.refine import polish
from mod_planner.planners.search.scene import Scene
from mod_planner.planners.search.schedule import schedule

_TWITCH = 4e-4
"""Metres."""


def valid_draft(motion: Motion, job: Job, before: Draft) -> Draft | None:
    """The motion, after the draft `before`, as a draft that the verifier passes as far as it goes.

    While there is time it is refined against the true shapes, which takes away what the polygons cost.
    """
    part = _part(motion)
    scenario = replace(motion.problem.scene.scenario, goal=part.goal)
    drafts = (_joined(before, draft) for draft in _candidates(part, motion, job))
    return next((draft for draft in drafts if not geometry_violations(scenario, draft)), None)


def _joined(first: Draft, second: Draft) -> Draft:
    waits = any(move.index == len(first.path) - 1 for move in first.moves)
    path = first.path if waits else first.path[:-1]
    moves = tuple(replace(move, index=move.index + len(path)) for move in second.moves)
    return Draft(path + second.path, first.moves + moves, second.removed)


def _candidates(scenario: Scenario, motion: Motion, job: Job) -> Iterator[Draft]:
    """The most finished first. Either step may spoil a start that overlaps something."""
    plain, layout = _as_solved(scenario, motion), _layout(motion)
    kept = tuple(obstacle for body, obstacle in enumerate(scenario.obstacles) if body not in motion.removed)
    scene = Scene(
        replace(scenario, obstacles=kept), motion.problem.scene.walls if motion.problem.scene.removal else None
    )
    layouts = [layout]
    if not job.expired() and layout.length > 0:
        refined = polish(scene, layout, job)
        if not refined.stuck and refined.cost < layout.cost(scene):
            layouts = [_without_twitches(scene, refined.layout), refined.layout, layout]
    for each in layouts if layout.length > 0 else ():
        draft = schedule(scene, each)
        yield replace(draft, path=_ending(scenario, draft.path), removed=plain.removed)
    yield plain


def _without_twitches(scene: Scene, layout: Layout) -> Layout:
    """Fold each move that is only rounding into the one before it, or else the one after."""
    tracks = {}
    for body in layout.tracks:
        poses = layout.waypoints(scene, body)
        real = np.array([scene.obstacles[body].shape.travel(*leg) > _TWITCH for leg in pairwise(poses)])
        if real.any():
            for leg in np.flatnonzero(~real)[::-1]:
                poses[leg] = poses[leg + 1]
            poses[: real.argmax() + 1] = scene.homes[body]
            tracks[body] = Track(poses[1:])
    return Layout(layout.path, tracks)


def _part(motion: Motion) -> Scenario:
    problem = motion.problem
    scenario = problem.scene.scenario
    obstacles = tuple(map(_standing_at, scenario.obstacles, problem.poses))
    return replace(
        scenario, start=problem.start, goal=motion.end if problem.aims else scenario.goal, obstacles=obstacles
    )


def _standing_at(obstacle: Obstacle, pose: np.ndarray) -> Obstacle:
    used = obstacle.shape.travel(obstacle.pose, as_pose(pose))
    if used < 1e-12:
        return obstacle
    left = obstacle.max_displacement and max(obstacle.max_displacement - used, 1e-9)
    return replace(obstacle, pose=as_pose(pose), max_displacement=left)


def _layout(motion: Motion) -> Layout:
    poses, moving = motion.poses.copy(), sum(not step.robot for step in motion.problem.steps)
    poses[..., 2] = np.unwrap(poses[..., 2], axis=1)
    path = poses[ROBOT, moving:]
    tracks = {body: Track(poses[body, 1 : moving + 1]) for body in motion.movers()}
    return Layout(path[np.r_[True, np.diff(path, axis=0).any(axis=1)]], tracks)


def _as_solved(scenario: Scenario, motion: Motion) -> Draft:
    path, moves = [scenario.start], []
    for step, kind in enumerate(motion.problem.steps):
        before, after = motion.poses[:GROUND, step], motion.poses[:GROUND, step + 1]
        movers = np.flatnonzero((after != before).any(axis=1)).tolist()
        for body in () if kind.robot else movers:
            moves.append(Move(scenario.obstacles[body].id, len(path) - 1, as_pose(before[body]), as_pose(after[body])))
        if movers:
            path.append(as_pose(after[-1]))
    removed = tuple(scenario.obstacles[body].id for body in sorted(motion.removed))
    return Draft(_ending(scenario, tuple(path)), tuple(moves), removed)


def _ending(scenario: Scenario, path: tuple) -> tuple:
    """The programs leave a disc's yaw alone, so it turns to the goal's on its last segment."""
    end = as_pose((*scenario.goal, path[-1][2]))
    return (*path[: max(len(path) - 1, 1)], end)
