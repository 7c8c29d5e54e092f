"""Turn a geometric draft into one that the robot's model can drive, with times and controls."""

from mod_planner.model import Draft, Scenario
from mod_planner.model.errors import Unsupported
from mod_planner.planners.driving.escape import escape_segment, split_at_exit
from mod_planner.planners.driving.gliding import glide
from mod_planner.planners.driving.headings import face_along
from mod_planner.planners.driving.pacing import pace
from mod_planner.planners.driving.rolling import roll
from mod_planner.planners.job import Job

__all__ = ["drive"]


def drive(scenario: Scenario, draft: Draft, job: Job) -> Draft:
    """Raises `NoPlanFound` if the robot cannot drive this draft."""
    robot = scenario.robot
    if robot.pushes and draft.moves and robot.model in ("double_integrator", "car"):
        raise Unsupported(f"manipulation: push needs a holonomic or differential robot, not a {robot.model}")
    if robot.rolls:
        return roll(scenario, draft, job)
    escape = escape_segment(scenario, draft, robot.clearance)
    if robot.shape.is_disc:
        draft = face_along(scenario, draft, escape)
        escape = escape if escape is None else escape_segment(scenario, draft, robot.clearance)
    if robot.model == "holonomic":
        return pace(robot, draft)
    return glide(scenario, draft if escape is None else split_at_exit(scenario, draft, escape), escape)
