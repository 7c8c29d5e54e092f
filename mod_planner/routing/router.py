"""Priced routes over the lattice.

An edge costs its length, plus half the priced change in how deep the robot sits in each obstacle. Passing an obstacle
therefore costs its deepest penetration, which is about what moving it aside will cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from mod_planner.collision.arrays import doubles
from mod_planner.collision.disc_cover import inner_point
from mod_planner.collision.polylines import densify
from mod_planner.collision.shapes import transform
from mod_planner.graph.lattice import FITS
from mod_planner.graph.lattice_kernel import NodeValues
from mod_planner.graph.shortest_paths import ShortestPathTree
from mod_planner.routing.narrow_gaps import gap_crossings, narrow_gaps
from mod_planner.routing.node_depths import node_depths
from mod_planner.scene.planning_scene import PlanningScene

_MOST_CUTS = 30
"""Times that a search is repeated because its route went through a gap that is too narrow."""
_ERROR, _LATTICE_ERROR = 0.04, 0.01
"""The share by which the estimates of two routes may err apart: as a rule, and where only their lengths count."""
_WORK_PER_EDGE, _WORK_PER_DEPTH = 4e-5, 3e-4
"""Units of counted work, each about a millisecond, to search an edge and to measure a node's depth."""


@dataclass(frozen=True)
class Route:
    """A path over the lattice's `nodes`, with its estimated cost."""

    nodes: np.ndarray
    estimate: float
    """In metres of path."""
    homotopy_class: int
    """Equal for routes that pass every obstacle and every island of wall on the same side."""


