"""A scan as geometry: where its beams ended, and which space they showed to be free."""

import math
from functools import cached_property

import numpy as np

from mod_planner.collision.shapes import signed_distance
from mod_planner.model import Shape
from mod_planner.perception.observations import Scan
from mod_planner.perception.settings import TrackerSettings

SEEN_THROUGH = 0.06
"""Metres that beams must reach beyond a point to show that nothing is there."""
BODY_TOLERANCE = 0.04
"""Metres to either side of the footprint's edge in which a return may be the robot, or something that it touches."""
SMALLEST_ROBOT = Shape(radius=0.1)
"""Stands in for a footprint that was not given."""
MAX_BEAMS = 1100
"""A denser scan is thinned to the nearest return of each few beams."""
NOISE_SAMPLES, MAX_NOISE = 30, 0.04
"""The returns that it takes to measure a lidar's noise, and the most metres that it is taken to be."""
USUAL_NOISE = 0.01
"""Metres of standard deviation in a range."""


class Beams:
    """A scan's beams in counter-clockwise order. `hit` marks those that ended on something other than the robot."""

    def __init__(self, scan: Scan, settings: TrackerSettings) -> None:
        self.time, self.height, self.range_min = scan.time, scan.height, scan.range_min
        self.origin = np.array(scan.pose[:2])
        self.robot_pose, self.footprint = scan.robot_pose or scan.pose, settings.footprint or SMALLEST_ROBOT
        self.knows_footprint = settings.footprint is not None
        self.reach = min(settings.max_range, scan.range_max)
        """Metres within which the beams are used."""
        self.bearings, ranges = _ordered(scan)
        self.ranges = np.minimum(ranges, self.reach)
        """Metres for which each beam is known to be free: 0 for a beam that says nothing."""
        self.rays = np.array([np.cos(self.bearings), np.sin(self.bearings)]).T
        self.points = self.origin + self.ranges[:, None] * self.rays
        from_robot = self.from_robot(self.points)
        self.hit = (ranges > 0) & (ranges < self.reach) & (from_robot > -BODY_TOLERANCE)
        self.clear_of_robot = from_robot > BODY_TOLERANCE
        gaps = self.bearings - np.concatenate([self.bearings[-1:] - math.tau, self.bearings[:-1]])
        self.step = float(np.sort(gaps)[(len(gaps) - 1) // 2])
        """Radians between neighbouring beams."""
        self.follows = gaps < 2.5 * self.step
        """Whether each beam is next to the one before it, as the first of a field of view is not."""
        around = np.concatenate([self.ranges[-2:], self.ranges, self.ranges[:1]])
        free = np.minimum(np.minimum(around[:-3], around[1:-2]), np.minimum(around[2:-1], around[3:])) * self.follows
        self._free_before = np.concatenate([free, free[:1]])

    @cached_property
    def noise(self) -> float:
        """Metres of standard deviation in a range, from how roughly neighbouring returns follow each other."""
        in_a_row = self.hit[:-2] & self.hit[1:-1] & self.hit[2:]
        bends = np.abs(np.diff(self.ranges, 2)[in_a_row])
        if len(bends) < NOISE_SAMPLES:
            return 0.0
        # For Gaussian noise, a third of the second differences are within 1.055 sigma. Edges are among the rest.
        return min(float(np.partition(bends, len(bends) // 3)[len(bends) // 3]) / 1.055, MAX_NOISE)

    @property
    def scatter(self) -> float:
        """Metres to add to each tolerance on a single return, which is set for a lidar with `USUAL_NOISE`."""
        return 2.5 * max(self.noise - USUAL_NOISE, 0.0)

    def from_robot(self, points: np.ndarray) -> np.ndarray:
        """Signed metres from each point to the robot's outline. Beyond a metre, it may be too little."""
        distances = np.hypot(*(points - self.robot_pose[:2]).T) - self.footprint.reach
        if not self.footprint.is_disc and (near := distances < 1).any():
            distances[near] = signed_distance(self.footprint, self.robot_pose, points[near])
        return distances

    def pass_through(self, points: np.ndarray) -> np.ndarray:
        """Whether the two beams to either side of each point (..., 2) all went on beyond it."""
        x, y = points[..., 0] - self.origin[0], points[..., 1] - self.origin[1]
        free, distances = self._free_before[np.searchsorted(self.bearings, np.arctan2(y, x))], np.hypot(x, y)
        return (free > distances + SEEN_THROUGH) & (distances > self.range_min)

    def flanks(self, beams: np.ndarray) -> list[tuple[int, int, int]]:
        """For each end of a run of beams that is within the field of view: the end, the next beam, and 1 if left."""
        first, last, count = int(beams[0]), int(beams[-1]), len(self.bearings)
        ends = [(first, (first - 1) % count, -1)] if self.follows[first] else []
        return [*ends, (last, (last + 1) % count, 1)] if self.follows[(last + 1) % count] else ends

    def depth_behind(self, beams: np.ndarray) -> float:
        """Metres that the beams next to a run reach beyond its ends, at the least. Negative if it may be cut off."""
        steps = [self.ranges[beside] - self.ranges[end] for end, beside, _ in self.flanks(beams)]
        return min(steps) if len(steps) == 2 else -math.inf


def _ordered(scan: Scan) -> tuple[np.ndarray, np.ndarray]:
    """Bearings in the map's frame, rising from -pi, and their ranges, with 0 for all that say nothing."""
    bearings = (scan.angles + scan.pose[2] + math.pi) % math.tau - math.pi
    ranges = np.where(scan.ranges >= scan.range_min, scan.ranges, 0.0)
    if (group := math.ceil(len(ranges) / MAX_BEAMS)) > 1:
        starts = np.arange(0, len(ranges) - group + 1, group)
        grouped = np.where(ranges > 0, ranges, np.inf)[: len(starts) * group].reshape(-1, group)
        chosen = starts + grouped.argmin(axis=1)
        bearings, ranges = bearings[chosen], ranges[chosen]
    order = np.argsort(bearings, kind="stable")
    return bearings[order], ranges[order]
