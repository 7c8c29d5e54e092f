"""A low-pass filter on obstacles' poses, so that one noisy reading stops nothing."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mod_planner.collision.shapes import as_pose, between
from mod_planner.model import Obstacle

MOVED = 0.15
"""Metres between two poses of an obstacle that are more than noise."""
SMOOTHING = 0.3
"""Seconds over which an obstacle's pose is averaged."""


class ObstacleFilter:
    """Averages small changes of pose. A jump, a new shape and a new obstacle pass at once."""

    def __init__(self) -> None:
        self._estimates: dict[str, Obstacle] = {}
        self._updates, self._time = 0, 0.0

    def update(self, readings: Iterable[Obstacle], time: float) -> list[Obstacle]:
        """Each obstacle at its likeliest pose. `time` is in seconds, on any clock."""
        elapsed, self._updates, self._time = abs(time - self._time), self._updates + 1, time
        share = max(elapsed / (elapsed + SMOOTHING), 1 / self._updates)
        self._estimates = {each.id: _blended(self._estimates.get(each.id, each), each, share) for each in readings}
        return list(self._estimates.values())


def _blended(last: Obstacle, reading: Obstacle, share: float) -> Obstacle:
    if reading.pose == last.pose or reading.shape != last.shape or last.shape.travel(last.pose, reading.pose) > MOVED:
        return reading
    return replace(reading, pose=as_pose(between(last.pose, reading.pose, np.array(share))))
