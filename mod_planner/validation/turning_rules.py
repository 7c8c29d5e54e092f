"""The verifier's rule for a push that turns: robot and obstacle move as one body, and friction can hold them so.

The floor's friction is an ellipsoidal limit surface about the centroid. So the force that a motion needs runs along the
centroid's velocity, and its moment about the centroid is the squared radius of gyration times the curvature.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from mod_planner.collision.inertia import centroid, gyration
from mod_planner.collision.rigid_motion import carried, relative, turn_of
from mod_planner.collision.shapes import core, cross, rotate_xy, solid
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.model import Move, Pose, Robot, Shape
from mod_planner.validation.move_rules import PUSH_CONE, PUSH_REACH

_GIVE = 2e-3
"""Metres by which a bumper gives. What it then touches is the patch of contact."""


def is_turning(robot: Robot, shape: Shape, move: Move) -> bool:
    """Whether a move is to be judged as a turning push."""
    return robot.pushes and robot.turning_pushes and not shape.is_disc and bool(turn_of(move))


def turning_violations(body: Shape, here: Pose, there: Pose, shape: Shape, move: Move) -> Iterator[str]:
    """What is wrong with one chord of a turning push, which the robot makes from `here` to `there`."""
    where, turn = f"{move.id!r} at index {move.index}", turn_of(move)
    travel = max(math.dist(here[:2], there[:2]), shape.travel(move.from_pose, move.to_pose) - shape.arm * abs(turn))
    if travel * abs(turn) / 8 > TOLERANCE:
        yield f"the turning push on {where} is too long to be a chord of its arc"
    if body.travel(carried(here, move.from_pose, move.to_pose), there) > min(TOLERANCE, travel / 20):
        yield f"the robot does not move as one body with {where}"
    if fault := _instability(body, relative(move.from_pose, here), shape, relative(move.from_pose, move.to_pose)):
        yield f"the turning push on {where} {fault}"


def _instability(body: Shape, robot: Pose, shape: Shape, end: Pose) -> str | None:
    """Why a robot cannot push a shape along an arc to `end`, or None. Both poses are in the shape's own frame."""
    outline, centre = core(shape, (0.0, 0.0, 0.0)), np.array(centroid(shape))
    # A polygon is shrunk a little, so that the contact has a direction where the two touch.
    pusher = core(body, robot) if body.is_disc else solid(body, robot, -TOLERANCE)
    near, far = np.array(shapely.shortest_line(pusher, outline).coords)
    reach = math.dist(near, far)
    if reach - body.radius > PUSH_REACH - 2 * TOLERANCE:
        return "begins with the robot not touching it"
    chord = np.subtract(carried((*centre, 0.0), (0.0, 0.0, 0.0), end)[:2], centre)
    force = np.array(rotate_xy(chord[0], chord[1], -end[2] / 2))
    distance = math.hypot(*force)
    if (far - near) @ force <= math.cos(PUSH_CONE) * reach * distance:
        return "needs a force more than 15 degrees off the contact normal"
    patch = shapely.get_coordinates(outline.exterior.intersection(pusher.buffer(reach + _GIVE, quad_segs=32)))
    levers = cross(np.vstack([patch, far]) - centre, force / distance)
    if not levers.min() <= gyration(shape) ** 2 * end[2] / distance <= levers.max():
        return "needs a force that does not pass through the contact"
    return None
