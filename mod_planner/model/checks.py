"""Checks that the model's values run on themselves, so that files, messages and code are refused alike."""

import difflib
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import shapely

from mod_planner.model.errors import InvalidInput
from mod_planner.model.limits import MAX_EXTENT, MAX_MAGNITUDE, MAX_VERTICES, MIN_EXTENT

Point = tuple[float, float]
Pose = tuple[float, float, float]
"""x and y in metres, yaw in radians."""


def shown(value: Any) -> str:
    """A value for a message, cut short if it is long."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def suggestion(word: Any, valid: Iterable[str]) -> str:
    """The end of a message that offers the nearest valid word, if one is near."""
    close = difflib.get_close_matches(str(word)[:100].lower(), list(valid), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def finite(name: str, value: Any) -> float:
    is_number = isinstance(value, float | Real) and not isinstance(value, bool)
    if not (is_number and -np.inf < value < np.inf):
        raise InvalidInput(f"{name} must be a finite number, not {shown(value)}")
    if abs(value) > MAX_MAGNITUDE:
        raise InvalidInput(f"{name} is {shown(value)}, past the limit of {MAX_MAGNITUDE:g} on any number")
    return float(value)


def positive(name: str, value: Any) -> float:
    if finite(name, value) <= 0:
        raise InvalidInput(f"{name} must be above zero, not {shown(value)}")
    return float(value)


def non_negative(name: str, value: Any) -> float:
    if finite(name, value) < 0:
        raise InvalidInput(f"{name} must be zero or more, not {shown(value)}")
    return float(value)


def whole_number(name: str, value: Any, least: int) -> None:
    """Refuse all but an int of at least `least`."""
    if not isinstance(value, int) or value < least:
        raise InvalidInput(f"{name} must be a whole number of at least {least}, not {shown(value)}")


def extent(name: str, value: Any) -> float:
    """A length in metres that the geometry can work with."""
    if not MIN_EXTENT <= positive(name, value) <= MAX_EXTENT:
        raise InvalidInput(f"{name} is {value:g} m, outside the limits of {MIN_EXTENT:g} m to {MAX_EXTENT:g} m")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InvalidInput(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def choice(name: str, value: Any, valid: Sequence[str]) -> None:
    """Refuse a value that is not one of `valid`, suggesting the nearest."""
    if not isinstance(value, str) or value not in valid:
        raise InvalidInput(f"{name} must be one of {', '.join(valid)}, not {shown(value)}{suggestion(value, valid)}")


def instance(name: str, value: Any, kind: type) -> None:
    """Refuse a value of another type."""
    if not isinstance(value, kind):
        raise InvalidInput(f"{name} must be of the type {kind.__name__}, not {shown(value)}")


def at_most(name: str, count: int, limit: int) -> None:
    """Refuse a count above its limit."""
    if count > limit:
        raise InvalidInput(f"too many {name}: {count:,}, and the limit is {limit:,}")


def listed(name: str, values: Any) -> tuple[Any, ...]:
    """The values as a tuple. Text, a mapping or a single value is refused."""
    if isinstance(values, str | bytes | Mapping) or not np.iterable(values):
        raise InvalidInput(f"{name} must be a list, not {shown(values)}")
    return tuple(values)


def numbers(name: str, values: Any, *lengths: int) -> tuple[float, ...]:
    if not isinstance(values, tuple | list):
        values = listed(name, values) if np.iterable(values) and not isinstance(values, str | Mapping) else values
    if not isinstance(values, tuple | list) or len(values) not in lengths:
        raise InvalidInput(f"{name} must be a list of {' or '.join(map(str, lengths))} numbers, not {shown(values)}")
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
    vertices = listed(name, vertices)
    at_most(f"points in {name}", len(vertices), MAX_VERTICES)
    given = [point(f"each point of {name}", vertex) for vertex in vertices]
    points = [here for here, after in zip(given, given[1:] + given[:1]) if here != after]
    if len(points) < 3:
        raise InvalidInput(f"{name} needs at least three distinct points, not {len(points)}")
    polygon = shapely.Polygon(points)
    if polygon.convex_hull.area == 0:
        raise InvalidInput(f"{name} has no area: its points lie on one line")
    if not polygon.is_valid:
        raise InvalidInput(f"{name} crosses itself ({shapely.is_valid_reason(polygon)})")
    xmin, ymin, xmax, ymax = polygon.bounds
    extent(f"the width of {name}", max(xmax - xmin, ymax - ymin))
    return tuple(points if polygon.exterior.is_ccw else points[::-1])


def set_fields(frozen: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass, from its __post_init__."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
