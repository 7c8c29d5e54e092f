"""The push primitive: one straight push, how far it can go, and the lengths at which it is worth ending."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.arrays import concatenate, take
from mod_planner.collision.free_space import GRAZE
from mod_planner.collision.outlines import OutlinedWorld, disc_overlaps
from mod_planner.collision.shapes import as_pose, into_frame, transform, vertices
from mod_planner.collision.sliding import (
    Edges,
    closest_points,
    contact_intervals,
    edges_near,
    edges_of,
    free_distance,
    piece_gaps,
)
from mod_planner.collision.world import WALL
from mod_planner.graph.tangents import arc_error
from mod_planner.model import Move, Point, Pose, wrap
from mod_planner.planners.push.contacts import Contact, reachable_placements
from mod_planner.planners.push.problem import MARGIN, PUSH_OVERHEAD, RISK_PENALTY, SHORTEST_PUSH, PushProblem
from mod_planner.validation.move_rules import collision_violations

LANE, OWN_LIMIT, _GOAL = -2, -3, -4
"""Stand for what is neither a wall nor an obstacle, where things are numbered."""
_TOUCHING = 1e-3
"""Metres within which two outlines touch."""
_MISFIT = 8
"""Risk penalties that a push gets if the footprint may not fit where the narrow disc does."""
_FIRST_RANGE = 6.0
"""Metres of a push that are examined first. Most end sooner."""
_STEPS = np.r_[0.15, 0.3, np.arange(0.5, 2, 0.25), 2 * 1.15 ** np.arange(30)]
"""Metres of push that are tried although they open no gap."""


class PushEnd(NamedTuple):
    """A length, in metres, at which a push may end."""

    length: float
    passage: np.ndarray | None = None
    """The middle of the gap that opens at this length, if one does."""
    risks: int = 0
    """How many times `RISK_PENALTY` it is worth to avoid stopping here."""


class PushPrimitive:
    """One obstacle's straight push: the robot lines up at `station`, and can push up to `limit` metres.

    `station` is `standoff` metres short of the contact. Beyond `roomy` metres the obstacle grazes something.
    `blocker` is the thing that sets the limit, if one does.
    """

    def __init__(
        self, problem: PushProblem, world: OutlinedWorld, number: int, contact: Contact, standoff: float
    ) -> None:
        self.problem, self.world, self.number, self.contact, self.standoff = problem, world, number, contact, standoff
        self.obstacle, self.pose, self.direction = world.obstacles[number], world.poses[number], contact.direction
        self.price = float(problem.prices[number])
        self.station = contact.station(self.pose, standoff)
        self.retreat = min(standoff, contact.standoffs[0])
        self._corners = world.corners(number)
        self._measure_whole()

    def end_pose(self, length: float) -> np.ndarray:
        """The obstacle's pose after a push of this length."""
        return np.array([*self.end_position(length), self.pose[2]])

    def end_position(self, length: float) -> Point:
        """The obstacle's position after a push of this length."""
        (x, y, _), (dx, dy) = self.pose.tolist(), self.direction.tolist()
        return x + length * dx, y + length * dy

    def robot_after(self, length: float) -> np.ndarray:
        """Where the robot stands when it has pushed this far, and retreated."""
        return self.contact.station(self.pose, self.retreat - length)

    def chords(self, length: float) -> Iterator[tuple[Pose, Pose, Pose]]:
        """The push as straight moves: for each, the robot's pose at its end, and the obstacle's at both ends."""
        robot = as_pose((*self.contact.station(self.pose, -length), self.contact.yaw))
        yield robot, as_pose(self.pose), as_pose(self.end_pose(length))

    def cost(self, stop: PushEnd) -> float:
        """Metres of path that the approach, the push and the retreat are worth, risks included."""
        risks = self.contact.risky + (stop.length > self.roomy) + stop.risks
        driven = self.standoff + stop.length + self.retreat
        return driven + stop.length * self.price + PUSH_OVERHEAD + RISK_PENALTY * risks

    def allows(self, length: float) -> bool:
        """Whether a push of this length is valid."""
        if length > self.limit:
            return False
        # A footprint can push its way into a place where its disc does not fit.
        if not (self.problem.robot.shape.is_disc or self.problem.free_space.fits(self.robot_after(length)[None])[0]):
            return False
        if not self._begins_in_touch:
            return True
        # An obstacle that begins against something is left to the verifier's rule: it may only part from it.
        move = Move(self.obstacle.id, 0, as_pose(self.pose), as_pose(self.end_pose(length)))
        standing = as_pose([*self.station, self.contact.yaw])
        return not any(collision_violations(self.world, [move], self.problem.robot.shape, [standing]))

    def gap_opening_ends(self, goal: np.ndarray) -> list[PushEnd]:
        """The lengths at which the robot first fits between the obstacle and something else, or at the goal.

        A gap that the robot cannot get to yet, as a narrower one comes first, has no `passage`.
        """
        radius, shape = self.problem.turning_radius, self.obstacle.shape
        sides = concatenate(self._sides._replace(radii=self._sides.radii + radius), *self._limits(goal))
        least = 2.2 * arc_error(radius + shape.radius)
        spare = max(MARGIN, least)
        # A gap that opens too late with room to spare may yet open tightly.
        enter, leave = contact_intervals(self._corners, self.contact.heading, sides, shape.radius + radius + spare)
        late = leave > self.limit
        tight = np.arange(len(late) + late.sum()) >= len(late)
        narrow = take(sides, late)
        spans = contact_intervals(self._corners, self.contact.heading, narrow, shape.radius + radius + least)
        enter, leave = np.concatenate([(enter, leave), spans], axis=1)
        return self._openings(concatenate(sides, narrow), enter, leave, np.where(tight, least, spare), tight)

    def swept_area(self, length: float) -> Edges:
        """The room that the robot and the obstacle need, to line up and push this far."""
        frame = (*self.station, self.contact.heading)
        corners, radius = into_frame(self._corners, frame), self.obstacle.shape.radius
        side, front = np.abs(corners[:, 1]).max() + radius, corners[:, 0].max() + radius + length
        swept = transform(
            np.array([(front, side), (front, -side), (front - length, -side), (front - length, side)]), frame
        )
        driven = np.array([self.station, self.robot_after(length + self.retreat)])
        return concatenate(edges_of(swept, 0.0, self.number), edges_of(driven, self.problem.radius, self.number))

    def ends_clear_of(self, swept_area: Edges) -> list[PushEnd]:
        """The length at which the obstacle is out of another push's swept area, if there is room for that."""
        gap = self.obstacle.shape.radius + MARGIN
        length = float(contact_intervals(self._corners, self.contact.heading, swept_area, gap)[1].max())
        return [PushEnd(max(length, SHORTEST_PUSH))] if 0 < length <= self.limit else []

    def spaced_ends(self) -> list[PushEnd]:
        """Lengths that open nothing by themselves, but may make way for another push."""
        last = self.limit if self.limit == self._allowed else self.limit - MARGIN
        return [
            PushEnd(length) for length in [*_STEPS[last - 0.1 > _STEPS].tolist(), last] if length >= 2 * SHORTEST_PUSH
        ]

    def aligning_ends(self) -> list[PushEnd]:
        """The lengths from which a push to either side has room among what is fixed, where it has none before."""
        radius, lengths = self.obstacle.shape.radius, set[float]()
        fixed = take(self._sides, self._fixed(self._sides))
        for turn in (math.pi / 2, -math.pi / 2) if self.obstacle.axis is None else ():
            for contact in self.problem.contacts(self.world, self.number, [wrap(self.contact.heading + turn)]):
                aside = self._corners + self.obstacle.shape.reach * contact.direction
                station = contact.station(self.pose, contact.standoffs[0])[None]
                spans = (
                    contact_intervals(aside, self.contact.heading, fixed, radius),
                    contact_intervals(station, self.contact.heading, fixed, self.problem.radius),
                )
                enter, leave = np.concatenate(spans, axis=1)
                lengths.update(_windows(enter, leave, self.limit))
        return [PushEnd(length) for length in sorted(lengths) if length >= SHORTEST_PUSH]

    def placement_ends(self) -> list[PushEnd]:
        """The lengths that bring the obstacle level with one of its placements."""
        lengths = np.unique((reachable_placements(self.obstacle) - self.pose[:2]) @ self.direction)
        return [PushEnd(length) for length in lengths.tolist() if _TOUCHING < length <= self.limit]

    def for_footprint(self, push_ends: list[PushEnd]) -> list[PushEnd]:
        """The ends, with risks added where a footprint may lack the room to pass the obstacle or to turn."""
        places = shapely.points(np.array([self.robot_after(stop.length) for stop in push_ends]).reshape(-1, 2))
        place, thing = self.world.probe(places, self.problem.turning_radius)
        cramped = set(place[thing != self.number].tolist())
        opened = min((stop.length for stop in push_ends if stop.passage is not None), default=0.0)
        doubts = [(k in cramped) + (stop.length < opened) for k, stop in enumerate(push_ends)]
        return [stop._replace(risks=stop.risks + _MISFIT * doubt) for stop, doubt in zip(push_ends, doubts)]

    def _own_limit(self) -> float:
        """Metres of this push that the obstacle's `max_displacement` leaves."""
        if self.obstacle.max_displacement is None:
            return math.inf
        moved = self.pose[:2] - self.obstacle.pose[:2]
        along = float(moved @ self.direction)
        left = self.obstacle.max_displacement - self.obstacle.shape.arm * abs(
            wrap(self.pose[2] - self.obstacle.pose[2])
        )
        return math.sqrt(max(along**2 + (left + GRAZE) ** 2 - moved @ moved, 0)) - along

    def _measure_whole(self) -> None:
        """Set `limit`, `blocker` and `roomy`."""
        self._allowed = min(self._own_limit(), self.world.walls.room.length / 2)
        distance = min(_FIRST_RANGE, self._allowed)
        self._measure(distance)
        while self.limit >= distance < self._allowed:
            self._measure(distance := min(4 * distance, self._allowed))

    def _measure(self, distance: float) -> None:
        """Set `limit`, `blocker` and `roomy`, looking `distance` metres ahead."""
        robot, shape, heading = self.problem.robot, self.obstacle.shape, self.contact.heading
        within = shape.reach + 2 * self.problem.turning_radius + 2 * MARGIN + self.standoff
        sides = edges_near(self.world, self.pose[:2], self.end_pose(distance)[:2], within, self.number)
        gaps = piece_gaps(self._corners, sides) - shape.radius
        apart = gaps > _TOUCHING
        others, self._sides, self._begins_in_touch = take(sides, apart), sides, not apart.all()
        body = transform(vertices(robot.shape), (*self.station, self.contact.yaw))
        driven, in_the_way = free_distance(body, heading, sides, robot.shape.radius + robot.clearance - GRAZE)
        runs = [(distance, OWN_LIMIT), (driven - self.standoff, in_the_way)]
        runs.append(free_distance(self._corners, heading, others, shape.radius + _TOUCHING / 2))
        for lane in self._lane():
            runs.append((free_distance(self.station[None], heading, lane, 1e-9)[0] - self.standoff, LANE))
        self.limit, self.blocker = min(runs)
        # Passing a thing counts as grazing it only if that comes closer than it stands now.
        wanted = np.minimum(0.8 * MARGIN, 0.9 * gaps[apart])
        self.roomy = max(min(free_distance(self._corners, heading, others, shape.radius + wanted)[0], self.limit), 0.0)

    def _lane(self) -> Iterator[Edges]:
        if self.problem.scenario.lane:
            yield edges_of(np.array(self.problem.scenario.lane), 0.0, LANE)

    def _limits(self, goal: np.ndarray) -> list[Edges]:
        return [edges_of(goal[None], 0.0, _GOAL), *self._lane()]

    def _openings(
        self, sides: Edges, enter: np.ndarray, leave: np.ndarray, spares: np.ndarray, tight: np.ndarray
    ) -> list[PushEnd]:
        """The ends at which the gaps beside some edges open, given the metres of push between which each is shut."""
        order = ((leave > 0) & (leave <= self.limit)).nonzero()[0]
        if not len(order):
            return []
        lengths, opening = np.maximum(leave[order], min(SHORTEST_PUSH, self.limit)), take(sides, order)
        middles = self._middles(opening, leave[order], spares[order])
        real = self.problem.free_space.fits(middles)
        point, cover = disc_overlaps(self.world, self.problem.radius, middles)
        real[point[(cover == opening.things[point]) | np.isinf(self.problem.prices[cover])]] = False
        shut = (enter < lengths[:, None]) & (leave > lengths[:, None] + 1e-6) & (tight == tight[order, None])
        useful = ~(shut & self._must_also_pass(sides, middles)).any(axis=1) | (opening.things == _GOAL)
        rows = zip(lengths.tolist(), middles, useful.tolist(), tight[order].tolist(), real.tolist())
        return [
            PushEnd(length, middle if passable else None, int(risky))
            for length, middle, passable, risky, kept in rows
            if kept
        ]

    def _middles(self, sides: Edges, lengths: np.ndarray, spare: np.ndarray) -> np.ndarray:
        """Where the robot passes between each side and the obstacle, once that has gone the side's length."""
        shape, radius = self.obstacle.shape, self.problem.turning_radius
        mine, theirs, _ = closest_points(self._corners + lengths[:, None, None] * self.direction, sides.lines)
        share = (shape.radius + radius + spare / 2) / (shape.radius + radius + spare + sides.radii)
        return np.where((sides.things == _GOAL)[:, None], theirs, mine + share[:, None] * (theirs - mine))

    def _must_also_pass(self, sides: Edges, middles: np.ndarray) -> np.ndarray:
        """For each gap, the fixed edges that the robot must pass first: on its side of the push, and not far beyond."""
        x, y = self.direction.tolist()
        axes = np.array([(x, -y), (y, x)])
        ends, gaps = (sides.lines.reshape(-1, 2, 2) - self.station) @ axes, (middles[:, None] - self.station) @ axes
        same_hand = (ends[:, 0, 1] * gaps[..., 1] > 0) & (ends[:, 1, 1] * gaps[..., 1] > 0)
        return (
            self._fixed(sides)
            & same_hand
            & (np.minimum(ends[:, 0, 0], ends[:, 1, 0]) < gaps[..., 0] + self.problem.radius)
        )

    def _fixed(self, sides: Edges) -> np.ndarray:
        """Which edges are those of a wall, or of an obstacle that cannot be pushed."""
        things = sides.things
        return (things == WALL) | ((things >= 0) & np.isinf(self.problem.prices[np.maximum(things, 0)]))


def _windows(enter: np.ndarray, leave: np.ndarray, limit: float) -> Iterator[float]:
    """A length in each stretch that follows some of the spans and is in none: its middle, or just past its start."""
    shut_until = 0.0
    for begins, ends in [*sorted(zip(enter[leave > 0].tolist(), leave[leave > 0].tolist())), (math.inf, math.inf)]:
        if 0 < shut_until < (free_until := min(begins, limit)):
            yield shut_until + min((free_until - shut_until) / 2, 2 * MARGIN)
        shut_until = max(shut_until, ends)
