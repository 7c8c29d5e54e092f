"""The turning push: the robot pushes off centre, and goes round one point together with the obstacle."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from mod_planner.collision.free_space import GRAZE
from mod_planner.collision.inertia import centroid, gyration
from mod_planner.collision.lane import segments_in_lane
from mod_planner.collision.outlines import OutlinedWorld, disc_overlaps
from mod_planner.collision.rigid_motion import course, turned_about
from mod_planner.collision.shapes import as_pose, cross, rotate_xy, transform, vertices
from mod_planner.collision.sliding import Edges, closest_points, edges_near
from mod_planner.graph.tangents import arc_error
from mod_planner.model import Move, Obstacle, Point, Pose, Robot, Shape, wrap
from mod_planner.planners.push.contacts import TOUCH, Contact, contact_at, face_headings, nose, outline_along, unit
from mod_planner.planners.push.primitives import LANE, OWN_LIMIT, PushEnd, PushPrimitive
from mod_planner.planners.push.problem import MARGIN, PushProblem
from mod_planner.trajectory.path_builder import CHORD_ERROR
from mod_planner.validation.turning_rules import turning_violations

_OFFSETS = (1.0, 0.8, 0.6, 0.4, 0.2)
"""Shares of the usable half of a face at which the robot pushes."""
_FACE_END = 0.08
"""Metres at each end of a face that are left to the pusher's feedback."""
_SIDESLIPS = np.radians([11, 6]).tolist()
"""Radians off the face's normal at which a flat bumper on a differential base drives the centroid."""
_LEAST_TURN, _MOST_TURN, _TURN_STEP = 0.1, math.radians(100), math.radians(15)
"""Radians of one turning push, and between the ends that are tried although they open no gap."""
_LONGEST = 4.0
"""Metres that the robot drives in one turning push, at most."""
_SPACING = 0.02
"""Metres that any point moves between two of the poses at which an arc is tested."""


@dataclass(frozen=True)
class TurningContact(Contact):
    """A contact from which robot and obstacle turn about a point at `pivot` from the obstacle's origin."""

    pivot: np.ndarray
    curvature: float
    """Radians to the left for each metre that the robot drives."""

    @property
    def risky(self) -> bool:
        return True


def may_turn(robot: Robot, obstacle: Obstacle) -> bool:
    """Whether turning pushes are planned for an obstacle."""
    return robot.turning_pushes and obstacle.turns and obstacle.axis is None and not obstacle.placements


def turning_contacts(robot: Robot, shape: Shape, yaw: float) -> list[Contact]:
    """The stable ways to turn a polygon that stands at a yaw."""

    def turned(vector: np.ndarray) -> np.ndarray:
        return np.array(rotate_xy(vector[0], vector[1], yaw))

    return [
        TurningContact(
            wrap(own.heading + yaw),
            turned(own.offset),
            wrap(own.yaw + yaw),
            0.0,
            own.standoffs,
            turned(own.pivot),
            own.curvature,
        )
        for own in _own_contacts(robot, shape)
    ]


@lru_cache(maxsize=1024)
def _own_contacts(robot: Robot, shape: Shape) -> list[TurningContact]:
    """As `turning_contacts`, in the obstacle's own frame."""
    found = []
    for normal in face_headings(shape):
        for centre, pivot in (arc for side in (1, -1) for arc in _arcs(robot, shape, normal, side)):
            curvature = math.copysign(1 / math.dist(centre, pivot), cross(unit(normal), pivot - centre))
            heading = course(pivot, centre, curvature)
            yaw = heading if robot.shape.is_disc else normal
            straight = contact_at(robot, shape, heading, centre, yaw, 0.0)
            here, there = map(as_pose, turned_about(pivot, (*centre, yaw), np.array([0, 0.02 * curvature])))
            move = Move("", 0, (0.0, 0.0, 0.0), as_pose(turned_about(pivot, (0.0, 0.0, 0.0), 0.02 * curvature)))
            # No part of a bumper may lie beyond the pivot, where the face comes towards it.
            ahead = (
                robot.shape.is_disc
                or (curvature * cross(unit(normal), pivot - transform(vertices(robot.shape), here)) > 0).all()
            )
            if straight and ahead and not any(turning_violations(robot.shape, here, there, shape, move)):
                found.append(TurningContact(heading, centre, yaw, 0.0, straight.standoffs, pivot, curvature))
    return found


