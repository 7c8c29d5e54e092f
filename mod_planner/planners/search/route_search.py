"""Try routes, feed what they really cost back into the router, and keep the cheapest layouts."""

import numpy as np
import shapely

from mod_planner.bound import is_sealed
from mod_planner.context import PlanningContext
from mod_planner.model.errors import NoPlanFound
from mod_planner.planners.search.initial_guess import initial_guess
from mod_planner.planners.search.repair import make_valid, relocate
from mod_planner.refinement.layout import Layout
from mod_planner.refinement.refine import RefinedLayout
from mod_planner.routing import failure
from mod_planner.routing.router import Route, router_for
from mod_planner.scene.planning_scene import PlanningScene

_MOST_FAILURES = 30
"""Routes that are tried at an effort of 1, while each teaches the router something."""
_JAM, _MOST_JAMS = 4, 3
"""A route that leaves this many blockers is jammed. At an effort of 1, no more are begun after this many such."""
_WORK_BUDGET, _RETRY_WORK_BUDGET = 95.0, 450.0
"""Units of counted work past which no route is begun, at an effort of 1: more after one overran its estimate."""
_WORK_PER_COMPARISON = 0.2
"""Units of counted work to compare a route with those tried."""
_MOST_WITHOUT_GAIN, _LEAST_GAIN = 3, 0.005
"""At an effort of 1, other homotopy classes are given up after this many in a row save less than this share."""
_BLOCKER_FACTOR = 20.0
"""The factor on the price of an obstacle that could not be moved, when a polygon robot's headings are chosen."""
_NOTABLE_OVERRUN = 0.06
"""The share of the whole cost by which an obstacle must exceed its estimate for the router to be told."""


