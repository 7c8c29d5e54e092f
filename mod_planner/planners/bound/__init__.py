"""A cost that no valid plan can go below."""

import math

from mod_planner.model import Scenario
from mod_planner.planners.job import Job


def lower_bound(scenario: Scenario, known_cost: float, job: Job) -> float:
    """`known_cost` is that of a valid plan: only cheaper plans need to be bounded."""
    if scenario.objective == "removal":
        return 0.0
    return scenario.weights.path * math.dist(scenario.start[:2], scenario.goal[:2])
