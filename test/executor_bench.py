"""The executor as a real process, with a controller and a mover that run until they are ended or cancelled."""

from acting_support import assert_succeeded
from nav2_msgs.action import FollowPath
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future
from std_msgs.msg import Header
from support import disc

from mod_planner.ros.interfaces.conversions import (
    layer_to_message,
    obstacle_to_message,
    path_to_message,
    pose_to_message,
)
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement, ObstacleIds, PathWithDisplacements

Followed, Displaced = FollowPath.Result, DisplaceObstacle.Result
LINE = [(1 + step / 10, 1, 0) for step in range(21)]
BIN = disc("bin", 2, 2, 0.2)
TOPICS = ["movable_obstacles", "people"]
SETTINGS = {"server_timeout": 60, "plan_timeout": 60, "layer_timeout": 0, "max_misses": 1, "watch": True}
SETTINGS |= {"require_obstacles": False, "obstacles_max_age": 0, "move_time_limit": 0}
SETTINGS |= {"replan_patience": 0, "hold_distance": 1, "handover_distance": 0, "turn_after_push": False}


class Server:
    """`running` holds its goals: a mover's by obstacle, a controller's as "leg"."""

    def __init__(self, node, kind, name):
        self.kind, self.running, self.cancels, self.begun = kind, {}, [], 0
        self.on_cancel = "stop"
        self._node, self._name = node, name
        self._timer = node.create_timer(0.02, self._stop_cancelled)
        self.start()

    def start(self):
        self.server = ActionServer(self._node, self.kind, self._name, self._run, cancel_callback=self._cancel)

    def end(self, key, code=0, **fields):
        self.running.pop(key)[1].set_result(self.kind.Result(error_code=code, **fields))

    async def _run(self, handle):
        self.begun += 1
        if self._key(handle) in self.running:
            self.end(self._key(handle), self.kind.Result.UNKNOWN)  # Preempted.
        self.running[self._key(handle)] = handle, (ended := Future())
        result = await ended
        (handle.canceled if handle.is_cancel_requested else handle.abort if result.error_code else handle.succeed)()
        return result

    def _key(self, handle):
        return "leg" if self.kind is FollowPath else handle.request.displacement.id

    def _cancel(self, handle):
        self.cancels.append(self._key(handle))
        return CancelResponse.REJECT if self.on_cancel == "reject" else CancelResponse.ACCEPT

    def _stop_cancelled(self):
        for key, (handle, _) in list(self.running.items()):
            if handle.is_cancel_requested and self.on_cancel == "stop":
                self.end(key)


class Bench:
    def __init__(self, graph, fixed=()):
        self.graph, self._stamp, self._changed = graph, 0, set()
        graph.start("mod_planner.ros.nodes.executor.node", SETTINGS | {"obstacle_topics": TOPICS} | dict(fixed))
        self.controller = Server(graph.node, FollowPath, "follow_path")
        self.mover = Server(graph.node, DisplaceObstacle, "displace_obstacle")
        self.stuck = graph.listen(ObstacleIds, "stuck_obstacles", LATCHED)
        self.layers = {}
        graph.node.create_timer(0.1, self._publish_layers)

    def reset(self):
        self.set(**{name: SETTINGS[name] for name in self._changed})
        self._changed.clear()
        for server in self.controller, self.mover:
            server.on_cancel, server.cancels, server.begun = "stop", [], 0
            for key in list(server.running):
                server.end(key)

    def set(self, **values):
        self._changed |= set(values)
        for name, value in values.items():
            assert self.graph.set_parameter("mod_executor", name, value).successful

    def show(self, **layers):
        """Publish these from now on, and fall silent on any other topic."""
        self.layers = layers
        self.graph.spin(0.5)

    def follow(self, *names, path=LINE):
        """A plan along `LINE` that first moves `names` together. The goal has `path`."""
        poses = {"from_pose": pose_to_message((8, 1)), "to_pose": pose_to_message((8, 2))}
        planned = self.publish_plan(LINE, [Displacement(id=name, **poses) for name in names])
        goal = FollowPath.Goal(path=path_to_message(path, planned.header))
        return self.graph.send(FollowPath, "mod_executor/follow_path", goal)

    def publish_plan(self, poses, displacements=(), obstacles=(BIN,)):
        """Publish a plan with the next stamp, and return its path."""
        self._stamp += 1
        header = Header(frame_id="map")
        header.stamp.sec = self._stamp
        plan = PathWithDisplacements(
            path=path_to_message(poses, header),
            displacements=displacements,
            obstacles=[obstacle_to_message(each) for each in obstacles],
            robot_radius=0.3,
            robot_clearance=0.1,
        )
        self.graph.publish("mod_planner/plan_with_displacements", plan)
        return plan.path

    def under_way(self, *names, **options):
        handle, server = self.follow(*names, **options), self.mover if names else self.controller
        self.graph.until(lambda: len(server.running) == max(len(names), 1), "the goals to begin", patience=30)
        return handle

    def end_of(self, handle):
        return self.graph.outcome(handle, patience=30)

    def drives(self, **options):
        handle = self.under_way(**options)
        self.controller.end("leg")
        assert_succeeded(self.end_of(handle))

    def reported_stuck(self):
        self.graph.spin(0.3)
        return self.stuck[-1].ids

    def _publish_layers(self):
        for topic, obstacles in self.layers.items():
            self.graph.publish(topic, layer_to_message(obstacles, Header(frame_id="map")))
