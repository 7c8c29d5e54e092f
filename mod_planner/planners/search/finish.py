"""From a refined layout to a draft that the verifier passes."""

import copy
from dataclasses import replace

import numpy as np

from mod_planner.geometry.shapes import as_pose
from mod_planner.geometry.verifier import geometry_violations
from mod_planner.model import Draft
from mod_planner.planners.job import Job
from mod_planner.planners.search.layout import Layout
from mod_planner.planners.search.legs import fewer_legs, more_legs
from mod_planner.planners.search.refining.refine import Refined, polish, settle
from mod_planner.planners.search.repair import unblock
from mod_planner.planners.search.scene import Scene
from mod_planner.planners.search.schedule import schedule

_NUDGES = (0.01, 0.001)
"""Metres. Moves shorter than the first are dropped if they all can be, or else those shorter than the second."""


def finish(scene: Scene, layout: Layout, lead: np.ndarray | None, job: Job) -> Draft | None:
    """None if the last overlaps cannot be removed. `lead` is as for `schedule`."""
    result = polish(scene, more_legs(scene, layout, job), job)
    if result.stuck:
        result = min(result, settle(scene, layout, job), key=lambda result: result.stuck)
    if result.blockers:
        result = polish(scene, unblock(scene, result, job).layout, job)
    if result.stuck:
        return None
    draft = with_end_yaws(scene, schedule(scene, fewer_legs(scene, _without_nudges(scene, result, job)), lead))
    return None if geometry_violations(scene.scenario, draft) else draft


def with_end_yaws(scene: Scene, draft: Draft) -> Draft:
    """A disc's yaws play no part in the search. Hold the start's, and end on the goal's."""
    if not scene.shape.is_disc:
        return draft
    start, goal = scene.scenario.start, scene.scenario.goal
    path = [as_pose((*pose[:2], start[2])) for pose in draft.path]
    return replace(draft, path=(*path[:-1], as_pose((*goal, start[2])[:3])))


def _without_nudges(scene: Scene, result: Refined, job: Job) -> Layout:
    """Leave at home the obstacles that barely move, if the path can bend round them at next to no cost."""
    layout, efforts = result.layout, result.layout.efforts(scene)
    for least in _NUDGES:
        nudged = [number for number, effort in efforts.items() if effort < least * scene.prices[number]]
        if not nudged or job.expired():
            break
        steady = copy.copy(scene)
        steady.slides = scene.slides & np.isin(np.arange(len(scene.slides)), list(layout.tracks.keys() - nudged))
        kept = {number: track for number, track in layout.tracks.items() if number not in nudged}
        tried = settle(steady, Layout(layout.path, kept), job, most_steps=3)
        if not tried.stuck and tried.cost < 1.001 * result.cost:
            return tried.layout
    return layout
