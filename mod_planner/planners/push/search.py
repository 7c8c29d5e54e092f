"""Best-first search over pushes.

Work is put off until its estimate comes up: first an obstacle, then one side of it, then one length of push. Two
queues share that work. One goes by the estimated total, and finds the cheap plans; the other favours progress, and
finds some plan soon.
"""

import heapq
import math
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from mod_planner.model import wrap
from mod_planner.planners.push.contacts import SQUARE, Contact, contact_for
from mod_planner.planners.push.roadmap import Links, Roadmap
from mod_planner.planners.push.states import Push, State, Way, off_placement
from mod_planner.planners.push.strokes import Stop, Stroke, headings, stations
from mod_planner.planners.push.task import RISK, SHORTEST_PUSH, Task

_GREED = 3.0
_TO_IMPROVE, _TO_FIND = 150, 2500
"""Steps of work, at an effort of 1: after the first plan with a push, and in all."""
_WORTHWHILE = 0.005
"""The share of a plan's cost that is worth searching on for."""
_MOST_OBSTACLES = 12
_SLANTS = np.radians([4, -4, 8, -8, 12, -12]).tolist()
_SAME_PLACE = 0.03


class Search:
    """`accept` is offered each state that ends a cheaper plan, and says whether that plan is valid."""

    def __init__(self, task: Task, accept: Callable[[State], bool]) -> None:
        self.task, self._accept = task, accept
        self.best: State | None = None
        self.steps = 0
        self.hindrances: Counter[tuple[int, int]] = Counter()
        """How often each obstacle's push ended at each other thing."""
        self._queues: tuple[list[tuple[float, int]], ...] = ([], [])
        self._work: dict[int, tuple[float, Callable[[], None]]] = {}
        self._queued = 0
        self._seen: dict[tuple, float] = {}

    @property
    def exhausted(self) -> bool:
        return not self._work

    def run(self, roots: list[State], effort: int) -> None:
        for root in roots:
            self._reach(root)
        budget = _TO_FIND * effort
        while self._work and self.steps < budget and not self.task.job.expired():
            queue = self._queues[self.steps % 2]
            while (key := heapq.heappop(queue)[1]) not in self._work:
                pass
            total, work = self._work.pop(key)
            if self.best is None or total < (1 - _WORTHWHILE) * self.best.total:
                self.steps += 1
                work()
            if self.best is not None and self.best.last is not None:
                budget = min(budget, self.steps + _TO_IMPROVE * effort)

    def _later(self, spent: float, rest: float, work: Callable[..., None], *arguments: object) -> None:
        if math.isfinite(spent + rest):
            self._queued += 1
            self._work[self._queued] = spent + rest, partial(work, *arguments)
            for queue, greed in zip(self._queues, (1.0, _GREED)):
                heapq.heappush(queue, (spent + greed * rest, self._queued))

    def _reach(self, state: State) -> None:
        if state.total < (math.inf if self.best is None else self.best.total) and self._accept(state):
            self.best = state
        promise = _promise(state)
        for number in np.argsort(promise, kind="stable")[:_MOST_OBSTACLES].tolist():
            self._later(state.spent, promise[number], self._try_obstacle, state, number)

    def _try_obstacle(self, state: State, number: int) -> None:
        tried = headings(self.task, state.roadmap.world, number)
        if state.last is not None and state.last.stroke.number == number:
            # Pushing on is the same as a longer push.
            tried = [heading for heading in tried if abs(wrap(heading - state.last.stroke.contact.heading)) > 1e-6]
        self._try_headings(state, number, tried, state.roadmap.to_goal(without=number))

    def _try_headings(
        self, state: State, number: int, tried: list[float], beyond: np.ndarray, least: float = 0
    ) -> None:
        """`beyond` is each node's cost to the goal without the obstacle. Pushes must have room for `least` metres."""
        roadmap, world = state.roadmap, state.roadmap.world
        shape, pose = world.obstacles[number].shape, world.poses[number]
        contacts = [contact_for(self.task.robot, shape, pose[2], heading) for heading in tried]
        places = stations(self.task, world, number, [contact for contact in contacts if contact is not None])
        if not places:
            return
        points = np.array([pose[:2] + contact.offset - back * contact.direction for contact, back in places])
        links = roadmap.links(points, np.flatnonzero(np.isfinite(beyond)))
        rests = _cheapest(roadmap, links, beyond, number, len(points)) + _owed_by_others(state, number)
        for (contact, back), way, rest in zip(places, state.ways(links, len(points)), rests):
            spent = state.spent + way.length + 2 * back + RISK * (contact.slant > SQUARE)
            spent += SHORTEST_PUSH * self.task.prices[number]
            self._later(spent, rest, self._try_side, state, number, contact, back, way, beyond, rest, least)

    def _try_side(
        self,
        state: State,
        number: int,
        contact: Contact,
        standoff: float,
        way: Way,
        beyond: np.ndarray,
        rest: float,
        least: float,
    ) -> None:
        roadmap = state.roadmap
        stroke = Stroke(self.task, roadmap.world, number, contact, standoff)
        self.hindrances[number, stroke.blocker] += 1
        spent, obstacle = state.spent + way.length, stroke.obstacle
        if not (least or obstacle.shape.is_disc or obstacle.axis):
            slants, further = [contact.heading + slant for slant in _SLANTS], max(stroke.limit, 0) + 0.1
            further = further if stroke.allows(min(stroke.limit, SHORTEST_PUSH)) else SHORTEST_PUSH
            cost = stroke.cost(Stop(further)) + RISK
            self._later(spent + cost, rest, self._try_headings, state, number, slants, beyond, further)
        if stroke.limit <= least:
            return
        for stop, after in _stops(state, stroke, way, beyond, rest):
            if stop.length >= least:
                push = Push(state, way, stroke, stop)
                self._later(push.spent, after, self._try_push, push)

    def _try_push(self, push: Push) -> None:
        stroke, length = push.stroke, push.stop.length
        places = {made.stroke.number: made.stroke.end_pose(made.stop.length) for made in (*push.before.pushes, push)}
        points = [stroke.station + length * stroke.direction, *(places[number][:2] for number in sorted(places))]
        key = (*sorted(places), *np.round(np.ravel(points) / _SAME_PLACE).tolist(), push.stop.passage is None)
        if push.spent < self._seen.get(key, math.inf) and stroke.allows(length):
            self._seen[key] = push.spent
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


