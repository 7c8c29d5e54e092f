"""Horizon slicing: the horizon in parts, each a mixed-integer program that is solved in turn."""

from collections.abc import Sequence

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Scenario
from mod_planner.planners.mip.supervisor import limited, supervise

__all__ = ["DEFAULT_TIME_LIMIT", "solve"]

DEFAULT_TIME_LIMIT = 180.0
"""Seconds. The slices' node budgets end an ordinary run long before."""


def solve(scenario: Scenario, options: Options, context: PlanningContext) -> Sequence[Candidate]:
    return supervise("sliced", scenario, options, limited(context, "hs4mod", DEFAULT_TIME_LIMIT))
