"""The pusher and the scan filter as real processes, around a stand-in for Nav2's smoother and collision monitor."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest
from acting_support import CANCELED, assert_aborted, assert_succeeded
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Quaternion, Twist
from monitor_support import ANGLES, Chain, lidar_ranges, points_of
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from ros_support import transform_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from support import box, disc

from mod_planner.collision.shapes import transform
from mod_planner.execution import STOP, Velocity
from mod_planner.model import OccupancyMap, Shape
from mod_planner.ros.interfaces.conversions import compose, layer_to_message, map_to_message, pose_to_message
from mod_planner.ros.nodes.displace_goal import BACK_OFF_ACTION, BLOCKED, Result
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement

RADIUS, STEP = 0.3, 0.1
CRATE = box("crate", 0.6, 0, 0.4, 0.3)
LIDARS = {"front": ((0.1, 0.05, 0.4), 1), "under": ((-0.05, -0.1, 2.0), -1)}
"""Where each is mounted, and which way its beams run: the second is upside down."""
FILTERED = [f"{name}_for_monitor" for name in LIDARS]


class Robot:
    """A round base that shoves the crate along x. It keeps the clock, which waits for the nodes at each step."""

    def __init__(self, graph):
        self.graph, self.seconds = graph, 100.0
        self.scans = {name: graph.listen(LaserScan, f"{name}_for_monitor", qos_profile_sensor_data) for name in LIDARS}
        self.commands, self._diagnostics = (
            graph.listen(Twist, "cmd_vel_nav"),
            graph.listen(DiagnosticArray, "diagnostics"),
        )
        self.filter = self.pusher = None

    def reset(self):
        self.pose, self.crate, self.things, self.chain = (0.0, 0.0, 0.0), CRATE, [], Chain(Shape(radius=RADIUS))
        self.muted, self.offset, self.held, self.result, self.sent = set(), 0.0, False, None, {}
        if self.filter is None or self.filter.process.poll() is not None:
            self.filter = self._start("scan_filter", {"scan_topics": list(LIDARS)})
        if self.pusher is None or self.pusher.process.poll() is not None:
            topics = {"cmd_vel_topic": "cmd_vel_nav", "monitor_output_topic": "cmd_vel", "filtered_topics": FILTERED}
            robot = {"robot.radius": RADIUS, "robot.model": "differential", "rate": 10}
            self.pusher = self._start("pusher", topics | robot | {"blocked_patience": 4, "pose_patience": 600})
        self.show_map()
        self.graph.action(DisplaceObstacle, "displace_obstacle")
        self._diagnostics.clear()
        self.run_until(lambda: self._reported("mod_pusher", "idle") and all(map(self._is_current, LIDARS)), steps=2000)

    def _start(self, node, parameters):
        return self.graph.start(f"mod_planner.ros.nodes.{node}", {"use_sim_time": True, **parameters})

    def show_map(self, wall_at=None):
        cells = np.zeros((40, 80), np.int8)
        if wall_at is not None:
            cells[int((wall_at[1] + 1) / 0.05), int((wall_at[0] + 1) / 0.05)] = 100
        self.graph.publish("map", map_to_message(OccupancyMap(cells, 0.05, (-1, -1, 0)), Header(frame_id="map")))

    def push(self, to=1.6):
        """Send the goal, and run until the crate has begun to move."""
        before = self.crate.pose[0]
        self.send("displace_obstacle", to)
        self.run_until(lambda: self.crate.pose[0] > before + 0.05 and self.hidden)

    def send(self, action, to=1.6):
        move = Displacement(id="crate", from_pose=pose_to_message(CRATE.pose), to_pose=pose_to_message((to, 0, 0)))
        goal = DisplaceObstacle.Goal(header=Header(frame_id="map"), displacement=move)
        self.handle = self.graph.send(DisplaceObstacle, action, goal)
        self.result = self.handle.get_result_async()

    def cancel(self):
        if self.result is not None and not self.result.done() and self.pusher.process.poll() is None:
            self.handle.cancel_goal_async()
            assert self.outcome().status == CANCELED

    def outcome(self):
        self.run_until(self.result.done)
        return self.result.result()

    def run_until(self, condition, steps=300):
        for _ in range(steps):
            self._step()
            if condition():
                return
        pytest.fail(f"at {self.pose}, it did not happen:\n{self.pusher.output}{self.filter.output}")

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self._step()

    @property
    def hidden(self):
        """The number of returns that the newest scans lack."""
        return sum(int(np.isnan(scans[-1].ranges).sum()) for scans in self.scans.values())

    @property
    def told_to_stop(self):
        return self.commands[-1] == Twist()

    def reports(self, node, text):
        self._diagnostics.clear()
        self.graph.until(lambda: self._reported(node, text), text)

    def _reported(self, node, text):
        entries = (each for message in self._diagnostics for each in message.status)
        return any(each.name.endswith(node) and text in each.message for each in entries)

    def _is_current(self, name):
        return self.scans[name] and self.scans[name][-1].header.stamp == self._stamp

    def _step(self):
        self.seconds += STEP
        self._stamp, count = Time(seconds=self.seconds).to_msg(), len(self.commands)
        self._publish_senses()
        pushing = self.result is not None and self.pusher.process.poll() is None
        filtering, deadline = self.filter.process.poll() is None, time.monotonic() + 0.5
        self.graph.until(
            lambda: (
                time.monotonic() > deadline
                or (
                    (not pushing or self.result.done() or len(self.commands) > count)
                    and (not filtering or all(self._is_current(name) for name in LIDARS))
                )
            )
        )
        self._drive()

    def _publish_senses(self):
        graph, believed = self.graph, (self.pose[0], self.pose[1] + self.offset, self.pose[2])
        graph.publish("/clock", Clock(clock=self._stamp), 1)
        if "tf" not in self.muted:
            graph.send_transform("map", "base_link", believed, self._stamp)
        if "layer" not in self.muted:
            graph.publish(
                "movable_obstacles", layer_to_message([self.crate], Header(frame_id="map", stamp=self._stamp))
            )
        for name, (mount, way) in LIDARS.items():
            for parent, pose, stamp in ("base_link", mount, None), ("map", compose(believed, mount), self._stamp):
                message = transform_message(parent, name, pose, stamp)
                if way < 0:
                    message.transform.rotation = Quaternion(x=math.cos(pose[2] / 2), y=math.sin(pose[2] / 2), w=0.0)
                graph.send_transform_message(message)
            ranges = lidar_ranges(compose(self.pose, mount), [self.crate, *self.things], way * ANGLES)
            self.sent[name] = scan = LaserScan(header=Header(frame_id=name, stamp=self._stamp), ranges=ranges.tolist())
            scan.angle_min, scan.angle_increment, scan.range_max = -math.pi, 2 * math.pi / len(ANGLES), 10.0
            graph.publish(name, scan, qos_profile_sensor_data)

    def _drive(self):
        """Carry out the last command, however old. The monitor's sources never time out."""
        last = self.commands[-1] if self.commands else Twist()
        seen = [
            transform(points_of(np.array(self.scans[name][-1].ranges), way * ANGLES), mount)
            for name, (mount, way) in LIDARS.items()
            if self.scans[name]
        ]
        points = np.vstack(seen) if seen and not self.held else None
        speed, _, turn = self.chain.step(Velocity(last.linear.x, 0.0, last.angular.z), points, STEP)
        output = Twist()
        output.linear.x, output.angular.z = float(speed), float(turn)
        self.graph.publish("cmd_vel", output, 1)
        self.pose = compose(self.pose, (speed * STEP, 0.0, turn * STEP))
        self.crate = replace(self.crate, pose=(max(self.crate.pose[0], self.pose[0] + RADIUS + 0.2), 0, 0))


