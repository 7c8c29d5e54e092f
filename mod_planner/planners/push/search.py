"""Best-first search over pushes. Each is chosen in three steps: an obstacle, one side of it, and a length."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mod_planner.model import wrap
from mod_planner.planners.push.agenda import Agenda
from mod_planner.planners.push.approaches import headings, stations
from mod_planner.planners.push.contacts import SQUARE, Contact
from mod_planner.planners.push.states import Push, State, Way, off_placement
from mod_planner.planners.push.strokes import Stop, Stroke
from mod_planner.planners.push.task import FUSS, RISK, SHORTEST_PUSH, Task

_TO_IMPROVE, _TO_FIND = 160, 3000
"""Steps of work at an effort of 1: after the first plan with a push, and in all."""
_EDGES_A_STEP = 15_000
"""A step on a larger graph counts as several."""
_WORTHWHILE = 0.005
"""The share of a plan's cost that is worth searching on for."""
_MOST_OBSTACLES = 12
_SLANTS = np.radians([4, -4, 8, -8, 12, -12]).tolist()
_SAME_PLACE = 0.03


class _Target(NamedTuple):
    """An obstacle to push next. `beyond` is each node's estimated cost to the goal without it."""

    state: State
    number: int
    beyond: np.ndarray

    def rests(self, points: np.ndarray) -> tuple[np.ndarray, list[Way]]:
        """For each point, the estimated cost from there to the goal, and the robot's way to it."""
        links, owed = self.state.roadmap.links(points), self.state.owed
        rests = self.state.roadmap.cheapest(links, len(points), self.beyond, self.number)
        return rests + sum(owed.values()) - owed.get(self.number, 0), self.state.ways(links, len(points))


class _Side(NamedTuple):
    """A contact that the robot can reach. Only pushes longer than `least` metres are of interest."""

    contact: Contact
    standoff: float
    way: Way
    rest: float
    least: float | None


