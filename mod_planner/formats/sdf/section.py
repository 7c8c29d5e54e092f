"""Read a world's horizontal section: what a level lidar at some height would hit."""

from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mod_planner.collision.shapes import compose
from mod_planner.formats.files import read_text
from mod_planner.model import Pose, Shape
from mod_planner.model.errors import InvalidInput

POSE_PUBLISHER = "plugin[@name='gz::sim::systems::PosePublisher']"


class ModelSection(NamedTuple):
    """The outlines in which one model crosses a horizontal plane."""

    name: str
    pose: Pose
    parts: tuple[tuple[Shape, Pose], ...]
    """Each outline, with its pose in the model's frame."""
    reports_pose: bool


def read_section(world_file: Path, height: float) -> list[ModelSection]:
    """Every model of an SDF world, cut at `height` metres. Upright boxes, cylinders and polylines count."""
    try:
        models = ElementTree.fromstring(read_text(world_file)).iterfind("world/model")
        return [_cut_model(model, height) for model in models]
    except (ElementTree.ParseError, ValueError) as error:
        raise InvalidInput(f"{world_file}: not an SDF world that can be read: {error}") from None


def _cut_model(model: Element, height: float) -> ModelSection:
    (pose, model_z), parts = _pose(model), []
    for link in model.iterfind("link"):
        link_pose, link_z = _pose(link)
        for collision in link.iterfind("collision"):
            part_pose, part_z = _pose(collision)
            if shape := _cut_geometry(collision, height - model_z - link_z - part_z):
                parts.append((shape, compose(link_pose, part_pose)))
    return ModelSection(model.get("name", ""), pose, tuple(parts), model.find(POSE_PUBLISHER) is not None)


def _cut_geometry(collision: Element, height: float) -> Shape | None:
    """The outline at `height` above the collision's own origin, if it has one there."""
    if (box := collision.find("geometry/box")) is not None:
        width, depth, tall = _numbers(box, "size", "1 1 1")
        return Shape.box(width, depth) if abs(height) <= tall / 2 else None
    if (cylinder := collision.find("geometry/cylinder")) is not None:
        (radius,), (tall,) = _numbers(cylinder, "radius", "1"), _numbers(cylinder, "length", "1")
        return Shape(radius=radius) if abs(height) <= tall / 2 else None
    if (polyline := collision.find("geometry/polyline")) is not None:
        corners = tuple((x, y) for x, y in (_numbers(point, ".", "") for point in polyline.iterfind("point")))
        return Shape(polygon=corners) if 0 <= height <= _numbers(polyline, "height", "1")[0] else None
    return None


def _pose(element: Element) -> tuple[Pose, float]:
    """An element's pose in the plane, and its height."""
    x, y, z, _, _, yaw = _numbers(element, "pose", "0 0 0 0 0 0")
    return (x, y, yaw), z


def _numbers(element: Element, path: str, default: str) -> list[float]:
    return [float(word) for word in (element.findtext(path) or default).split()]
