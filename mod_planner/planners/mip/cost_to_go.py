"""The cost-to-go on the lattice, and the rough paths that it suggests. They guide a program, and decide nothing."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from mod_planner.collision.polylines import densify, simplify_to_count
from mod_planner.collision.shapes import transform
from mod_planner.model import Pose
from mod_planner.model.errors import NoPlanFound
from mod_planner.planners.mip.problem import Subgoal
from mod_planner.planners.mip.scene import MipScene
from mod_planner.routing.failure import sealed_off
from mod_planner.routing.headings import fitting_headings
from mod_planner.routing.router import Route, Router
from mod_planner.scene.planning_scene import PlanningScene

_MOST_SUBGOALS = 6
"""Places at which one slice may end."""
_MOST_NARROW_GAPS = 30
"""How often a route is sought anew, after gaps too narrow for the robot are cut from the lattice."""
_STUCK_FACTOR = 10.0
"""Passing an obstacle that would not give way counts for this many times the whole route."""


class CostToGo:
    """The cost from each lattice node to the goal, with a price on passing through obstacles."""

    def __init__(self, scene: MipScene, clutter: bool = True) -> None:
        """Without `clutter`, movable obstacles cost nothing."""
        self.scene, scenario = scene, scene.scenario
        self.radius, self._pivot = scene.base.radius, scene.base.pivot
        """The disc that the robot needs at every heading."""
        yaws = np.arange(8) * math.tau / 8 if scenario.goal_yaw is None and self._pivot.any() else [scenario.goal_yaw]
        goals = np.array([self.pivot_at((*scenario.goal[:2], yaw or 0.0)) for yaw in yaws])
        goal = goals[scene.base.lattice.free_space.distance(goals, 2 * self.radius).argmax()]
        self._router = router = Router(scene.base, self.pivot_at(scenario.start), goal)
        router.prices = np.array([scene.price(body) / scene.length_price for body in range(len(scenario.obstacles))])
        router.prices *= 1.0 if clutter else 1e-9
        self.points = router.points
        if scene.removal:
            router.charge_for_entering()
        if not self._update():
            raise NoPlanFound(sealed_off(router))

    def route(self, node: int | None = None) -> np.ndarray:
        """The nodes on the cheapest way to the goal, from a node or else from the start."""
        sources = self._router.sources
        return self._tree.path_to(int(sources[self._tree.costs[sources].argmin()]) if node is None else node)[::-1]

    def line_from(self, pose: Pose, node: int | None) -> np.ndarray:
        """The points of `route`, from the pivot at a pose near its first node to the goal itself."""
        return np.vstack([self.pivot_at(pose), self.points[self.route(node)[1:-1]], self._router.goal])

    def pivot_at(self, pose: Pose) -> np.ndarray:
        """The centre of the disc that the robot needs, at a pose."""
        return transform(self._pivot[None], pose)[0]

    def nodes_at(self, points: np.ndarray) -> np.ndarray:
        """For each point, the nearest node; of the few nearest, one that leads to the goal."""
        nearest = self._index.query(points, range(1, min(8, len(self.points)) + 1))[1]
        return nearest[np.arange(len(points)), np.isfinite(self._tree.costs[nearest]).argmax(axis=1)]

    def beyond(self, points: np.ndarray) -> np.ndarray:
        """The cost-to-go at some points, for a robot that has already made room there."""
        nodes = self.nodes_at(points)
        costs = self._tree.costs[nodes] - self.penalties(nodes) / 2
        return self.scene.length_price * np.minimum(costs, costs[np.isfinite(costs)].max(initial=0))

    def cost(self, node: int) -> float:
        """A node's cost-to-go, in the units of the program's objective."""
        return self.scene.length_price * float(self._tree.costs[node])

    def penalties(self, nodes: np.ndarray) -> np.ndarray:
        """What it would cost to make room at each node."""
        return self._router.depths[nodes] @ self._router.prices

    def penetrations_on(self, nodes: np.ndarray) -> np.ndarray:
        """How far each obstacle is expected to give way, on a stretch of a route."""
        return self._router.penetrations(Route(nodes, 0.0, 0))

    def guide(
        self, start: Pose, points: np.ndarray, last: bool, count: range, tolerance: float = 0.25
    ) -> tuple[np.ndarray, np.ndarray]:
        """Waypoints from `start` along some points, and a yaw for each segment.

        They keep within `tolerance` radii of the points, as far as a number of segments in `count` can.
        """
        scenario = self.scene.scenario
        end = scenario.goal if last else tuple(points[-1])
        line = np.vstack([start[:2], points[1:-1], end[:2]])
        poses, shape = np.column_stack([line, np.full(len(line), start[2])]), scenario.robot.shape
        if not shape.is_disc:
            scene = PlanningScene(replace(scenario, goal=end))
            if (headed := fitting_headings(scene, line, np.array(start))) is not None:
                poses = np.vstack([start, headed])
        return guide_from_poses(poses, shape.arm, tolerance * self.radius, count)

    def subgoals(self, node: int, end: np.ndarray, window: float) -> tuple[Subgoal, ...]:
        """Where a slice may end: `node`, placed at `end`, and nodes spread through the window with as much room."""
        near = np.array(self._index.query_ball_point(self.points[node], window), int)
        near = near[np.isfinite(self._tree.costs[near]) & (self.penalties(near) <= self.penalties(np.array([node]))[0])]
        # Nodes further along the same way are no choice: they would only make this slice longer.
        near = near[np.abs(self._tree.costs[near] - self._tree.costs[node]) <= self.radius]
        chosen = [node]
        while len(chosen) < _MOST_SUBGOALS:
            apart = np.linalg.norm(self.points[near, None] - self.points[chosen], axis=2).min(axis=1)
            if apart.max() < self.radius:
                break
            chosen.append(int(near[apart.argmax()]))
        offset = end - self.points[node]
        return tuple(Subgoal(self.points[each] + offset, self.cost(each), each) for each in chosen)

    def avoid(self, nodes: np.ndarray) -> bool:
        """Learn that a stretch is a dead end. Returns whether the cheapest route is now another."""
        route = self.route()
        if (stuck := self.penetrations_on(nodes) > 0).any():
            return self._penalise(nodes, stuck * _STUCK_FACTOR * self._tree.costs[route[0]])
        if len(nodes) > 1:
            room = self._router.lattice.free_space.distance(
                self.points[nodes[:-1]], 4 * self.scene.scenario.robot.shape.reach
            )
            here, there = self.points[nodes[room.argmin() :][:2]]
            self._router.cut(np.r_[(here + there) / 2, math.atan2(*(there - here)[::-1])])
        return self._update() and self.leaves_route(self.route(), route)

    def learn(self, line: np.ndarray, travels: np.ndarray) -> bool:
        """Learn how far each obstacle really went for a path. Returns whether the cheapest route is now another."""
        route, places, prices = self.nodes_at(densify(line, self.radius / 4)[0]), self.scene.homes, self._router.prices
        route, places = route[np.diff(route, prepend=-1) != 0], places[:, :2]
        expected = self.penetrations_on(route)
        if not len(passed := np.flatnonzero(expected > 0)):
            return False
        # What an obstacle off the route cost is put down to the nearest one on it.
        blamed = passed[np.linalg.norm(places[:, None] - places[passed], axis=2).argmin(axis=1)]
        return self._penalise(route, np.bincount(blamed, prices * (travels - expected), len(places)))

    def forget(self) -> None:
        """Unlearn all dead ends and prices."""
        self._router.drop_penalties()
        self._update()

    def leaves_route(self, nodes: np.ndarray, route: np.ndarray) -> bool:
        """Whether any of some nodes lies well off a route."""
        return bool(cKDTree(self.points[route]).query(self.points[nodes])[0].max() > self.radius)

    def _penalise(self, nodes: np.ndarray, penalties: np.ndarray) -> bool:
        """Penalise passing obstacles on the side that `nodes` do, else on both. Returns whether the route changed."""
        before = self.route()
        for either_side in (False, True):
            for body in np.flatnonzero(penalties > 0).tolist():
                self._router.penalise(Route(nodes, 0.0, 0), body, penalties[body], either_side)
            if self._update() and self.leaves_route(self.route(), before):
                return True
        return False

    def _update(self) -> bool:
        """Compute the costs anew. Returns whether a route is left."""
        router = self._router
        for _ in range(_MOST_NARROW_GAPS if len(router.sources) and len(router.targets) else 0):
            tree = router.shortest_paths(router.targets)
            if not np.isfinite(tree.costs[router.sources]).any():
                break
            self._tree = tree
            if not router.cut_narrow_gaps(Route(self.route(), 0.0, 0)):
                return True
        return False

    @cached_property
    def _index(self) -> cKDTree:
        return cKDTree(self.points, balanced_tree=False, compact_nodes=False)


def guide_from_poses(poses: np.ndarray, arm: float, tolerance: float, count: range) -> tuple[np.ndarray, np.ndarray]:
    """A path cut down to `count` segments: its waypoints, and a yaw for each. A radian counts for `arm` metres."""
    kept = simplify_to_count(np.column_stack([poses[:, :2], arm * np.unwrap(poses[:, 2])]), tolerance, count)
    return kept[:, :2], (kept[1:, 2] + kept[:-1, 2]) / (2 * arm) if arm else np.full(len(kept) - 1, poses[0, 2])