class Router:
    """Finds routes between two points, for the disc that the robot needs. `prices` may change between searches."""

    def __init__(self, scene: PlanningScene, start: np.ndarray, goal: np.ndarray) -> None:
        self.scene, self.lattice, self.start, self.goal = scene, scene.lattice, start[:2], goal[:2]
        gaps = narrow_gaps(scene)
        self.points, plain, depths = node_depths(scene, gaps)
        self.set_depths(depths)
        self.crossings = gap_crossings(scene, gaps, plain)
        self.prices = scene.prices.copy()
        self.sources, self.targets = self._entry_nodes(self.start), self._entry_nodes(self.goal)
        self._penalties: list[tuple[np.ndarray, float]] = []
        self._priced, self._applied = np.zeros(0), 0
        """The edges' costs, and how many of the penalties are in them."""
        scene.work += _WORK_PER_DEPTH * depths.nnz

    def set_depths(self, depths: csr_matrix) -> None:
        """Replace the (nodes, obstacles) matrix of metres that each obstacle must give way."""
        self.depths, self._values = depths, NodeValues(depths)
        self._priced_at: bytes | None = None
        self.error = _ERROR if depths.nnz else _LATTICE_ERROR
        self._overrun = 1 + 2 * self.error
        """The factor on the best route's cost up to which its search goes on, for `alternatives` to build on."""

    def charge_for_entering(self) -> None:
        """Make an obstacle cost its price once, however deep a route goes into it, as removing it does."""
        self.set_depths((self.depths > 0).astype(float))
        self.crossings = self.crossings._replace(unpaid=(self.crossings.paid == 0).astype(float))

    def cut(self, pose: np.ndarray) -> None:
        """Remove the edges across a pose whose yaw is the direction of travel."""
        ends = transform(np.array([(0, -1.0), (0, 1.0)]) * (self.scene.radius + self.lattice.spacing / 2), pose)
        self._penalties.append((self.lattice.edges_across(ends[None])[1], np.inf))

    def close(self, nodes: np.ndarray) -> None:
        """Remove every edge at the nodes of a mask."""
        self._penalties.append((np.flatnonzero(nodes[self.lattice.tails] | nodes[self.lattice.heads]), np.inf))

    def penalise(self, route: Route, number: int, penalty: float, either_side: bool) -> None:
        """Make it dearer to pass an obstacle the way that a route does, about as deep or deeper."""
        scene, nodes = self.scene, np.arange(len(self.points))
        depths = self._values.at(nodes, np.full(len(nodes), number))
        line, deepest = self.points[route.nodes], int(depths[route.nodes].argmax())
        inside = np.flatnonzero(depths[route.nodes] > 0)
        if not len(inside) or len(line) < 2:
            return
        plateau = np.flatnonzero(depths[route.nodes] > 0.95 * depths[route.nodes[deepest]])
        at = plateau[len(plateau) // 2]
        heading = line[min(at + 3, len(line) - 1)] - line[max(at - 3, 0)]
        across = heading[::-1] * (-1, 1) / np.hypot(*heading)
        centre = float((self._inner_points[number] - line[at]) @ across)
        ends = np.array([-2, 2]) * (scene.radii[number] + scene.arms[number] + scene.radius)
        if not either_side:
            ends[int(centre > 0)] = np.copysign(max(abs(centre), 0.1 * self.lattice.spacing), centre or -1)
        edges = self.lattice.edges_across((line[at] + 1e-6 * heading + ends[:, None] * across)[None])[1]
        deep = np.maximum(depths[self.lattice.tails[edges]], depths[self.lattice.heads[edges]])
        self._penalties.append((edges[deep >= (0.3 if either_side else 0.7) * depths[route.nodes[deepest]]], penalty))

    def drop_penalties(self) -> None:
        """Undo every cut, closure and penalty."""
        self._penalties, self._priced_at = [], None

    def shortest_paths(self, roots: np.ndarray, limit: float = np.inf) -> ShortestPathTree:
        """The cost to come at every node, if the roots are `sources`; the cost to go, if they are `targets`."""
        return self._search(roots, limit)

    def components(self) -> np.ndarray:
        """Each node's connected component, over the edges that are not closed."""
        return self.lattice.components(np.isfinite(self._weights()))

    def best(self) -> Route | None:
        """The cheapest route, or None if fixed things seal the way."""
        if not (len(self.sources) and len(self.targets)):
            return None
        for _ in range(_MOST_CUTS):
            self._forward = self._search(self.sources, np.inf, self._to_goal, int(self.targets[0]), self._overrun)
            costs = self._forward.costs[self.targets] + np.hypot(*(self.points[self.targets] - self.goal).T)
            if not np.isfinite(costs).any():
                return None
            route = self._route(self._forward.path_to(int(self.targets[costs.argmin()])), costs.min())
            if not self.cut_narrow_gaps(route):
                return route
        return None

    @property
    def reaches_goal(self) -> bool:
        """Whether the last call of `best` found a way."""
        return bool(np.isfinite(self._forward.costs[self.targets]).any())

    def alternatives(self, below: float) -> Iterator[Route]:
        """After `best`: the cheapest route of each homotopy class that is estimated `below` a cost, in order."""
        forward = self._forward
        if below > self._overrun * forward.costs[self.targets[0]]:
            forward = self.lattice.shortest_paths(self._weights(), self.sources, below, self._to_goal)
        backward = self._search(self.targets, min(below, 1e300), forward.costs)
        through = forward.costs + backward.costs
        nodes = np.flatnonzero(through < below)
        nodes = nodes[np.argsort(through[nodes], kind="stable")]
        classes = self._classes_from(forward, nodes, self.start) - self._classes_from(backward, nodes, self.goal)
        for via in nodes[np.sort(np.unique(classes, return_index=True)[1])]:
            way = np.concatenate([forward.path_to(int(via)), backward.path_to(int(via))[-2::-1]])
            if len(set(way.tolist())) == len(way):
                yield self._route(way, through[via])

    def cut_narrow_gaps(self, route: Route) -> bool:
        """Remove a route's edges that jump through a gap too narrow for the disc. Returns whether there were any."""
        radius, spacing = self.scene.radius, self.lattice.spacing
        line = self.lattice.points[route.nodes]
        samples, segment = densify(line, min(spacing, radius) / 3)
        clearance = self.lattice.free_space.push_out(samples[:-1], 1.01 * radius)[1]
        tight = np.flatnonzero(clearance < FITS * radius)
        for at in tight[np.unique(segment[tight], return_index=True)[1]]:
            self.cut(np.r_[samples[at], np.arctan2(*(samples[at + 1] - samples[at])[::-1])])
        return len(tight) > 0

    def line(self, route: Route) -> np.ndarray:
        """A route's points, from the exact start to the exact goal."""
        line = np.vstack([self.start, self.points[route.nodes[1:-1]], self.goal])
        # A turn on the spot still needs a line of some length.
        return line if np.ptp(line, axis=0).any() else np.vstack([self.start, self.start + 1e-6, self.goal])

    def penetrations(self, route: Route) -> np.ndarray:
        """The metres of depth that a route pays for, in each obstacle."""
        return self._values.changes_along(np.ascontiguousarray(route.nodes, np.intp), len(self.prices))

    def is_clear(self, route: Route) -> bool:
        """Whether a route enters no obstacle, and passes no gap that would have to be widened."""
        on_route = np.zeros(len(self.points), bool)
        on_route[route.nodes] = True
        edges = self.crossings.edge
        squeezes = on_route[self.lattice.tails[edges]] & on_route[self.lattice.heads[edges]]
        return not (squeezes.any() or self.penetrations(route).any())

    def obstacle_signature(self, route: Route) -> bytes:
        """A key that is equal for routes that go through the obstacles alike, and differ only in the open."""
        return route.nodes[self.depths.indptr[route.nodes + 1] > self.depths.indptr[route.nodes]].tobytes()

    def _search(self, roots: np.ndarray, *limits: Any) -> ShortestPathTree:
        self.scene.work += _WORK_PER_EDGE * len(self.lattice.lengths)
        return self.lattice.shortest_paths(self._weights(), roots, *limits)

    def _weights(self) -> np.ndarray:
        """Each edge's cost. They are priced anew only when the prices have changed."""
        lattice, prices = self.lattice, doubles(self.prices)
        if self._priced_at != prices.tobytes():
            self._priced_at, self._priced, self._applied = prices.tobytes(), lattice.lengths.copy(), 0
            if self.depths.nnz:
                self._values.add_changes(lattice.first_edge, lattice.heads, prices, self._priced)
            gap_prices = np.append(np.where(self.scene.movable, prices, np.inf), np.inf)[self.crossings.things]
            np.add.at(self._priced, self.crossings.edge, self.crossings.unpaid * gap_prices.min(axis=1))
        for edges, penalty in self._penalties[self._applied :]:
            self._priced[edges] += penalty
        self._applied = len(self._penalties)
        return self._priced

    @cached_property
    def _to_goal(self) -> np.ndarray:
        """For each node, metres that any way to one of `targets` is long, at least."""
        dx, dy = (self.lattice.points[:, axis] - self.goal[axis] for axis in (0, 1))
        distance = np.sqrt(dx * dx + dy * dy)
        return np.maximum(distance - distance[self.targets].max(), 0)

    def _route(self, nodes: np.ndarray, cost: float) -> Route:
        cells = np.vstack([self._cell(self.start), self.lattice.cells[nodes], self._cell(self.goal)])
        at_ends = (self._values.changes_along(np.array([node], np.intp), len(self.prices)) for node in nodes[[0, -1]])
        ends = float(sum(depths @ self.prices for depths in at_ends)) / 2
        return Route(nodes, float(cost) + ends, int(self._ray_crossings(cells[:-1], cells[1:]).sum()))

    def _entry_nodes(self, point: np.ndarray) -> np.ndarray:
        """The nearest nodes that can be driven to from a point off the lattice."""
        lattice = self.lattice
        nodes = lattice.nodes_near(point[None] - 2 * lattice.spacing, point[None] + 2 * lattice.spacing)[1]
        nodes = nodes[np.argsort(np.hypot(*(self.points[nodes] - point).T), kind="stable")]
        samples = point + np.linspace(0, 1, 8)[:, None, None] * (lattice.points[nodes] - point)
        clearance = lattice.free_space.distance(samples, self.scene.radius).min(axis=0, initial=np.inf)
        for share in (0.95, 0.6):
            if (clearance > share * self.scene.radius).any():
                return nodes[clearance > share * self.scene.radius][:3]
        return nodes[:0]

    def _cell(self, points: np.ndarray) -> np.ndarray:
        cell = np.round((points - self.lattice.low) / self.lattice.spacing)
        return np.clip(cell, 0, np.array(self.lattice.index.shape[::-1]) - 1).astype(int)

    @cached_property
    def _inner_points(self) -> np.ndarray:
        scene, inside = self.scene, self.scene.homes[:, :2].copy()
        for number in np.flatnonzero(scene.movable & (scene.arms[: len(inside)] > 0)):
            inside[number] = transform(inner_point(scene.obstacles[number].shape)[None], scene.homes[number])
        return inside

    @cached_property
    def _potential(self) -> np.ndarray:
        """For each cell, the summed random labels of the rays to its left: one goes up from each obstacle and island.

        A route's homotopy class is the signed sum of the labels that it crosses.
        """
        feet = np.vstack([self._cell(self._inner_points[self.scene.movable]), self.lattice.islands])
        potential = np.zeros(self.lattice.index.shape, np.int64)
        np.add.at(potential, (feet[:, 1], feet[:, 0]), np.random.default_rng(0).integers(1 << 40, size=len(feet)))
        return potential.cumsum(axis=0).cumsum(axis=1)

    def _ray_crossings(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        row = np.minimum(tails[:, 1], heads[:, 1])
        return self._potential[row, heads[:, 0]] - self._potential[row, tails[:, 0]]

    def _classes_from(self, tree: ShortestPathTree, nodes: np.ndarray, root: np.ndarray) -> np.ndarray:
        """The homotopy class of the tree's path to each node, summed by pointer jumping."""
        parents, cells = tree.parents[nodes], self.lattice.cells
        sums = self._ray_crossings(
            np.where(parents[:, None] < 0, self._cell(root), cells[np.maximum(parents, 0)]), cells[nodes]
        )
        position = np.full(len(cells) + 1, len(nodes))
        position[nodes] = np.arange(len(nodes))
        jump, sums = np.r_[position[np.maximum(parents, -1)], len(nodes)], np.r_[sums, 0]
        while (jump < len(nodes)).any():
            sums, jump = sums + sums[jump], jump[jump]
        return sums[:-1]


def router_for(scene: PlanningScene, start: np.ndarray) -> Router:
    """A router for the robot's pivot, from the pose `start` to the scenario's goal."""
    goal, pivot = np.r_[scene.scenario.goal, 0][:3], scene.pivot[None]
    goal_pivot = pivot if scene.scenario.goal_yaw is not None else 0 * pivot
    return Router(scene, transform(pivot, start)[0], transform(goal_pivot, goal)[0])
