"""The planner's drive model and limits, from Nav2's controller, velocity smoother and planner."""

import math
from dataclasses import replace
from typing import Any

from mod_planner.ros.launching.overlay.controllers import Drive, controller_drive, least
from mod_planner.ros.launching.overlay.parameter_file import NodeParameters, ParameterFile
from mod_planner.ros.launching.overlay.report import Report

WHEELBASE = 0.5
"""Metres. Nav2 knows only a car's turning radius, so the steering angle is chosen to give that radius with this."""
_UNITS = {"max_speed": "m/s", "max_acceleration": "m/s^2", "max_turn_rate": "rad/s", "max_turn_acceleration": "rad/s^2"}


def drive_parameters(nav2: ParameterFile, controller_id: str, report: Report) -> dict[str, Any]:
    """The `robot.` parameters of motion, for the controller that the behaviour tree starts with."""
    name, drive = _chosen_controller(nav2.node("controller_server"), controller_id, report)
    drive = _smoothed(drive, nav2.node("velocity_smoother"))
    values: dict[str, Any] = {}
    if drive.model == "car":
        if radius := drive.turning_radius or planner_settings(nav2).number("minimum_turning_radius", 0.0):
            values = {"wheelbase": WHEELBASE, "max_steering": math.atan(WHEELBASE / radius)}
            report.note(f"turning radius: {radius:g} m")
        else:
            report.warn(
                f"{name} does not turn on the spot, but nothing gives a turning radius, so the robot is taken for "
                "differential. For a car, set mod_planner's robot.model, robot.wheelbase and robot.max_steering"
            )
            drive = replace(drive, model="differential")
    limits = {limit: getattr(drive, limit) for limit in _UNITS}
    report.note(f"drive: {drive.model}, {'may reverse' if drive.reverses else 'no reversing'}, from {name}")
    listed = ", ".join(f"{value:g} {_UNITS[limit]}" for limit, value in limits.items() if math.isfinite(value))
    report.note(f"limits: {listed}, the lower of the controller's and the velocity smoother's")
    values |= {limit: value for limit, value in limits.items() if math.isfinite(value)}
    values |= {"model": drive.model, "allow_reversing": bool(drive.reverses)}
    return {f"robot.{key}": value for key, value in values.items()}


def planner_settings(nav2: ParameterFile) -> NodeParameters:
    """The settings of the first of Nav2's own planners."""
    server = nav2.node("planner_server")
    return server.under((server.names("planner_plugins") or ["GridBased"])[0])


def _chosen_controller(server: NodeParameters, controller_id: str, report: Report) -> tuple[str, Drive]:
    ids = server.names("controller_plugins") or ["FollowPath"]
    chosen = controller_id if controller_id in ids else ids[0]
    found = {each: controller_drive(server.under(each)) for each in ids}
    kind, drive = found[chosen]
    if drive is None or not server.under(chosen):
        report.warn(
            f"the controller {chosen} ({kind}) does not tell how the robot drives, so it is taken for differential, "
            "with no reversing. Set mod_planner's robot.model and robot.allow_reversing if that is wrong"
        )
        return "the fallback", Drive()
    for other, (_, its) in found.items():
        if its and (its.model != drive.model or (drive.reverses and not its.reverses)):
            report.warn(
                f"plans are made for the controller {chosen}; {other} drives otherwise, and may not follow them"
            )
    return f"{chosen} ({kind})", drive


def _smoothed(drive: Drive, smoother: NodeParameters) -> Drive:
    """What is left of a drive behind the velocity smoother, which clamps every command."""
    fastest = smoother.numbers("max_velocity", [0.5, 0.0, 2.5])
    backwards = smoother.numbers("min_velocity", [-0.5, 0.0, -2.5])
    gaining = smoother.numbers("max_accel", [2.5, 0.0, 3.2])
    braking = smoother.numbers("max_decel", [-2.5, 0.0, -3.2])
    return replace(
        drive,
        model="differential" if drive.model == "holonomic" and not fastest[1] else drive.model,
        reverses=drive.reverses and backwards[0] < 0,
        max_speed=least(drive.max_speed, fastest[0]),
        max_acceleration=least(drive.max_acceleration, gaining[0], braking[0]),
        max_turn_rate=least(drive.max_turn_rate, fastest[-1]),
        max_turn_acceleration=least(drive.max_turn_acceleration, gaining[-1], braking[-1]),
    )
