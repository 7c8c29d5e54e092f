"""Where the robot stands to push an obstacle so that it slides without turning.

The force must pass through the obstacle's centroid, and meet its outline squarely or nearly so.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from mod_planner.collision.inertia import centroid
from mod_planner.collision.outlines import outline
from mod_planner.collision.shapes import cross, rotate_xy, transform, vertices
from mod_planner.collision.sliding import closest_points, edges_of, free_distance
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.graph.tangents import arc_error
from mod_planner.model import Obstacle, Robot, Shape, wrap

STANDOFF = 0.1
"""Metres before the contact at which the robot lines up, if there is room, and to which it retreats."""
STEEPEST_SLANT = math.radians(13)
"""Radians that a push may be off the face's normal: within the verifier's cone."""
SQUARE = math.radians(2)
"""Radians off the face's normal up to which a push counts as square on."""
TOUCH = 1e-3
"""Metres between the robot and the obstacle at the contact."""
_FACE_END = 0.02
"""Metres at each end of a face that the robot would slip off."""
_MOST_FACES = 12
"""Faces of a polygon that are tried: the longest."""


@dataclass(frozen=True)
class Contact:
    """A stable way to push along `heading`, with the robot's centre at `offset` from the obstacle's origin."""

    heading: float
    offset: np.ndarray
    yaw: float
    slant: float
    """Radians between the push and the normal of the face."""
    standoffs: tuple[float, ...]
    """Metres back along the push at which the robot is clear of the obstacle; the better one first."""

    @cached_property
    def direction(self) -> np.ndarray:
        """The unit vector of the push."""
        return unit(self.heading)

    @property
    def risky(self) -> bool:
        """Whether it is worth a detour to push square on instead."""
        return self.slant > SQUARE

    def station(self, pose: np.ndarray, standoff: float) -> np.ndarray:
        """Where the robot stands, `standoff` metres short of an obstacle at this pose."""
        return pose[:2] + self.offset - standoff * self.direction


def unit(angle: float) -> np.ndarray:
    """The unit vector at an angle."""
    return np.array([math.cos(angle), math.sin(angle)])


def contact_for(robot: Robot, shape: Shape, yaw: float, heading: float) -> Contact | None:
    """How to push a shape that is turned by `yaw` along `heading`, both in the map's frame; None if unstable."""
    turn = heading if shape.is_disc else yaw
    own = _own_contact(robot, shape, round(wrap(heading - turn), 9))
    if own is None:
        return None
    offset = np.array(rotate_xy(own.offset[0], own.offset[1], turn))
    return Contact(heading, offset, wrap(own.yaw + turn), own.slant, own.standoffs)


def own_headings(obstacle: Obstacle, yaw: float | None = None) -> list[float]:
    """The directions that an obstacle suggests: along its axis, or else square on its faces, at a yaw or its own."""
    if obstacle.direction is not None:
        forward = math.atan2(obstacle.direction[1], obstacle.direction[0])
        return [forward] if obstacle.one_way else [forward, wrap(forward + math.pi)]
    turn = obstacle.pose[2] if yaw is None else yaw
    return [wrap(heading + turn) for heading in face_headings(obstacle.shape)]


@lru_cache(maxsize=4096)
def face_headings(shape: Shape) -> tuple[float, ...]:
    """The inward normals of a shape's longest faces, in its own frame."""
    sides = [] if shape.is_disc else (outline(vertices(shape))[:, 2:] - vertices(shape)).tolist()
    sides.sort(key=lambda side: -round(math.hypot(*side), 6))
    return tuple(distinct([math.atan2(x, -y) for x, y in sides], 1e-6)[:_MOST_FACES])


def distinct(headings: list[float], apart: float) -> list[float]:
    """The headings, without those that are within `apart` radians of an earlier one."""
    kept: list[float] = []
    for heading in headings:
        for other in kept:
            if abs(math.remainder(heading - other, math.tau)) <= apart:
                break
        else:
            kept.append(wrap(heading))
    return kept


