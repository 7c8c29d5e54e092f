"""Best-first search over pushes. Each is chosen in three steps: an obstacle, one side of it, and a length."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mod_planner.model import wrap
from mod_planner.planners.push.approaches import headings, squatters, stations
from mod_planner.planners.push.contacts import SQUARE
from mod_planner.planners.push.estimates import Side, Target, Wish, promises, stops, wish_for
from mod_planner.planners.push.open_list import Agenda
from mod_planner.planners.push.primitives import Stop, Stroke
from mod_planner.planners.push.problem import FUSS, RISK, SHORTEST_PUSH, Task
from mod_planner.planners.push.simplification import simpler
from mod_planner.planners.push.states import Push, State

_TO_IMPROVE, _TO_FIND = 160, 3000
"""Steps of work at an effort of 1: after the first plan with a push, and in all."""
_EDGES_A_STEP = 15_000
"""A step on a larger graph counts as several."""
_WORTHWHILE = 0.005
"""The share of a plan's cost that is worth searching on for."""
_CLEARING = 0.3
"""Metres that an obstacle is guessed to go, to get out of another's track."""
_MOST_OBSTACLES = 12
_SLANTS = np.radians([4, -4, 8, -8, 12, -12]).tolist()
_SAME_PLACE, _TOPIC_SIZE = 0.03, 0.6
"""Metres within which two states count as one, and two steps as being about the same thing."""


