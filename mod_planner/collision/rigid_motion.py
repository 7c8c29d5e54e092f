"""Bodies that move as one, along the circular arc that joins two poses."""

import math

import numpy as np

from mod_planner.collision.shapes import PoseLike, as_pose, compose, rotate, rotate_xy
from mod_planner.collision.sweeps import TOLERANCE, TURN_STEP
from mod_planner.model import Move, Point, Pose, wrap


def turn_of(move: Move) -> float:
    """Radians by which a move turns its obstacle; zero for what is only rounding."""
    turn = wrap(move.to_pose[2] - move.from_pose[2])
    return turn if abs(turn) > TOLERANCE else 0.0


def relative(frame: PoseLike, pose: PoseLike) -> Pose:
    """A pose as seen from `frame`: the inverse of `compose`."""
    return (*rotate_xy(pose[0] - frame[0], pose[1] - frame[1], -frame[2]), wrap(pose[2] - frame[2]))


def carried(pose: PoseLike, before: PoseLike, after: PoseLike) -> Pose:
    """Where a pose ends if it is fixed to a body that goes from `before` to `after`."""
    return compose(as_pose(after), relative(before, pose))


def centre_of_rotation(move: Move) -> Point:
    """The point that stays in place as a move, which must turn, follows its arc."""
    start, end = complex(*move.from_pose[:2]), complex(*move.to_pose[:2])
    turn = complex(math.cos(turn_of(move)), math.sin(turn_of(move)))
    centre = (end - start * turn) / (1 - turn)
    return centre.real, centre.imag


def turned_about(centre: PoseLike, pose: PoseLike, angles: np.ndarray | float) -> np.ndarray:
    """The poses (..., 3) that a pose comes to, turned about a point by each of `angles`."""
    angles = np.asarray(angles, float)
    points = rotate(np.subtract(pose[:2], centre[:2]), angles) + centre[:2]
    return np.concatenate([points, (pose[2] + angles)[..., None]], axis=-1)


def arc(centre: PoseLike, pose: PoseLike, turn: float) -> list[Pose]:
    """Poses along a turn about a point, near enough together for a `Swept`."""
    angles = np.linspace(0, turn, 2 + int(abs(turn) / TURN_STEP))
    return [as_pose(each) for each in turned_about(centre, pose, angles)]


def course(centre: PoseLike, point: PoseLike, turn: float) -> float:
    """The direction in which a point sets off, as it turns about a centre."""
    return wrap(math.atan2(point[1] - centre[1], point[0] - centre[0]) + math.copysign(math.pi / 2, turn))
