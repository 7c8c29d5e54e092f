"""Priced routes over the lattice.

An edge costs its length, plus half the priced change in how deep the robot sits in each obstacle. Passing an obstacle
therefore costs its deepest penetration, which is about what moving it aside will cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from mod_planner.collision.disc_cover import inner_point
from mod_planner.collision.polylines import densify
from mod_planner.collision.shapes import transform
from mod_planner.graph.lattice import FITS
from mod_planner.routing.narrow_gaps import hops, neighbours
from mod_planner.routing.node_depths import node_depths
from mod_planner.scene.planning_scene import PlanningScene

_MOST_PINCHES = 30
_WORK_PER_EDGE, _WORK_PER_DEPTH = 4e-5, 3e-4


@dataclass(frozen=True)
class Route:
    nodes: np.ndarray
    estimate: float
    """In metres of path."""
    winding: int
    """Equal for routes that pass every obstacle and every island of wall on the same side."""


@dataclass(frozen=True)
class Tree:
    """Cheapest routes from one end: each node's cost, and the node before it (negative at the root)."""

    costs: np.ndarray
    parents: np.ndarray

    def back_from(self, node: int) -> np.ndarray:
        nodes, parents = [node], self.parents.data
        while (node := parents[node]) >= 0:
            nodes.append(node)
        return np.array(nodes)