def _stops(state: State, stroke: Stroke, way: Way, beyond: np.ndarray, rest: float) -> list[tuple[Stop, float]]:
    """The lengths worth trying, each with an estimate of what the plan costs after it."""
    roadmap, number = state.roadmap, stroke.number
    price, others = 1 + roadmap.task.prices[number], _owed_by_others(state, number)
    unopened = max(rest, state.estimate - way.length)
    if stroke.obstacle.placements:
        stops = stroke.placings() + stroke.steps()
        return [(s, rest + price * off_placement(roadmap, number, stroke.end_pose(s.length))) for s in stops]
    found = [(stop, unopened) for stop in stroke.steps()]
    if openings := stroke.openings(roadmap.corners.points[roadmap.goal]):
        passages = np.array([stop.passage for stop in openings])
        links = roadmap.links(passages, np.flatnonzero(np.isfinite(beyond)))
        ends = stroke.station + np.outer([stop.length for stop in openings], stroke.direction)
        rests = np.hypot(*(passages - ends).T) + _cheapest(roadmap, links, beyond, number, len(openings)) + others
        found += zip(openings, rests.tolist())
    return found


def _cheapest(roadmap: Roadmap, links: Links, beyond: np.ndarray, without: int, count: int) -> np.ndarray:
    costs = np.full(count, np.inf)
    np.minimum.at(costs, links.point, roadmap.tolled(links.lengths, links.cuts, without) + beyond[links.node])
    return costs


def _owed_by_others(state: State, number: int) -> float:
    return sum(cost for other, cost in state.owed.items() if other != number)
