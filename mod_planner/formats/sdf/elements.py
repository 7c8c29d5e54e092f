"""The pieces of SDF that every model is made of."""

import math
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from mod_planner.collision.inertia import centroid
from mod_planner.collision.shapes import vertices
from mod_planner.model import Shape

Colour = tuple[float, float, float]
FEET, FOOT_HEIGHT = 16, 0.02
"""The feet under a movable obstacle: their number, and their height in metres."""
POSE_RATE = 10
"""Hz at which the robot and each movable obstacle report their poses."""


def add(parent: Element, path: str, value: Any = None, **attributes: str) -> Element:
    """Append nested elements, such as `surface/friction`. The innermost gets the value and the attributes."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.attrib.update(attributes)
    if value is not None:
        parent.text = _text(value)
    return parent


def fill(parent: Element, /, **children: Any) -> Element:
    """Append one child element for each keyword."""
    for tag, value in children.items():
        add(parent, tag, value)
    return parent


def add_system(parent: Element, name: str, **settings: Any) -> None:
    """Load one of Gazebo's own systems, named as its library is: `diff-drive`."""
    class_name = name.title().replace("-", "")
    fill(add(parent, "plugin", filename=f"gz-sim-{name}-system", name=f"gz::sim::systems::{class_name}"), **settings)


def add_pose_publisher(model: Element) -> None:
    """Have a model report its true pose, on `/model/NAME/pose`."""
    add_system(
        model,
        "pose-publisher",
        publish_link_pose=False,
        publish_model_pose=True,
        publish_nested_model_pose=True,  # Before Gazebo 8.10, the model's own pose needs this too.
        use_pose_vector_msg=True,
        update_frequency=POSE_RATE,
    )


def add_prism(link: Element, kind: str, name: str, shape: Shape, bottom: float, top: float) -> Element:
    """A `collision` or a `visual` with the outline of `shape`, between two heights."""
    part, height = add(link, kind, name=name), top - bottom
    corners = vertices(shape)
    low, high = corners.min(axis=0), corners.max(axis=0)
    if shape.is_disc:
        add(part, "pose", (0, 0, bottom + height / 2, 0, 0, 0))
        fill(add(part, "geometry/cylinder"), radius=shape.radius, length=height)
    elif len(corners) == 4 and ((corners == low) | (corners == high)).all():
        add(part, "pose", (*(low + high) / 2, bottom + height / 2, 0, 0, 0))
        add(part, "geometry/box/size", (*(high - low), height))
    else:
        add(part, "pose", (0, 0, bottom, 0, 0, 0))
        outline = fill(add(part, "geometry/polyline"), height=height)
        for corner in corners:
            add(outline, "point", corner)
    return part


def set_friction(collision: Element, friction: float, **more: Any) -> None:
    fill(add(collision, "surface/friction/ode"), mu=friction, mu2=friction, **more)


def add_feet(link: Element, shape: Shape, friction: float) -> None:
    """Feet along the outline, `FOOT_HEIGHT` tall, whose friction together is nearly the same in every direction.

    Gazebo limits friction along two axes apart, which makes a flat body slide along an axis wherever it is pushed.
    So each foot has axes of its own, shuffled so that no side of the body favours a direction. Two axes resist 4/pi
    times as much as one, on average.
    """
    corners, centre = vertices(shape), np.array(centroid(shape))
    for number in range(FEET):
        bearing, grain = math.tau * (number + 0.5) / FEET, math.pi / 2 * (3 * number % FEET) / FEET
        outwards = np.array([math.cos(bearing), math.sin(bearing)])
        edge = corners[np.argmax(corners @ outwards)] + shape.radius * outwards
        foot = add(link, "collision", name=f"foot_{number}")
        add(foot, "pose", (*(centre + 0.9 * (edge - centre)), FOOT_HEIGHT / 2, 0, 0, 0))
        add(foot, "geometry/sphere/radius", FOOT_HEIGHT / 2)
        set_friction(foot, friction * math.pi / 4, fdir1=(math.cos(grain), math.sin(grain), 0))


def set_colour(visual: Element, colour: Colour) -> None:
    fill(add(visual, "material"), ambient=(*colour, 1), diffuse=(*colour, 1))


def add_inertial(link: Element, mass: float, centre: tuple[float, float, float], radius: float) -> None:
    """Mass about `centre`, with one `radius` of gyration for all three axes: only turning about z matters here."""
    inertial = fill(add(link, "inertial"), pose=(*centre, 0, 0, 0), mass=mass)
    moment = max(mass * radius**2, 1e-6)
    fill(add(inertial, "inertia"), ixx=moment, iyy=moment, izz=moment)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    return " ".join(f"{round(float(number), 6) + 0.0:.15g}" for number in np.atleast_1d(value))