def _arcs(robot: Robot, shape: Shape, normal: float, side: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The robot's centre and the pivot, for pushes on a face that turn the shape to the left (1) or the right (-1)."""
    inward, inside, middle, ahead = (
        unit(normal),
        side * unit(normal + math.pi / 2),
        np.array(centroid(shape)),
        nose(robot.shape),
    )
    if ahead is None:
        return
    # Wheels turn about a point of their axle, so the bumper's friction has to swing the obstacle round.
    on_axle = robot.model == "differential" and not robot.shape.is_disc
    usable = ((middle - vertices(shape)) @ inside).max() - _FACE_END
    for offset in [0.0] if on_axle else [share * usable for share in _OFFSETS if share * usable > 0.01]:
        face = outline_along(shape, middle - offset * inside, -inward)
        if face is None or face[1] @ inward > -1 + 1e-9 or face[2] < _FACE_END - 1e-6:
            continue
        centre = face[0] - inward * (ahead + TOUCH)
        if on_axle:
            yield from (
                (centre, centre + inside * ((middle - centre) @ inward) / math.tan(slip)) for slip in _SIDESLIPS
            )
        else:
            yield centre, middle + inside * gyration(shape) ** 2 / offset


class TurningPrimitive(PushPrimitive):
    """One obstacle's turning push. Its lengths are the metres that the robot drives along its arc."""

    def __init__(
        self, problem: PushProblem, world: OutlinedWorld, number: int, contact: TurningContact, standoff: float
    ) -> None:
        self._pivot, self._curvature = world.poses[number, :2] + contact.pivot, contact.curvature
        arm = world.obstacles[number].shape.arm
        self._travel = (math.hypot(*contact.pivot) + arm) * abs(contact.curvature)
        """Metres of displacement for each metre that the robot drives."""
        self._touching = as_pose((*contact.station(world.poses[number], 0.0), contact.yaw))
        super().__init__(problem, world, number, contact, standoff)

    def end_pose(self, length: float) -> np.ndarray:
        return turned_about(self._pivot, self.pose, length * self._curvature)

    def end_position(self, length: float) -> Point:
        return as_pose(self.end_pose(length))[:2]

    def robot_after(self, length: float) -> np.ndarray:
        turn = length * self._curvature
        return turned_about(self._pivot, self._touching, turn)[:2] - self.retreat * unit(self.contact.heading + turn)

    def chords(self, length: float) -> Iterator[tuple[Pose, Pose, Pose]]:
        turn, widest = length * self._curvature, max(self._travel, 1.0) / abs(self._curvature)
        angles = np.linspace(0, turn, 1 + math.ceil(abs(turn) * math.sqrt(widest / (8 * CHORD_ERROR))))
        robot, obstacle = (turned_about(self._pivot, pose, angles) for pose in (self._touching, self.pose))
        for there, (before, after) in zip(robot[1:], pairwise(obstacle)):
            yield as_pose(there), as_pose(before), as_pose(after)

    def cost(self, stop: PushEnd) -> float:
        return super().cost(stop) + stop.length * (self._travel - 1) * self.price

    def allows(self, length: float) -> bool:
        return (
            length * abs(self._curvature) >= _LEAST_TURN
            and length <= self.limit
            and bool(
                self.problem.has_room(
                    self.world.after({self.number: self.end_pose(length)}), self.robot_after(length)[None]
                )[0]
            )
        )

    def gap_opening_ends(self, goal: np.ndarray) -> list[PushEnd]:
        """The lengths at which the robot first fits between the obstacle and something else, or at the goal."""
        radius, count = self.problem.turning_radius, int(np.searchsorted(self._lengths, self.limit, "right"))
        at_goal = closest_points(self._bodies[:count], np.tile(goal, (count, 2)))[2]
        cleared = np.flatnonzero(np.diff(1 * (at_goal >= radius + MARGIN)) > 0) + 1
        found = [PushEnd(float(self._lengths[k]), goal) for k in cleared]
        for risks, spare in enumerate((MARGIN, 2.2 * arc_error(radius))):
            sample, side = np.nonzero(np.diff(1 * (self._gaps[:count] >= 2 * radius + spare), axis=0) > 0)
            mine, theirs, apart = closest_points(self._bodies[sample + 1], self._sides.lines[side])
            middles = mine + (theirs - mine) * ((radius + spare / 2) / apart)[:, None]
            real = self.problem.free_space.fits(middles)
            point, cover = disc_overlaps(self.world, self.problem.radius, middles)
            real[point[(cover == self._sides.things[side[point]]) | np.isinf(self.problem.prices[cover])]] = False
            found += [PushEnd(float(self._lengths[sample[k] + 1]), middles[k], risks) for k in np.flatnonzero(real)]
            if real.any():
                break
        return found

    def spaced_ends(self) -> list[PushEnd]:
        """Even turns, and those that bring the obstacle square to a long edge nearby, for a straight push next."""
        spans = self._sides.lines[:, 2:] - self._sides.lines[:, :2]
        x, y = spans[np.hypot(*spans.T) > self.obstacle.shape.arm].T
        square = (np.arctan2(y, x) - math.atan2(*self._longest_side[::-1])) * np.sign(self._curvature) % (math.pi / 2)
        turns = np.r_[np.unique(square.round(4)), np.arange(_TURN_STEP, _MOST_TURN, _TURN_STEP)]
        lengths = turns[turns >= _LEAST_TURN] / abs(self._curvature)
        return [PushEnd(length) for length in lengths[lengths <= self.limit].tolist()]

    @property
    def _longest_side(self) -> np.ndarray:
        """The direction of the obstacle's longest side."""
        sides = np.roll(self._corners, -1, axis=0) - self._corners
        return sides[np.hypot(*sides.T).argmax()]

    def _measure_whole(self) -> None:
        robot, shape, curvature = self.problem.robot, self.obstacle.shape, abs(self._curvature)
        longest, pace = min(_MOST_TURN / curvature, _LONGEST), max(self._travel, 1 + robot.shape.arm * curvature)
        self._lengths = np.linspace(0, longest, 2 + int(longest * pace / _SPACING))
        poses, driven = (
            turned_about(self._pivot, pose, self._lengths * self._curvature) for pose in (self.pose, self._touching)
        )
        within = (
            shape.reach
            + 2 * self.problem.turning_radius
            + 2 * MARGIN
            + self.standoff
            + math.dist(poses[0, :2], poses[-1, :2]) / 3
        )
        self._sides = edges_near(self.world, poses[0, :2], poses[-1, :2], within, self.number)
        self._bodies = transform(vertices(shape), poses)
        self._gaps = _gaps(self._bodies, self._sides)
        robot_gaps = _gaps(transform(vertices(robot.shape), driven), self._sides) - robot.shape.radius
        # Where it begins too near a thing for the samples to tell, it may only part from that.
        runs = [self._run(self._gaps < np.minimum(_SPACING / 2, np.maximum(self._gaps[0] - 1e-6, GRAZE)))]
        runs.append(self._run(robot_gaps < robot.clearance + robot.shape.arm * _SPACING * curvature / 2 + TOUCH))
        moved = np.hypot(*(poses[:, :2] - self.obstacle.pose[:2]).T) + shape.arm * np.abs(
            poses[:, 2] - self.pose[2] + wrap(self.pose[2] - self.obstacle.pose[2])
        )
        runs.append((self._before(moved > (self.obstacle.max_displacement or math.inf)), OWN_LIMIT))
        runs.append(
            (
                self._before(
                    np.r_[False, ~segments_in_lane(self.problem.scenario.lane, driven[:-1, :2], driven[1:, :2])]
                ),
                LANE,
            )
        )
        self.limit, self.blocker = min(runs)
        self.roomy = min(self._run(self._gaps < np.minimum(0.8 * MARGIN, 0.9 * self._gaps[0]))[0], self.limit)

    def _run(self, too_near: np.ndarray) -> tuple[float, int]:
        """The last length before a table of samples and sides is true anywhere, and the thing of that side."""
        sample, side = np.nonzero(too_near)
        return self._before(too_near.sum(axis=1) > 0), int(self._sides.things[side[0]]) if len(sample) else OWN_LIMIT

    def _before(self, wrong: np.ndarray) -> float:
        return float(self._lengths[max(int(wrong.argmax()) - 1, 0) if wrong.any() else -1])


def primitive_for(
    problem: PushProblem, world: OutlinedWorld, number: int, contact: Contact, standoff: float
) -> PushPrimitive:
    """The push, straight or turning, that begins with a contact."""
    if isinstance(contact, TurningContact):
        return TurningPrimitive(problem, world, number, contact, standoff)
    return PushPrimitive(problem, world, number, contact, standoff)


def _gaps(bodies: np.ndarray, sides: Edges) -> np.ndarray:
    """Metres from each of some cores (K, V, 2) to each side: (K, N)."""
    count = len(sides.lines)
    apart = closest_points(np.repeat(bodies, count, axis=0), np.tile(sides.lines, (len(bodies), 1)))[2]
    return apart.reshape(len(bodies), count) - sides.radii
