"""Write the robot's surroundings as a MuJoCo model.

Everything is planar: bodies slide and turn but cannot tip. The floor is dry friction in a loose obstacle's joints,
since a body that slides on MuJoCo's contacts hops, and loses the robot's grip. Bodies are numbered, never named, so
that no id reaches the XML.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.inertia import centroid, gyration
from mod_planner.collision.shapes import PoseLike
from mod_planner.model import Obstacle, Shape
from mod_planner.model.obstacle import friction_of, mass_of

TIMESTEP = 0.005
"""Seconds of one physics step."""
GRAVITY = 9.81
SIDE_FRICTION = 0.3
"""Between the robot, obstacles and walls."""
SKIN = 0.0005
"""Metres taken off each body, so that a path that just grazes something does not touch it."""
STIFF = (2 * TIMESTEP, 1)
"""The fastest response of a constraint that is stable."""
BASE_ACCELERATION = 3.0
"""m/s^2 at full force. This sets the base's mass, so that its servo is equally stiff for any force limit."""
WALL = -1
ROBOT = -2
"""What a geom belongs to, where that is not an obstacle's number."""


class Friction(NamedTuple):
    """The coefficient between bodies, and factors on each obstacle's friction on the floor and on its spread."""

    between: float
    floor: np.ndarray
    spread: np.ndarray
    """The factor on the radius of gyration: a box may stand on its corners, or on its middle."""

    @classmethod
    def drawn(cls, count: int, error: float, random: np.random.Generator) -> "Friction":
        """Friction for `count` obstacles, which is off by up to a share either way."""
        floor, spread = 1 + random.uniform(-error, error, (2, count)) * [[1.0], [0.5]]
        return cls(SIDE_FRICTION * (1 + random.uniform(-error, error)), floor, spread)


def sliding_force(obstacle: Obstacle) -> float:
    """Newtons that it takes to slide the obstacle."""
    return mass_of(obstacle) * friction_of(obstacle) * GRAVITY


