"""The cost-to-go, and the rough path that it suggests. It aims a program, and decides nothing."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from mod_planner.collision.shapes import transform
from mod_planner.model import Pose
from mod_planner.model.errors import NoPlanFound
from mod_planner.planners.mip.problem import Aim
from mod_planner.planners.mip.scene import Scene
from mod_planner.routing.failure import sealed_off
from mod_planner.routing.headings import head_along
from mod_planner.routing.router import Route, Router
from mod_planner.scene.planning_scene import PlanningScene

_MOST_AIMS = 6
_MOST_PINCHES = 30
_STUCK_FACTOR = 10.0
"""Passing an obstacle that would not give way counts for this many times the whole route."""


class CostToGo:
    """What is left to pay from each node of the lattice that `search` routes on."""

    def __init__(self, scene: Scene) -> None:
        self.scene, scenario = scene, scene.scenario
        self.radius, self._pivot = scene.base.radius, scene.base.pivot
        """The disc that the robot needs at every heading."""
        yaws = np.arange(8) * math.tau / 8 if scenario.goal_yaw is None and self._pivot.any() else [scenario.goal_yaw]
        goals = np.array([self._pivot_at((*scenario.goal[:2], yaw or 0.0)) for yaw in yaws])
        goal = goals[scene.base.lattice.free_space.distance(goals, 2 * self.radius).argmax()]
        self._router = router = Router(scene.base, self._pivot_at(scenario.start), goal)
        router.prices = np.array([scene.price(body) / scene.length_price for body in range(len(scenario.obstacles))])
        self.points = router.points
        if scene.removal:
            router.charge_for_entering()
        if not self._update():
            raise NoPlanFound(sealed_off(router))

    def route(self, node: int | None = None) -> np.ndarray:
        """The nodes on the cheapest way to the goal, from a node or else from the start."""
        sources = self._router.sources
        return self._tree.path_to(int(sources[self._tree.costs[sources].argmin()]) if node is None else node)[::-1]

    def cost(self, node: int) -> float:
        """In the units of the program's objective."""
        return self.scene.length_price * float(self._tree.costs[node])

    def tolls(self, nodes: np.ndarray) -> np.ndarray:
        """What it would cost to make room at each node."""
        return self._router.depths[nodes] @ self._router.prices

    def passes(self, nodes: np.ndarray) -> np.ndarray:
        """How far each obstacle is expected to give way, on a stretch of a route."""
        return self._router.penetrations(Route(nodes, 0.0, 0))

    def guide(
        self, start: Pose, nodes: np.ndarray, last: bool, count: range, tolerance: float = 0.25
    ) -> tuple[np.ndarray, np.ndarray]:
        """Waypoints from `start` along some nodes, and a yaw for each segment.

        They keep within `tolerance` radii of the nodes, as far as a number of segments in `count` can.
        """
        scenario = self.scene.scenario
        end = scenario.goal if last else tuple(self.points[nodes[-1]])
        line = np.vstack([start[:2], self.points[nodes[1:-1]], end[:2]])
        poses, shape = np.column_stack([line, np.full(len(line), start[2])]), scenario.robot.shape
        if not shape.is_disc:
            scene = PlanningScene(replace(scenario, goal=end))
            searches = (head_along(scene, line, np.array(start), strict) for strict in (True, False))
            poses = next((np.vstack([start, headed]) for headed, arrives in searches if arrives), poses)
        return thin_poses(poses, shape.arm, tolerance * self.radius, count)

    def aims(self, node: int, end: np.ndarray, window: float) -> tuple[Aim, ...]:
        """`node`, and others spread through the window, where the robot has as much room. `end` stands for `node`."""
        near = np.array(self._index.query_ball_point(self.points[node], window), int)
        near = near[np.isfinite(self._tree.costs[near]) & (self.tolls(near) <= self.tolls(np.array([node]))[0])]
        # Nodes further along the same way are no choice: they would only make this slice longer.
        near = near[np.abs(self._tree.costs[near] - self._tree.costs[node]) <= self.radius]
        chosen = [node]
        while len(chosen) < _MOST_AIMS:
            apart = np.linalg.norm(self.points[near, None] - self.points[chosen], axis=2).min(axis=1)
            if apart.max() < self.radius:
                break
            chosen.append(int(near[apart.argmax()]))
        offset = end - self.points[node]
        return tuple(Aim(self.points[each] + offset, self.cost(each), each) for each in chosen)

    def avoid(self, nodes: np.ndarray) -> bool:
        """Learn that a stretch is a dead end. Returns whether the cheapest route is now another."""
        route = self.route()
        if (stuck := self.passes(nodes) > 0).any():
            return self._charge(nodes, stuck * _STUCK_FACTOR * self._tree.costs[route[0]])
        if len(nodes) > 1:
            room = self._router.lattice.free_space.distance(
                self.points[nodes[:-1]], 4 * self.scene.scenario.robot.shape.reach
            )
            here, there = self.points[nodes[room.argmin() :][:2]]
            self._router.cut(np.r_[(here + there) / 2, math.atan2(*(there - here)[::-1])])
        return self._update() and self.strays(self.route(), route)

    def learn(self, travels: np.ndarray) -> bool:
        """Learn how far each obstacle really went for the cheapest route. Returns whether that is now another."""
        route, places, prices = self.route(), self.scene.homes[:, :2], self._router.prices
        expected = self.passes(route)
        if not len(passed := np.flatnonzero(expected > 0)):
            return False
        # What an obstacle off the route cost is put down to the nearest one on it.
        blamed = passed[np.linalg.norm(places[:, None] - places[passed], axis=2).argmin(axis=1)]
        return self._charge(route, np.bincount(blamed, prices * (travels - expected), len(places)))

    def strays(self, nodes: np.ndarray, route: np.ndarray) -> bool:
        """Whether any of some nodes lies well off a route."""
        return bool(cKDTree(self.points[route]).query(self.points[nodes])[0].max() > self.radius)

    def _charge(self, nodes: np.ndarray, tolls: np.ndarray) -> bool:
        """Put tolls on passing obstacles as `nodes` do: on that side, and if the route only sidesteps it, on both."""
        before = self.route()
        for either_side in (False, True):
            for body in np.flatnonzero(tolls > 0).tolist():
                self._router.penalise(Route(nodes, 0.0, 0), body, tolls[body], either_side)
            if self._update() and self.strays(self.route(), before):
                return True
        return False

    def _update(self) -> bool:
        router = self._router
        for _ in range(_MOST_PINCHES if len(router.sources) and len(router.targets) else 0):
            tree = router.shortest_paths(router.targets)
            if not np.isfinite(tree.costs[router.sources]).any():
                break
            self._tree = tree
            if not router.cut_narrow_gaps(Route(self.route(), 0.0, 0)):
                return True
        return False

    def _pivot_at(self, pose: Pose) -> np.ndarray:
        return transform(self._pivot[None], pose)[0]

    @cached_property
    def _index(self) -> cKDTree:
        return cKDTree(self.points, balanced_tree=False, compact_nodes=False)


