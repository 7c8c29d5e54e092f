"""From a refined layout to a candidate that the verifier passes."""

import copy
from dataclasses import replace

import numpy as np

from mod_planner.collision.shapes import as_pose
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate
from mod_planner.planners.search.move_count import fewer_legs, more_legs
from mod_planner.planners.search.repair import unblock
from mod_planner.refinement.layout import Layout
from mod_planner.refinement.refine import RefinedLayout, polish, remove_overlaps
from mod_planner.refinement.schedule import schedule
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.verifier import geometry_violations

_NUDGES = (0.01, 0.001)
"""Metres. Moves shorter than the first are dropped if they all can be, or else those shorter than the second."""


def finish(scene: PlanningScene, layout: Layout, lead: np.ndarray | None, context: PlanningContext) -> Candidate | None:
    """None if the last overlaps cannot be removed. `lead` is as for `schedule`."""
    result = polish(scene, more_legs(scene, layout, context), context)
    if result.stuck:
        result = min(result, remove_overlaps(scene, layout, context), key=lambda result: result.stuck)
    if result.blockers:
        result = polish(scene, unblock(scene, result, context).layout, context)
    if result.stuck:
        return None
    candidate = with_end_yaws(scene, schedule(scene, fewer_legs(scene, _without_nudges(scene, result, context)), lead))
    return None if geometry_violations(scene.scenario, candidate) else candidate


def with_end_yaws(scene: PlanningScene, candidate: Candidate) -> Candidate:
    """A disc's yaws play no part in the search. Hold the start's, and end on the goal's."""
    if not scene.shape.is_disc:
        return candidate
    start, goal = scene.scenario.start, scene.scenario.goal
    path = [as_pose((*pose[:2], start[2])) for pose in candidate.path]
    return replace(candidate, path=(*path[:-1], as_pose((*goal, start[2])[:3])))


def _without_nudges(scene: PlanningScene, result: RefinedLayout, context: PlanningContext) -> Layout:
    """Leave at home the obstacles that barely move, if the path can bend round them at next to no cost."""
    layout, efforts = result.layout, result.layout.efforts(scene)
    for least in _NUDGES:
        nudged = [number for number, effort in efforts.items() if effort < least * scene.prices[number]]
        if not nudged or context.expired():
            break
        steady = copy.copy(scene)
        steady.slides = scene.slides & np.isin(np.arange(len(scene.slides)), list(layout.tracks.keys() - nudged))
        kept = {number: track for number, track in layout.tracks.items() if number not in nudged}
        tried = remove_overlaps(steady, Layout(layout.path, kept), context, most_steps=3)
        if not tried.stuck and tried.cost < 1.001 * result.cost:
            return tried.layout
    return layout
