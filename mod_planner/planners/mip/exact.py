"""The whole horizon as one mixed-integer program."""

from collections.abc import Sequence

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options
from mod_planner.planners.mip.supervisor import supervise, with_time_limit
from mod_planner.scene.planning_scene import PlanningScene

__all__ = ["DEFAULT_TIME_LIMIT", "solve"]

DEFAULT_TIME_LIMIT = 60.0
"""Seconds that a request without a time limit gets."""


def solve(scene: PlanningScene, options: Options, context: PlanningContext) -> Sequence[Candidate]:
    """The best candidates of one program over the whole horizon, warm-started by `search` if the options ask."""
    return supervise("full_horizon", scene, options, with_time_limit(context, "exact", DEFAULT_TIME_LIMIT))
