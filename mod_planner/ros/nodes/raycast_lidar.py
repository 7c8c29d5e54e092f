"""The node `mod_raycast_lidar`: a lidar for Gazebo that needs no rendering, cast from the models' true poses."""

import math
import sys
from pathlib import Path

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from mod_planner.collision.raycast import cast_rays
from mod_planner.collision.shapes import compose
from mod_planner.collision.world import World
from mod_planner.formats.sdf import LIDAR_FRAME, LIDAR_HEIGHT, POSE_RATE, ROBOT_NAME
from mod_planner.formats.sdf.section import ModelSection, read_section
from mod_planner.model import Obstacle, Pose, Robot, Scenario, Shape
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import yaw_from_message
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec
from mod_planner.ros.support.node_thread import run_node

RANGE_MIN, RANGE_MAX = 0.1, 20.0
"""Metres."""
WORLD_REACH = 1e4
"""Metres from the origin to bounds that no beam reaches: the world's own walls are models like any other."""
PARAMETERS = (
    ParameterSpec("world", "", "The SDF file that Gazebo runs.", read_only=True),
    ParameterSpec("beams", 360, "Beams in a full turn.", (4, 10_000), read_only=True),
    ParameterSpec("noise", 0.01, "The standard deviation of a range, in metres.", (0.0, 1.0)),
)


class RaycastLidar(Node):
    """Publishes a scan for each pose that the robot reports, of every model in the world file."""

    def __init__(self) -> None:
        super().__init__("mod_raycast_lidar")
        self._settings = Parameters(self, PARAMETERS)
        if not (file := self._settings["world"]):
            raise InvalidInput("name a world file: --ros-args -p world:=FILE")
        models = read_section(Path(file), LIDAR_HEIGHT)
        self._reporting = {model.name: model for model in models if model.reports_pose}
        if ROBOT_NAME not in self._reporting:
            raise InvalidInput(f"{file}: no model {ROBOT_NAME!r} reports its pose: export the world again")
        self._world = _world_of([model for model in models if model.name != ROBOT_NAME])
        self._poses = {name: model.pose for name, model in self._reporting.items()}
        self._reported: set[str] = set()
        self._stamp = Stamp()
        self._angles = np.linspace(-math.pi, math.pi, self._settings["beams"], endpoint=False)
        self._random = np.random.default_rng()
        self._publisher = self.create_publisher(LaserScan, "scan", 5)
        self.create_subscription(TFMessage, "model_poses", self._receive, 3 * len(self._reporting))

    def _receive(self, message: TFMessage) -> None:
        """Take models' poses. They report one by one in the same step, and the scan goes out with the last."""
        for report in message.transforms:
            if (name := report.child_frame_id) not in self._reporting:
                continue
            if name == ROBOT_NAME:
                if name in self._reported:  # Some model has fallen silent, and stays where it was.
                    self._publish()
                self._stamp = report.header.stamp
            shift = report.transform.translation
            self._move(name, (shift.x, shift.y, yaw_from_message(report.transform.rotation)))
            self._reported.add(name)
        if len(self._reported) == len(self._reporting):
            self._publish()

    def _move(self, name: str, pose: Pose) -> None:
        if pose != self._poses[name] and name != ROBOT_NAME:
            for index, (_, offset) in enumerate(self._reporting[name].parts):
                self._world.place(self._world.number[f"{name}/{index}"], compose(pose, offset))
        self._poses[name] = pose

    def _publish(self) -> None:
        self._reported.clear()
        ranges = cast_rays(self._world, self._poses[ROBOT_NAME], self._angles, RANGE_MAX)
        ranges = ranges + self._random.normal(0, self._settings["noise"], len(ranges))
        scan = LaserScan(header=Header(stamp=self._stamp, frame_id=LIDAR_FRAME), ranges=ranges.tolist())
        scan.angle_min, scan.angle_max = float(self._angles[0]), float(self._angles[-1])
        scan.angle_increment, scan.scan_time = math.tau / len(ranges), 1 / POSE_RATE
        scan.range_min, scan.range_max = RANGE_MIN, RANGE_MAX
        self._publisher.publish(scan)


def _world_of(models: list[ModelSection]) -> World:
    obstacles = tuple(
        Obstacle(f"{model.name}/{index}", compose(model.pose, offset), shape)
        for model in models
        for index, (shape, offset) in enumerate(model.parts)
    )
    bounds = (-WORLD_REACH, -WORLD_REACH, WORLD_REACH, WORLD_REACH)
    return World(Scenario(Robot(Shape(radius=RANGE_MIN)), (0, 0, 0), (0, 0), obstacles, bounds=bounds))


def main() -> int:
    return run_node(RaycastLidar)


if __name__ == "__main__":
    sys.exit(main())
