"""Checks of the nodes: that they run and are active, that the trees call them, and that they agree on the robot."""

from pathlib import Path

from mod_planner.model import Shape
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.doctor.findings import ERROR, OK, WARNING, Finding, Findings, or_else
from mod_planner.ros.doctor.snapshot import EXECUTOR, MONITOR, PLANNER, PUSHER, TRACKER, Snapshot
from mod_planner.ros.launching.overlay.footprint import corners, costmap_shape, describe, outline
from mod_planner.ros.launching.overlay.navigator import NAVIGATOR, TREES
from mod_planner.ros.launching.overlay.parameter_file import NodeParameters
from mod_planner.ros.launching.overlay.trees import SERVERS, Tree, node_kind
from mod_planner.ros.launching.overlay.velocity_chain import GLOBAL_COSTMAP, LOCAL_COSTMAP

BRINGUP = "ros2 launch mod_planner bringup.launch.py"
NEEDED_NODES = (PLANNER, EXECUTOR, "controller_server", NAVIGATOR)
KNOWN_NODES = (
    *NEEDED_NODES,
    *(PUSHER, "mod_scan_filter", TRACKER, "map_server", "amcl", "planner_server", "behavior_server"),
    *("velocity_smoother", MONITOR, "waypoint_follower", GLOBAL_COSTMAP, LOCAL_COSTMAP),
)
FOOTPRINT_TOLERANCE = 0.005
"""Metres by which one outline may stick out of another that is meant to cover it."""
LEAST_SERVER_TIMEOUT = 1000
"""Milliseconds in which a busy Python server reliably accepts a goal."""


def check_nodes(system: Snapshot) -> Findings:
    faults = []
    for node in KNOWN_NODES:
        if system.nodes.count(node) > 1:
            faults.append(Finding(ERROR, "nodes", f"{node} runs more than once", "stop all but one launch file"))
        elif node in system.nodes and node not in system.parameters:
            faults.append(Finding(ERROR, "nodes", f"{node} does not answer", "see its log, or give a longer --wait"))
        elif node in NEEDED_NODES and node not in system.nodes:
            faults.append(_missing(system, node))
    if PLANNER in system.nodes and not system.serves("displace_obstacle"):
        remedy = "launch with mover:=push, or start your own server"
        faults.append(Finding(ERROR, "nodes", "nothing serves displace_obstacle, so nothing can be moved", remedy))
    yield from or_else(faults, "nodes", f"all that is needed runs in {system.namespace or '/'}")


def _missing(system: Snapshot, node: str) -> Finding:
    fact = f"{node} does not run in {system.namespace or '/'}"
    places = sorted({each.removesuffix(f"/{node}") or "/" for each in system.nodes if each.endswith(f"/{node}")})
    if places:
        return Finding(ERROR, "nodes", f"{fact}, but in {', '.join(places)}", "use one namespace, and --namespace here")
    remedy = f"start it with `{BRINGUP}`, and use the same ROS_DOMAIN_ID here; on a busy machine, give a longer --wait"
    return Finding(ERROR, "nodes", fact, remedy)


def check_lifecycle(system: Snapshot) -> Findings:
    idle = [f"{node} is {state}" for node, state in system.states.items() if state != "active"]
    remedy = "see the lifecycle manager's log for the first to fail. With AMCL, the rest wait for an initial pose"
    faults = [Finding(ERROR, "lifecycle", ", ".join(idle), remedy)] if idle else []
    yield from or_else(faults, "lifecycle", f"{len(system.states)} nodes are active")


def check_trees(system: Snapshot) -> Findings:
    navigator = system.settings(NAVIGATOR)
    for parameter in TREES:
        if not (file := navigator.get(parameter)):
            continue
        try:
            tree = Tree(Path(file))
        except InvalidInput as error:
            yield Finding(WARNING, "tree", str(error), "run the doctor on the navigator's machine")
            continue
        faults = []
        for node in tree.nodes(*SERVERS):
            kind, ours = node_kind(node), SERVERS[node_kind(node)]
            timeout = node.get("server_timeout", str(navigator.get("default_server_timeout", 20)))
            if system.name(node.get("server_name", "")) != ours:
                remedy = f'start with `{BRINGUP}`, or give it server_name="{ours}"'
                faults.append(Finding(ERROR, "tree", f"{kind} in {file} does not call {ours}", remedy))
            elif timeout.isdigit() and int(timeout) < LEAST_SERVER_TIMEOUT:
                fact = f"{kind} in {file} waits only {timeout} ms for its server"
                faults.append(Finding(WARNING, "tree", fact, 'give it server_timeout="5000"'))
        yield from or_else(faults, "tree", f"{file} calls no planner or controller but ours")


def check_footprints(system: Snapshot) -> Findings:
    planned = _robot_shape(system.settings(PLANNER))
    others = {each: costmap_shape(system.settings(each)) for each in (GLOBAL_COSTMAP, LOCAL_COSTMAP)}
    others[PUSHER] = _robot_shape(system.settings(PUSHER)) if PUSHER in system.parameters else None
    is_sound = True
    for node, shape in others.items():
        if shape is None or (_covers(planned, shape) and _covers(shape, planned)):
            continue
        is_sound = False
        fact = f"{PLANNER} has {describe(planned)}, and {node} {describe(shape)}"
        remedy = "give both the same; bringup.launch.py takes the costmaps' unless you set robot.radius or .footprint"
        yield Finding(WARNING if node != PUSHER and _covers(planned, shape) else ERROR, "footprint", fact, remedy)
    if is_sound:
        yield Finding(OK, "footprint", f"{describe(planned)} everywhere")


def _robot_shape(settings: NodeParameters) -> Shape:
    points = corners(f"{settings.label}.robot.footprint", settings.get("robot.footprint", ""))
    if len(points):
        return Shape(polygon=tuple(map(tuple, points.tolist())))
    return Shape(radius=settings.number("robot.radius", 0.3))


def _covers(outer: Shape, inner: Shape) -> bool:
    if not outer.polygon:
        return inner.reach <= outer.reach + FOOTPRINT_TOLERANCE
    return outline(outer).buffer(FOOTPRINT_TOLERANCE).covers(outline(inner))
