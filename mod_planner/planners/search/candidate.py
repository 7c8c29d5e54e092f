"""From a refined layout to a candidate that the verifier passes."""

import copy
from dataclasses import replace

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate
from mod_planner.planners.search.move_count import with_fewer_moves, with_more_moves
from mod_planner.planners.search.repair import unblock
from mod_planner.refinement.layout import Layout
from mod_planner.refinement.refine import RefinedLayout, polish, remove_overlaps
from mod_planner.refinement.schedule import schedule
from mod_planner.scene.planning_scene import PlanningScene

_TINY_MOVES = (0.01, 0.001)
"""Metres. Moves shorter than the first are dropped if they all can be, or else those shorter than the second."""


def finish(scene: PlanningScene, layout: Layout, lead: np.ndarray, context: PlanningContext) -> Candidate | None:
    """The layout, polished and scheduled after the poses `lead`; None if the last overlaps cannot be removed."""
    result = polish(scene, with_more_moves(scene, layout, context), context)
    if result.stuck:
        result = min(result, remove_overlaps(scene, layout, context), key=lambda result: result.stuck)
    if result.blockers:
        result = polish(scene, unblock(scene, result, context).layout, context)
    if result.stuck:
        return None
    candidate = scheduled(scene, result, lead, context)
    return candidate if scene.accepts(candidate) else None


def scheduled(scene: PlanningScene, result: RefinedLayout, lead: np.ndarray, context: PlanningContext) -> Candidate:
    """A layout without overlaps as a candidate, after the poses `lead`, without the moves that it does not need."""
    layout = with_fewer_moves(scene, _without_tiny_moves(scene, result, context))
    return with_end_yaws(scene, schedule(scene, layout, lead))


def with_end_yaws(scene: PlanningScene, candidate: Candidate) -> Candidate:
    """The candidate with a disc's yaws, which the search ignores, held at the start's and ending on the goal's."""
    if not scene.shape.is_disc:
        return candidate
    start, goal = scene.scenario.start, scene.scenario.goal
    path = [as_pose((*pose[:2], start[2])) for pose in candidate.path]
    return replace(candidate, path=(*path[:-1], as_pose((*goal, start[2])[:3])))


def _without_tiny_moves(scene: PlanningScene, result: RefinedLayout, context: PlanningContext) -> Layout:
    """Leave at home the obstacles that barely move, if the path can bend round them at next to no cost."""
    layout, efforts = result.layout, result.layout.efforts(scene)
    for least in _TINY_MOVES:
        tiny = [number for number, effort in efforts.items() if effort < least * scene.prices[number]]
        if not tiny or context.expired():
            break
        steady = copy.copy(scene)
        steady.slides = scene.slides & np.isin(np.arange(len(scene.slides)), list(layout.tracks.keys() - tiny))
        kept = {number: track for number, track in layout.tracks.items() if number not in tiny}
        tried = remove_overlaps(steady, Layout(layout.path, kept), context, most_steps=3)
        if not tried.stuck and tried.cost < 1.001 * result.cost:
            return tried.layout
    return layout
