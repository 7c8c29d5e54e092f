"""A coarse search for the puzzles that the best-first search misses, where pushes gain nothing until the last.

The estimate of the cost to go is no guide there. So this search goes by novelty, as in best-first width search: first
the pushes that bring an obstacle somewhere new, then those that make a new pair of places, then the rest.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from mod_planner.planners.push.approaches import headings, stations, with_room
from mod_planner.planners.push.estimates import obstacle_heuristics
from mod_planner.planners.push.primitives import PushEnd, PushPrimitive
from mod_planner.planners.push.problem import MARGIN, SHORTEST_PUSH, PushProblem
from mod_planner.planners.push.states import Push, PushState

_MOST_OBSTACLES, _MOST_HEADINGS = 6, 8
"""Obstacles that are tried from one state, and directions for each."""
_SAME_PLACE = 0.08
"""Metres within which two places of an obstacle count as one."""
_NEW_PLACE = 0.4
"""Metres between places that are novel to each other, and between the ends of one push."""


class RearrangementSearch:
    """Searches the arrangements that square pushes lead to, each ending where something else becomes possible."""

    def __init__(self, problem: PushProblem) -> None:
        self._problem, self._order = problem, count()
        self._open: list[tuple[int, float, int, Push]] = []
        self._seen: set[tuple] = set()
        self._features: set[tuple] = set()
        self.steps = 0
        """The states made, and the pushes measured, so far."""

    @property
    def exhausted(self) -> bool:
        """Whether nothing is left to try."""
        return not self._open

    def solutions(self, roots: list[PushState], most_steps: float) -> Iterator[PushState]:
        """States from which the robot can drive to the goal, as they are found."""
        for root in roots:
            self._expand(root)
        while self._open and self.steps < most_steps and not self._problem.context.expired():
            push = heapq.heappop(self._open)[-1]
            if push.primitive.allows(push.stop.length):
                state = push.resulting_state()
                if state.total < math.inf:
                    yield state
                self._expand(state)

    def _expand(self, state: PushState) -> None:
        self.steps += 1
        moved = sorted({push.primitive.number for push in state.pushes})
        for push in self._pushes(state):
            places = {number: state.roadmap.world.poses[number, :2].tolist() for number in moved}
            number, side = push.primitive.number, round(push.primitive.contact.heading, 1)
            places[number] = push.primitive.end_position(push.stop.length)
            key = (number, side, *sorted(_cell(each, place, _SAME_PLACE) for each, place in places.items()))
            if key not in self._seen:
                self._seen.add(key)
                own = (side, *_cell(number, places.pop(number), _NEW_PLACE))
                pairs = {(own, _cell(each, place, _NEW_PLACE)) for each, place in places.items()}
                novelty = 0 if own not in self._features else 1 if pairs - self._features else 2
                self._features |= {own, *pairs}
                heapq.heappush(self._open, (novelty, push.spent + state.estimate, next(self._order), push))

    def _pushes(self, state: PushState) -> Iterator[Push]:
        problem, roadmap, world = self._problem, state.roadmap, state.roadmap.world
        heuristic, last = obstacle_heuristics(state), state.last and state.last.primitive
        for number in np.argsort(heuristic, kind="stable")[:_MOST_OBSTACLES].tolist():
            if heuristic[number] == math.inf:
                return
            contacts = problem.contacts(world, number, headings(problem, world, number)[:_MOST_HEADINGS])
            # Pushing on is the same as a longer push.
            contacts = [each for each in contacts if not (last and last.number == number and last.contact is each)]
            places = with_room(problem, world, number, contacts)
            ways = state.free_paths(roadmap.links(stations(world.poses[number], places)), len(places)) if places else []
            for place, way in zip(places, ways):
                if way.length < math.inf:
                    self.steps += 1
                    primitive = PushPrimitive(problem, world, number, *place)
                    ends = _ends(primitive, roadmap.corners.points[roadmap.goal])
                    yield from (Push(state, way, primitive, stop) for stop in ends)


def _ends(primitive: PushPrimitive, goal: np.ndarray) -> list[PushEnd]:
    """The lengths that line the obstacle up for a push aside, that open gaps, and that take it as far as it goes."""
    if primitive.limit < SHORTEST_PUSH:
        return []
    ends = [*primitive.placement_ends(), *primitive.aligning_ends()]
    # Of gaps that open soon after each other, the last stands for all.
    gaps = sorted(primitive.gap_opening_ends(goal), key=lambda stop: -stop.length)
    for stop in [*gaps, *primitive.spaced_ends()[-1:]]:
        if not any(-MARGIN / 2 <= other.length - stop.length < _NEW_PLACE for other in ends):
            ends.append(stop)
    return ends


def _cell(number: int, place: tuple[float, ...], size: float) -> tuple[int, int, int]:
    return number, round(place[0] / size), round(place[1] / size)
