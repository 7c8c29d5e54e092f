"""How far a path could give way to either side, among the things that stand there."""

import numpy as np

from mod_planner.collision.disc_depth import disc_depths
from mod_planner.collision.lane import points_in_lane
from mod_planner.collision.polylines import densify, left_normals, simplify, slope_limited
from mod_planner.collision.shapes import half_widths, signed_distance
from mod_planner.model import Shape
from mod_planner.refinement.layout import Layout
from mod_planner.scene.planning_scene import PlanningScene

SIDES = (0, 1, -1)
"""The path as it is, hugging the left, and hugging the right."""
_SLOPE = 2.5
"""Metres sideways that a path may give way in a metre along it."""
_OFFSET_STEPS = 12
"""Sideways offsets that are tried at each point, to get past a shape."""


class Corridor:
    """The room to the left and right of a layout's path, at points along it."""

    def __init__(self, scene: PlanningScene, layout: Layout, number: int) -> None:
        """For passing the obstacle `number`, with the others where the layout leaves them."""
        self.scene, self.path = scene, layout.path
        self.poses = densify(layout.path, scene.radius / 3, scene.shape.arm)[0]
        most = 2 * scene.obstacles[number].shape.reach + scene.radius
        others = scene.near_path(layout.path, most)
        others, self._ends = others[scene.movable[others] & (others != number)], scene.homes.copy()
        for other, track in layout.tracks.items():
            self._ends[other] = track.poses[-1]
        points = self.poses[:, :2]
        self.along, self.left = left_normals(points, scene.radius)
        self.widths = half_widths(scene.shape, self.poses, self.left) + scene.clearance
        """Metres that the robot needs to either side."""
        apart = np.hypot(*(points - self._ends[others, None, :2]).transpose(2, 0, 1))
        beside, self._station = np.nonzero(apart < (scene.radii + scene.arms)[others, None] + most + self.widths)
        self._other = others[beside]
        """With `_station`, the pairs of another obstacle and a point of the path that are near each other."""
        self.offsets = {side: self._room(side, most) if side else np.zeros(len(points)) for side in SIDES}

    def line(self, side: int) -> np.ndarray:
        """The points of one variant."""
        return self._shifted(side, self.offsets[side])

    def around(self, side: int, shape: Shape, pose: np.ndarray) -> np.ndarray:
        """The path, giving way to a side only where it meets a standing shape."""
        points, radius = self.poses[:, :2], self.scene.radius
        tried = np.linspace(0, 1, _OFFSET_STEPS)[:, None] * self.offsets[side]
        struck = signed_distance(shape, pose, points + side * tried[..., None] * self.left) < self.widths
        if not (side and struck.any()):
            return self.path
        beyond = np.minimum(_OFFSET_STEPS - struck[::-1].argmax(axis=0), _OFFSET_STEPS - 1)
        needed = np.where(struck.any(axis=0), tried[beyond, np.arange(len(points))], 0)
        poses = self.poses.copy()
        poses[:, :2] = self._shifted(side, np.minimum(-slope_limited(-needed, self.along, _SLOPE), self.offsets[side]))
        return simplify(poses, 0.1 * radius, self.scene.shape.arm)

    def _shifted(self, side: int, offsets: np.ndarray) -> np.ndarray:
        return self.poses[:, :2] + side * offsets[:, None] * self.left

    def _room(self, side: int, most: float) -> np.ndarray:
        """How far each point can go to one side: in strides, then in fractions of the last."""
        scene, offsets = self.scene, np.zeros(len(self.poses))
        stride = min(most / 6, 1.5 * scene.radius)
        for step, count in ((stride, int(np.ceil(most / stride))), (stride / 5, 4)):
            tried = offsets + step * np.arange(1, count + 1)[:, None]
            points = self.poses[:, :2] + side * tried[..., None] * self.left
            fits = scene.lattice.free_space.distance(points, self.widths.max()) > 0.97 * self.widths
            fits &= self._spares_others(points)
            fits &= points_in_lane(scene.scenario.lane, points)
            offsets += step * fits.cumprod(axis=0).sum(axis=0)
        offsets[[0, -1]] = 0
        return slope_limited(offsets, self.along, _SLOPE)

    def _spares_others(self, points: np.ndarray) -> np.ndarray:
        """Which of `points` (N, poses, 2) go no deeper into any other obstacle than the path does."""
        world, near = self.scene.world, np.concatenate([self.poses[None, :, :2], points]).take(self._station, axis=1)
        numbers = np.tile(self._other, len(near))
        distance = -disc_depths(world, 0.0, numbers, near.reshape(-1, 2), self._ends)[0].reshape(near.shape[:2])
        least = np.minimum(distance[0], self.widths[self._station]) - 0.3 * self.scene.radius
        spares, (row, pair) = np.ones(points.shape[:2], bool), np.nonzero(distance[1:] <= least)
        spares[row, self._station[pair]] = False
        return spares