@pytest.fixture(scope="module")
def shared_robot(shared_graph):
    return Robot(shared_graph)


@pytest.fixture
def robot(shared_robot):
    shared_robot.reset()
    yield shared_robot
    shared_robot.cancel()
    shared_robot.commands.clear()


def test_scans_pass_unchanged_before_and_after_a_push_that_hides_only_its_obstacle(robot):
    robot.things = [disc("post", 0.3, 0.45, 0.05)]

    def unchanged():
        return all(robot.scans[name][-1].ranges == robot.sent[name].ranges for name in LIDARS)

    robot.run_until(unchanged, steps=5)
    robot.push(to=0.9)
    for name, (mount, way) in LIDARS.items():
        kept = transform(points_of(np.array(robot.scans[name][-1].ranges), way * ANGLES), compose(robot.pose, mount))
        assert len(kept) > 6
        assert (kept[:, 1] > 0.35).all()
    robot.reports("mod_scan_filter", "hiding")
    assert_succeeded(robot.outcome())
    assert robot.crate.pose[0] == pytest.approx(0.9, abs=0.03)
    robot.run_until(unchanged, steps=5)
    robot.reports("mod_pusher", "idle")


def test_a_leg_right_beside_the_obstacle_stops_the_robot_short_of_it(robot):
    robot.push(to=1.1)
    robot.things = [leg := disc("leg", robot.pose[0] + 0.45, 0.25, 0.05)]
    before = robot.pose[0]
    robot.run(3)
    # The pusher tries again now and then, and the monitor lets it inch on, so its speed at one moment tells nothing.
    assert robot.pose[0] - before < 0.15
    assert math.dist(robot.pose[:2], leg.pose[:2]) > RADIUS + 0.05
    robot.things = []
    assert_succeeded(robot.outcome())


