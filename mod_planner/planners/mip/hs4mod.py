"""Horizon slicing: the horizon in parts, each a mixed-integer program that is solved in turn."""

from collections.abc import Sequence

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options
from mod_planner.planners.mip.supervisor import supervise, with_time_limit
from mod_planner.scene.planning_scene import PlanningScene

__all__ = ["DEFAULT_TIME_LIMIT", "solve"]

DEFAULT_TIME_LIMIT = 180.0
"""Seconds. The slices' node budgets end an ordinary run long before."""


def solve(scene: PlanningScene, options: Options, context: PlanningContext) -> Sequence[Candidate]:
    """The best candidates that solving the horizon slice by slice gives."""
    return supervise("horizon_slicing", scene, options, with_time_limit(context, "hs4mod", DEFAULT_TIME_LIMIT))