class RouteSearch:
    """Refines route after route into layouts. `found` holds the valid ones; costs are in metres of path."""

    def __init__(
        self, scene: PlanningScene, start: np.ndarray, context: PlanningContext, effort: int, work_limit: float
    ) -> None:
        """With no layout yet, it gives up after `work_limit` work, for each unit of `effort`."""
        self.work_limit = work_limit
        self.scene, self.start, self.context, self.effort = scene, start, context, effort
        self._work_before = 0.0
        self.router = router_for(scene, start)
        self.found: list[RefinedLayout] = []
        self.failure = ""
        """What stopped the most promising route."""
        self._tried: set[int] = set()
        self._stuck: dict[bytes, RefinedLayout] = {}
        """What became of the guesses that failed. Routes that differ a little often give the same."""
        self._jams = 0
        self._first_estimate = 0.0
        self._without_gain = 0
        """Valid routes tried since one last saved anything worthwhile."""
        self._heading_prices = scene.prices.copy()
        """What a metre of depth in each obstacle is taken to cost, when a polygon robot's headings are chosen."""
        self._lengths: dict[bytes, float] = {}

    @property
    def best_cost(self) -> float:
        """That of the cheapest layout so far."""
        return min((result.cost for result in self.found), default=np.inf)

    def run(self) -> list[RefinedLayout]:
        """Valid layouts, cheapest first. Called again, it looks for others."""
        again = bool(self.found)
        self.found, self._work_before = [], self.scene.work
        if not again:
            self._follow_best()
        if self._tried and (self.found or self.router.reaches_goal):
            self._try_other_classes()
        for seed in range(4 * (self.effort - 1)):
            if self.found and self._may_work(_WORK_BUDGET):
                self._try_other_prices(seed)
        return sorted(self.found, key=lambda result: result.cost)

    def _may_work(self, allowed: float) -> bool:
        jammed = not self.found and self._jams >= _MOST_JAMS * self.effort
        return not (jammed or self.context.expired()) and self.scene.work - self._work_before < allowed * self.effort

    def _follow_best(self) -> None:
        """Take the cheapest route, again and again, for as long as trying it teaches the router something."""
        attempts = set()
        for _ in range(_MOST_FAILURES * self.effort):
            if not self._may_work(_RETRY_WORK_BUDGET if self.found else self.work_limit):
                return
            route = self.router.best()
            if route is None or not np.isfinite(route.estimate):
                self.failure = self.failure or failure.sealed_off(self.router)
                return
            if self.found and (route.estimate > 1.02 * self.best_cost or not self._is_new(route, any_class=True)):
                return
            if not self._tried:
                self._refuse_if_out_of_range(route)
            attempt = route.nodes.tobytes() + self._heading_prices.tobytes()
            if attempt in attempts or not self._update_router(route, self._try(route)):
                return
            attempts.add(attempt)

    def _refuse_if_out_of_range(self, route: Route) -> None:
        """Raise `NoPlanFound` if a route meets obstacles with a range, and such obstacles provably shut every way."""
        scene = self.scene
        near = scene.near_path(self.router.line(route), 0.0)
        ranged = [number for number in near[scene.limited[near]].tolist() if scene.obstacles[number].max_displacement]
        if ranged and not self.router.is_clear(route) and is_sealed(scene):
            entered = self.router.penetrations(route) > 0
            raise NoPlanFound(
                failure.no_room_to_move(scene, [number for number in ranged if entered[number]] or ranged)
            )

    def _try_other_classes(self) -> None:
        """Try the cheapest route of each other homotopy class, while that pays."""
        allowed = _WORK_BUDGET if self.effort == 1 else 0.6 * _WORK_BUDGET
        allowed = allowed if self.found else min(_RETRY_WORK_BUDGET, self.work_limit)
        for route in self.router.alternatives(self._worth_trying()) if self._may_work(allowed) else ():
            stalled = self.found and self._without_gain >= _MOST_WITHOUT_GAIN * self.effort
            if stalled or not self._may_work(allowed) or route.estimate > self._worth_trying():
                return
            if self._is_new(route) and not self.router.cut_narrow_gaps(route):
                self._try(route)

    def _try_other_prices(self, seed: int) -> None:
        """Try the best route under perturbed prices: it differs in many places, where another class differs in one."""
        self.router.prices = self.scene.prices * np.random.default_rng(seed).lognormal(0, 0.25, len(self.scene.prices))
        route, self.router.prices = self.router.best(), self.scene.prices
        if route is not None and route.homotopy_class not in self._tried:
            self._try(route)

    def _worth_trying(self) -> float:
        """The highest estimate worth refining: estimates err a little, either way."""
        error = self.router.error * (1 if self.router.depths.nnz else self.effort)
        return (1 + error) * max(self.best_cost, self._first_estimate)

    def _is_new(self, route: Route, any_class: bool = False) -> bool:
        """Whether a route is worth trying. One that differs from an earlier one only in the open must look shorter."""
        self.scene.work += _WORK_PER_COMPARISON
        if route.homotopy_class in self._tried and not any_class:
            return False
        return self._taut_length(route) < 0.998 * self._lengths.get(self.router.obstacle_signature(route), np.inf)

    def _taut_length(self, route: Route) -> float:
        return (
            shapely.LineString(self.router.line(route))
            .simplify(self.scene.lattice.spacing, preserve_topology=False)
            .length
        )

    def _try(self, route: Route) -> RefinedLayout:
        """Refine a route, and keep its layout if that is valid."""
        self._tried.add(route.homotopy_class)
        self._first_estimate = self._first_estimate or route.estimate
        self._lengths[self.router.obstacle_signature(route)] = self._taut_length(route)
        scene, line = self.scene, self.router.line(route)
        for strict in (False,) if scene.shape.is_disc else (False, True):
            guess = initial_guess(scene, line, self.start, self._heading_prices, strict)
            if strict and guess.stuck:
                break
            result = guess if guess.stuck else self._made_valid(guess.layout)
            if result.pinch is None or result.blockers or guess.stuck:
                break
        self._jams += len(result.blockers) >= _JAM
        if not result.stuck:
            result = self._try_relocating(route, result)
            self._without_gain = 0 if result.cost < (1 - _LEAST_GAIN) * self.best_cost else self._without_gain + 1
            self.found.append(result)
            self.context.report(self.best_cost * scene.unit)
        return result

    def _made_valid(self, guess: Layout) -> RefinedLayout:
        """As `make_valid`, with the work that is left."""
        if (result := self._stuck.get(key := guess.path.tobytes())) is None:
            left = self.effort * self.work_limit - (self.scene.work - self._work_before)
            work_limit = self.effort * _RETRY_WORK_BUDGET if self.found else max(left, self.work_limit / 10)
            result = make_valid(self.scene, guess, self.context, self.best_cost, work_limit)
            if result.stuck and not self.found:
                self._stuck[key] = result
        return result

    def _try_relocating(self, route: Route, result: RefinedLayout) -> RefinedLayout:
        """The layout, with each obstacle that gave way far above its estimate relocated instead, if that is cheaper."""
        efforts, passed = result.layout.efforts(self.scene), self.router.penetrations(route) > 0
        shoved = [
            number for number in efforts if not passed[number] and efforts[number] > _NOTABLE_OVERRUN * result.cost
        ]
        overruns = self._overruns(route, result)
        if result.cost - sum(overruns.values()) > self.best_cost:
            return result
        for number in list(overruns)[:2] + sorted(shoved, key=efforts.__getitem__)[-2:]:
            if number not in result.layout.carried:
                beat = min(result.cost, self.best_cost)
                carried = relocate(self.scene, result, number, self.context, beat)
                if carried is not None and not carried.stuck and carried.cost < result.cost:
                    result = carried
        return result

    def _overruns(self, route: Route, result: RefinedLayout) -> dict[int, float]:
        """What each obstacle cost beyond its estimate, most first. One off the route counts for the nearest on it."""
        scene, expected = self.scene, self.router.penetrations(route) * self.router.prices
        passed, excess = np.flatnonzero(expected > 0), -expected
        for number, effort in result.layout.efforts(scene).items() if len(passed) else ():
            excess[passed[np.hypot(*(scene.homes[passed] - scene.homes[number])[:, :2].T).argmin()]] += effort
        notable = passed[excess[passed] > np.maximum(_NOTABLE_OVERRUN * result.cost, 0.5 * expected[passed])]
        return {int(number): float(excess[number]) for number in notable[np.argsort(-excess[notable])]}

    def _update_router(self, route: Route, result: RefinedLayout) -> bool:
        """Tell the router what it did not foresee. Returns whether there was anything."""
        if result.pinch is not None and not result.blockers:
            self.failure = self.failure or failure.too_tight(self.scene, result.pinch)
            self.router.cut(result.pinch)
            return True
        if result.stuck:
            self.failure = self.failure or failure.no_room_to_move(self.scene, result.blockers)
            passed = np.flatnonzero(self.router.penetrations(route) > 0)
            blocker = max(result.blockers, key=lambda number: result.blockers[number])
            if not self.scene.shape.is_disc and self._heading_prices[blocker] == self.scene.prices[blocker]:
                self._heading_prices[blocker] *= _BLOCKER_FACTOR
                return True
            if not len(passed) or (blocker not in passed and not self.scene.shape.is_disc):
                return self._cut_beside(route, blocker)
            nearest = passed[np.hypot(*(self.scene.homes[passed] - self.scene.homes[blocker])[:, :2].T).argmin()]
            self.router.penalise(route, int(nearest), np.inf, either_side=False)
            return True
        overruns = self._overruns(route, result)
        for number, excess in overruns.items():
            self.router.penalise(route, number, excess, either_side=number in result.layout.carried)
        return bool(overruns)

    def _cut_beside(self, route: Route, number: int) -> bool:
        """Close a route where it comes nearest to an obstacle."""
        line = self.router.line(route)
        at = int(shapely.distance(self.scene.world.cores[number], shapely.points(line[:-1])).argmin())
        self.router.cut(np.r_[(line[at] + line[at + 1]) / 2, np.arctan2(*(line[at + 1] - line[at])[::-1])])
        return True
