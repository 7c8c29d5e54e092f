"""How the robot drives, as far as the settings of Nav2's controllers tell. Each default here is Nav2's own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from mod_planner.ros.launching.overlay.parameter_file import NodeParameters


@dataclass(frozen=True)
class Drive:
    """What a controller does with the base. Limits are in metres, radians and seconds, and infinite if not known."""

    model: str = "differential"
    reverses: bool = False
    """Whether it follows a path that leads backwards, which is more than being able to back up."""
    max_speed: float = math.inf
    max_acceleration: float = math.inf
    max_turn_rate: float = math.inf
    max_turn_acceleration: float = math.inf
    turning_radius: float | None = None
    """A car's least, if the controller knows it."""


def controller_drive(settings: NodeParameters) -> tuple[str, Drive | None]:
    """A controller's class name, and its drive. That is None for a controller that is not known here."""
    kind = _class_name(settings.get("plugin", "dwb_core::DWBLocalPlanner"))
    if kind != "RotationShimController":
        return kind, _READERS[kind](settings) if kind in _READERS else None
    # The primary controller's settings stand beside the shim's, or in a group of their own.
    primary = settings.under("primary_controller") or settings
    inner = _class_name(settings.get("primary_controller") or primary.get("plugin", ""))
    if inner not in _READERS:
        return f"{inner} in a rotation shim", None
    drive = _READERS[inner](primary)
    return f"{inner} in a rotation shim", replace(
        drive,
        model="differential" if drive.model == "car" else drive.model,
        reverses=drive.reverses and settings.get("use_path_orientations", False),
        turning_radius=None,
    )


def _mppi(settings: NodeParameters) -> Drive:
    model = {"omni": "holonomic", "ackermann": "car"}.get(str(settings.get("motion_model")).lower(), "differential")
    critics = {name for name in settings.names("critics") if settings.get(f"{name}.enabled", True)}
    faces_forward = "PreferForwardCritic" in critics or (
        "PathAngleCritic" in critics and settings.number("PathAngleCritic.mode", 0) == 0
    )
    follows_cusps = settings.get("enforce_path_inversion", False)
    return Drive(
        model,
        reverses=settings.number("vx_min", -0.35) < 0 and (follows_cusps or not faces_forward),
        max_speed=settings.number("vx_max", 0.5),
        max_acceleration=least(settings.number("ax_max", 3.0), settings.number("ax_min", -3.0)),
        max_turn_rate=settings.number("wz_max", 1.9),
        max_turn_acceleration=settings.number("az_max", 3.5),
        turning_radius=settings.number("AckermannConstraints.min_turning_r", 0.2) if model == "car" else None,
    )


def _dwb(settings: NodeParameters) -> Drive:
    faces_forward = {"PreferForward", "PathAlign", "GoalAlign"} & set(settings.names("critics"))

    def limit(*names: str) -> float:
        return least(*(settings.number(name, 0.0) for name in names))

    return Drive(
        "holonomic" if settings.number("max_vel_y", 0.0) > 0 else "differential",
        reverses=settings.number("min_vel_x", 0.0) < 0 and not faces_forward,
        max_speed=limit("max_vel_x", "max_speed_xy"),
        max_acceleration=limit("acc_lim_x", "decel_lim_x"),
        max_turn_rate=limit("max_vel_theta"),
        max_turn_acceleration=limit("acc_lim_theta", "decel_lim_theta"),
    )


def _pure_pursuit(settings: NodeParameters) -> Drive:
    turns_on_the_spot = settings.get("use_rotate_to_heading", True)
    return Drive(
        "differential" if turns_on_the_spot else "car",
        reverses=settings.get("allow_reversing", False),
        max_speed=settings.number("desired_linear_vel", 0.5),
        max_turn_rate=settings.number("rotate_to_heading_angular_vel", 1.8),
        max_turn_acceleration=settings.number("max_angular_accel", 3.2),
    )


def _graceful(settings: NodeParameters) -> Drive:
    return Drive(
        reverses=settings.get("allow_backward", False) and not settings.get("initial_rotation", True),
        max_speed=settings.number("v_linear_max", 0.5),
        max_turn_rate=settings.number("v_angular_max", 1.0),
    )


_READERS: dict[str, Callable[[NodeParameters], Drive]] = {
    "MPPIController": _mppi,
    "DWBLocalPlanner": _dwb,
    "RegulatedPurePursuitController": _pure_pursuit,
    "GracefulController": _graceful,
}


def least(*limits: float) -> float:
    """The smallest magnitude. Zero stands for a limit that is not set."""
    return min((abs(each) for each in limits if each), default=math.inf)


def _class_name(plugin: object) -> str:
    return str(plugin).replace("/", "::").rpartition("::")[2]
