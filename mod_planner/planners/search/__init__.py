"""The default method: graph search picks routes, convex refinement makes each exact, and the best valid one wins."""

import numpy as np

from mod_planner.geometry.shapes import as_pose
from mod_planner.geometry.verifier import geometry_violations
from mod_planner.model import Draft, Options, Scenario
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.planners.endpoints import stays
from mod_planner.planners.escape import way_out
from mod_planner.planners.job import Job
from mod_planner.planners.search.explorer import Explorer
from mod_planner.planners.search.finish import finish
from mod_planner.planners.search.removal import fewest_removals
from mod_planner.planners.search.scene import Scene

__all__ = ["solve"]


def solve(scenario: Scenario, options: Options, job: Job) -> list[Draft]:
    if draft := _direct(scenario):
        return [draft]
    scene = Scene(scenario)
    escape = way_out(scenario, scene.world)
    lead, start = (None, np.array(scenario.start)) if escape is None else (np.array([scenario.start]), escape)
    if scenario.objective == "removal":
        return [fewest_removals(scene, start, lead, job, options.effort)]
    explorer = Explorer(scene, start, job)
    explorer.follow_best(options.effort)
    if explorer.found:
        explorer.try_other_windings(options.effort)
    for result in sorted(explorer.found, key=lambda result: result.cost):
        if draft := finish(scene, result.layout, lead, job):
            return [draft]
    if job.expired():
        raise TimedOut(f"no plan was found within the time limit of {job.time_limit} s")
    raise NoPlanFound(explorer.failure or "no plan was found: every route that was tried ended in an overlap")


def _direct(scenario: Scenario) -> Draft | None:
    """The straight line, if nothing is in its way."""
    goal = as_pose((*scenario.goal, scenario.start[2])[:3])
    draft = Draft((scenario.start, goal))
    return draft if stays(scenario) or not geometry_violations(scenario, draft) else None
