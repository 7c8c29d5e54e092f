"""One line of pushing: how far there is room for the robot and the obstacle, and where it is worth stopping."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.geometry.move_rules import collision_violations
from mod_planner.geometry.shapes import as_pose, core, transform, vertices
from mod_planner.geometry.world import WALL, World
from mod_planner.model import Move
from mod_planner.planners.push.contacts import SQUARE, Contact, distinct, own_headings, reachable_placements
from mod_planner.planners.push.corners import bulge
from mod_planner.planners.push.depths import covering
from mod_planner.planners.push.floor import GRAZE, lines
from mod_planner.planners.push.slides import Sides, free_run, outline, sides_near, spans, together
from mod_planner.planners.push.task import MARGIN, RISK, SHORTEST_PUSH, Task

_LANE, _GOAL = -2, -3
_TOUCHING = 1e-3
_DISC_HEADINGS = 16
_NEAREST = 3
_FIRST_LOOK = 2.0
"""Metres of a push that are examined first. Most end sooner."""
_STEPS = np.r_[0.15, 0.3, np.arange(0.5, 2, 0.25), 2 * 1.15 ** np.arange(30)]


class Stop(NamedTuple):
    length: float
    passage: np.ndarray | None = None
    """The middle of the gap that opens at this length, if one does."""
    tight: bool = False


class Stroke:
    """The robot lines up at `station`, `standoff` metres short of the contact, and can push up to `limit` metres."""

    def __init__(self, task: Task, world: World, number: int, contact: Contact, standoff: float) -> None:
        self.task, self.world, self.number, self.contact, self.standoff = task, world, number, contact, standoff
        self.obstacle, self.pose, self.direction = world.obstacles[number], world.poses[number], contact.direction
        self.station = self.pose[:2] + contact.offset - standoff * self.direction
        self._corners = transform(vertices(self.obstacle.shape), self.pose)
        self._allowed = min(self._own_limit(), world.walls.room.length / 2)
        look = min(_FIRST_LOOK, self._allowed)
        self._measure(look)
        while self.limit >= look < self._allowed:
            self._measure(look := min(4 * look, self._allowed))

    def end_pose(self, length: float) -> np.ndarray:
        return self.pose + np.array([*(length * self.direction), 0.0])

    def cost(self, stop: Stop) -> float:
        """Metres of path that the approach, the push and the retreat are worth, risks included."""
        risks = (self.contact.slant > SQUARE) + (stop.length > self._roomy) + stop.tight
        return 2 * self.standoff + stop.length * (1 + self.task.prices[self.number]) + RISK * risks

    def allows(self, length: float) -> bool:
        """An obstacle that begins against something is left to the verifier's rule: the overlap may not grow."""
        if length > self.limit or not self._begins_in_touch:
            return length <= self.limit
        move = Move(self.obstacle.id, 0, as_pose(self.pose), as_pose(self.end_pose(length)))
        standing = as_pose([*self.station, self.contact.yaw])
        return not any(collision_violations(self.world, [move], self.task.robot.shape, standing))

    def openings(self, goal: np.ndarray) -> list[Stop]:
        """The lengths at which the robot first fits between the obstacle and something else, or at the goal."""
        sides = together(self._sides._replace(radii=self._sides.radii + self.task.radius), *self._limits(goal))
        least = 2.2 * bulge(self.task.radius + self.obstacle.shape.radius)
        roomy, late = self._openings(sides, max(MARGIN, least), tight=False)
        return [*roomy, *(self._openings(sides.take(late), least, tight=True)[0] if late.any() else ())]

    def steps(self) -> list[Stop]:
        """Lengths that open nothing by themselves, but may make way for another push."""
        last = self.limit if self.limit == self._allowed else self.limit - MARGIN
        return [Stop(length) for length in [*_STEPS[last - 0.1 > _STEPS].tolist(), last] if length >= SHORTEST_PUSH]

    def placings(self) -> list[Stop]:
        """The lengths that bring the obstacle level with one of its placements."""
        lengths = np.unique((reachable_placements(self.obstacle) - self.pose[:2]) @ self.direction)
        return [Stop(length) for length in lengths.tolist() if _TOUCHING < length <= self.limit]

    def _own_limit(self) -> float:
        if self.obstacle.max_displacement is None:
            return math.inf
        moved = self.pose[:2] - self.obstacle.pose[:2]
        along = float(moved @ self.direction)
        return math.sqrt(max(along**2 + (self.obstacle.max_displacement + GRAZE) ** 2 - moved @ moved, 0)) - along

    def _measure(self, look: float) -> None:
        robot, shape, heading = self.task.robot, self.obstacle.shape, self.contact.heading
        within = shape.reach + 2 * self.task.radius + 2 * MARGIN
        sides = sides_near(self.world, self.pose[:2], self.end_pose(look)[:2], within, self.number)
        gaps = shapely.distance(self.world.cores[self.number], sides.pieces) - sides.radii - shape.radius
        apart = gaps > _TOUCHING
        others, self._sides, self._begins_in_touch = sides.take(apart), sides, not apart.all()
        body = transform(vertices(robot.shape), (*self.station, self.contact.yaw))
        driven, in_the_way = free_run(body, heading, sides, robot.shape.radius + robot.clearance - GRAZE)
        runs = [(look, WALL), (driven - self.standoff, in_the_way)]
        runs.append(free_run(self._corners, heading, others, shape.radius + _TOUCHING / 2))
        for lane in self._lane():
            runs.append((free_run(self.station[None], heading, lane, 1e-9)[0] - self.standoff, WALL))
        self.limit, self.blocker = min(runs)
        # Passing a thing counts as grazing it only if that comes closer than it stands now.
        wanted = np.minimum(0.8 * MARGIN, 0.9 * gaps[apart])
        self._roomy = free_run(self._corners, heading, others, shape.radius + wanted)[0]

    def _lane(self) -> Iterator[Sides]:
        if self.task.scenario.lane:
            yield outline(np.array(self.task.scenario.lane), 0.0, _LANE)

    def _limits(self, goal: np.ndarray) -> list[Sides]:
        return [outline(goal[None], 0.0, _GOAL), *self._lane()]

    def _openings(self, sides: Sides, spare: float, tight: bool) -> tuple[list[Stop], np.ndarray]:
        """Also returns which sides would be left behind only beyond the limit."""
        shape, radius = self.obstacle.shape, self.task.radius
        lengths = spans(self._corners, self.contact.heading, sides, shape.radius + radius + spare)[1].max(axis=0)
        late = lengths > self.limit
        order = np.flatnonzero((lengths > 0) & ~late)
        order = order[np.argsort(lengths[order], kind="stable")]
        if not len(order):
            return [], late
        sides, lengths = sides.take(order), lengths[order]
        bodies = core(shape, self.pose + np.outer(lengths, [*self.direction, 0.0]))
        # A hair of length keeps a disc's side a valid line.
        across = shapely.shortest_line(bodies, lines(sides.starts, sides.ends + 1e-9))
        mine, theirs = shapely.get_coordinates(across).reshape(-1, 2, 2).transpose(1, 0, 2)
        share = (shape.radius + radius + spare / 2) / (shape.radius + radius + spare + sides.radii)
        middles = np.where((sides.things == _GOAL)[:, None], theirs, mine + share[:, None] * (theirs - mine))
        real = self.task.floor.fits(middles)
        point, cover = covering(self.world, radius, middles)
        real[point[(cover == sides.things[point]) | np.isinf(self.task.prices[cover])]] = False
        lengths = np.maximum(lengths, min(SHORTEST_PUSH, self.limit))
        return [Stop(float(lengths[k]), middles[k], tight) for k in np.flatnonzero(real)], late


