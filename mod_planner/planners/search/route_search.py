"""Try routes, feed what they really cost back into the router, and keep the cheapest layouts."""

import numpy as np
import shapely

from mod_planner.context import PlanningContext
from mod_planner.planners.search.initial_guess import first_guess
from mod_planner.planners.search.repair import carry_off, realise
from mod_planner.refinement.refine import RefinedLayout
from mod_planner.routing import failure as explain
from mod_planner.routing.router import Route, router_for
from mod_planner.scene.planning_scene import PlanningScene

_MOST_FAILURES = 30
_WORK, _WORK_WHEN_SURPRISED = 95.0, 450.0
"""At an effort of 1, no further route is begun past this much work: more, if the last cost far above its estimate."""
_WORK_PER_GLANCE = 0.2
_MOST_FRUITLESS, _WORTHWHILE = 3, 0.005
"""At an effort of 1, other windings are given up after this many in a row save less than this share of the cost."""
_DREAD = 20.0
_SURPRISE = 0.06
"""The share of the whole cost by which an obstacle must exceed its estimate to be worth a second look."""


class Explorer:
    """`found` holds the layouts that nothing overlaps in, to a first order. Costs are in metres of path."""

    def __init__(
        self, scene: PlanningScene, start: np.ndarray, context: PlanningContext, effort: int, patience: float
    ) -> None:
        """With no layout yet, it gives up after `patience` work, for each unit of `effort`."""
        self.patience = patience
        self.scene, self.start, self.context, self.effort = scene, start, context, effort
        self._work_before = 0.0
        self.router = router_for(scene, start)
        self.found: list[RefinedLayout] = []
        self.failure = ""
        """What stopped the most promising route."""
        self._tried: set[int] = set()
        self._first_estimate = 0.0
        self._fruitless = 0
        """Valid routes tried since one last saved anything worthwhile."""
        self._dreads = scene.prices.copy()
        """What a metre of depth in each obstacle is taken to cost, when a polygon robot's headings are chosen."""
        self._lengths: dict[bytes, float] = {}

    @property
    def best_cost(self) -> float:
        return min((result.cost for result in self.found), default=np.inf)

    def explore(self) -> list[RefinedLayout]:
        """Valid layouts, cheapest first. Called again, it looks for others."""
        again = bool(self.found)
        self.found, self._work_before = [], self.scene.work
        if not again:
            self._follow_best()
        if self._tried and (self.found or self.router.reaches_goal):
            self._try_other_windings()
        for seed in range(4 * (self.effort - 1)):
            if self.found and self._may_work(_WORK):
                self._try_other_prices(seed)
        return sorted(self.found, key=lambda result: result.cost)

    def _may_work(self, allowed: float) -> bool:
        return not self.context.expired() and self.scene.work - self._work_before < allowed * self.effort

    def _follow_best(self) -> None:
        """Take the cheapest route, again and again, for as long as trying it teaches the router something."""
        attempts = set()
        for _ in range(_MOST_FAILURES * self.effort):
            if not self._may_work(_WORK_WHEN_SURPRISED if self.found else self.patience):
                return
            route = self.router.best()
            if route is None or not np.isfinite(route.estimate):
                self.failure = self.failure or explain.sealed_off(self.router)
                return
            if self.found and (route.estimate > 1.02 * self.best_cost or not self._is_new(route, any_winding=True)):
                return
            attempt = route.nodes.tobytes() + self._dreads.tobytes()
            if attempt in attempts or not self._learn(route, self._try(route)):
                return
            attempts.add(attempt)

    def _try_other_windings(self) -> None:
        allowed = _WORK if self.effort == 1 else 0.6 * _WORK
        allowed = allowed if self.found else min(_WORK_WHEN_SURPRISED, self.patience)
        for route in self.router.alternatives(self._worth_trying()) if self._may_work(allowed) else ():
            bored = self.found and self._fruitless >= _MOST_FRUITLESS * self.effort
            if bored or not self._may_work(allowed) or route.estimate > self._worth_trying():
                return
            if self._is_new(route) and not self.router.cut_narrow_gaps(route):
                self._try(route)

    def _try_other_prices(self, seed: int) -> None:
        """Other windings differ from the best in one place. Shaken prices find routes that differ in many."""
        self.router.prices = self.scene.prices * np.random.default_rng(seed).lognormal(0, 0.25, len(self.scene.prices))
        route, self.router.prices = self.router.best(), self.scene.prices
        if route is not None and route.homotopy_class not in self._tried:
            self._try(route)

    def _worth_trying(self) -> float:
        """Estimates err by a few hundredths, either way."""
        return 1.04 * max(self.best_cost, self._first_estimate)

    def _is_new(self, route: Route, any_winding: bool = False) -> bool:
        """In the open an estimate is only a little off, so a route that differs only there must look shorter."""
        self.scene.work += _WORK_PER_GLANCE
        if route.homotopy_class in self._tried and not any_winding:
            return False
        return self._taut_length(route) < 0.998 * self._lengths.get(self.router.obstacle_signature(route), np.inf)

    def _taut_length(self, route: Route) -> float:
        return (
            shapely.LineString(self.router.line(route))
            .simplify(self.scene.lattice.spacing, preserve_topology=False)
            .length
        )

    def _try(self, route: Route) -> RefinedLayout:
        self._tried.add(route.homotopy_class)
        self._first_estimate = self._first_estimate or route.estimate
        self._lengths[self.router.obstacle_signature(route)] = self._taut_length(route)
        scene, line = self.scene, self.router.line(route)
        patience = self.effort * (_WORK_WHEN_SURPRISED if self.found else self.patience)
        for strict in (False,) if scene.shape.is_disc else (False, True):
            guess = first_guess(scene, line, self.start, self._dreads, strict)
            if strict and guess.stuck:
                break
            result = guess if guess.stuck else realise(scene, guess.layout, self.context, self.best_cost, patience)
            if result.pinch is None or result.blockers or guess.stuck:
                break
        if not result.stuck:
            result = self._second_look(route, result)
            self._fruitless = 0 if result.cost < (1 - _WORTHWHILE) * self.best_cost else self._fruitless + 1
            self.found.append(result)
            self.context.report(self.best_cost * scene.unit)
        return result

    def _second_look(self, route: Route, result: RefinedLayout) -> RefinedLayout:
        """An obstacle that gave way at a surprising cost may be cheaper to carry off."""
        efforts, passed = result.layout.efforts(self.scene), self.router.penetrations(route) > 0
        shoved = [number for number in efforts if not passed[number] and efforts[number] > _SURPRISE * result.cost]
        surprises = self._surprises(route, result)
        if result.cost - sum(surprises.values()) > self.best_cost:
            return result
        for number in list(surprises)[:2] + sorted(shoved, key=efforts.__getitem__)[-2:]:
            if number not in result.layout.carried:
                beat = min(result.cost, self.best_cost)
                carried = carry_off(self.scene, result, number, self.context, beat)
                if carried is not None and not carried.stuck and carried.cost < result.cost:
                    result = carried
        return result

    def _surprises(self, route: Route, result: RefinedLayout) -> dict[int, float]:
        """What each obstacle cost beyond its estimate, most first. One off the route counts for the nearest on it."""
        scene, expected = self.scene, self.router.penetrations(route) * self.router.prices
        passed, excess = np.flatnonzero(expected > 0), -expected
        for number, effort in result.layout.efforts(scene).items() if len(passed) else ():
            excess[passed[np.hypot(*(scene.homes[passed] - scene.homes[number])[:, :2].T).argmin()]] += effort
        surprising = passed[excess[passed] > np.maximum(_SURPRISE * result.cost, 0.5 * expected[passed])]
        return {int(number): float(excess[number]) for number in surprising[np.argsort(-excess[surprising])]}

    def _learn(self, route: Route, result: RefinedLayout) -> bool:
        """Tell the router what it did not foresee. Returns whether there was anything."""
        if result.pinch is not None and not result.blockers:
            self.failure = self.failure or explain.too_tight(self.scene, result.pinch)
            self.router.cut(result.pinch)
            return True
        if result.stuck:
            self.failure = self.failure or explain.will_not_yield(self.scene, result.blockers)
            passed = np.flatnonzero(self.router.penetrations(route) > 0)
            blocker = max(result.blockers, key=lambda number: result.blockers[number])
            if not self.scene.shape.is_disc and self._dreads[blocker] == self.scene.prices[blocker]:
                self._dreads[blocker] *= _DREAD
                return True
            if not len(passed) or (blocker not in passed and not self.scene.shape.is_disc):
                return self._cut_beside(route, blocker)
            nearest = passed[np.hypot(*(self.scene.homes[passed] - self.scene.homes[blocker])[:, :2].T).argmin()]
            self.router.penalise(route, int(nearest), np.inf, either_side=False)
            return True
        surprises = self._surprises(route, result)
        for number, excess in surprises.items():
            self.router.penalise(route, number, excess, either_side=number in result.layout.carried)
        return bool(surprises)

    def _cut_beside(self, route: Route, number: int) -> bool:
        """Close a route where it comes nearest to an obstacle."""
        line = self.router.line(route)
        at = int(shapely.distance(self.scene.world.cores[number], shapely.points(line[:-1])).argmin())
        self.router.cut(np.r_[(line[at] + line[at + 1]) / 2, np.arctan2(*(line[at + 1] - line[at])[::-1])])
        return True
