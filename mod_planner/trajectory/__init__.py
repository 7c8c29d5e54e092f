"""Turn a geometric candidate into one that the robot's model can drive, with times and controls."""

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Scenario
from mod_planner.model.errors import Unsupported
from mod_planner.trajectory.escape import escape_segment, split_at_exit
from mod_planner.trajectory.gliding import glide
from mod_planner.trajectory.headings import face_along
from mod_planner.trajectory.pacing import pace
from mod_planner.trajectory.rolling import roll

__all__ = ["make_drivable"]


def make_drivable(scenario: Scenario, candidate: Candidate, context: PlanningContext) -> Candidate:
    """Raises `NoPlanFound` if the robot cannot drive this candidate."""
    robot = scenario.robot
    if robot.pushes and candidate.moves and robot.model in ("double_integrator", "car"):
        raise Unsupported(f"manipulation: push needs a holonomic or differential robot, not a {robot.model}")
    if robot.rolls:
        return roll(scenario, candidate, context)
    escape = escape_segment(scenario, candidate, robot.clearance)
    if robot.shape.is_disc:
        candidate = face_along(scenario, candidate, escape)
        escape = escape if escape is None else escape_segment(scenario, candidate, robot.clearance)
    if robot.model == "holonomic":
        return pace(robot, candidate)
    return glide(scenario, candidate if escape is None else split_at_exit(scenario, candidate, escape), escape)
