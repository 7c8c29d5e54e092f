"""The node `mod_gazebo_mover`: it serves `displace_obstacle` by setting poses in Gazebo, as an arm or a forklift."""

import sys
import time

import numpy as np
from rclpy.node import Node
from ros_gz_interfaces.msg import Entity
from ros_gz_interfaces.srv import SetEntityPose

from mod_planner.collision.shapes import as_pose, between, compose
from mod_planner.execution.collision_monitor import CollisionMonitor, Motion
from mod_planner.formats.sdf import model_name
from mod_planner.model import Pose
from mod_planner.ros.interfaces.conversions import pose_from_message, pose_to_message
from mod_planner.ros.interfaces.errors import GoalFailed
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec
from mod_planner.ros.nodes.displace_goal import BLOCKED, DisplaceGoal, Result, input_errors_as_codes, require_movable
from mod_planner.ros.subscriptions.obstacle_layer import LAYER_PARAMETERS, ObstacleLayer
from mod_planner.ros.support.action_server import ServerGoal, ThreadedActionServer
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.action import DisplaceObstacle

STEP_PERIOD = 0.1
"""Seconds between two poses of a move."""
PARAMETERS = (
    *LAYER_PARAMETERS,
    # Not a speed: moves that happen together keep clear of each other only if they keep in step.
    ParameterSpec("duration", 2.0, "Seconds that each move takes.", (0.01, 600.0)),
    ParameterSpec("tolerance", 0.05, "Metres from its target at which the obstacle has arrived.", (0.001, 10.0)),
    ParameterSpec("pose_patience", 3.0, "Seconds to wait for the obstacle layer to show the move.", (0.0, 600.0)),
    ParameterSpec("server_timeout", 10.0, "Seconds that set_pose has to appear, and to answer.", (0.01, 600.0)),
)


class GazeboMover(Node):
    """Moves models in small steps. The obstacle layer must be in Gazebo's world frame, as `pose_layer` gives it."""

    def __init__(self) -> None:
        super().__init__("mod_gazebo_mover")
        self._settings, self._frames = Parameters(self, PARAMETERS), Transforms(self)
        self._layer = ObstacleLayer(self, self._frames, self._settings)
        self._set_pose = self.create_client(SetEntityPose, "set_pose")
        self._server = ThreadedActionServer(self, resource=lambda goal: goal.displacement.id)
        self._server.add_action(DisplaceObstacle, "displace_obstacle", self._serve)

    def close(self) -> None:
        self._server.close()

    def _serve(self, task: ServerGoal) -> None:
        goal, target = DisplaceGoal(task, self._layer), pose_from_message(task.request.displacement.to_pose)
        obstacle = goal.observe().obstacle
        require_movable(obstacle)
        began, share, pose, monitor = task.now(), 0.0, obstacle.pose, CollisionMonitor()
        while share < 1:
            task.sleep(STEP_PERIOD)
            goal.check_time()
            # It does not wait for the way to clear, since moves made together would fall out of step.
            if blocker := monitor.blocker([Motion(obstacle.shape, [pose, target])], goal.other_obstacles(), task.now()):
                raise GoalFailed(BLOCKED, f"{blocker!r} stood in the way")
            share = min(1.0, abs(task.now() - began) / self._settings["duration"])
            pose = as_pose(between(obstacle.pose, target, np.array(share)))
            self._set_model_pose(goal, pose)
            goal.publish_feedback(obstacle.shape.travel(pose, target))
        self._await_arrival(goal, obstacle.pose, target)
        self.get_logger().info(f"Moved {goal.name!r} to ({target[0]:.2f}, {target[1]:.2f})")

    def _set_model_pose(self, goal: DisplaceGoal, pose: Pose) -> None:
        with input_errors_as_codes():
            in_world = compose(self._frames.lookup(self._layer.frame or goal.frame, goal.frame), pose)
        entity = Entity(name=model_name(goal.name), type=Entity.MODEL)
        deadline, answer = time.monotonic() + self._settings["server_timeout"], None
        while answer is None or not answer.done():
            if time.monotonic() > deadline:
                raise GoalFailed(Result.UNKNOWN, f"the service {self._set_pose.service_name} does not answer")
            if answer is None and self._set_pose.service_is_ready():
                answer = self._set_pose.call_async(SetEntityPose.Request(entity=entity, pose=pose_to_message(in_world)))
            goal.task.sleep()

    def _await_arrival(self, goal: DisplaceGoal, start: Pose, target: Pose) -> None:
        """Wait until the layer shows the obstacle at its target: Gazebo answers true even for an unknown name."""
        placed, tolerance = goal.task.now(), self._settings["tolerance"]
        while True:
            obstacle, seen = goal.observe()
            miss = obstacle.shape.travel(obstacle.pose, target)
            if seen > placed and miss <= tolerance:
                return
            if abs(goal.task.now() - placed) > self._settings["pose_patience"]:
                break
            goal.task.sleep(STEP_PERIOD)
        if seen <= placed:
            raise GoalFailed(Result.POSE_STALE, f"{goal.name!r} has not been seen since it was moved")
        if obstacle.shape.travel(start, obstacle.pose) <= tolerance:
            raise GoalFailed(Result.STUCK, f"Gazebo did not move the model {model_name(goal.name)!r}")
        raise GoalFailed(Result.OFF_TARGET, f"it came to rest {miss:.2f} m from its target")


def main() -> int:
    return run_node(GazeboMover)


if __name__ == "__main__":
    sys.exit(main())
