"""Where Nav2's controller hands the robot over to the pusher, which lines it up."""

from mod_planner.ros.launching.overlay.controllers import controller_drive
from mod_planner.ros.launching.overlay.parameter_file import ParameterFile
from mod_planner.ros.launching.overlay.report import Report

HANDOVER_MARGIN = 0.05
"""Metres beyond the goal checker's tolerance, so that the controller does not begin its final turn."""
COASTING = 0.2
"""Metres that the robot may still roll after the handover."""


def handover_distance(nav2: ParameterFile, report: Report) -> float:
    """Metres from the end of a leg. No tighter goal checker is added: Nav2 would then refuse goals that name none."""
    server = nav2.node("controller_server")
    checkers = server.names("goal_checker_plugins") or ["goal_checker"]
    distance = round(max(server.number(f"{each}.xy_goal_tolerance", 0.25) for each in checkers) + HANDOVER_MARGIN, 3)
    report.note(f"the pusher takes over {distance:g} m from a push, from the goal checker's tolerance")
    return distance


def needs_turn(nav2: ParameterFile) -> bool:
    """Whether a controller must be turned to face the path after a push: pure pursuit, where it turns on the spot."""
    server = nav2.node("controller_server")
    found = (controller_drive(server.under(each)) for each in server.names("controller_plugins") or ["FollowPath"])
    return any(
        "RegulatedPurePursuitController" in kind and drive and drive.model == "differential" and not drive.reverses
        for kind, drive in found
    )


def pusher_reach(distance: float) -> dict[str, float]:
    """How far off the pusher must accept the robot, for a handover at this distance."""
    offset = round(max(distance, 0.3) + COASTING, 3)
    return {"max_offset": offset, "max_approach": offset + 0.5}
