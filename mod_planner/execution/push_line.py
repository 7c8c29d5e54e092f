"""The geometry of one straight push: its line, and where the robot stands to make it."""

import math

import numpy as np

from mod_planner.collision.inertia import centroid, gyration
from mod_planner.collision.shapes import rotate_xy, transform, vertices
from mod_planner.collision.sweeps import Swept
from mod_planner.model import Move, Point, Pose, Shape
from mod_planner.model.errors import InvalidInput

NARROWEST_BUMPER = 0.1
"""Metres. A narrower front edge pushes as a point does."""


class PushLine:
    """A frame at the obstacle's target centre, with x along the push: `along` is negative until it arrives."""

    def __init__(self, body: Shape, shape: Shape, move: Move, contact: Pose | None) -> None:
        self._body, self._shape = body, shape
        dx, dy = move.to_pose[0] - move.from_pose[0], move.to_pose[1] - move.from_pose[1]
        if dx == dy == 0:
            raise InvalidInput(f"a push cannot turn {move.id!r} on the spot: its from and to positions are the same")
        self.heading = math.atan2(dy, dx)
        self._origin = self._centre(move.to_pose)
        self.yaw = self.heading if contact is None else contact[2]
        """The robot's yaw as it pushes."""
        along, across = self.obstacle_coordinates(move.from_pose)
        touch = self.point_coordinates(contact) if contact is not None else (self._first_touch(move.from_pose), across)
        self.depth, self.side = along - touch[0], touch[1] - across
        """How far the touching robot is behind the obstacle's centre, and to the left of it."""
        front = transform(vertices(body), (0.0, 0.0, self.yaw - self.heading))
        bumper = front[front[:, 0] > front[:, 0].max() - 0.005]
        self.flat = bool(np.ptp(bumper[:, 1]) >= NARROWEST_BUMPER)
        """Whether the robot pushes with a flat face, which keeps the obstacle square by itself."""
        self.nose = body.radius + float(front[:, 0].max())
        """How far the robot reaches ahead of its centre."""
        self.rolls = body.is_disc and not shape.is_disc
        """Whether a round robot rolls on a straight face."""
        self.turn_resistance = gyration(shape) ** 2 + (self.depth - self.nose) ** 2
        """A contact that is a metre off centre turns the obstacle by a radian in this many metres."""
        self.turning_room = body.arm - float(front[:, 0].max())
        """How much further back the robot must stand to turn on the spot."""

    def point_coordinates(self, point: Pose | Point) -> Point:
        return rotate_xy(point[0] - self._origin[0], point[1] - self._origin[1], -self.heading)

    def obstacle_coordinates(self, pose: Pose) -> Point:
        return self.point_coordinates(self._centre(pose))

    def robot_pose(self, along: float, across: float) -> Pose:
        return self.shifted((*self._origin, self.yaw), along, across)

    def shifted(self, pose: Pose, along: float, across: float = 0.0) -> Pose:
        """`pose`, moved by so many metres along the push and to the left of it."""
        x, y = rotate_xy(along, across, self.heading)
        return pose[0] + x, pose[1] + y, pose[2]

    def gap(self, start: Pose, end: Pose, obstacle: Pose) -> float:
        """Metres between the obstacle and the robot on its way from `start` to `end`."""
        return Swept(self._body, [start, end]).gap(self._shape, obstacle)

    def _centre(self, pose: Pose) -> Point:
        x, y = rotate_xy(*centroid(self._shape), pose[2])
        return pose[0] + x, pose[1] + y

    def _first_touch(self, obstacle: Pose) -> float:
        """Where a robot that comes up the line meets the obstacle. A step of the gap's size cannot overshoot."""
        centre, across = self.obstacle_coordinates(obstacle)
        along = centre - self._body.reach - 2 * self._shape.reach
        for _ in range(100):
            pose = self.robot_pose(along, across)
            gap = self.gap(pose, pose, obstacle)
            if gap < 1e-4:
                break
            along += gap
        return along
