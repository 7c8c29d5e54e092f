"""Checks that the model's values run on themselves, so that files, messages and code are refused alike."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import shapely

from mod_planner.model.errors import InvalidInput

Point = tuple[float, float]
Pose = tuple[float, float, float]
"""x and y in metres, yaw in radians."""


def finite(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InvalidInput(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if finite(name, value) <= 0:
        raise InvalidInput(f"{name} must be above zero, not {value!r}")
    return float(value)


def non_negative(name: str, value: Any) -> float:
    if finite(name, value) < 0:
        raise InvalidInput(f"{name} must be zero or more, not {value!r}")
    return float(value)


def choice(name: str, value: Any, valid: Sequence[str]) -> None:
    if value not in valid:
        raise InvalidInput(f"{name} must be one of {', '.join(valid)}, not {value!r}")


def numbers(name: str, values: Any, *lengths: int) -> tuple[float, ...]:
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) not in lengths:
        raise InvalidInput(f"{name} must be a list of {' or '.join(map(str, lengths))} numbers, not {values!r}")
    return tuple(finite(name, value) for value in values)


def point(name: str, values: Any) -> Point:
    x, y = numbers(name, values, 2)
    return x, y


def pose(name: str, values: Any) -> Pose:
    """A pose from two or three numbers; the yaw is 0 if left out."""
    x, y, yaw = (*numbers(name, values, 2, 3), 0.0)[:3]
    return x, y, yaw


def outline(name: str, vertices: Iterable[Any]) -> tuple[Point, ...]:
    """A simple polygon, counter-clockwise and without repeated points."""
    given = [point(name, vertex) for vertex in vertices]
    points = [here for here, after in zip(given, given[1:] + given[:1]) if here != after]
    if len(points) < 3:
        raise InvalidInput(f"{name} needs at least three distinct points, not {len(points)}")
    polygon = shapely.Polygon(points)
    if polygon.convex_hull.area == 0:
        raise InvalidInput(f"{name} has no area: its points lie on one line")
    if not polygon.is_valid:
        raise InvalidInput(f"{name} crosses itself ({shapely.is_valid_reason(polygon)})")
    return tuple(points if polygon.exterior.is_ccw else points[::-1])


def settle(instance: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass, from its __post_init__."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
