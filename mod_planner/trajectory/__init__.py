"""Turn a geometric candidate into one that the robot's model can drive, with times and controls."""

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Scenario
from mod_planner.model.errors import Unsupported
from mod_planner.trajectory.double_integrator import time_double_integrator
from mod_planner.trajectory.escape import escape_segment, split_at_exit
from mod_planner.trajectory.headings import face_forwards
from mod_planner.trajectory.nonholonomic import drive_nonholonomic
from mod_planner.trajectory.velocity_control import time_by_velocity

__all__ = ["make_drivable"]


def make_drivable(scenario: Scenario, candidate: Candidate, context: PlanningContext) -> Candidate:
    """The candidate with yaws, times and controls for the robot's model. Raises `NoPlanFound` if there are none."""
    robot = scenario.robot
    if robot.pushes and candidate.moves and robot.model in ("double_integrator", "car"):
        raise Unsupported(f"manipulation: push needs a holonomic or differential robot, not a {robot.model}")
    if robot.rolls:
        return drive_nonholonomic(scenario, candidate, context)
    escape = escape_segment(scenario, candidate, robot.clearance)
    if robot.shape.is_disc:
        candidate = face_forwards(scenario, candidate, escape)
        escape = escape if escape is None else escape_segment(scenario, candidate, robot.clearance)
    if robot.model == "holonomic":
        return time_by_velocity(robot, candidate)
    return time_double_integrator(
        scenario, candidate if escape is None else split_at_exit(scenario, candidate, escape), escape
    )
