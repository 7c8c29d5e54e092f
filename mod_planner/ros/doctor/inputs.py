"""Checks of what the planner reads: the clock, TF, the map, the obstacle layer and the costmap."""

from mod_planner.ros.doctor.findings import ERROR, OK, WARNING, Finding, Findings, or_else
from mod_planner.ros.doctor.snapshot import EXECUTOR, MONITOR, PLANNER, PUSHER, Endpoint, Snapshot

MAX_STAMP_LEAD = 5.0
"""Seconds that a stamp may lie in the future. AMCL dates its transform ahead by its tolerance."""
_ONE_CLOCK = "give every node and driver the same use_sim_time, and synchronise the machines' clocks"


def check_clock(system: Snapshot) -> Findings:
    simulated = [node for node, values in system.parameters.items() if values.get("use_sim_time")]
    real = [node for node in system.parameters if node not in simulated]
    if simulated and real:
        fact = f"use_sim_time is on for {', '.join(simulated)}, and off for {', '.join(real)}"
        yield Finding(ERROR, "clock", fact, "give use_sim_time as a launch argument, and take it out of the file")
    elif simulated and len(set(system.clock)) < 2:
        fact = f"the nodes follow /clock, which {'stands still' if system.clock else 'is silent'}"
        yield Finding(ERROR, "clock", fact, "run the simulator and bridge its clock, or give use_sim_time:=false")
    elif real and system.clock:
        fact = "/clock is published, but the nodes use real time"
        yield Finding(WARNING, "clock", fact, "in a simulation, give use_sim_time:=true")
    else:
        yield Finding(OK, "clock", f"all nodes use {'simulated' if simulated else 'real'} time")


def check_transform(system: Snapshot) -> Findings:
    if system.pose_stamp is None:
        yield Finding(ERROR, "TF", system.pose_error, "start odometry and localisation, and give AMCL an initial pose")
        return
    age = system.now - system.pose_stamp if system.pose_stamp else 0.0
    limit = system.settings(PLANNER).number("robot_pose_max_age", 0.0)
    if age < -MAX_STAMP_LEAD or 0 < limit < age:
        yield Finding(ERROR, "TF", f"the robot's pose is {_dated(age)}", f"see that odometry runs; {_ONE_CLOCK}")
    else:
        yield Finding(OK, "TF", f"{system.settings(PLANNER).get('robot_base_frame')} is localised")


def check_map(system: Snapshot) -> Findings:
    topic = system.map_topic
    if heard := system.heard.get(topic):
        yield Finding(OK, "map", f"{topic} has one, in the frame {heard.frame!r}")
    else:
        yield Finding(ERROR, "map", silence_of(system, topic), "give map:=FILE or slam:=true")


def check_layer(system: Snapshot) -> Findings:
    readers = {node: system.settings(node) for node in (PLANNER, EXECUTOR, PUSHER) if node in system.parameters}
    for node, settings in readers.items():
        if {system.name(each) for each in settings.names("obstacle_topics")} != set(system.layer_topics):
            yield Finding(ERROR, "obstacles", f"{node} and {PLANNER} differ in obstacle_topics", "give both one list")
    limit = min(filter(None, (each.number("obstacles_max_age", 0.0) for each in readers.values())), default=0.0)
    for topic in system.layer_topics:
        if not (heard := system.heard.get(topic)):
            level = ERROR if any(each.get("require_obstacles") for each in readers.values()) else WARNING
            remedy = "give tracker:=true and see that it gets scans, or publish the layer yourself"
            yield Finding(level, "obstacles", silence_of(system, topic), remedy)
            continue
        age = max(heard.silence, system.now - heard.stamp if heard.stamp else 0.0)
        if 0 < limit < age:
            fact = f"{topic} is {_dated(age)}, and obstacles_max_age is {limit:g} s"
            remedy = f"publish it faster, or set obstacles_max_age to 0 if it is sent only on a change; {_ONE_CLOCK}"
            yield Finding(ERROR, "obstacles", fact, remedy)
        else:
            yield Finding(OK, "obstacles", f"{topic} is {_dated(age)}")


def check_costmap(system: Snapshot) -> Findings:
    topic = system.costmap_topic
    if not topic:
        fact = "the planner reads no costmap, so it knows neither keepout zones nor what only the lidar has seen"
        yield Finding(WARNING, "costmap", fact, f"set {PLANNER}'s costmap_topic to global_costmap/costmap")
    elif topic not in system.heard:
        remedy = "activate planner_server, and give its costmap a publish_frequency"
        yield Finding(ERROR, "costmap", silence_of(system, topic), remedy)
    else:
        yield Finding(OK, "costmap", f"{topic} has one, in the frame {system.heard[topic].frame!r}")


def check_quality_of_service(system: Snapshot) -> Findings:
    """Finds publishers that one of our nodes or the collision monitor subscribes to, and yet cannot hear."""
    readers: dict[tuple[str, str], list[Endpoint]] = {}
    for each in system.subscriptions:
        if each.node.startswith("mod_") or each.node == MONITOR:
            readers.setdefault((each.node, each.topic), []).append(each)
    faults = []
    for (node, topic), requests in readers.items():
        for offer in system.publishers_of(topic):
            if all(needs := [_unmet(request, offer) for request in requests]):
                fact = f"{node} cannot hear {offer.node} on {topic}"
                faults.append(Finding(ERROR, "QoS", fact, f"make the publisher {needs[0]}"))
    yield from or_else(faults, "QoS", "our nodes and the collision monitor can hear their publishers")


def _unmet(request: Endpoint, offer: Endpoint) -> str:
    if request.reliable and not offer.reliable:
        return "reliable"
    return "transient local" if request.latched and not offer.latched else ""


def silence_of(system: Snapshot, topic: str) -> str:
    """A clause that says why no message came on a topic."""
    publishers = sorted({each.node for each in system.publishers_of(topic)})
    return f"nothing came on {topic} from {', '.join(publishers)}" if publishers else f"nothing publishes {topic}"


def _dated(age: float) -> str:
    return f"{age:.1f} s old" if age >= 0 else f"dated {-age:.1f} s ahead"
