"""The parameters of our own nodes: the defaults, under what was taken from Nav2, under the user's own sections."""

from collections.abc import Iterable
from fnmatch import fnmatch
from typing import Any

from mod_planner.ros.launching.overlay.report import Report

Values = dict[str, Any]
PLANNER = "mod_planner"
SHARED = {
    "mod_executor": ("obstacle_topics", "robot_base_frame"),
    "mod_pusher": ("obstacle_topics", "robot_base_frame", "robot.*"),
    "mod_gazebo_mover": ("obstacle_topics",),
    "mod_tracker": ("robot_base_frame", "allow_unknown", "lethal_cost_threshold", "map_subscribe_transient_local"),
}
"""What each node takes over from the planner, so that the user sets it once."""


def shared_with(node: str, planner: Values) -> Values:
    """Those of the planner's parameters that another of our nodes must have too."""
    return {name: each for name, each in planner.items() if any(fnmatch(name, p) for p in SHARED.get(node, ()))}


def with_own_sections(node: str, values: Values, own: Iterable[Values], report: Report) -> Values:
    """`values`, under the user's own."""
    for section in filter(None, own):
        if "robot.radius" in section and not section.get("robot.footprint"):
            # The footprint that was taken from Nav2 would outrank the user's radius.
            values = {name: each for name, each in values.items() if name != "robot.footprint"}
        values = values | section
        report.note(f"{node}: your own {', '.join(section)}")
    return values
