"""Joins the pusher to Nav2's velocity chain, and puts the scan filter in front of the collision monitor."""

from typing import Any

from mod_planner.ros.launching.overlay.parameter_file import NodeParameters, ParameterFile, absolute
from mod_planner.ros.launching.overlay.report import Report

MONITOR = "collision_monitor"
LOCAL_COSTMAP, GLOBAL_COSTMAP = "local_costmap/local_costmap", "global_costmap/global_costmap"
FILTERED_SUFFIX = "_for_monitor"
MAX_SOURCE_TIMEOUT = 1.0
"""Seconds without a filtered scan after which the monitor must stop the robot. With 0 it would trust one for ever."""
_STAMPED = "enable_stamped_cmd_vel"
_FOOTPRINT_TOPIC = "local_costmap/published_footprint"


def is_stamped(nav2: ParameterFile, default: bool, report: Report) -> bool:
    """Whether the velocity smoother, which hears the pusher, takes `TwistStamped`."""
    stamped = bool(nav2.node("velocity_smoother").get(_STAMPED, default))
    report.note(f"cmd_vel: {'TwistStamped' if stamped else 'Twist'}")
    for node in "controller_server", "behavior_server", MONITOR:
        if bool(nav2.node(node).get(_STAMPED, default)) != stamped:
            report.warn(f"{node} and velocity_smoother differ in {_STAMPED}, so neither can hear the other")
    return stamped


def scan_topics(nav2: ParameterFile) -> list[str]:
    """The robot's lidars: the collision monitor's, else the local costmap's, else AMCL's."""
    monitor, costmap = nav2.node(MONITOR), nav2.node(LOCAL_COSTMAP)
    watched = [source for source in _sources(monitor).values() if source.get("enabled", True)]
    topics = [source.get("topic", "scan") for source in watched if _is_scan(source)]
    layers = [costmap.under(name) for name in costmap.names("plugins", ("obstacle_layer",))]
    seen = [source for layer in layers for source in _sources(layer).values()]
    topics = topics or [each.get("topic") for each in seen if each.get("data_type", "LaserScan") == "LaserScan"]
    return list(dict.fromkeys(filter(None, topics))) or [nav2.node("amcl").get("scan_topic", "scan")]


def ensure_monitor(nav2: ParameterFile, defaults: NodeParameters, stamped: bool, report: Report) -> None:
    """Set up a collision monitor if the file has none: Nav2's bringup starts one, and fails without its settings."""
    monitor, costmap = nav2.node(MONITOR), nav2.node(LOCAL_COSTMAP)
    if "observation_sources" in monitor or "polygons" in monitor:
        return
    sources = {f"scan_{number}": topic for number, topic in enumerate(scan_topics(nav2))}
    values = defaults.all() | {
        "base_frame_id": costmap.get("robot_base_frame", "base_link"),
        "odom_frame_id": costmap.get("global_frame", "odom"),
        _STAMPED: stamped,
        "observation_sources": list(sources),
        **{f"{name}.topic": topic for name, topic in sources.items()},
    }
    for name, value in values.items():
        if name not in monitor:
            nav2.set(MONITOR, name, value)
    report.warn(f"the file sets up no collision monitor, so one is added that watches {', '.join(sources.values())}")


def filter_scans(nav2: ParameterFile, report: Report) -> dict[str, str]:
    """Point the monitor's scan sources at filtered topics, and return those by the raw ones."""
    monitor, filtered = nav2.node(MONITOR), {}
    for name, source in _sources(monitor).items():
        if not _is_scan(source):
            report.warn(
                f"the collision monitor's source {name} is a {source.get('type')}, which is not filtered: "
                "if it sees the obstacle being pushed, it stops the push"
            )
            continue
        topic = source.get("topic", "scan")
        filtered[topic] = topic + FILTERED_SUFFIX
        nav2.set(MONITOR, f"{name}.topic", filtered[topic])
        report.note(f"collision monitor: {name} reads {filtered[topic]}, which is {topic} less the pushed obstacle")
        if not 0 < source.number("source_timeout", monitor.number("source_timeout", 2.0)) <= MAX_SOURCE_TIMEOUT:
            nav2.set(MONITOR, f"{name}.source_timeout", MAX_SOURCE_TIMEOUT)
            report.note(f"collision monitor: {name}.source_timeout is now {MAX_SOURCE_TIMEOUT:g} s")
    return filtered


def move_footprint_topics(nav2: ParameterFile, report: Report) -> None:
    """In a namespace, mend the absolute footprint topic of Jazzy's stock file, with which the monitor stops nothing."""
    monitor = nav2.node(MONITOR)
    for polygon in monitor.names("polygons"):
        if monitor.get(f"{polygon}.footprint_topic") == f"/{_FOOTPRINT_TOPIC}":
            nav2.set(MONITOR, f"{polygon}.footprint_topic", _FOOTPRINT_TOPIC)
            report.warn(
                f"the collision monitor's {polygon} read a footprint outside the namespace: it now reads its own"
            )


def move_costmap_scans(nav2: ParameterFile, report: Report) -> None:
    """In a namespace, mend a costmap that reads `/scan` where the monitor reads `scan`, as in Jazzy's stock file."""
    strays = {f"/{topic}" for topic in scan_topics(nav2) if not topic.startswith("/")}
    for node in LOCAL_COSTMAP, GLOBAL_COSTMAP:
        costmap = nav2.node(node)
        for layer in costmap.names("plugins", ("obstacle_layer",)):
            for name, source in _sources(costmap.under(layer)).items():
                if (topic := source.get("topic")) in strays:
                    nav2.set(node, f"{layer}.{name}.topic", absolute(nav2.namespace, topic))
                    report.warn(f"{costmap.label} read {topic}, outside the namespace: it now reads the robot's own")


def pusher_parameters(nav2: ParameterFile, filtered: dict[str, str], stamped: bool) -> dict[str, Any]:
    values = {_STAMPED: stamped, "monitor_output_topic": nav2.node(MONITOR).get("cmd_vel_out_topic", "cmd_vel")}
    return values | ({"filtered_topics": list(filtered.values())} if filtered else {})


def _sources(owner: NodeParameters) -> dict[str, NodeParameters]:
    return {name: owner.under(name) for name in owner.names("observation_sources")}


def _is_scan(source: NodeParameters) -> bool:
    return source.get("type", "scan") == "scan"