class Search:
    """`accept` is offered each state that ends a cheaper plan, and says whether that plan is valid."""

    def __init__(self, task: Task, accept: Callable[[State], bool], bound: float = math.inf) -> None:
        self.task, self._accept = task, accept
        self.bound = bound
        """What the best plan so far costs, in metres of path."""
        self.steps = 0
        self.longest: dict[int, tuple[float, int]] = {}
        """For each obstacle that the robot reached, the longest first push there is room for, and what ends it."""
        self._agenda, self._left, self._to_improve = Agenda(), math.inf, math.inf
        self._seen: dict[tuple, float] = {}

    @property
    def exhausted(self) -> bool:
        return not self._agenda

    def run(self, roots: list[State], effort: int) -> None:
        self._left, self._to_improve = _TO_FIND * effort, _TO_IMPROVE * effort
        for root in roots:
            self._reach(root)
        toil = max(1.0, len(roots[0].roadmap.lengths) / _EDGES_A_STEP)
        while self._left > 0 and not self.task.job.expired():
            work = self._agenda.take((1 - _WORTHWHILE) * self.bound)
            if work is None:
                return
            self.steps, self._left = self.steps + 1, self._left - toil
            work()

    def stop(self) -> None:
        self._left = 0

    def _reach(self, state: State) -> None:
        if state.total < self.bound and self._accept(state):
            self.bound = state.total
            # A free way may be a long detour, so pushes get more time to beat it.
            self._left = min(self._left, self._to_improve * (1 if state.pushes else 4))
        promise = _promise(state)
        for number in np.argsort(promise, kind="stable")[:_MOST_OBSTACLES].tolist():
            self._agenda.add(state.spent + FUSS, promise[number], self._try_obstacle, state, number)

    def _try_obstacle(self, state: State, number: int) -> None:
        tried = headings(self.task, state.roadmap.world, number)
        if state.last is not None and state.last.stroke.number == number:
            # Pushing on is the same as a longer push.
            tried = [heading for heading in tried if abs(wrap(heading - state.last.stroke.contact.heading)) > 1e-6]
        target = _Target(state, number, state.roadmap.to_goal(without=number))
        reached, obstacle = self._try_headings(target, tried), state.roadmap.world.obstacles[number]
        if not (obstacle.shape.is_disc or obstacle.axis):
            slants = [heading + slant for heading in tried if heading not in reached for slant in _SLANTS]
            self._agenda.add(state.spent + FUSS + RISK, state.estimate, self._try_headings, target, slants, 0.0)

    def _try_headings(self, target: _Target, tried: list[float], least: float | None = None) -> list[float]:
        """Returns those for which the robot can line up."""
        state, number, world = target.state, target.number, target.state.roadmap.world
        places, reached = stations(self.task, world, number, tried), []
        if not places:
            return []
        points = np.array([contact.station(world.poses[number], standoff) for contact, standoff in places])
        for (contact, standoff), rest, way in zip(places, *target.rests(points)):
            spent = state.spent + way.length + standoff + FUSS + RISK * (contact.slant > SQUARE)
            spent += max(least or 0, SHORTEST_PUSH) * self.task.prices[number]
            self._agenda.add(spent, rest, self._try_side, target, _Side(contact, standoff, way, rest, least))
            reached += [contact.heading] if way.length < math.inf else []
        return reached

    def _try_side(self, target: _Target, side: _Side) -> None:
        state = target.state
        stroke = Stroke(self.task, state.roadmap.world, target.number, side.contact, side.standoff)
        if not state.pushes:
            ending = max(stroke.limit, 0.0), stroke.blocker
            self.longest[target.number] = max(ending, self.longest.get(target.number, ending))
        stops = _stops(target, side, stroke) if stroke.limit > (side.least or 0) else []
        pushes = [(Push(state, side.way, stroke, stop), rest) for stop, rest in stops]
        for push, rest in pushes:
            if push.stop.passage is not None or push.stop.length >= (side.least or 0):
                self._agenda.add(push.spent, rest, self._try_push, push)
        if side.least is None and not stroke.obstacle.axis:
            self._vary(target, side, stroke, pushes)

    def _vary(self, target: _Target, side: _Side, stroke: Stroke, pushes: list[tuple[Push, float]]) -> None:
        """Nearby directions may open a gap sooner, or go on where this one scrapes or jams."""
        nearby = [side.contact.heading + slant for slant in _SLANTS]
        if not stroke.obstacle.shape.is_disc:
            further = stroke.roomy + 0.1 if stroke.allows(min(stroke.limit, SHORTEST_PUSH)) else 0.0
            spent = target.state.spent + side.way.length + stroke.cost(Stop(further))
            self._agenda.add(spent, side.rest, self._try_headings, target, nearby, further)
        elif opened := [(push.spent, rest) for push, rest in pushes if push.stop.passage is not None]:
            spent, rest = min(opened, key=sum)
            self._agenda.add(spent - RISK, rest + RISK / 2, self._try_headings, target, nearby, 0.0)

    def _try_push(self, push: Push) -> None:
        stroke, length = push.stroke, push.stop.length
        places = {made.stroke.number: made.stroke.end_pose(made.stop.length) for made in (*push.before.pushes, push)}
        points = np.array([stroke.robot_after(length), *(places[number][:2] for number in sorted(places))])
        key = (*sorted(places), *np.round(points / _SAME_PLACE).ravel().tolist(), push.stop.passage is None)
        if push.spent >= self._seen.get(key, math.inf) or not stroke.allows(length):
            return
        self._seen[key] = push.spent
        # A footprint may have pushed its way into a place where it cannot turn.
        if self.task.robot.shape.is_disc or self.task.floor.fits(points[:1])[0]:
            self._reach(push.made())


def _promise(state: State) -> np.ndarray:
    """For each obstacle, the estimated cost of the rest of a plan that pushes it next."""
    roadmap, prices = state.roadmap, state.roadmap.task.prices
    (tails, heads), come, go = roadmap.ends[:, roadmap.cuts.line], state.from_robot, state.to_goal
    through = np.minimum(come[tails] + go[heads], come[heads] + go[tails])
    through += roadmap.tolled(roadmap.lengths, roadmap.cuts)[roadmap.cuts.line] + sum(state.owed.values())
    # One that blocks no way may yet be in the way of a push.
    apart = np.hypot(*(roadmap.world.poses[:, :2] - roadmap.corners.points[roadmap.robot]).T)
    promise = state.estimate + apart + prices / 2
    np.minimum.at(promise, roadmap.cuts.obstacle, through)
    promise[list(state.owed)] = state.estimate
    return promise


def _stops(target: _Target, side: _Side, stroke: Stroke) -> list[tuple[Stop, float]]:
    """The lengths worth trying, each with an estimate of what the plan costs after it."""
    roadmap, number = target.state.roadmap, target.number
    if stroke.obstacle.placements:
        price, stops = 1 + roadmap.task.prices[number], stroke.placings() + stroke.steps()
        return [(s, side.rest + price * off_placement(roadmap, number, stroke.end_pose(s.length))) for s in stops]
    unopened = max(side.rest, target.state.estimate - side.way.length)
    found = [(stop, unopened) for stop in stroke.steps()]
    if openings := stroke.openings(roadmap.corners.points[roadmap.goal]):
        passages = np.array([stop.passage for stop in openings])
        ends = np.array([stroke.robot_after(stop.length) for stop in openings])
        found += zip(openings, (np.hypot(*(passages - ends).T) + target.rests(passages)[0]).tolist())
    return found
