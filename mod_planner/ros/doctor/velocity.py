"""Checks of the velocity chain: its message types, that it leads through the collision monitor, and what that sees."""

from mod_planner.ros.doctor.findings import ERROR, OK, WARNING, Finding, Findings, or_else
from mod_planner.ros.doctor.inputs import silence_of
from mod_planner.ros.doctor.snapshot import MONITOR, PUSHER, Endpoint, Snapshot

_VELOCITIES = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
_DRIVERS = (PUSHER, "controller_server", "behavior_server")
_CHAIN = (*_DRIVERS, "velocity_smoother", MONITOR)
_MEANT_TO_BYPASS = ("docking_server", "following_server")
"""Nav2's own bringup connects these to the base directly."""


def monitored_scans(system: Snapshot) -> list[str]:
    """The scan topics that the collision monitor watches."""
    monitor = system.settings(MONITOR)
    sources = [monitor.under(name) for name in monitor.names("observation_sources")]
    scans = [each for each in sources if each.get("type", "scan") == "scan" and each.get("enabled", True)]
    return [system.name(each.get("topic", "scan")) for each in scans]


def check_types(system: Snapshot) -> Findings:
    """Whether both ends of each velocity topic agree on `Twist` or `TwistStamped`."""
    ends, faults = _velocities(system.publishers + system.subscriptions), []
    for topic in sorted({each.topic for each in ends if each.node in _CHAIN}):
        users = [sorted({e.node for e in ends if (e.topic, e.type) == (topic, kind)}) for kind in _VELOCITIES]
        if all(users):
            fact = f"{topic} is a Twist for {', '.join(users[0])}, and a TwistStamped for {', '.join(users[1])}"
            faults.append(Finding(ERROR, "cmd_vel", fact, "give every node the enable_stamped_cmd_vel of the base"))
    yield from or_else(faults, "cmd_vel", "each topic has one type")


def check_routing(system: Snapshot) -> Findings:
    """Whether every velocity command reaches the base through the collision monitor."""
    if MONITOR not in system.nodes:
        remedy = "start Nav2's, as bringup.launch.py does"
        yield Finding(WARNING, "routing", "no collision monitor runs, so only the costmaps stop the robot", remedy)
        return
    faults, outputs = [], _outputs(system, MONITOR)
    for driver in (each for each in _DRIVERS if _outputs(system, each)):
        if not _reaches_monitor(system, driver):
            fact = (
                f"{driver}'s commands on {', '.join(sorted(_outputs(system, driver)))} go round the collision monitor"
            )
            remedy = "send them to the velocity smoother's input, cmd_vel_nav: the pusher's setting is cmd_vel_topic"
            faults.append(Finding(ERROR, "routing", fact, remedy))
    for topic in sorted(outputs):
        others = {each.node for each in system.publishers_of(topic)} - {MONITOR, *_DRIVERS, *_MEANT_TO_BYPASS}
        if others:
            fact = f"the collision monitor does not check what {', '.join(sorted(others))} sends on {topic}"
            faults.append(Finding(WARNING, "routing", fact, "unless that is meant, send it to cmd_vel_nav"))
        if not {each.node for each in system.subscriptions if each.topic == topic} - set(_CHAIN):
            remedy = "start the base's driver, or set the collision monitor's cmd_vel_out_topic to its topic"
            faults.append(Finding(ERROR, "routing", f"no base listens to {topic}", remedy))
    if outputs:
        yield from or_else(faults, "routing", "commands reach the base through the collision monitor")


def check_monitor_inputs(system: Snapshot) -> Findings:
    monitor, pushes = system.settings(MONITOR), PUSHER in system.nodes
    for name in monitor.names("observation_sources"):
        source = monitor.under(name)
        topic = system.name(source.get("topic", "scan"))
        if not source.get("enabled", True):
            continue
        is_filtered = any(each.node == "mod_scan_filter" for each in system.publishers_of(topic))
        if topic in monitored_scans(system) and topic not in system.heard:
            remedy = "start the lidar's driver, and mod_scan_filter if the topic is a filtered one"
            yield Finding(ERROR, "monitor", silence_of(system, topic), remedy)
        elif pushes and not is_filtered:
            fact = f"its source {name} is not filtered: if that sees the obstacle being pushed, it stops the push"
            yield Finding(
                WARNING, "monitor", fact, "bringup.launch.py filters laser scans; keep other sources above it"
            )
        elif is_filtered and not source.number("source_timeout", monitor.number("source_timeout", 2.0)):
            fact = f"its source {name} never times out, so the robot would drive on if mod_scan_filter died"
            yield Finding(ERROR, "monitor", fact, f"set its {name}.source_timeout to 1.0")
        else:
            yield Finding(OK, "monitor", f"it watches {topic}")
    for name in monitor.names("polygons"):
        topic = monitor.get(f"{name}.footprint_topic")
        if topic and not system.publishers_of(topic):
            fact = f"nothing publishes {topic}, so its polygon {name} stops nothing"
            yield Finding(
                ERROR, "monitor", fact, f"set its {name}.footprint_topic to local_costmap/published_footprint"
            )


def _reaches_monitor(system: Snapshot, driver: str) -> bool:
    """Whether a node's commands come to the monitor, through any smoother or multiplexer on the way."""
    reached, waiting = {driver}, [driver]
    while waiting:
        topics = _outputs(system, waiting.pop())
        # A driver that reads a command, as the pusher does the monitor's, does not pass it on.
        readers = {e.node for e in _velocities(system.subscriptions) if e.topic in topics} - reached - set(_DRIVERS)
        reached |= readers
        waiting += readers
    return MONITOR in reached


def _outputs(system: Snapshot, node: str) -> set[str]:
    return {each.topic for each in _velocities(system.publishers) if each.node == node}


def _velocities(endpoints: list[Endpoint]) -> list[Endpoint]:
    return [each for each in endpoints if each.type in _VELOCITIES]
