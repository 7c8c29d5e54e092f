"""The planner, the executor, a mover and the pose layer as real processes, around the robot of mujoco_robot.py."""

import math
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import ComputePathToPose, FollowPath
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import Header, String
from support import box, disc, room
from tf2_msgs.msg import TFMessage

from mod_planner.formats.scenario import save_scenario
from mod_planner.formats.sdf.grid import wall_grid, with_fixed_obstacles
from mod_planner.model import Robot, Shape
from mod_planner.ros.interfaces.conversions import layer_to_message, map_to_message, pose_to_message, yaw_from_message
from mod_planner.ros.interfaces.planning_parameters import scenario_parameters
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement, ObstacleArray, ObstacleIds

SUCCEEDED, ABORTED, CANCELED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED, GoalStatus.STATUS_CANCELED
PATIENT = 100
"""Simulated seconds to wait for a pose: on a loaded machine, the robot's clock runs ahead of the other nodes."""
TWO_TOPICS = {"obstacle_topics": ["movable_obstacles", "people"]}
TWO_DOORS = room(
    box("south", 2.5, 0.2, 0.2, 0.4, movable=False),
    box("middle", 2.5, 2.3, 0.2, 1.2, movable=False),
    box("north", 2.5, 4.3, 0.2, 0.4, movable=False),
    box("crate", 2.5, 1.05, 0.5, 0.8),
    box("cart", 2.5, 3.5, 0.5, 0.7, weight=2),
    disc("drum", 0.5, 4.0, 0.2),
    robot=Robot(Shape(radius=0.25), clearance=0.1, model="differential", manipulation="push", max_turn_rate=1.5),
    start=(1.2, 1.05, 0),
    goal=(3.3, 2.3, 1.5),
    bounds=(0, 0, 5.5, 4.5),
)
"""A wall with two doors. The crate fills the near one, and the cart the far one."""


def changed(scenario, name, **fields):
    obstacles = (replace(each, **fields) if each.id == name else each for each in scenario.obstacles)
    return replace(scenario, obstacles=tuple(obstacles))