def stations(task: Task, world: World, number: int, contacts: list[Contact]) -> list[tuple[Contact, float]]:
    """The contacts behind which the robot has room to line up, each with its standoff."""
    choices = [(contact, standoff) for contact in contacts for standoff in contact.standoffs]
    offsets = np.array([contact.offset - standoff * contact.direction for contact, standoff in choices])
    points = world.poses[number, :2] + offsets.reshape(-1, 2)
    free = task.floor.fits(points)
    free[covering(world, task.radius, points)[0]] = False
    best = {choices[k][0].heading: choices[k] for k in np.flatnonzero(free)[::-1]}
    return list(best.values())[::-1]


def headings(task: Task, world: World, number: int) -> list[float]:
    """The directions worth trying. A disc's follow from what stands round it, not from the axes of the map."""
    obstacle, centre = world.obstacles[number], world.poses[number, :2]
    if obstacle.direction is not None:
        return own_headings(obstacle)
    shifts = sorted((reachable_placements(obstacle) - centre).tolist(), key=lambda shift: math.hypot(*shift))
    aimed = [math.atan2(y, x) for x, y in shifts[:_DISC_HEADINGS] if math.hypot(x, y) > _TOUCHING]
    free = own_headings(obstacle) or distinct(_disc_headings(task, world, number), math.radians(4))
    return distinct([*aimed, *free], 1e-6)


def _disc_headings(task: Task, world: World, number: int) -> list[float]:
    """Straight away from the nearest things, along them, through the gap between two, and evenly all round."""
    centre = world.poses[number, :2]
    sides = sides_near(world, centre, centre, world.radii[number] + 2 * task.radius + MARGIN, number)
    towards = shapely.get_coordinates(shapely.shortest_line(sides.pieces, world.cores[number]))[::2] - centre
    nearest = towards[np.argsort(np.hypot(*towards.T) - sides.radii, kind="stable")].tolist()
    ahead = np.subtract(task.scenario.goal[:2], centre).tolist()
    away = distinct([math.atan2(-y, -x) for x, y in nearest or [ahead]], math.pi / 3)[:_NEAREST]
    between = [(a + b) / 2 + turn for a, b in zip(away, away[1:]) for turn in (0, math.pi)]
    along = [away[0] + math.pi / 2, away[0] - math.pi / 2]
    return [*along, *between, *away, *(away[0] + np.arange(_DISC_HEADINGS) * math.tau / _DISC_HEADINGS).tolist()]
