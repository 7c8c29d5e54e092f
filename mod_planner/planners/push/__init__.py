"""Plans whose every move is a push that the robot's own base makes."""

from dataclasses import replace

import numpy as np

from mod_planner.geometry.verifier import geometry_violations
from mod_planner.geometry.world import World
from mod_planner.model import Draft, Options, Scenario
from mod_planner.model.errors import NoPlanFound, TimedOut, Unsupported
from mod_planner.planners.job import Job
from mod_planner.planners.push.drafting import draft_of
from mod_planner.planners.push.ends import entrance, exits
from mod_planner.planners.push.roadmap import Roadmap
from mod_planner.planners.push.search import Search
from mod_planner.planners.push.states import State
from mod_planner.planners.push.task import Task

__all__ = ["solve"]


def solve(scenario: Scenario, options: Options, job: Job) -> list[Draft]:
    if options.method != "search" or scenario.robot.model == "car":
        raise Unsupported("manipulation: push needs the method search, and a robot that is no car")
    task, world, drafts = Task(scenario, job), World(scenario), []
    starts, end = exits(task, world), entrance(task, world)
    if not starts or end is None:
        raise NoPlanFound("no way was found to leave the start or to enter the goal")

    def accept(state: State) -> bool:
        draft = draft_of(task, state, end)
        if geometry_violations(scenario, draft):
            return False
        drafts.append(draft)
        return True

    roadmap, search = Roadmap(task, world, np.array(end[:2])), Search(task, accept)
    roots = [State(roadmap.after(point), float(np.hypot(*(point - scenario.start[:2])))) for point in starts]
    search.run(roots, options.effort)
    if not drafts:
        raise (TimedOut if job.expired() else NoPlanFound)(f"no plan was found in {search.steps} steps")
    return [replace(drafts[-1], details={"steps": search.steps})]
