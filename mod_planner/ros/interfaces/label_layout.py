"""Where RViz's texts go, so that they cover neither each other nor the obstacles."""

import math
from collections.abc import Sequence

import numpy as np

from mod_planner.collision.shapes import solid
from mod_planner.model import Obstacle, Point, Pose, Shape

TEXT_HEIGHT, ID_HEIGHT = 0.28, 0.22
"""Metres, of a line of a label or a notice, and of an obstacle's id."""
LETTER_WIDTH = 0.44
"""The mean width of a letter of RViz's font, as a share of the text's height."""
ROWS = 3
"""Lines above and below a shape at which its label may stand."""


class LabelLayout:
    """Places labels one by one. A box is its centre and half of its size."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        self._obstacles = obstacles
        self._labels: list[tuple[float, ...]] = []

    def place(self, text: str, shape: Shape, pose: Pose) -> Point:
        """Take the nearest free place above or below a shape, or else the one that covers least."""
        _, bottom, _, top = solid(shape, pose).bounds
        half = text_width(text, TEXT_HEIGHT) / 2, TEXT_HEIGHT / 2
        gaps = (np.arange(ROWS) + 0.7) * TEXT_HEIGHT
        places = np.array([(pose[0], y) for gap in gaps for y in (top + gap, bottom - gap)])
        reach = shape.reach + gaps[-1] + 2 * half[0]
        near = [each for each in self._obstacles if math.dist(each.pose[:2], pose[:2]) < reach + each.shape.reach]
        taken = np.array([*map(_box_with_id, near), *self._labels]).reshape(-1, 4)
        overlaps = taken[:, 2:] + half - np.abs(places[:, None] - taken[:, :2])
        x, y = places[overlaps.clip(0).prod(axis=2).sum(axis=1).argmin()].tolist()
        self._labels.append((x, y, *half))
        return x, y


def text_width(line: str, height: float) -> float:
    """Metres, roughly."""
    return len(line) * LETTER_WIDTH * height


def _box_with_id(obstacle: Obstacle) -> tuple[float, ...]:
    left, bottom, right, top = solid(obstacle.shape, obstacle.pose).bounds
    width = max(right - left, text_width(obstacle.id, ID_HEIGHT))
    return (left + right) / 2, (bottom + top) / 2, width / 2, (top - bottom) / 2
