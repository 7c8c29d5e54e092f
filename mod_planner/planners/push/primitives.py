"""One line of pushing: how far there is room for the robot and the obstacle, and where it is worth stopping."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.segment_depths import covering
from mod_planner.collision.shapes import as_pose, core, into_frame, transform, vertices
from mod_planner.collision.sliding import Sides, free_run, outline, sides_near, spans, together
from mod_planner.collision.world import WALL, World
from mod_planner.graph.tangents import bulge
from mod_planner.graph.visibility import GRAZE, lines
from mod_planner.model import Move
from mod_planner.planners.push.contacts import SQUARE, Contact, reachable_placements
from mod_planner.planners.push.problem import FUSS, MARGIN, RISK, SHORTEST_PUSH, Task
from mod_planner.validation.move_rules import collision_violations

LANE, OWN_LIMIT, _GOAL = -2, -3, -4
"""Stand for what is neither a wall nor an obstacle, where things are numbered."""
_TOUCHING = 1e-3
_MISFIT = 8
_FIRST_LOOK = 2.0
"""Metres of a push that are examined first. Most end sooner."""
_STEPS = np.r_[0.15, 0.3, np.arange(0.5, 2, 0.25), 2 * 1.15 ** np.arange(30)]


class Stop(NamedTuple):
    length: float
    passage: np.ndarray | None = None
    """The middle of the gap that opens at this length, if one does."""
    risks: int = 0
    """How many times `RISK` it is worth to avoid stopping here."""


class Stroke:
    """The robot lines up at `station`, `standoff` metres short of the contact, and can push up to `limit` metres.

    Beyond `roomy` metres the obstacle grazes something. `blocker` is the thing that sets the limit, if one does.
    """

    def __init__(self, task: Task, world: World, number: int, contact: Contact, standoff: float) -> None:
        self.task, self.world, self.number, self.contact, self.standoff = task, world, number, contact, standoff
        self.obstacle, self.pose, self.direction = world.obstacles[number], world.poses[number], contact.direction
        self.station = contact.station(self.pose, standoff)
        self.retreat = min(standoff, contact.standoffs[0])
        self._corners = transform(vertices(self.obstacle.shape), self.pose)
        self._allowed = min(self._own_limit(), world.walls.room.length / 2)
        look = min(_FIRST_LOOK, self._allowed)
        self._measure(look)
        while self.limit >= look < self._allowed:
            self._measure(look := min(4 * look, self._allowed))

    def end_pose(self, length: float) -> np.ndarray:
        return self.pose + np.array([*(length * self.direction), 0.0])

    def robot_after(self, length: float) -> np.ndarray:
        """Where the robot stands when it has pushed this far, and retreated."""
        return self.contact.station(self.pose, self.retreat - length)

    def cost(self, stop: Stop) -> float:
        """Metres of path that the approach, the push and the retreat are worth, risks included."""
        risks = (self.contact.slant > SQUARE) + (stop.length > self.roomy) + stop.risks
        driven = self.standoff + stop.length + self.retreat
        return driven + stop.length * self.task.prices[self.number] + FUSS + RISK * risks

    def allows(self, length: float) -> bool:
        if length > self.limit:
            return False
        # A footprint can push its way into a place where its disc does not fit.
        if not (self.task.robot.shape.is_disc or self.task.floor.fits(self.robot_after(length)[None])[0]):
            return False
        if not self._begins_in_touch:
            return True
        # An obstacle that begins against something is left to the verifier's rule: it may only part from it.
        move = Move(self.obstacle.id, 0, as_pose(self.pose), as_pose(self.end_pose(length)))
        standing = as_pose([*self.station, self.contact.yaw])
        return not any(collision_violations(self.world, [move], self.task.robot.shape, [standing]))

    def openings(self, goal: np.ndarray) -> list[Stop]:
        """The lengths at which the robot first fits between the obstacle and something else, or at the goal.

        A gap that the robot cannot get to yet, as a narrower one comes first, has no `passage`.
        """
        sides = together(self._sides._replace(radii=self._sides.radii + self.task.turning_radius), *self._limits(goal))
        least = 2.2 * bulge(self.task.turning_radius + self.obstacle.shape.radius)
        roomy, late = self._openings(sides, max(MARGIN, least), tight=False)
        return [*roomy, *(self._openings(sides.take(late), least, tight=True)[0] if late.any() else ())]

    def track(self, length: float) -> Sides:
        """The room that the robot and the obstacle need, to line up and push this far."""
        frame = (*self.station, self.contact.heading)
        corners, radius = into_frame(self._corners, frame), self.obstacle.shape.radius
        side, front = np.abs(corners[:, 1]).max() + radius, corners[:, 0].max() + radius + length
        swept = transform(
            np.array([(front, side), (front, -side), (front - length, -side), (front - length, side)]), frame
        )
        driven = np.array([self.station, self.robot_after(length + self.retreat)])
        return together(outline(swept, 0.0, self.number), outline(driven, self.task.radius, self.number))

    def clearing(self, track: Sides) -> list[Stop]:
        """The length at which the obstacle is out of another's track, if there is room for that."""
        length = float(spans(self._corners, self.contact.heading, track, self.obstacle.shape.radius + MARGIN)[1].max())
        return [Stop(max(length, SHORTEST_PUSH))] if 0 < length <= self.limit else []

    def steps(self) -> list[Stop]:
        """Lengths that open nothing by themselves, but may make way for another push."""
        last = self.limit if self.limit == self._allowed else self.limit - MARGIN
        return [Stop(length) for length in [*_STEPS[last - 0.1 > _STEPS].tolist(), last] if length >= 2 * SHORTEST_PUSH]

    def placings(self) -> list[Stop]:
        """The lengths that bring the obstacle level with one of its placements."""
        lengths = np.unique((reachable_placements(self.obstacle) - self.pose[:2]) @ self.direction)
        return [Stop(length) for length in lengths.tolist() if _TOUCHING < length <= self.limit]

    def for_footprint(self, stops: list[Stop]) -> list[Stop]:
        """A narrow task cannot see that a body needs more than its disc, to pass the obstacle or to turn."""
        places = shapely.points(np.array([self.robot_after(stop.length) for stop in stops]).reshape(-1, 2))
        place, thing = self.world.probe(places, self.task.turning_radius)
        cramped = set(place[thing != self.number].tolist())
        opened = min((stop.length for stop in stops if stop.passage is not None), default=0.0)
        doubts = [(k in cramped) + (stop.length < opened) for k, stop in enumerate(stops)]
        return [stop._replace(risks=stop.risks + _MISFIT * doubt) for stop, doubt in zip(stops, doubts)]

    def _own_limit(self) -> float:
        if self.obstacle.max_displacement is None:
            return math.inf
        moved = self.pose[:2] - self.obstacle.pose[:2]
        along = float(moved @ self.direction)
        return math.sqrt(max(along**2 + (self.obstacle.max_displacement + GRAZE) ** 2 - moved @ moved, 0)) - along

    def _measure(self, look: float) -> None:
        robot, shape, heading = self.task.robot, self.obstacle.shape, self.contact.heading
        within = shape.reach + 2 * self.task.turning_radius + 2 * MARGIN + self.standoff
        sides = sides_near(self.world, self.pose[:2], self.end_pose(look)[:2], within, self.number)
        gaps = shapely.distance(self.world.cores[self.number], sides.pieces) - sides.radii - shape.radius
        apart = gaps > _TOUCHING
        others, self._sides, self._begins_in_touch = sides.take(apart), sides, not apart.all()
        body = transform(vertices(robot.shape), (*self.station, self.contact.yaw))
        driven, in_the_way = free_run(body, heading, sides, robot.shape.radius + robot.clearance - GRAZE)
        runs = [(look, OWN_LIMIT), (driven - self.standoff, in_the_way)]
        runs.append(free_run(self._corners, heading, others, shape.radius + _TOUCHING / 2))
        for lane in self._lane():
            runs.append((free_run(self.station[None], heading, lane, 1e-9)[0] - self.standoff, LANE))
        self.limit, self.blocker = min(runs)
        # Passing a thing counts as grazing it only if that comes closer than it stands now.
        wanted = np.minimum(0.8 * MARGIN, 0.9 * gaps[apart])
        self.roomy = max(min(free_run(self._corners, heading, others, shape.radius + wanted)[0], self.limit), 0.0)

    def _lane(self) -> Iterator[Sides]:
        if self.task.scenario.lane:
            yield outline(np.array(self.task.scenario.lane), 0.0, LANE)

    def _limits(self, goal: np.ndarray) -> list[Sides]:
        return [outline(goal[None], 0.0, _GOAL), *self._lane()]

    def _openings(self, sides: Sides, spare: float, tight: bool) -> tuple[list[Stop], np.ndarray]:
        """Also returns which sides would be left behind only beyond the limit."""
        shape, radius = self.obstacle.shape, self.task.turning_radius
        enter, leave = spans(self._corners, self.contact.heading, sides, shape.radius + radius + spare)
        enter, leave = enter.min(axis=0), leave.max(axis=0)
        late = leave > self.limit
        order = np.flatnonzero((leave > 0) & ~late)
        if not len(order):
            return [], late
        lengths = np.maximum(leave[order], min(SHORTEST_PUSH, self.limit))
        middles = self._middles(sides.take(order), leave[order], spare)
        real = self.task.floor.fits(middles)
        point, cover = covering(self.world, self.task.radius, middles)
        real[point[(cover == sides.things[order[point]]) | np.isinf(self.task.prices[cover])]] = False
        shut = (enter < lengths[:, None]) & (leave > lengths[:, None] + 1e-6) & self._bar(sides, middles)
        useful = ~shut.any(axis=1) | (sides.things[order] == _GOAL)
        stops = [Stop(float(lengths[k]), middles[k] if useful[k] else None, int(tight)) for k in np.flatnonzero(real)]
        return stops, late

    def _middles(self, sides: Sides, lengths: np.ndarray, spare: float) -> np.ndarray:
        """Where the robot passes between each side and the obstacle, once that has gone the side's length."""
        shape, radius = self.obstacle.shape, self.task.turning_radius
        bodies = core(shape, self.pose + np.outer(lengths, [*self.direction, 0.0]))
        # A hair of length keeps a disc's side a valid line.
        across = shapely.shortest_line(bodies, lines(sides.starts, sides.ends + 1e-9))
        mine, theirs = shapely.get_coordinates(across).reshape(-1, 2, 2).transpose(1, 0, 2)
        share = (shape.radius + radius + spare / 2) / (shape.radius + radius + spare + sides.radii)
        return np.where((sides.things == _GOAL)[:, None], theirs, mine + share[:, None] * (theirs - mine))

    def _bar(self, sides: Sides, middles: np.ndarray) -> np.ndarray:
        """For each gap, the fixed sides that the robot must also pass: on the same hand, and not far beyond it."""
        frame = (*self.station, self.contact.heading)
        starts, ends, gaps = (into_frame(points, frame) for points in (sides.starts, sides.ends, middles[:, None]))
        fixed = np.where(sides.things < 0, sides.things == WALL, np.isinf(self.task.prices[sides.things.clip(0)]))
        same_hand = (starts[:, 1] * gaps[..., 1] > 0) & (ends[:, 1] * gaps[..., 1] > 0)
        return fixed & same_hand & (np.minimum(starts[:, 0], ends[:, 0]) < gaps[..., 0] + self.task.radius)