class Router:
    """Routes between two points. `prices` may be changed between searches."""

    def __init__(self, scene: PlanningScene, start: np.ndarray, goal: np.ndarray) -> None:
        self.scene, self.lattice, self.start, self.goal = scene, scene.lattice, start[:2], goal[:2]
        beside = neighbours(scene)
        self.points, plain, depths = node_depths(scene, beside)
        self.set_depths(depths)
        self.hops = hops(scene, beside, plain)
        self.prices = scene.prices.copy()
        self.sources, self.targets = self._doors(self.start), self._doors(self.goal)
        self._cut = np.zeros(0, int)
        self._gates: list[tuple[np.ndarray, float]] = []
        self._potential = self._winding_potential()
        scene.work += _WORK_PER_DEPTH * depths.nnz

    def set_depths(self, depths: csr_matrix) -> None:
        self.depths, touched = depths, np.diff(depths.indptr) > 0
        tails, heads = self.lattice.tails, self.lattice.heads
        self._tolled = np.flatnonzero(touched[tails] | touched[heads])
        self._changes = abs(depths[tails[self._tolled]] - depths[heads[self._tolled]]) / 2

    def cut(self, pose: np.ndarray) -> None:
        """Close the way at a pose whose yaw is the direction of travel."""
        ends = transform(np.array([(0, -1.0), (0, 1.0)]) * (self.scene.radius + self.lattice.spacing / 2), pose)
        self._cut = np.r_[self._cut, self.lattice.edges_across(ends[None])[1]]

    def close(self, nodes: np.ndarray) -> None:
        """Cut every edge at the nodes of a mask."""
        self._cut = np.r_[self._cut, np.flatnonzero(nodes[self.lattice.tails] | nodes[self.lattice.heads])]

    def add_toll(self, route: Route, number: int, toll: float, either_side: bool) -> None:
        """Make it dearer to pass an obstacle the way that a route does, about as deep or deeper."""
        scene, depths = self.scene, self.depths[:, [number]].toarray().ravel()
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
        self._gates.append((edges[deep >= (0.3 if either_side else 0.7) * depths[route.nodes[deepest]]], toll))

    def tree(self, roots: np.ndarray, limit: float = np.inf) -> Tree:
        """From `sources`, the cost to come; from `targets`, the cost to go."""
        weights = self.lattice.lengths.copy()
        weights[self._tolled] += self._changes @ self.prices
        hop_prices = np.r_[np.where(self.scene.movable, self.prices, np.inf), np.inf][self.hops.things].min(axis=1)
        np.add.at(weights, self.hops.edge, self.hops.unpaid * hop_prices)
        weights[self._cut] = np.inf
        self.scene.work += _WORK_PER_EDGE * len(weights)
        for edges, toll in self._gates:
            weights[edges] += toll
        graph = self.lattice.graph(weights)
        return Tree(*dijkstra(graph, False, roots, return_predecessors=True, limit=limit, min_only=True)[:2])

    def best(self) -> Route | None:
        """The cheapest route, or None if fixed things seal the way."""
        if not (len(self.sources) and len(self.targets)):
            return None
        near = 3 * float(np.hypot(*(self.goal - self.start))) + 20 * self.scene.radius
        for _ in range(_MOST_PINCHES):
            for limit in (near, np.inf) if len(self.points) > 100_000 else (np.inf,):
                self._forward = self.tree(self.sources, limit)
                costs = self._forward.costs[self.targets] + np.hypot(*(self.points[self.targets] - self.goal).T)
                if np.isfinite(costs).any():
                    break
            else:
                return None
            route = self._route(self._forward.back_from(int(self.targets[costs.argmin()]))[::-1], costs.min())
            if not self.cut_pinches(route):
                return route
        return None

    @property
    def reaches_goal(self) -> bool:
        """Whether the last call of `best` found a way."""
        return bool(np.isfinite(self._forward.costs[self.targets]).any())

    def others(self, below: float) -> Iterator[Route]:
        """After `best`: the cheapest route of each winding whose estimate is `below` a cost, cheapest first."""
        forward, backward = self._forward, self.tree(self.targets, below)
        through = forward.costs + backward.costs
        nodes = np.flatnonzero(through < below)
        nodes = nodes[np.argsort(through[nodes], kind="stable")]
        windings = self._windings_from(forward, nodes, self.start) - self._windings_from(backward, nodes, self.goal)
        for via in nodes[np.sort(np.unique(windings, return_index=True)[1])]:
            way = np.r_[forward.back_from(int(via))[::-1], backward.back_from(int(via))[1:]]
            if len(np.unique(way)) == len(way):
                yield self._route(way, through[via])

    def cut_pinches(self, route: Route) -> bool:
        """An edge can hop through a gap that is too narrow. Close those on a route; returns whether there were any."""
        radius, spacing = self.scene.radius, self.lattice.spacing
        line = self.lattice.points[route.nodes]
        samples, segment = densify(line, min(spacing, radius) / 3)
        clearance = self.lattice.fixed.make_room(samples[:-1], radius, 1.01 * radius)[1]
        tight = np.flatnonzero(clearance < FITS * radius)
        for at in tight[np.unique(segment[tight], return_index=True)[1]]:
            self.cut(np.r_[samples[at], np.arctan2(*(samples[at + 1] - samples[at])[::-1])])
        return len(tight) > 0

    def line(self, route: Route) -> np.ndarray:
        line = np.vstack([self.start, self.points[route.nodes[1:-1]], self.goal])
        # A turn on the spot still needs a line of some length.
        return line if np.ptp(line, axis=0).any() else np.vstack([self.start, self.start + 1e-6, self.goal])

    def passes(self, route: Route) -> np.ndarray:
        """The depth that a route pays for, in each obstacle."""
        depths = self.depths[route.nodes]
        twice = abs(depths[1:] - depths[:-1]).sum(axis=0) + depths[0] + depths[-1]
        return np.asarray(twice).ravel() / 2

    def encounters(self, route: Route) -> bytes:
        """Equal for routes that go through the obstacles in the same way, and differ only in the open."""
        return route.nodes[np.diff(self.depths.indptr)[route.nodes] > 0].tobytes()

    def _route(self, nodes: np.ndarray, cost: float) -> Route:
        cells = np.vstack([self._cell(self.start), self.lattice.cells[nodes], self._cell(self.goal)])
        ends = float((self.depths[nodes[[0, -1]]] @ self.prices).sum()) / 2
        return Route(nodes, float(cost) + ends, int(self._crossings(cells[:-1], cells[1:]).sum()))

    def _doors(self, point: np.ndarray) -> np.ndarray:
        """The nearest nodes that can be driven to from a point off the lattice."""
        lattice = self.lattice
        nodes = lattice.nodes_near(point[None] - 2 * lattice.spacing, point[None] + 2 * lattice.spacing)[1]
        nodes = nodes[np.argsort(np.hypot(*(self.points[nodes] - point).T), kind="stable")]
        samples = point + np.linspace(0, 1, 8)[:, None, None] * (lattice.points[nodes] - point)
        clearance = lattice.fixed.distance(samples, self.scene.radius).min(axis=0, initial=np.inf)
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

    def _winding_potential(self) -> np.ndarray:
        """A ray with a random label goes up from each obstacle and island. A route's winding sums those it crosses."""
        feet = np.vstack([self._cell(self._inner_points[self.scene.movable]), self.lattice.islands])
        potential = np.zeros(self.lattice.index.shape, np.int64)
        np.add.at(potential, (feet[:, 1], feet[:, 0]), np.random.default_rng(0).integers(1 << 40, size=len(feet)))
        return potential.cumsum(axis=0).cumsum(axis=1)

    def _crossings(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        row = np.minimum(tails[:, 1], heads[:, 1])
        return self._potential[row, heads[:, 0]] - self._potential[row, tails[:, 0]]

    def _windings_from(self, tree: Tree, nodes: np.ndarray, root: np.ndarray) -> np.ndarray:
        """Sum the crossings from the root to each node, by pointer jumping."""
        parents, cells = tree.parents[nodes], self.lattice.cells
        sums = self._crossings(
            np.where(parents[:, None] < 0, self._cell(root), cells[np.maximum(parents, 0)]), cells[nodes]
        )
        position = np.full(len(cells) + 1, len(nodes))
        position[nodes] = np.arange(len(nodes))
        jump, sums = np.r_[position[np.maximum(parents, -1)], len(nodes)], np.r_[sums, 0]
        while (jump < len(nodes)).any():
            sums, jump = sums + sums[jump], jump[jump]
        return sums[:-1]


def router_for(scene: PlanningScene, start: np.ndarray) -> Router:
    """Routes for the robot's pivot, from the pose `start` to the scenario's goal."""
    goal, pivot = np.r_[scene.scenario.goal, 0][:3], scene.pivot[None]
    goal_pivot = pivot if scene.scenario.goal_yaw is not None else 0 * pivot
    return Router(scene, transform(pivot, start)[0], transform(goal_pivot, goal)[0])
