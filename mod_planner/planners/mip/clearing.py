"""Clear a slice's course by refinement and relocation, where its motion program's two slides are not enough."""

from dataclasses import replace

import numpy as np

from mod_planner.collision.polylines import simplify
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Point
from mod_planner.planners import search
from mod_planner.planners.mip.candidates import joined, standing_at
from mod_planner.planners.mip.scene import MipScene
from mod_planner.planners.mip.slice_state import SliceState
from mod_planner.routing.headings import fitting_headings
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.verifier import geometry_violations


def cleared(
    scene: MipScene, state: SliceState, line: np.ndarray, end: Point | None, context: PlanningContext
) -> Candidate | None:
    """A valid candidate that goes on from a state near a line, to `end` or else to the goal. None if that fails."""
    scenario = scene.scenario if end is None else replace(scene.scenario, goal=end)
    obstacles = tuple(map(standing_at, scenario.obstacles, state.poses))
    part = PlanningScene(replace(scenario, start=state.pose, obstacles=obstacles))
    part.may_reroute = False  # The course is the side program's to choose.
    line = np.vstack([part.lead[-1, :2], line[1:-1], scenario.goal[:2]])
    path = simplify(np.column_stack([line, np.zeros(len(line))]), 0.1 * part.radius)
    if not part.shape.is_disc:
        if (headed := fitting_headings(part, line, part.lead[-1])) is None:
            return None
        path = headed
    found = search.displace_along(part, path, context)[0]
    whole = found and joined(state.candidate, found)
    return None if whole is None or geometry_violations(scenario, whole) else whole
