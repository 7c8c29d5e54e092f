"""A node that stands where Gazebo, its bridge and Nav2's controller would, on MuJoCo's physics.

It keeps the simulated clock. While it is driven through cmd_vel, time waits for each command, so a loaded machine
makes a test slower and not different. Setting `scenario` starts afresh, and `mute` silences one source of poses.
"""

import sys
import time

import tf2_ros
from geometry_msgs.msg import TransformStamped, Twist
from nav2_msgs.action import FollowPath
from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future
from rclpy.time import Time
from ros_gz_interfaces.srv import SetEntityPose
from ros_support import transform_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from mod_planner.execution import STOP, Velocity
from mod_planner.execution.path_follower import PathFollower
from mod_planner.execution.simulation import World
from mod_planner.formats.scenario import load_scenario
from mod_planner.formats.sdf import model_name
from mod_planner.ros.interfaces.conversions import path_from_message, pose_from_message
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.timing import steady_timer

STEP = 0.1
TICK, IDLE_WAIT, COMMAND_WAIT = 0.02, 0.04, 1.0
"""Real seconds a step: when following a path, when at rest, and when a command is late."""
SPECS = (
    ParameterSpec("scenario", "", ""),
    ParameterSpec("mute", "", "robot, obstacles or clock"),
    ParameterSpec("refuse", 0, "The error code that the controller aborts with."),
)


class MujocoRobot(Node):
    def __init__(self):
        super().__init__("robot")
        self.settings, self.seconds, self.stepped = Parameters(self, SPECS), 1.0, 0.0
        self.reset()
        self.add_post_set_parameters_callback(lambda given: given[0].name == "scenario" and self.reset(given[0].value))
        self.clock = self.create_publisher(Clock, "/clock", 1)
        self.tf = self.create_publisher(TransformStamped, tf2_ros.TOPIC, tf2_ros.QOS)
        self.poses = self.create_publisher(TFMessage, "model_poses", 1)
        self.truth = self.create_publisher(TFMessage, "truth", 1)
        self.bumps = self.create_publisher(String, "bumps", 100)
        self.legs = self.create_publisher(Path, "legs", 100)
        self.create_subscription(Twist, "cmd_vel", self.obey, 1)
        self.create_service(SetEntityPose, "set_pose", self.set_pose)
        ActionServer(self, FollowPath, "follow_path", self.follow, cancel_callback=lambda _: CancelResponse.ACCEPT)
        steady_timer(self, TICK, self.tick)

    def reset(self, scenario=None):
        self.world = World(load_scenario(scenario or self.settings["scenario"]))
        self.command, self.fresh, self.drive, self.touched = STOP, False, None, set()

    def obey(self, twist):
        """Like Gazebo's, this base keeps to its last command for ever."""
        self.command, self.fresh = Velocity(twist.linear.x, twist.linear.y, twist.angular.z), True

    def set_pose(self, request, response):
        """Like Gazebo, it answers true for any name."""
        names = {model_name(name): name for name in self.world.obstacle_poses()}
        if request.entity.name in names:
            self.world.place({names[request.entity.name]: pose_from_message(request.pose)})
        response.success = True
        return response

    async def follow(self, handle):
        self.legs.publish(handle.request.path)
        follower = PathFollower(
            self.world.scenario.robot, path_from_message(handle.request.path), self.world.robot_pose
        )
        if not self.settings["refuse"]:
            if self.drive:
                self.drive[2].set_result("preempted")
            self.drive = handle, follower, (ended := Future())
            if await ended:
                handle.abort()
                return FollowPath.Result()
        if handle.is_cancel_requested:
            handle.canceled()
        elif follower.arrived:
            handle.succeed()
        else:
            handle.abort()
            return FollowPath.Result(error_code=self.settings["refuse"] or FollowPath.Result.FAILED_TO_MAKE_PROGRESS)
        return FollowPath.Result()

    def tick(self):
        wait = IDLE_WAIT if self.command == STOP else COMMAND_WAIT
        if self.drive:
            self.steer(*self.drive)
        elif not self.fresh and time.monotonic() < self.stepped + wait:
            return
        if self.settings["mute"] != "clock":
            self.world.step(self.command, STEP)
            self.seconds += STEP
        self.fresh, self.stepped = False, time.monotonic()
        self.report()

    def steer(self, handle, follower, ended):
        command = None if handle.is_cancel_requested else follower.step(self.world.robot_pose, self.seconds)
        self.command = command or STOP
        handle.publish_feedback(FollowPath.Feedback(speed=abs(self.command.x)))
        if command is None:
            self.drive = None
            ended.set_result(None)

    def report(self):
        stamp, mute = Time(seconds=self.seconds).to_msg(), self.settings["mute"]
        robot = transform_message("map", "base_link", self.world.robot_pose, stamp)
        poses = self.world.obstacle_poses().items()
        models = [transform_message("scenario", model_name(name), pose, stamp) for name, pose in poses]
        if mute != "robot":
            self.tf.publish(robot)
        if mute != "obstacles":
            self.poses.publish(TFMessage(transforms=models))
        self.truth.publish(TFMessage(transforms=[robot, *models]))
        self.clock.publish(Clock(clock=stamp))
        for mover, other in self.world.touches - self.touched:
            self.bumps.publish(String(data=f"{mover or 'robot'} {other or 'wall'}"))
        self.touched |= self.world.touches


if __name__ == "__main__":
    sys.exit(run_node(MujocoRobot))
