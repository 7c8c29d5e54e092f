"""Lazy best-first search over pushes. Each is chosen in three steps: an obstacle, an approach, and a length."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mod_planner.collision.shapes import PoseLike
from mod_planner.model import wrap
from mod_planner.planners.push import estimates
from mod_planner.planners.push.approaches import headings, line_up_blockers, line_up_options, stations, with_room
from mod_planner.planners.push.contacts import Contact
from mod_planner.planners.push.estimates import Approach, BlockedPush, Subgoal
from mod_planner.planners.push.open_list import OpenList
from mod_planner.planners.push.primitives import PushEnd, PushPrimitive
from mod_planner.planners.push.problem import PUSH_OVERHEAD, RISK_PENALTY, SHORTEST_PUSH, PushProblem
from mod_planner.planners.push.rearrangement import RearrangementSearch
from mod_planner.planners.push.simplification import with_fewer_pushes
from mod_planner.planners.push.states import Push, PushState
from mod_planner.planners.push.turning import may_turn, primitive_for, turning_contacts

_STEPS_TO_IMPROVE, _STEPS_TO_FIND = 160, 3000
"""Expansions allowed at an effort of 1: after the first plan with a push, and in all."""
_STEPS_TO_BEAT = 500
"""Expansions in all at an effort of 1, where another search has found a plan already."""
_STEPS_TO_REARRANGE = 3000
"""Steps of the coarse search at an effort of 1, where the best-first search has found no plan."""
_EDGES_A_STEP = 15_000
"""Roadmap edges for which an expansion counts once. On a larger roadmap it counts as several."""
_LEAST_GAIN = 0.005
"""The share of a plan's cost that is worth searching on for."""
_CLEARING_DISTANCE = 0.3
"""Metres that an obstacle is guessed to go, to get out of the way of another's push."""
_MOST_OBSTACLES = 12
"""Obstacles that are tried from one state: the most promising."""
_SLANTS = np.radians([4, -4, 8, -8, 12, -12]).tolist()
"""Radians by which a push's direction is varied."""
_SAME_PLACE, _GROUP_SIZE = 0.03, 0.6
"""Metres within which two states count as one, and two expansions fall in one group of the open list."""


