"""The outline of a robot or an obstacle, in its own frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mod_planner.model import checks
from mod_planner.model.checks import Point
from mod_planner.model.errors import InvalidInput


def wrap(angle: float) -> float:
    """The same angle in [-pi, pi]."""
    return math.remainder(angle, math.tau)


@dataclass(frozen=True)
class Shape:
    """A disc of `radius` about the origin, or a simple `polygon`, which may be concave. Metres."""

    radius: float = 0.0
    polygon: tuple[Point, ...] = ()

    def __post_init__(self) -> None:
        polygon = checks.listed("polygon", self.polygon)
        if not polygon:
            checks.set_fields(self, radius=checks.extent("radius", self.radius), polygon=())
        elif self.radius:
            raise InvalidInput("give a radius or a polygon, not both")
        else:
            checks.set_fields(self, radius=0.0, polygon=checks.outline("polygon", polygon))

    @classmethod
    def box(cls, width: float, height: float) -> "Shape":
        """A rectangle centred on the origin, `width` along x."""
        x, y = checks.extent("size", width) / 2, checks.extent("size", height) / 2
        return cls(polygon=((-x, -y), (x, -y), (x, y), (-x, y)))

    @property
    def is_disc(self) -> bool:
        return not self.polygon

    @cached_property
    def arm(self) -> float:
        """Metres that a turn of one radian counts for: to the farthest vertex, and none for a disc."""
        return max((math.hypot(*vertex) for vertex in self.polygon), default=0.0)

    @property
    def reach(self) -> float:
        """The radius of the smallest disc about the origin that holds the shape."""
        return self.radius + self.arm

    def travel(self, start: Sequence[float] | np.ndarray, end: Sequence[float] | np.ndarray) -> float:
        """The distance of a move: its translation, plus its turn times `arm`."""
        return math.dist(start[:2], end[:2]) + self.arm * abs(wrap(end[2] - start[2]))