def reachable_placements(obstacle: Obstacle) -> np.ndarray:
    """The positions (N, 2) of the placements that need no turn, and that the obstacle's limits allow."""
    shape, home = obstacle.shape, obstacle.pose
    places = np.array([p[:2] for p in obstacle.placements if shape.travel((*p[:2], home[2]), p) <= TOLERANCE / 2])
    shifts = places.reshape(-1, 2) - home[:2]
    allowed = np.hypot(*shifts.T) <= (obstacle.max_displacement or math.inf) + TOLERANCE / 2
    if obstacle.direction is not None:
        allowed &= np.abs(cross(shifts, np.array(obstacle.direction))) <= TOLERANCE / 2
    return places.reshape(-1, 2)[allowed]


def can_be_pushed(robot: Robot, obstacle: Obstacle) -> bool:
    """Whether there is any stable push that the obstacle's limits allow, whatever stands around it."""
    if not obstacle.movable or (obstacle.placements and not len(reachable_placements(obstacle))):
        return False
    return any(contact_for(robot, obstacle.shape, obstacle.pose[2], h) for h in own_headings(obstacle) or [0.0])


@lru_cache(maxsize=8192)
def _own_contact(robot: Robot, shape: Shape, heading: float) -> Contact | None:
    """As `contact_for`, in the obstacle's own frame."""
    direction = unit(heading)
    face, ahead = outline_along(shape, np.array(centroid(shape)), -direction), nose(robot.shape)
    if face is None or ahead is None or face[2] < min(_FACE_END, shape.reach / 10):
        return None
    point, inward = face[0], -face[1]
    square_on = math.atan2(inward[1], inward[0])
    slant = abs(wrap(square_on - heading))
    # A flat bumper must lie on the face, and only a holonomic base can then drive at a slant to it.
    if slant > (STEEPEST_SLANT if robot.shape.is_disc or robot.model != "differential" else 1e-6):
        return None
    centre, yaw = point - inward * (ahead + TOUCH), heading if robot.shape.is_disc else square_on
    return contact_at(robot, shape, heading, centre, yaw, slant)


def contact_at(
    robot: Robot, shape: Shape, heading: float, centre: np.ndarray, yaw: float, slant: float
) -> Contact | None:
    """The contact of a robot that touches a shape at a pose of its frame. None if it strikes another part first."""
    standoffs = tuple(dict.fromkeys(_standoffs(robot, shape, centre, unit(heading))))
    body = transform(vertices(robot.shape), (*(centre - standoffs[0] * unit(heading)), yaw))
    run, _ = free_distance(body, heading, edges_of(vertices(shape), shape.radius, 0), robot.shape.radius + TOUCH / 2)
    return Contact(heading, centre, yaw, slant, standoffs) if run >= standoffs[0] else None


@lru_cache(maxsize=16)
def nose(body: Shape) -> float | None:
    """Metres ahead of its origin at which a robot's x axis leaves its body."""
    front = outline_along(body, np.zeros(2), unit(0.0))
    return None if front is None else float(front[0][0])


def _standoffs(robot: Robot, shape: Shape, centre: np.ndarray, direction: np.ndarray) -> Iterator[float]:
    """Metres back from the contact at which the robot has room to turn, the preferred one first."""
    sides, room, back = outline(vertices(shape)), robot.shape.reach + robot.clearance + shape.radius, 0.0

    def distance(metres_back: float) -> float:
        return float(closest_points((centre - metres_back * direction)[None], sides)[2].min())

    while (missing := room + 1.5 * arc_error(room) - distance(back)) > 0:
        back += missing + TOUCH
    if back < STANDOFF and distance(STANDOFF) > room:
        yield STANDOFF
    yield back


def outline_along(shape: Shape, origin: np.ndarray, ray: np.ndarray) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Where a line last leaves a shape: the point, the outward normal, and the metres to the nearer end of the face."""
    if shape.is_disc:
        return ray * shape.radius, ray, math.inf
    starts = vertices(shape)
    sides = outline(starts)[:, 2:] - starts
    leaving = cross(ray, sides) > 1e-9
    starts, sides = starts[leaving], sides[leaving]
    along, share = (cross(starts - origin, other) / cross(ray, sides) for other in (sides, ray))
    met = np.flatnonzero((share >= -1e-9) & (share <= 1 + 1e-9))
    if not len(met):
        return None
    last = met[np.argmax(along[met])]
    (x, y), length = sides[last], math.hypot(*sides[last])
    return origin + along[last] * ray, np.array([y, -x]) / length, min(share[last], 1 - share[last]) * length
