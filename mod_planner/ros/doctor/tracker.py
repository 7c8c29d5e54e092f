"""Checks of the tracker: that it gets raw scans, and that the planner gets its layer."""

from mod_planner.ros.doctor.findings import ERROR, WARNING, Finding, Findings, or_else
from mod_planner.ros.doctor.inputs import silence_of
from mod_planner.ros.doctor.snapshot import PLANNER, TRACKER, Snapshot

_SCAN, _LAYER = "sensor_msgs/msg/LaserScan", "mod_planner_msgs/msg/ObstacleArray"


def tracked_scans(system: Snapshot) -> list[str]:
    """The scan topics that the tracker subscribes to."""
    return [each.topic for each in system.subscriptions if (each.node, each.type) == (TRACKER, _SCAN)]


def check_tracker(system: Snapshot) -> Findings:
    if TRACKER in system.parameters:
        faults = [*_scan_faults(system), *_wiring_faults(system)]
        yield from or_else(faults, "tracker", f"it watches {', '.join(tracked_scans(system)) or 'no lidar'}")


def _scan_faults(system: Snapshot) -> Findings:
    timeout = system.settings(TRACKER).number("sensor_timeout", 1.0)
    for topic in tracked_scans(system):
        if any(each.node == "mod_scan_filter" for each in system.publishers_of(topic)):
            fact = f"it reads {topic}, which lacks the obstacle being pushed"
            yield Finding(ERROR, "tracker", fact, "set its scan_topics to the lidars' own topics")
        elif not (heard := system.heard.get(topic)):
            remedy = "start the lidar's driver, or take the topic out of its scan_topics"
            yield Finding(ERROR, "tracker", silence_of(system, topic), remedy)
        elif abs(age := system.now - heard.stamp) > timeout:
            fact = f"the last scan on {topic} is stamped {abs(age):.1f} s {'ago' if age > 0 else 'ahead'}"
            remedy = "see that the lidar's driver runs, and on the same clock; or raise sensor_timeout"
            yield Finding(ERROR, "tracker", fact, remedy)


def _wiring_faults(system: Snapshot) -> Findings:
    for topic in (each.topic for each in system.publishers if (each.node, each.type) == (TRACKER, _LAYER)):
        if topic not in system.layer_topics:
            remedy = "add it to obstacle_topics, or give tracker:=false"
            yield Finding(WARNING, "tracker", f"{PLANNER} does not read {topic}", remedy)
        if others := sorted({each.node for each in system.publishers_of(topic)} - {TRACKER}):
            remedy = "give tracker:=false, or give the other a topic of its own in obstacle_topics"
            yield Finding(WARNING, "tracker", f"{', '.join(others)} publishes on {topic} too", remedy)
