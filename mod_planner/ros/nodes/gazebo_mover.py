"""The node `mod_gazebo_mover`: it serves `displace_obstacle` by setting poses in Gazebo, as an arm or a forklift."""

import sys
import time

import numpy as np
from rclpy.node import Node
from ros_gz_interfaces.msg import Entity
from ros_gz_interfaces.srv import SetEntityPose

from mod_planner.collision.shapes import as_pose, between
from mod_planner.execution.collision_monitor import CollisionMonitor, Motion
from mod_planner.formats.sdf import model_name
from mod_planner.model import Pose
from mod_planner.ros.interfaces.conversions import compose, pose_from_message, pose_to_message
from mod_planner.ros.interfaces.errors import TransformFailed
from mod_planner.ros.interfaces.parameters import Parameters, Spec
from mod_planner.ros.nodes.displace_goal import BLOCKED, Displacing, Result
from mod_planner.ros.subscriptions.obstacle_layer import LAYER_SPECS, ObstacleLayer
from mod_planner.ros.support.action_server import GoalFailed, GoalServer, Task
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.transforms import Frames
from mod_planner_msgs.action import DisplaceObstacle

STEP = 0.1
"""Seconds between two poses of a move."""
SPECS = (
    *LAYER_SPECS,
    # Not a speed: moves that happen together keep clear of each other only if they keep in step.
    Spec("duration", 2.0, "Seconds that each move takes.", (0.01, 600.0)),
    Spec("tolerance", 0.05, "Metres from its target at which the obstacle has arrived.", (0.001, 10.0)),
    Spec("pose_patience", 3.0, "Seconds to wait for the obstacle layer to show the move.", (0.0, 600.0)),
    Spec("server_timeout", 10.0, "Seconds that set_pose has to appear, and to answer.", (0.01, 600.0)),
)


class GazeboMover(Node):
    """The obstacle layer must be in Gazebo's world frame, as `pose_layer` publishes it."""

    def __init__(self) -> None:
        super().__init__("mod_gazebo_mover")
        self._settings, self._frames = Parameters(self, SPECS), Frames(self)
        self._layer = ObstacleLayer(self, self._frames, self._settings)
        self._set_pose = self.create_client(SetEntityPose, "set_pose")
        self._server = GoalServer(
            self, DisplaceObstacle, "displace_obstacle", self._serve, subject=lambda goal: goal.displacement.id
        )

    def close(self) -> None:
        self._server.close()

    def _serve(self, task: Task) -> None:
        context, target = Displacing(task, self._layer), pose_from_message(task.request.displacement.to_pose)
        obstacle = context.look().obstacle
        if not obstacle.movable:
            raise GoalFailed(Result.STUCK, "the obstacle layer says that it is not movable")
        began, share, pose, monitor = task.now(), 0.0, obstacle.pose, CollisionMonitor()
        while share < 1:
            task.pause(STEP)
            context.check_time()
            # It does not wait for the way to clear, since moves made together would fall out of step.
            if blocker := monitor.blocker([Motion(obstacle.shape, [pose, target])], context.bystanders(), task.now()):
                raise GoalFailed(BLOCKED, f"{blocker!r} stood in the way")
            share = min(1.0, abs(task.now() - began) / self._settings["duration"])
            pose = as_pose(between(obstacle.pose, target, np.array(share)))
            self._place(task, context, pose)
            context.report(obstacle.shape.travel(pose, target))
        self._confirm(task, context, obstacle.pose, target)
        self.get_logger().info(f"Moved {context.name!r} to ({target[0]:.2f}, {target[1]:.2f})")

    def _place(self, task: Task, context: Displacing, pose: Pose) -> None:
        try:
            in_world = compose(self._frames.lookup(self._layer.frame or context.frame, context.frame), pose)
        except TransformFailed as error:
            raise GoalFailed(Result.TF_ERROR, str(error)) from None
        entity = Entity(name=model_name(context.name), type=Entity.MODEL)
        deadline, answer = time.monotonic() + self._settings["server_timeout"], None
        while answer is None or not answer.done():
            if time.monotonic() > deadline:
                raise GoalFailed(Result.UNKNOWN, f"the service {self._set_pose.service_name} does not answer")
            if answer is None and self._set_pose.service_is_ready():
                answer = self._set_pose.call_async(SetEntityPose.Request(entity=entity, pose=pose_to_message(in_world)))
            task.pause()

    def _confirm(self, task: Task, context: Displacing, start: Pose, target: Pose) -> None:
        """Gazebo answers true even for a name that it does not know, so only the pose afterwards counts."""
        placed, tolerance = task.now(), self._settings["tolerance"]
        while True:
            obstacle, seen = context.look()
            miss = obstacle.shape.travel(obstacle.pose, target)
            if seen > placed and miss <= tolerance:
                return
            if abs(task.now() - placed) > self._settings["pose_patience"]:
                break
            task.pause(STEP)
        if seen <= placed:
            raise GoalFailed(Result.POSE_STALE, f"{context.name!r} has not been seen since it was moved")
        if obstacle.shape.travel(start, obstacle.pose) <= tolerance:
            raise GoalFailed(Result.STUCK, f"Gazebo did not move the model {model_name(context.name)!r}")
        raise GoalFailed(Result.OFF_TARGET, f"it came to rest {miss:.2f} m from its target")


def main() -> int:
    return run_node(GazeboMover)


if __name__ == "__main__":
    sys.exit(main())