class Rig:
    def __init__(self, graph, folder, scenario, mover):
        self.graph, self.folder, self.scenario, self._resets = graph, folder, scenario, 0
        self._truth, self._layers = (
            graph.listen(TFMessage, "truth", 1),
            graph.listen(ObstacleArray, "movable_obstacles"),
        )
        self._stuck = graph.listen(ObstacleIds, "stuck_obstacles", LATCHED)
        self._bumps, self.legs = graph.listen(String, "bumps", 100), graph.listen(PathMessage, "legs", 100)
        walls = with_fixed_obstacles(wall_grid(scenario), scenario)
        graph.publish("map", map_to_message(walls, Header(frame_id="map")))
        file, self._planning = {"scenario": self._save(scenario)}, scenario_parameters(scenario)
        graph.start(str(Path(__file__).with_name("mujoco_robot.py")), file)
        self.start("planner", self._planning | {"require_obstacles": True, "transform_tolerance": 30, "time_limit": 0})
        self.start("nodes.pose_layer", file)
        self.start_executor()
        self._mover = mover
        self.start_mover()

    def start(self, module, parameters):
        return self.graph.start(f"mod_planner.ros.{module}", {"use_sim_time": True, **parameters})

    def start_executor(self):
        waits = {"server_timeout": 60, "layer_timeout": 60, "plan_timeout": 60, "stuck_memory": 1e6}
        self.executor = self.start("nodes.executor.node", waits | TWO_TOPICS)

    def start_mover(self):
        body = {name: value for name, value in self._planning.items() if name.startswith("robot.")}
        own = body | {"rate": 10, "speed": 0.3} if self._mover == "pusher" else {"server_timeout": 60}
        self.mover = self.start(f"nodes.{self._mover}", own | TWO_TOPICS | {"pose_patience": PATIENT})

    def reset(self, scenario=None):
        """Put the physics back, or into another state. The other nodes keep the first scenario."""
        scenario = scenario or self.scenario
        for node, start in (self.executor, self.start_executor), (self.mover, self.start_mover):
            if node.process.poll() == 0:
                start()
        for name, value in ("scenario", self._save(scenario)), ("mute", ""), ("refuse", 0):
            self.set("robot", name, value)
        self.show_people()
        self.graph.until(lambda: self._truth and self._layers and self._stuck, "the nodes to start")
        self.wait(0.5)
        self.graph.until(lambda: self._layers[-1].header.stamp.sec >= int(self.seconds), "the layer to catch up")
        self._bumps.clear()
        self.legs.clear()

    def show_people(self, *people):
        """Report them once, on a second topic that the planner does not hear. The physics knows nothing of them."""
        self.graph.publish("people", layer_to_message(people, Header(frame_id="map")))

    @contextmanager
    def setting(self, node, name, value, afterwards):
        self.set(node, name, value)
        try:
            yield
        finally:
            self.set(node, name, afterwards)

    def set(self, node, name, value):
        answer = self.graph.set_parameter(node, name, value)
        assert answer.successful, answer.reason

    @property
    def seconds(self):
        stamp = self._truth[-1].transforms[0].header.stamp
        return stamp.sec + stamp.nanosec * 1e-9

    @property
    def stuck(self):
        return self._stuck[-1].ids

    @property
    def bumps(self):
        return {message.data for message in self._bumps}

    def pose(self, name="base_link"):
        found = next(each.transform for each in self._truth[-1].transforms if each.child_frame_id == name)
        return found.translation.x, found.translation.y, yaw_from_message(found.rotation)

    def in_layer(self, name):
        return next(each for each in self._layers[-1].obstacles if each.id == name)

    def moved(self, name):
        return math.dist(self.pose(name)[:2], self.scenario.by_id[name].pose[:2])

    def wait(self, seconds):
        """Let simulated time pass."""
        end = self.seconds + seconds
        self.graph.until(lambda: self.seconds >= end, "simulated time")

    def stands_still(self):
        self.wait(0.5)
        before = self.pose()
        self.wait(0.5)
        return math.dist(before, self.pose()) < 0.002

    def is_at(self, goal):
        self.wait(0.1)
        return math.dist(self.pose(), goal) < 0.05

    def plan(self, goal=None):
        request = ComputePathToPose.Goal(goal=PoseStamped(pose=pose_to_message(goal or self.scenario.goal)))
        outcome = self.graph.outcome(self.graph.send(ComputePathToPose, "mod_planner/compute_path_to_pose", request))
        assert outcome.status == SUCCEEDED, outcome.result.error_msg
        return outcome.result.path

    def follow(self, path, on_feedback=None):
        return self.graph.send(FollowPath, "mod_executor/follow_path", FollowPath.Goal(path=path), on_feedback)

    def navigate(self, goal=None, on_feedback=None):
        """What the behaviour tree does in one try."""
        return self.end_of(self.follow(self.plan(goal), on_feedback))

    def navigate_with_replanning(self):
        """What Nav2's stock tree does: plan each second, and send the path on if it differs."""
        path = self.plan()
        result = self.follow(path).get_result_async()
        while True:
            self.wait(1)
            newer = path if result.done() else self.plan()
            if result.done():
                return result.result()
            if newer != path:
                path, result = newer, self.follow(newer).get_result_async()

    def displace(self, name, start, end, **fields):
        move = Displacement(id=name, from_pose=pose_to_message(start), to_pose=pose_to_message(end))
        goal = DisplaceObstacle.Goal(header=Header(frame_id="map"), displacement=move, **fields)
        return self.graph.send(DisplaceObstacle, "displace_obstacle", goal)

    def end_of(self, handle):
        return self.graph.outcome(handle, patience=300)

    def _save(self, scenario):
        self._resets += 1
        save_scenario(scenario, path := self.folder / f"scenario_{self._resets}.yaml")
        return str(path)


def assert_aborted(outcome, code, cause):
    assert (outcome.status, outcome.result.error_code) == (ABORTED, code), outcome.result.error_msg
    assert cause in outcome.result.error_msg


def assert_succeeded(outcome):
    assert (outcome.status, outcome.result.error_code) == (SUCCEEDED, 0), outcome.result.error_msg