def thin(line: np.ndarray, tolerance: float, count: range) -> np.ndarray:
    """Douglas-Peucker, worst point first, to a number of segments in `count`. Long segments are halved to reach it."""
    kept = [0, len(line) - 1]
    while len(kept) < count.stop:
        span = np.clip(np.searchsorted(kept, np.arange(len(line))), 1, None)
        first, last = line[np.array(kept)[span - 1]], line[np.array(kept)[span]]
        offsets, chords = line - first, last - first
        along = np.clip((offsets * chords).sum(axis=1) / np.maximum((chords**2).sum(axis=1), 1e-12), 0, 1)
        misses = np.linalg.norm(offsets - along[:, None] * chords, axis=1)
        if misses.max() <= (tolerance if len(kept) > count.start else tolerance / 2):
            break
        kept = sorted([*kept, int(misses.argmax())])
    line = line[kept]
    while len(line) <= count.start:
        longest = int(np.linalg.norm(np.diff(line, axis=0), axis=1).argmax())
        line = np.insert(line, longest + 1, line[longest : longest + 2].mean(axis=0), axis=0)
    return line


def thin_poses(poses: np.ndarray, arm: float, tolerance: float, count: range) -> tuple[np.ndarray, np.ndarray]:
    """As `thin`, where a radian counts for `arm` metres: the waypoints, and a yaw for each segment."""
    kept = thin(np.column_stack([poses[:, :2], arm * np.unwrap(poses[:, 2])]), tolerance, count)
    return kept[:, :2], (kept[1:, 2] + kept[:-1, 2]) / (2 * arm) if arm else np.full(len(kept) - 1, poses[0, 2])
