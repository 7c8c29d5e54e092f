"""The room that a published obstacle takes on the floor, however its outline and its pose are given."""

import math
from functools import lru_cache

import numpy as np

from mod_planner.model import Point, Shape, checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.limits import MAX_VERTICES, MIN_EXTENT

Vertices = tuple[tuple[float, float, float], ...]
LARGEST_TILT = math.radians(30)
"""Radians from upright or from upside down within which a thing counts as lying flat."""
LEAST_PROJECTION = 0.25
"""The share of its area that an outline must keep on the floor. With less it stands on edge, of unknown depth."""
THIN_RADIUS = 0.01
"""Metres around a point or a line that is given no radius."""
LARGEST_VERTEX = 2.0**16
"""Metres from which a 32-bit coordinate is rounded by 4 mm or more."""


def check_precision(vertices: Vertices | tuple[Point, ...], name: str, remedy: str) -> None:
    """Refuse coordinates that the 32 bits of a `Point32` have rounded too much."""
    checks.at_most(f"points in {name}", len(vertices), MAX_VERTICES)
    for value in (value for vertex in vertices for value in vertex):
        if abs(checks.finite(f"each point of {name}", value)) >= LARGEST_VERTEX:
            step = float(np.spacing(np.float32(abs(value))))
            raise InvalidInput(f"{name} has the coordinate {value:.0f}, where 32 bits resolve {step:.2g} m: {remedy}")


def heading(rotation: np.ndarray) -> float:
    """The yaw of a rotation matrix: that of its x axis, or by its y axis if x points up or down."""
    if abs(rotation[2, 0]) > math.cos(LARGEST_TILT):
        return math.atan2(-rotation[0, 1], rotation[1, 1])
    return math.atan2(rotation[1, 0], rotation[0, 0])


def projected(vertices: Vertices, rotation: np.ndarray) -> tuple[Point, ...]:
    """The vertices of a body with this rotation, dropped to the floor, in the frame of its `heading`."""
    if not vertices:
        return ()
    points = np.array(vertices, float)
    if abs(rotation[2, 2]) >= math.cos(LARGEST_TILT) and len(set(vertices)) > 1:
        # Not foreshortened, so that the outline is the same in each message while the measured tilt wavers.
        return tuple((x, y if rotation[2, 2] > 0 else -y) for x, y, _ in points.tolist())
    points = points @ rotation.T
    normal = np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0) / 2
    area = float(np.linalg.norm(normal))
    if area > MIN_EXTENT**2 and abs(normal[2]) < LEAST_PROJECTION * area:
        tilt = math.degrees(math.acos(abs(normal[2]) / area))
        raise InvalidInput(
            f"its pose tilts the polygon by {tilt:.0f} degrees, so it has no outline on the floor: "
            "give its footprint, or a radius"
        )
    flat = (points[:, 0] + 1j * points[:, 1]) * np.exp(-1j * heading(rotation))
    return tuple(zip(flat.real.tolist(), flat.imag.tolist()))


@lru_cache(maxsize=1024)
def shape_of(points: tuple[Point, ...], radius: float) -> tuple[Shape, Point]:
    """A shape, and where its origin lies. One point is a disc there, and points on a line are a thin rectangle."""
    if not points:
        return Shape(radius), (0.0, 0.0)
    flat = np.array([complex(*point) for point in points])
    first = flat[np.abs(flat - flat[0]).argmax()]
    span = flat[np.abs(flat - first).argmax()] - first
    room = checks.extent("radius", radius) if radius else THIN_RADIUS
    if abs(span) < MIN_EXTENT:
        return Shape(room), points[0]
    along = span / abs(span)
    if np.abs(((flat - first) / along).imag).max() >= MIN_EXTENT:
        return Shape(radius, points), (0.0, 0.0)
    near, far = first - room * along, first + span + room * along
    corners = (end + side * room * along for end, side in ((near, -1j), (far, -1j), (far, 1j), (near, 1j)))
    return Shape(polygon=tuple((corner.real, corner.imag) for corner in corners)), (0.0, 0.0)