class PushSearch:
    """Searches for ever cheaper plans. `accept` is offered each one's last state, and says whether it is valid."""

    def __init__(self, problem: PushProblem, accept: Callable[[PushState], bool], bound: float = math.inf) -> None:
        self.problem, self._accept = problem, accept
        self.bound = bound
        """What the best plan so far costs, in metres of path."""
        self.steps = 0
        self.longest: dict[int, tuple[float, int]] = {}
        """For each obstacle that the robot reached, the longest first push there is room for, and what ends it."""
        self._best: PushState | None = None
        self._open, self._stopped = OpenList(), False
        self._left, self._to_improve, self._step_weight = math.inf, math.inf, 1.0
        self._seen: dict[tuple, float] = {}

    @property
    def exhausted(self) -> bool:
        """Whether the search ended for want of anything to try, rather than of steps or time."""
        return not self._open

    def run(self, roots: list[PushState], effort: int, briefly: bool = False) -> None:
        """Search from some start states, then drop the pushes that the best plan does not need.

        `briefly` allows only as many steps as improving on a plan gets.
        """
        self._to_improve = _STEPS_TO_IMPROVE * effort
        steps = _STEPS_TO_FIND if self.bound == math.inf else _STEPS_TO_BEAT
        self._left = self._to_improve if briefly else steps * effort
        for root in roots:
            self._add_state(root)
        self._step_weight = max(1.0, len(roots[0].roadmap.lengths) / _EDGES_A_STEP)
        while self._left > 0 and not self.problem.context.expired():
            expansion = self._open.take((1 - _LEAST_GAIN) * self.bound)
            if expansion is None:
                break
            self.steps, self._left = self.steps + 1, self._left - self._step_weight
            expansion()
        if self.bound == math.inf and not self._stopped:
            self._rearrange(roots, _STEPS_TO_REARRANGE * effort / self._step_weight)
        while self._best is not None and not self._stopped and any(map(self._offer, with_fewer_pushes(self._best))):
            pass

    def _rearrange(self, roots: list[PushState], most_steps: float) -> None:
        """Take the first valid plan that the coarse search finds."""
        search = RearrangementSearch(self.problem)
        any(self._offer(state) or self._stopped for state in search.solutions(roots, most_steps))
        self.steps += search.steps

    def stop(self) -> None:
        """End the search after the present expansion."""
        self._left, self._stopped = 0, True

    def _offer(self, state: PushState) -> bool:
        """Keep a state as the best, if driving on to the goal makes a cheaper valid plan."""
        better = state.total < self.bound and self._accept(state)
        if better:
            self._best, self.bound = state, state.total
        return better

    def _add_state(self, state: PushState) -> None:
        """Offer a new state, and queue the obstacles worth pushing from it."""
        if self._offer(state):
            # A free way may be a long detour, so pushes get more time to beat it.
            self._left = min(self._left, self._to_improve * (1 if state.pushes else 4))
        heuristic = estimates.obstacle_heuristics(state)
        for number in np.argsort(heuristic, kind="stable")[:_MOST_OBSTACLES].tolist():
            group = ("obstacle", number, *_cell(state.roadmap.corners.points[state.roadmap.robot]))
            self._open.add(
                state.spent + PUSH_OVERHEAD, heuristic[number], group, partial(self._try_obstacle, state, number)
            )

    def _try_obstacle(self, state: PushState, number: int, enables: BlockedPush | None = None) -> None:
        """Queue the approaches to one obstacle, and the clearing of those that are blocked."""
        world = state.roadmap.world
        tried = headings(self.problem, world, number)
        if state.last is not None and state.last.primitive.number == number:
            # Pushing on is the same as a longer push.
            tried = [heading for heading in tried if abs(wrap(heading - state.last.primitive.contact.heading)) > 1e-6]
        subgoal = Subgoal(state, number, state.roadmap.to_goal(without=number).costs, enables)
        reached, obstacle = self._try_headings(subgoal, tried), world.obstacles[number]
        if enables is None and may_turn(self.problem.robot, obstacle):
            spent, turns = state.spent + PUSH_OVERHEAD + RISK_PENALTY, partial(self._try_turns, subgoal)
            self._open.add(spent, state.estimate, ("turns", number), turns)
        if obstacle.shape.is_disc and not obstacle.axis:
            return
        missed = [heading for heading in tried if heading not in reached]
        for heading, blocker in line_up_blockers(self.problem, world, number, missed):
            self._queue_clearing(state.spent + PUSH_OVERHEAD, state.estimate, subgoal, heading, blocker)
        if not obstacle.axis:
            slants = [heading + slant for heading in missed for slant in _SLANTS]
            self._queue_headings(state.spent + PUSH_OVERHEAD + RISK_PENALTY, state.estimate, subgoal, slants, 0.0)

    def _queue_headings(self, spent: float, to_go: float, subgoal: Subgoal, tried: list[float], least: float) -> None:
        if tried:
            self._open.add(spent, to_go, ("slants", subgoal.number), partial(self._try_headings, subgoal, tried, least))

    def _queue_clearing(self, spent: float, to_go: float, subgoal: Subgoal, heading: float, blocker: int) -> None:
        if subgoal.enables is None and blocker >= 0 and (price := self.problem.prices[blocker]) < math.inf:
            expansion = partial(self._try_clearing, subgoal, heading, blocker)
            self._open.add(
                spent + PUSH_OVERHEAD + _CLEARING_DISTANCE * price,
                to_go,
                ("blocked", subgoal.number, blocker),
                expansion,
            )

    def _try_clearing(self, subgoal: Subgoal, heading: float, blocker: int) -> None:
        """Queue moving a blocker away, if the push that it blocks would gain something."""
        if enables := estimates.best_blocked_push(subgoal, heading, blocker):
            state, expansion = subgoal.state, partial(self._try_obstacle, subgoal.state, blocker, enables)
            apart = math.dist(state.roadmap.corners.points[state.roadmap.robot], enables.primitive.station)
            self._open.add(state.spent + apart + enables.cost, enables.to_go, ("clear", blocker), expansion)

    def _try_headings(self, subgoal: Subgoal, tried: list[float], least: float | None = None) -> list[float]:
        """Queue an approach for each heading. Returns those for which the robot can line up."""
        places = line_up_options(self.problem, subgoal.state.roadmap.world, subgoal.number, tried)
        return self._try_places(subgoal, places, least)

    def _try_turns(self, subgoal: Subgoal) -> None:
        """Queue an approach for each way to turn the obstacle."""
        world, number = subgoal.state.roadmap.world, subgoal.number
        contacts = turning_contacts(self.problem.robot, world.obstacles[number].shape, float(world.poses[number, 2]))
        self._try_places(subgoal, with_room(self.problem, world, number, contacts), 0.0)

    def _try_places(self, subgoal: Subgoal, places: list[tuple[Contact, float]], least: float | None) -> list[float]:
        """Queue an approach for each contact, with its standoff. Returns the headings that the robot reaches."""
        state, number, world, enables = subgoal.state, subgoal.number, subgoal.state.roadmap.world, subgoal.enables
        reached: list[float] = []
        if not places:
            return []
        points = stations(world.poses[number], places)
        links = state.roadmap.links(points)
        costs = subgoal.costs_to_go(links, len(points)).tolist()
        for (contact, standoff), point, to_go, way in zip(
            places, points.tolist(), costs, state.free_paths(links, len(points))
        ):
            spent = state.spent + way.length + standoff + PUSH_OVERHEAD + RISK_PENALTY * contact.risky
            spent += max(least or 0, SHORTEST_PUSH) * self.problem.prices[number]
            if enables is not None:
                spent, to_go = spent + enables.cost, enables.to_go
            expansion = partial(self._try_approach, subgoal, Approach(contact, standoff, way, to_go, least))
            self._open.add(spent, to_go, _group(type(contact).__name__, subgoal, point), expansion)
            reached += [contact.heading] if way.length < math.inf else []
        return reached

    def _try_approach(self, subgoal: Subgoal, approach: Approach) -> None:
        """Queue the lengths of push that are worth trying from one approach."""
        state, enables = subgoal.state, subgoal.enables
        primitive = primitive_for(
            self.problem, state.roadmap.world, subgoal.number, approach.contact, approach.standoff
        )
        if type(primitive) is PushPrimitive and all(push.primitive.number != subgoal.number for push in state.pushes):
            ending = max(primitive.limit, 0.0), primitive.blocker
            self.longest[subgoal.number] = max(ending, self.longest.get(subgoal.number, ending))
        found = estimates.push_ends(subgoal, approach, primitive) if primitive.limit > (approach.least or 0) else []
        if self.problem.narrow:
            found = list(zip(primitive.for_footprint([stop for stop, _ in found]), (to_go for _, to_go in found)))
        pushes = [(Push(state, approach.way, primitive, stop), to_go) for stop, to_go in found]
        for push, to_go in pushes:
            if push.stop.passage is not None or push.stop.length >= (approach.least or 0):
                group = _group(type(primitive).__name__, subgoal, primitive.end_position(push.stop.length))
                self._open.add(
                    push.spent + (enables.cost if enables else 0), to_go, group, partial(self._try_push, push, enables)
                )
        if approach.least is None and enables is None:
            spent = state.spent + approach.way.length + primitive.cost(PushEnd(max(primitive.limit, 0.0)))
            self._queue_clearing(spent, approach.to_go, subgoal, approach.contact.heading, primitive.blocker)
            if not primitive.obstacle.axis:
                self._queue_nearby_headings(subgoal, approach, primitive, pushes)

    def _queue_nearby_headings(
        self, subgoal: Subgoal, approach: Approach, primitive: PushPrimitive, pushes: list[tuple[Push, float]]
    ) -> None:
        """Queue slanted pushes, which may open a gap sooner, or go on where this one scrapes or jams."""
        nearby = [approach.contact.heading + slant for slant in _SLANTS]
        if not primitive.obstacle.shape.is_disc:
            further = primitive.roomy + 0.1 if primitive.allows(min(primitive.limit, SHORTEST_PUSH)) else 0.0
            spent = subgoal.state.spent + approach.way.length + primitive.cost(PushEnd(further))
            self._queue_headings(spent, approach.to_go, subgoal, nearby, further)
        elif opened := [(push.spent, to_go) for push, to_go in pushes if push.stop.passage is not None]:
            spent, to_go = min(opened, key=sum)
            self._queue_headings(spent - RISK_PENALTY, to_go + RISK_PENALTY / 2, subgoal, nearby, 0.0)

    def _try_push(self, push: Push, enables: BlockedPush | None) -> None:
        """Make a push, unless it is invalid or leads to a known state."""
        primitive, length = push.primitive, push.stop.length
        places = {
            each.primitive.number: each.primitive.end_pose(each.stop.length) for each in (*push.before.pushes, push)
        }
        points = np.concatenate([primitive.robot_after(length), *(places[number] for number in sorted(places))])
        key = (
            *sorted(places),
            *np.round(points / _SAME_PLACE).ravel().tolist(),
            push.stop.passage is None,
            enables is None,
        )
        if push.spent >= self._seen.get(key, math.inf) - _SAME_PLACE:
            self._left += self._step_weight
            return
        if not primitive.allows(length):
            return
        self._seen[key] = push.spent
        state = push.resulting_state()
        self._add_state(state)
        if enables is not None:
            number = enables.primitive.number
            subgoal = Subgoal(state, number, state.roadmap.to_goal(number).costs, cleared=True)
            self._try_headings(subgoal, [enables.primitive.contact.heading])


def _group(step: str, subgoal: Subgoal, place: PoseLike) -> tuple:
    return step, subgoal.number, subgoal.enables is None, subgoal.cleared, *_cell(place)


def _cell(place: PoseLike) -> tuple[float, float]:
    return place[0] // _GROUP_SIZE, place[1] // _GROUP_SIZE
