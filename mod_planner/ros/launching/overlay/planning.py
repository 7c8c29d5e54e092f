"""What the planner takes from Nav2's global costmap and from Nav2's own planner."""

from collections.abc import Iterator
from typing import Any

from mod_planner.ros.launching.overlay.drive import planner_settings
from mod_planner.ros.launching.overlay.parameter_file import NodeParameters, ParameterFile
from mod_planner.ros.launching.overlay.report import Report
from mod_planner.ros.launching.overlay.velocity_chain import GLOBAL_COSTMAP

MAX_GOAL_TOLERANCE = 0.5
"""Metres. A covered via pose moves by this much, and the stock tree drops one only within 0.7 m of the robot."""
MAX_PREFERRED_CLEARANCE = 0.5
"""Metres. Wider inflation is meant as a gentle slope, and is not worth a detour."""
COSTMAP_MAX_AGE, MISSED_COSTMAPS = 5.0, 3
"""The costmap is stale after these seconds, or after this many of its periods if that is longer."""
_DEFAULT_LAYERS = {"static_layer": "StaticLayer", "inflation_layer": "InflationLayer"}


def planner_parameters(nav2: ParameterFile, report: Report) -> dict[str, Any]:
    """The robot's frame, the planner ids, and how blocked goals and unknown space are treated."""
    costmap, planner = nav2.node(GLOBAL_COSTMAP), planner_settings(nav2)
    frame = costmap.get("robot_base_frame") or nav2.node("bt_navigator").get("robot_base_frame", "base_link")
    tolerance = min(planner.number("tolerance", 0.25), MAX_GOAL_TOLERANCE)
    # A costmap that does not track unknown space takes it for free.
    unknown = bool(planner.get("allow_unknown", True) or not costmap.get("track_unknown_space", False))
    report.note(f"frames: {frame} in {costmap.get('global_frame', 'map')}")
    report.note(f"goal tolerance: {tolerance:g} m; unknown space is {'allowed' if unknown else 'a wall'}")
    if not list(_layers(costmap, "StaticLayer")):
        report.warn("the global costmap has no static layer, but mod_planner needs a map: publish one, or give map:=")
    return {
        "robot_base_frame": frame,
        "goal_tolerance": tolerance,
        "allow_unknown": unknown,
        "planner_ids": nav2.node("planner_server").names("planner_plugins") or ["GridBased"],
    }


def costmap_max_age(nav2: ParameterFile, report: Report) -> float:
    """Seconds after which the global costmap is stale. One that is never published is made to be."""
    costmap = nav2.node(GLOBAL_COSTMAP)
    published = costmap.number("publish_frequency", 1.0)
    if published <= 0:
        published = 1.0
        nav2.set(GLOBAL_COSTMAP, "publish_frequency", published)
        report.note("global costmap: publish_frequency is now 1 Hz, since the planner reads its topic")
    rate = min(published, costmap.number("update_frequency", 5.0) or published)
    return max(COSTMAP_MAX_AGE, MISSED_COSTMAPS / rate)


def preferred_clearance(nav2: ParameterFile, inscribed_radius: float, report: Report) -> float:
    """Metres beyond the body over which the global costmap's inflation reaches."""
    radii = [each.number("inflation_radius", 0.55) for each in _layers(nav2.node(GLOBAL_COSTMAP), "InflationLayer")]
    room = round(min(max(max(radii, default=0.55) - inscribed_radius, 0.0), MAX_PREFERRED_CLEARANCE), 3)
    report.note(f"preferred clearance: {room:g} m, from the inflation radius")
    return room


def keepout_parameters(nav2: ParameterFile, is_kilted_or_later: bool, report: Report) -> dict[str, Any]:
    """The info topics of the keepout filters. Before Kilted, a relative one lies in the costmap's own namespace."""
    written = [each.get("filter_info_topic") for each in _layers(nav2.node(GLOBAL_COSTMAP), "KeepoutFilter")]
    topics = [t if is_kilted_or_later or t.startswith("/") else f"global_costmap/{t}" for t in written if t]
    if topics:
        report.note(f"keepout zones: {', '.join(topics)}")
    return {"keepout_info_topics": topics} if topics else {}


def map_topic(nav2: ParameterFile) -> str:
    """The topic of the global costmap's static layer."""
    costmap = nav2.node(GLOBAL_COSTMAP)
    topics = [each.get("map_topic") for each in _layers(costmap, "StaticLayer")]
    return next(filter(None, [*topics, costmap.get("map_topic")]), "map")


def _layers(costmap: NodeParameters, kind: str) -> Iterator[NodeParameters]:
    """The settings of a costmap's enabled layers and filters of one class."""
    for name in costmap.names("plugins", tuple(_DEFAULT_LAYERS)) + costmap.names("filters"):
        layer = costmap.under(name)
        if layer.get("plugin", _DEFAULT_LAYERS.get(name, "")).endswith(kind) and layer.get("enabled", True):
            yield layer
