"""The robot's outline, as Nav2's costmaps have it."""

import json
from typing import Any

import numpy as np
import shapely
import yaml

from mod_planner.model import Shape, checks
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.launching.overlay.parameter_file import NodeParameters
from mod_planner.ros.launching.overlay.report import Report

NAV2_PADDING = 0.01
"""Metres of `footprint_padding` in a costmap that sets none."""
FALLBACK_RADIUS = 0.3
"""Metres. Nav2's own default, 0.1 m, is smaller than nearly any robot."""


def robot_shape(costmaps: list[NodeParameters], report: Report) -> Shape:
    """A body that covers the padded footprint of every costmap."""
    shapes = {each.label: shape for each in costmaps if (shape := costmap_shape(each))}
    if not shapes:
        report.warn(
            f"no costmap gives a footprint or a robot_radius, so the robot is taken for a disc of {FALLBACK_RADIUS} m. "
            "Set one, or mod_planner's robot.radius"
        )
        return Shape(radius=FALLBACK_RADIUS)
    shape = _covering(list(shapes.values()))
    if len(set(shapes.values())) > 1:
        report.warn(f"the footprints of {' and '.join(shapes)} differ: plans are made for one that covers both")
    report.note(f"body: {describe(shape)}, padding included, from {' and '.join(shapes)}")
    return shape


def inscribed_radius(shape: Shape) -> float:
    """Metres from the robot's origin to the nearest point of its outline."""
    return outline(shape).exterior.distance(shapely.Point(0, 0)) if shape.polygon else shape.reach


def body_parameters(shape: Shape) -> dict[str, Any]:
    return {"robot.footprint": json.dumps(shape.polygon)} if shape.polygon else {"robot.radius": shape.radius}


def costmap_shape(costmap: NodeParameters, padded: bool = True) -> Shape | None:
    """A costmap's footprint, or None if it sets none."""
    padding = costmap.number("footprint_padding", NAV2_PADDING) if padded else 0.0
    points = corners(f"{costmap.label}.footprint", costmap.get("footprint", ""))
    if len(points):
        # Nav2 pads by moving each corner away from both axes.
        return Shape(polygon=tuple(map(tuple, (points + np.sign(points) * padding).round(6).tolist())))
    if "robot_radius" in costmap:
        return Shape(radius=round(costmap.number("robot_radius", 0.0) + padding, 6))
    return None


def corners(name: str, written: Any) -> np.ndarray:
    """The points of a footprint parameter, one to a row. An empty one has none."""
    try:
        points = np.array((yaml.safe_load(written) if isinstance(written, str) else written) or [], float)
        points = points.reshape(-1, 2) if points.ndim == 1 else points
    except (yaml.YAMLError, TypeError, ValueError):
        raise InvalidInput(f"{name} must be written as '[[x, y], ...]', not {written!r}") from None
    return np.array(checks.outline(name, points.tolist())) if len(points) else points


def describe(shape: Shape) -> str:
    """A robot's shape in words, for the log."""
    return f"footprint {json.dumps(shape.polygon)}" if shape.polygon else f"radius {shape.radius:g} m"


def outline(shape: Shape) -> shapely.Polygon:
    """A shape as a polygon. A disc gives one drawn round it."""
    if shape.polygon:
        return shapely.Polygon(shape.polygon)
    return shapely.Point(0, 0).buffer(shape.reach / np.cos(np.pi / 16), quad_segs=4)


def _covering(shapes: list[Shape]) -> Shape:
    largest = max(shapes, key=lambda each: (each.reach, outline(each).area))
    if not largest.polygon or all(outline(largest).covers(outline(each)) for each in shapes):
        return largest
    hull = shapely.union_all([outline(each) for each in shapes]).convex_hull
    return Shape(polygon=tuple((round(x, 6), round(y, 6)) for x, y in hull.exterior.coords[:-1]))
