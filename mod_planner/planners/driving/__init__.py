"""Turn a geometric draft into one that the robot's model can drive."""

from mod_planner.model import Draft, Scenario
from mod_planner.model.errors import Unsupported
from mod_planner.planners.job import Job


def drive(scenario: Scenario, draft: Draft, job: Job) -> Draft:
    """Raises `NoPlanFound` if the robot cannot drive this draft."""
    if scenario.robot.model != "holonomic":
        raise Unsupported(f"robot.model {scenario.robot.model} is not supported")
    return draft