def test_a_robot_that_the_monitor_holds_is_blocked_and_not_stuck(robot):
    robot.push()
    robot.held = True
    robot.run(1.5)
    robot.reports("mod_pusher", "the monitor held the robot")
    assert_aborted(robot.outcome(), BLOCKED, "the collision monitor held the robot")


def test_returns_in_the_way_stop_a_push_unless_the_map_has_them(robot):
    robot.push()
    robot.things = [disc("post", 1.1, 0.24, 0.04)]
    robot.crate = replace(robot.crate, shape=box("crate", 0, 0, 0.4, 0.1).shape)  # Or it would hide the post.
    robot.run_until(lambda: robot.told_to_stop, steps=5)
    robot.reports("mod_pusher", "something at (1.1, 0.2)")
    robot.show_map(wall_at=(1.1, 0.24))
    robot.run_until(lambda: not robot.told_to_stop, steps=25)


@pytest.mark.parametrize("source", ["layer", "tf"])
def test_nothing_is_hidden_while_a_pose_is_stale(robot, source):
    robot.push()
    robot.muted = {source}
    robot.run_until(lambda: robot.told_to_stop and not robot.hidden, steps=12)
    robot.muted = set()
    robot.run_until(lambda: robot.hidden and not robot.told_to_stop)


def test_nothing_is_hidden_just_after_a_jump_of_localisation(robot):
    robot.push()
    robot.offset = 0.3
    robot.run_until(lambda: robot.told_to_stop, steps=4)
    robot.reports("mod_pusher", "jumped")
    robot.offset = 0.0
    robot.run_until(lambda: robot.hidden and not robot.told_to_stop)


def test_a_cancelled_push_is_taken_up_again_from_contact(robot):
    robot.push(to=1.4)
    robot.run_until(lambda: robot.pose[0] > CRATE.pose[0] + 0.05)
    robot.cancel()
    robot.run_until(lambda: not robot.hidden, steps=5)
    robot.push(to=1.4)
    assert_succeeded(robot.outcome())


def test_the_robot_backs_off_from_a_cancelled_push_only_while_it_touches(robot):
    robot.push()
    robot.cancel()
    robot.run(0.5)
    robot.crate = crate = replace(robot.crate, movable=False)
    for _ in range(2):
        robot.send(BACK_OFF_ACTION)
        assert_succeeded(robot.outcome())
        assert robot.crate == crate
        assert 0.09 < crate.pose[0] - 0.2 - RADIUS - robot.pose[0] < 0.15


def test_a_killed_filter_stops_a_push_though_the_monitor_has_no_timeout(robot):
    robot.push()
    robot.filter.process.kill()
    robot.filter.process.wait()
    robot.run_until(lambda: robot.told_to_stop, steps=15)
    assert robot.graph.set_parameter("mod_pusher", "pose_patience", 0.0).successful
    assert_aborted(robot.outcome(), Result.POSE_STALE, "is the scan filter running?")
    robot.reports("mod_pusher", "cannot push")
    assert robot.graph.set_parameter("mod_pusher", "pose_patience", 600.0).successful


def test_a_killed_pusher_leaves_nothing_hidden_and_the_monitor_stops_the_robot(robot):
    def is_driving():
        robot.graph.spin(0.3)  # A command may be on its way.
        return robot.hidden and not robot.told_to_stop

    robot.push()
    robot.run_until(is_driving)
    robot.pusher.process.kill()
    robot.pusher.process.wait()
    robot.run_until(lambda: not robot.hidden and robot.chain.output == STOP, steps=8)
    assert not robot.told_to_stop


@pytest.mark.parametrize(
    ("node", "parameters", "cause"),
    [
        ("scan_filter", {"filtered_topics": ["scan"]}, "a topic of its own"),
        ("scan_filter", {"filtered_topics": ["one", "two"]}, "names 2 topics"),
        ("pusher", {"monitor_output_topic": "cmd_vel"}, "round the collision monitor"),
    ],
)
def test_wiring_that_defeats_the_monitor_is_refused(graph, node, parameters, cause):
    started = graph.start(f"mod_planner.ros.nodes.{node}", parameters)
    assert started.process.wait(90) == 2
    assert cause in started.output
