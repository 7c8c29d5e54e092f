"""Takes a snapshot of a running system. It only listens and reads parameters: it commands and changes nothing."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import rclpy
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy, qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from mod_planner.ros.doctor.servers import KNOWN_NODES, NEEDED_NODES
from mod_planner.ros.doctor.snapshot import PLANNER, Endpoint, Heard, Snapshot
from mod_planner.ros.doctor.tracker import tracked_scans
from mod_planner.ros.doctor.velocity import monitored_scans
from mod_planner.ros.interfaces.conversions import seconds_from_message
from mod_planner.ros.interfaces.errors import TransformFailed
from mod_planner.ros.launching.overlay.parameter_file import absolute
from mod_planner.ros.support.topics import MatchingSubscription
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.msg import ObstacleArray

SETTLING_TIME = 2.0
"""Seconds for which the graph must not have grown, before discovery counts as done."""
LISTENING_TIME = 3.0
"""Seconds for which the inputs are heard at least, so that one that has stopped can be told from one that goes on."""


def survey(namespace: str | None, patience: float) -> Snapshot:
    """Look at a namespace, or with None at the only planner's. Each wait ends after `patience` seconds."""
    with ExitStack() as stack:
        return _Survey(stack, patience).run(namespace)


class _Survey:
    def __init__(self, stack: ExitStack, patience: float) -> None:
        self._stack, self._patience, self._context = stack, patience, rclpy.Context()
        quiet = ["--ros-args", "--disable-external-lib-logs", "--log-level", "error"]
        rclpy.init(args=quiet, context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(self._context.try_shutdown)
        self._executor = SingleThreadedExecutor(context=self._context)
        stack.callback(self._executor.shutdown)
        self._node = self._make_node("_mod_doctor", "")

    def run(self, namespace: str | None) -> Snapshot:
        nodes = self._discover()
        planners = {place for name, place in nodes if name == PLANNER}
        if namespace is None:
            namespace = planners.pop() if len(planners) == 1 else ""
        system = Snapshot(absolute(namespace))
        self._read_graph(system, nodes)
        for node in (each for each in KNOWN_NODES if each in system.nodes):
            self._question(system, node)
        if PLANNER in system.parameters:
            self._listen(system)
        return system

    def _discover(self) -> list[tuple[str, str]]:
        size, grown = 0, time.monotonic()

        def has_settled() -> bool:
            nonlocal size, grown
            nodes = self._node.get_node_names()
            if (now := len(nodes) + len(self._node.get_service_names_and_types())) != size:
                size, grown = now, time.monotonic()
            # On a busy machine discovery pauses for seconds, so a needed node gets all the patience.
            return set(NEEDED_NODES) <= set(nodes) and time.monotonic() - grown > SETTLING_TIME

        self._until(has_settled, self._patience + SETTLING_TIME)
        return [each for each in self._node.get_node_names_and_namespaces() if not each[0].startswith("_")]

    def _read_graph(self, system: Snapshot, nodes: list[tuple[str, str]]) -> None:
        def endpoint(topic: str, info: Any) -> Endpoint:
            reliable = info.qos_profile.reliability == ReliabilityPolicy.RELIABLE
            latched = info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            node = system.name(absolute(info.node_namespace, info.node_name))
            return Endpoint(node, system.name(topic), info.topic_type, reliable, latched)

        for name, place in nodes:
            system.nodes.append(system.name(absolute(place, name)))
            # The graph's own list of services also holds those that only have a client.
            try:
                served = self._node.get_service_names_and_types_by_node(name, place)
            except rclpy.node.NodeNameNonExistentError:
                continue
            system.services |= {system.name(service) for service, _ in served}
        for topic, _ in self._node.get_topic_names_and_types():
            system.publishers += [endpoint(topic, each) for each in self._node.get_publishers_info_by_topic(topic)]
            system.subscriptions += [endpoint(topic, e) for e in self._node.get_subscriptions_info_by_topic(topic)]

    def _question(self, system: Snapshot, node: str) -> None:
        """Read a node's parameters and lifecycle state. One that does not answer is left out."""
        full = f"{system.namespace}/{node}"
        listed = self._caller(ListParameters, f"{full}/list_parameters")(ListParameters.Request())
        if listed is None:
            return
        get = self._caller(GetParameters, f"{full}/get_parameters")

        def read(names: list[str]) -> dict[str, Any]:
            answer = get(GetParameters.Request(names=names))
            if answer is None:
                raise TimeoutError
            if len(answer.values) == len(names):
                return dict(zip(names, map(parameter_value_to_python, answer.values)))
            # One parameter without a value empties the whole answer.
            return read(names[: len(names) // 2]) | read(names[len(names) // 2 :]) if len(names) > 1 else {}

        try:
            system.parameters[node] = read([each for each in listed.result.names if not each.startswith("qos_")])
        except TimeoutError:
            return
        if f"{node}/get_state" in system.services:
            answer = self._caller(GetState, f"{full}/get_state")(GetState.Request())
            system.states[node] = answer.current_state.label if answer else "not answering"

    def _listen(self, system: Snapshot) -> None:
        has_own_tf = any(each.node == PLANNER and each.topic == "tf" for each in system.subscriptions)
        moved = ["--ros-args", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"] if has_own_tf else []
        node = self._make_node("_mod_doctor_listener", system.namespace, moved)
        transforms, planner = Transforms(node), system.settings(PLANNER)
        arrivals: dict[str, tuple[Any, float]] = {}

        def now() -> float:
            return (system.clock or [0.0])[-1] if planner.get("use_sim_time") else time.time()

        def on_clock(message: Clock) -> None:
            system.clock = [*system.clock[:1], seconds_from_message(message.clock)]

        def subscribe(topic: str, kind: type) -> MatchingSubscription:
            return MatchingSubscription(node, kind, topic, lambda got: arrivals.update({topic: (got.header, now())}))

        def has_pose() -> bool:
            frame = arrivals[system.map_topic][0].frame_id if system.map_topic in arrivals else ""
            try:
                base = planner.get("robot_base_frame", "base_link")
                system.pose_stamp, system.pose_error = transforms.lookup_stamped(frame or "map", base)[1], ""
            except TransformFailed as error:
                system.pose_stamp, system.pose_error = None, str(error)
            return system.pose_stamp is not None

        node.create_subscription(Clock, "/clock", on_clock, qos_profile_sensor_data)
        kinds = dict.fromkeys(filter(None, [system.map_topic, system.costmap_topic]), OccupancyGrid)
        kinds |= dict.fromkeys(system.layer_topics, ObstacleArray)
        kinds |= dict.fromkeys([*monitored_scans(system), *tracked_scans(system)], LaserScan)
        published = [topic for topic in kinds if system.publishers_of(topic)]
        for topic in published:
            subscribe(topic, kinds[topic])
        self._until(lambda: all(topic in arrivals for topic in published) and has_pose(), self._patience)
        self._until(lambda: False, LISTENING_TIME)
        has_pose()
        system.now = now()
        for topic, (header, arrived) in arrivals.items():
            # What came before the first tick of a simulated clock counts from that tick.
            silence = system.now - (arrived or (system.clock or [0.0])[0])
            system.heard[topic] = Heard(header.frame_id, seconds_from_message(header.stamp), silence)

    def _make_node(self, name: str, namespace: str, arguments: list[str] | None = None) -> Node:
        options: dict[str, Any] = {"context": self._context, "start_parameter_services": False, "enable_rosout": False}
        node = rclpy.create_node(name, namespace=namespace or "/", cli_args=arguments, **options)
        self._stack.callback(node.destroy_node)
        self._executor.add_node(node)
        return node

    def _caller(self, kind: type, service: str) -> Callable[[Any], Any]:
        """A function that calls a service, and gives None if it does not answer."""
        client = self._node.create_client(kind, service)

        def call(request: Any) -> Any:
            if not self._until(client.service_is_ready, self._patience):
                return None
            # A server that has not yet discovered a new client drops its answer, so the request is sent twice.
            for _ in range(2):
                future = client.call_async(request)
                if self._until(future.done, self._patience / 2):
                    return future.result()
            return None

        return call

    def _until(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                return False
            self._executor.spin_once(timeout_sec=0.05)
        return True