class Search:
    """`accept` is offered each state that ends a cheaper plan, and says whether that plan is valid."""

    def __init__(self, task: Task, accept: Callable[[State], bool], bound: float = math.inf) -> None:
        self.task, self._accept = task, accept
        self.bound = bound
        """What the best plan so far costs, in metres of path."""
        self.steps = 0
        self.longest: dict[int, tuple[float, int]] = {}
        """For each obstacle that the robot reached, the longest first push there is room for, and what ends it."""
        self._best: State | None = None
        self._agenda, self._stopped = Agenda(), False
        self._left, self._to_improve, self._toil = math.inf, math.inf, 1.0
        self._seen: dict[tuple, float] = {}

    @property
    def exhausted(self) -> bool:
        return not self._agenda

    def run(self, roots: list[State], effort: int) -> None:
        self._left, self._to_improve = _TO_FIND * effort, _TO_IMPROVE * effort
        for root in roots:
            self._reach(root)
        self._toil = max(1.0, len(roots[0].roadmap.lengths) / _EDGES_A_STEP)
        while self._left > 0 and not self.task.context.expired():
            work = self._agenda.take((1 - _WORTHWHILE) * self.bound)
            if work is None:
                break
            self.steps, self._left = self.steps + 1, self._left - self._toil
            work()
        while self._best is not None and not self._stopped and any(map(self._offer, simpler(self._best))):
            pass

    def stop(self) -> None:
        self._left, self._stopped = 0, True

    def _offer(self, state: State) -> bool:
        better = state.total < self.bound and self._accept(state)
        if better:
            self._best, self.bound = state, state.total
        return better

    def _reach(self, state: State) -> None:
        if self._offer(state):
            # A free way may be a long detour, so pushes get more time to beat it.
            self._left = min(self._left, self._to_improve * (1 if state.pushes else 4))
        promise = promises(state)
        for number in np.argsort(promise, kind="stable")[:_MOST_OBSTACLES].tolist():
            topic = ("obstacle", number, *_cell(state.roadmap.corners.points[state.roadmap.robot]))
            self._agenda.add(state.spent + FUSS, promise[number], topic, partial(self._try_obstacle, state, number))

    def _try_obstacle(self, state: State, number: int, wish: Wish | None = None) -> None:
        world = state.roadmap.world
        tried = headings(self.task, world, number)
        if state.last is not None and state.last.stroke.number == number:
            # Pushing on is the same as a longer push.
            tried = [heading for heading in tried if abs(wrap(heading - state.last.stroke.contact.heading)) > 1e-6]
        target = Target(state, number, state.roadmap.to_goal(without=number).costs, wish)
        reached, obstacle = self._try_headings(target, tried), world.obstacles[number]
        if obstacle.shape.is_disc and not obstacle.axis:
            return
        missed = [heading for heading in tried if heading not in reached]
        for heading, squatter in squatters(self.task, world, number, missed):
            self._queue_wish(state.spent + FUSS, state.estimate, target, heading, squatter)
        if not obstacle.axis:
            slants = [heading + slant for heading in missed for slant in _SLANTS]
            self._queue_headings(state.spent + FUSS + RISK, state.estimate, target, slants, 0.0)

    def _queue_headings(self, spent: float, rest: float, target: Target, tried: list[float], least: float) -> None:
        if tried:
            self._agenda.add(spent, rest, ("slants", target.number), partial(self._try_headings, target, tried, least))

    def _queue_wish(self, spent: float, rest: float, target: Target, heading: float, hindrance: int) -> None:
        if target.wish is None and hindrance >= 0 and (price := self.task.prices[hindrance]) < math.inf:
            work = partial(self._try_wish, target, heading, hindrance)
            self._agenda.add(spent + FUSS + _CLEARING * price, rest, ("wish", target.number, hindrance), work)

    def _try_wish(self, target: Target, heading: float, hindrance: int) -> None:
        if wish := wish_for(target, heading, hindrance):
            state, work = target.state, partial(self._try_obstacle, target.state, hindrance, wish)
            apart = math.dist(state.roadmap.corners.points[state.roadmap.robot], wish.stroke.station)
            self._agenda.add(state.spent + apart + wish.cost, wish.rest, ("clear", hindrance), work)

    def _try_headings(self, target: Target, tried: list[float], least: float | None = None) -> list[float]:
        """Returns those for which the robot can line up."""
        state, number, world, wish = target.state, target.number, target.state.roadmap.world, target.wish
        places, reached = stations(self.task, world, number, tried), []
        if not places:
            return []
        points = np.array([contact.station(world.poses[number], standoff) for contact, standoff in places])
        for (contact, standoff), point, rest, way in zip(places, points, *target.rests(points)):
            spent = state.spent + way.length + standoff + FUSS + RISK * (contact.slant > SQUARE)
            spent += max(least or 0, SHORTEST_PUSH) * self.task.prices[number]
            if wish is not None:
                spent, rest = spent + wish.cost, wish.rest
            work = partial(self._try_side, target, Side(contact, standoff, way, rest, least))
            self._agenda.add(spent, rest, _topic("side", target, point), work)
            reached += [contact.heading] if way.length < math.inf else []
        return reached

    def _try_side(self, target: Target, side: Side) -> None:
        state, wish = target.state, target.wish
        stroke = Stroke(self.task, state.roadmap.world, target.number, side.contact, side.standoff)
        if all(push.stroke.number != target.number for push in state.pushes):
            ending = max(stroke.limit, 0.0), stroke.blocker
            self.longest[target.number] = max(ending, self.longest.get(target.number, ending))
        found = stops(target, side, stroke) if stroke.limit > (side.least or 0) else []
        if self.task.narrow:
            found = list(zip(stroke.for_footprint([stop for stop, _ in found]), (rest for _, rest in found)))
        pushes = [(Push(state, side.way, stroke, stop), rest) for stop, rest in found]
        for push, rest in pushes:
            if push.stop.passage is not None or push.stop.length >= (side.least or 0):
                topic = _topic("push", target, stroke.end_pose(push.stop.length))
                self._agenda.add(
                    push.spent + (wish.cost if wish else 0), rest, topic, partial(self._try_push, push, wish)
                )
        if side.least is None and wish is None:
            spent = state.spent + side.way.length + stroke.cost(Stop(max(stroke.limit, 0.0)))
            self._queue_wish(spent, side.rest, target, side.contact.heading, stroke.blocker)
            if not stroke.obstacle.axis:
                self._vary(target, side, stroke, pushes)

    def _vary(self, target: Target, side: Side, stroke: Stroke, pushes: list[tuple[Push, float]]) -> None:
        """Nearby directions may open a gap sooner, or go on where this one scrapes or jams."""
        nearby = [side.contact.heading + slant for slant in _SLANTS]
        if not stroke.obstacle.shape.is_disc:
            further = stroke.roomy + 0.1 if stroke.allows(min(stroke.limit, SHORTEST_PUSH)) else 0.0
            spent = target.state.spent + side.way.length + stroke.cost(Stop(further))
            self._queue_headings(spent, side.rest, target, nearby, further)
        elif opened := [(push.spent, rest) for push, rest in pushes if push.stop.passage is not None]:
            spent, rest = min(opened, key=sum)
            self._queue_headings(spent - RISK, rest + RISK / 2, target, nearby, 0.0)

    def _try_push(self, push: Push, wish: Wish | None) -> None:
        stroke, length = push.stroke, push.stop.length
        places = {made.stroke.number: made.stroke.end_pose(made.stop.length) for made in (*push.before.pushes, push)}
        points = np.array([stroke.robot_after(length), *(places[number][:2] for number in sorted(places))])
        key = (
            *sorted(places),
            *np.round(points / _SAME_PLACE).ravel().tolist(),
            push.stop.passage is None,
            wish is None,
        )
        if push.spent >= self._seen.get(key, math.inf) - _SAME_PLACE:
            self._left += self._toil
            return
        if not stroke.allows(length):
            return
        self._seen[key] = push.spent
        state = push.made()
        self._reach(state)
        if wish is not None:
            number = wish.stroke.number
            target = Target(state, number, state.roadmap.to_goal(number).costs, cleared=True)
            self._try_headings(target, [wish.stroke.contact.heading])


def _topic(step: str, target: Target, place: np.ndarray) -> tuple:
    return step, target.number, target.wish is None, target.cleared, *_cell(place)


def _cell(place: np.ndarray) -> list[float]:
    return (place[:2] // _TOPIC_SIZE).tolist()