class ModelBuilder:
    """A model being put together. A moving body's joints are its centroid's x and y and its yaw, from zero."""

    def __init__(self, side_friction: float = SIDE_FRICTION) -> None:
        self._root = Element("mujoco")
        _add(self._root, "compiler", angle="radian")
        _add(self._root, "size", memory="16M")
        _add(self._root, "option", timestep=TIMESTEP, cone="elliptic", impratio=5)
        defaults = _add(self._root, "default")
        _add(defaults, "geom", friction=(side_friction, 0, 0), solref=STIFF, solimp=(0.95, 0.99, 0.001))
        self._assets, self._world = _add(self._root, "asset"), _add(self._root, "worldbody")
        _add(self._root, "size", nuser_geom=1)

    def xml(self) -> str:
        return tostring(self._root, encoding="unicode")

    def add_robot(self, shape: Shape, yaw: float, max_force: float) -> None:
        """The base, at the origin, with a force-limited velocity servo on each of three axes."""
        mass = max_force / BASE_ACCELERATION
        inertia = mass * shape.reach**2 / 2
        body = self._body((0.0, 0.0, yaw), (0.0, 0.0), mass, inertia)
        self._solid(body, shape, ROBOT, height=0.5)
        _add(body, "site", name="base")
        servos = _add(self._root, "actuator")
        for axis, load, limit in ((0, mass, max_force), (1, mass, max_force), (5, inertia, max_force * shape.reach)):
            gain = 0.8 * load / TIMESTEP
            _add(servos, "velocity", site="base", gear=np.eye(6)[axis], kv=gain, forcerange=(-limit, limit))

    def add_dynamic(self, obstacle: Obstacle, number: int, pose: PoseLike) -> None:
        """An obstacle that contact can move. One with an `axis` runs on a rail."""
        mass = mass_of(obstacle)
        body = self._body(pose, centroid(obstacle.shape), mass, mass * gyration(obstacle.shape) ** 2)
        for joint in body.findall("joint"):
            joint.attrib.update(frictionloss="1", solreffriction=_text(STIFF), solimpfriction="0.9999 0.9999 0.001")
        if obstacle.direction is not None:
            self._put_on_rail(body, obstacle, pose[2])
        self._solid(body, obstacle.shape, number, height=1.0)

    def add_static(self, shape: Shape, number: int, pose: PoseLike) -> None:
        frame = _add(self._world, "frame", pos=(pose[0], pose[1], 0), euler=(0, 0, pose[2]))
        self._solid(frame, shape, number, height=2.0)

    def add_walls(self, rectangles: Iterable[np.ndarray]) -> None:
        for corners in rectangles:
            _box(self._world, corners, WALL, height=2.0, skin=0.0)

    def _body(self, pose: PoseLike, centre: Sequence[float], mass: float, inertia: float) -> Element:
        body = _add(self._world, "body", pos=(pose[0], pose[1], 0), euler=(0, 0, pose[2]))
        _add(body, "inertial", pos=(*centre, 0), mass=mass, diaginertia=(inertia,) * 3)
        for angle in (-pose[2], math.pi / 2 - pose[2]):
            _add(body, "joint", type="slide", axis=(math.cos(angle), math.sin(angle), 0))
        _add(body, "joint", type="hinge", pos=(*centre, 0), axis=(0, 0, 1))
        return body

    def _put_on_rail(self, body: Element, obstacle: Obstacle, yaw: float) -> None:
        """Point the first slide along the axis, and lock the rest with a great inertia."""
        assert obstacle.direction is not None
        slide, across, hinge = body.findall("joint")
        angle = math.atan2(obstacle.direction[1], obstacle.direction[0]) - yaw
        slide.set("axis", _text((math.cos(angle), math.sin(angle), 0)))
        across.set("axis", _text((-math.sin(angle), math.cos(angle), 0)))
        if obstacle.one_way:
            slide.set("range", "0 1e6")
        for joint in (across,) if obstacle.rotatable else (across, hinge):
            joint.set("armature", "1e8")

    def _solid(self, parent: Element, shape: Shape, owner: int, height: float) -> None:
        """Add a shape's geoms. Heights differ by kind, so that top edges never meet and every contact is horizontal."""
        if shape.is_disc:
            radius = max(shape.radius - SKIN, shape.radius / 2)
            kind, size = ("sphere", [radius]) if owner == ROBOT else ("capsule", [radius, height])
            _add(parent, "geom", type=kind, size=size, user=owner)
            return
        for piece in convex_pieces(shape):
            if _is_rectangle(piece):
                _box(parent, piece, owner, height, SKIN)
            else:
                name = f"mesh{len(self._assets)}"
                prism = [(x, y, z) for z in (-height, height) for x, y in piece]
                _add(self._assets, "mesh", name=name, vertex=np.ravel(prism))
                _add(parent, "geom", type="mesh", mesh=name, user=owner)


def _is_rectangle(corners: np.ndarray) -> bool:
    edges = np.roll(corners, -1, axis=0) - corners
    return len(corners) == 4 and bool(np.abs((edges * np.roll(edges, 1, axis=0)).sum(axis=1)).max() < 1e-9)


def _box(parent: Element, corners: np.ndarray, owner: int, height: float, skin: float) -> None:
    long, short = corners[1] - corners[0], corners[3] - corners[0]
    halves = np.array([math.hypot(*long), math.hypot(*short)]) / 2
    size, yaw = (*np.maximum(halves - skin, halves / 2), height), math.atan2(long[1], long[0])
    _add(parent, "geom", type="box", size=size, pos=(*corners.mean(axis=0), 0), euler=(0, 0, yaw), user=owner)


def _text(value: object) -> str:
    if isinstance(value, str | int):
        return str(value)
    return " ".join(f"{number:.12g}" for number in np.ravel(np.asarray(value, float)))


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {name: _text(value) for name, value in attributes.items()})
