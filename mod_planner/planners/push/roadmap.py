"""The push search's roadmap: a visibility graph for one arrangement of the obstacles, updated after each push.

Edges that enter pushable obstacles are kept. Without them the graph gives the robot's free paths; with a penalty on
them, it estimates what the rest of a plan will cost. All costs are in metres of path.
"""

import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from mod_planner.collision.arrays import concatenate, take
from mod_planner.collision.outlines import OutlinedWorld, Penetrations, segment_penetrations
from mod_planner.graph.shortest_paths import Graph, ShortestPathTree
from mod_planner.graph.tangents import Corners, corners_around, tangent_pairs, unconstrained
from mod_planner.model.errors import TimedOut
from mod_planner.planners.push.problem import MARGIN, PushProblem

_FLOOR, _ROBOT, _GONE = -1, -2, -3
"""Owners of nodes, beside the obstacles' numbers."""
_NEIGHBOURS = 16
"""Nearest obstacles that each is joined to by tangents."""


class Links(NamedTuple):
    """A table of segments from points outside the graph to its nodes."""

    point: np.ndarray
    node: np.ndarray
    lengths: np.ndarray
    penetrations: Penetrations


class Roadmap:
    """A visibility graph among walls and obstacles. Edge k joins `ends[:, k]`; `goal` and `robot` are nodes."""

    def __init__(self, problem: PushProblem, world: OutlinedWorld, goal: np.ndarray) -> None:
        self.problem, self.world = problem, world
        self.corners, self.owners = problem.wall_graph.corners, np.full(len(problem.wall_graph.corners.points), _FLOOR)
        self._neighbours = _neighbours(world.poses[:, :2])
        self._graph: Graph | None = None
        self.goal = self.robot = len(self.owners)
        on_floor = problem.wall_graph.edges(problem.context)
        if on_floor is None:
            raise TimedOut("the time limit passed while the walls were being mapped")
        found = [on_floor, self._attach(unconstrained(goal[None]), _FLOOR)]
        for number in range(len(world.obstacles)):
            if problem.context.expired():
                raise TimedOut("the time limit passed while the obstacles were being mapped")
            found.append(self._attach(self._ring(number), number))
        self.ends, self.lengths = np.zeros((2, 0), int), np.zeros(0)
        self.penetrations = Penetrations(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        self._add(np.concatenate(found, axis=1))

    def after(self, robot: np.ndarray, number: int | None = None, pose: np.ndarray | None = None) -> "Roadmap":
        """A copy with the robot at a point, and perhaps with one obstacle at a new pose."""
        new = copy.copy(self)
        new._graph = None
        new.owners = np.where((self.owners == _ROBOT) | (self.owners == number), _GONE, self.owners)
        new._keep((new.owners != _GONE)[self.ends].all(axis=0))
        found = []
        if number is not None and pose is not None:
            new.world = self.world.after({number: pose})
            others = new.penetrations.obstacle != number
            fresh = new._penetrations(new.ends, np.array([number]))
            new.penetrations = concatenate(take(new.penetrations, others), fresh)
            found.append(new._attach(new._ring(number), number))
        new.robot = len(new.owners)
        new._add(np.concatenate([*found, new._attach(unconstrained(robot[None]), _ROBOT)], axis=1))
        return new

    def from_robot(self) -> ShortestPathTree:
        """The robot's shortest free paths to every node."""
        weights = self.lengths.copy()
        weights[self.penetrations.segment] = np.inf
        return self._shortest_paths(weights, self.robot)

    def to_goal(self, without: int | None = None) -> ShortestPathTree:
        """The estimated cost from every node to the goal, if the obstacle `without` were out of the way."""
        return self._shortest_paths(self.edge_costs(self.lengths, self.penetrations, without), self.goal)

    def blockers(self) -> list[int] | None:
        """The obstacles on the way that looks cheapest, in order; None if there is no way."""
        tree, met = self.to_goal(), []
        (tails, heads), obstacles = self.ends[:, self.penetrations.segment], self.penetrations.obstacle
        for node, ahead in pairwise(tree.path_to(self.robot)[::-1]):
            met += obstacles[((tails == node) & (heads == ahead)) | ((heads == node) & (tails == ahead))].tolist()
        return list(dict.fromkeys(met)) if np.isfinite(tree.costs[self.robot]) else None

    def edge_costs(self, lengths: np.ndarray, blocks: Penetrations, without: int | None = None) -> np.ndarray:
        """Each length, plus a penalty for its depth in every obstacle but `without`."""
        penalties = (self.problem.prices[blocks.obstacle] + 1) * (blocks.depth + MARGIN / 2)
        return lengths + np.bincount(blocks.segment, np.where(blocks.obstacle == without, 0, penalties), len(lengths))

    def links(self, points: np.ndarray) -> Links:
        """Join points (N, 2), at which the robot fits among the walls, to the nodes."""
        point, node = tangent_pairs(unconstrained(points), self.corners)
        present = self.owners[node] != _GONE
        point, node = point[present], node[present]
        starts, ends = points[point], self.corners.points[node]
        kept = self.problem.free_space.clear_segments(starts, ends)
        starts, ends = starts[kept], ends[kept]
        blocks = segment_penetrations(self.world, self.problem.radius, starts, ends)
        return Links(point[kept], node[kept], np.hypot(*(ends - starts).T), blocks)

    def cheapest(self, links: Links, count: int, to_goal: np.ndarray, without: int) -> np.ndarray:
        """For each of `count` linked points, the estimated cost to the goal."""
        costs = np.full(count, np.inf)
        np.minimum.at(
            costs, links.point, self.edge_costs(links.lengths, links.penetrations, without) + to_goal[links.node]
        )
        return costs

    def _shortest_paths(self, weights: np.ndarray, root: int) -> ShortestPathTree:
        # The tails are in order, since each edge is added with its first node.
        self._graph = self._graph or Graph(len(self.owners), *self.ends)
        return self._graph.shortest_paths(weights, root)

    def _ring(self, number: int) -> Corners:
        """The corners round an obstacle at which the robot fits among the walls."""
        corners = corners_around(self.world.obstacles[number].shape, self.problem.radius).placed(
            self.world.poses[number]
        )
        return take(corners, self.problem.free_space.fits(corners.points))

    def _attach(self, corners: Corners, owner: int) -> np.ndarray:
        """Add nodes. Returns the edges that the walls allow them, among themselves and to the older nodes."""
        first = len(self.owners)
        self.corners = concatenate(self.corners, corners)
        self.owners = np.concatenate([self.owners, np.full(len(corners.points), owner)])
        wanted = np.full(len(self._neighbours) + 3, owner < 0)  # By owner: the negative ones count from the end.
        wanted[[_FLOOR, _ROBOT, *(self._neighbours[owner] if owner >= 0 else ())]], wanted[_GONE] = True, False
        nodes = wanted[self.owners].nonzero()[0]
        mine, other = tangent_pairs(corners, take(self.corners, nodes))
        pairs = np.array([mine + first, nodes[other]])
        pairs = pairs[:, pairs[1] < pairs[0]]
        return pairs[:, self.problem.free_space.clear_segments(*self.corners.points[pairs])]

    def _add(self, ends: np.ndarray) -> None:
        """Add edges, but for those through what cannot be pushed."""
        blocks, first = self._penetrations(ends), len(self.lengths)
        tails, heads = self.corners.points[ends]
        self.ends = np.concatenate([self.ends, ends], axis=1)
        self.lengths = np.concatenate([self.lengths, np.hypot(*(heads - tails).T) + 1e-9])
        self.penetrations = concatenate(self.penetrations, blocks._replace(segment=blocks.segment + first))
        usable = np.ones(len(self.lengths), bool)
        usable[first + blocks.segment[np.isinf(self.problem.prices[blocks.obstacle])]] = False
        if not usable.all():
            self._keep(usable)

    def _penetrations(self, ends: np.ndarray, among: np.ndarray | None = None) -> Penetrations:
        tails, heads = self.corners.points[ends]
        return segment_penetrations(self.world, self.problem.radius, tails, heads, among)

    def _keep(self, edges: np.ndarray) -> None:
        """Keep only the edges of a mask."""
        self.ends, self.lengths, kept = self.ends[:, edges], self.lengths[edges], edges[self.penetrations.segment]
        line, obstacle, depth = take(self.penetrations, kept)
        self.penetrations = Penetrations((np.cumsum(edges) - 1)[line], obstacle, depth)


def _neighbours(centres: np.ndarray) -> list[list[int]]:
    """For each obstacle, those that it is joined to by tangents, itself included."""
    count = len(centres)
    if count <= _NEIGHBOURS:
        return [list(range(count))] * count
    near = [{number} for number in range(count)]
    nearest = [
        (number, other) for number, row in enumerate(cKDTree(centres).query(centres, _NEIGHBOURS)[1]) for other in row
    ]
    # The triangulation joins clusters that lie far apart.
    triangles = Delaunay(centres - centres.mean(axis=0), qhull_options="QJ Qbb").simplices
    for number, other in [*nearest, *zip(triangles.ravel(), np.roll(triangles, 1, axis=1).ravel())]:
        near[number].add(other)
        near[other].add(number)
    return [sorted(others) for others in near]
