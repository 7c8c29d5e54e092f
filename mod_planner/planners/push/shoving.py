"""The search for a shove: hybrid A* over the robot's short steps, each of which moves the light obstacles it meets."""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mod_planner.collision.disc_depth import disc_depths
from mod_planner.collision.free_space import GRAZE
from mod_planner.collision.lane import segments_in_lane
from mod_planner.collision.shapes import as_pose
from mod_planner.collision.shove import ShoveModel
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Move, Point, Pose
from mod_planner.scene.planning_scene import PlanningScene

_HEADINGS, _TURNS = 16, (0, 1, -1, 2, -2, 4, -4)
"""Directions of a step, and by how many of them it may differ from the step before."""
_STEP = 0.2
"""Metres of a step, or half the robot's radius if that is less."""
_TURN_COST = 0.15
"""Steps that it is worth driving to avoid a change of one direction."""
_RUBBING_COST = 3.0
"""How many times over a metre is charged that an obstacle slides along something fixed, where friction may jam it."""
_GREED = 1.5
"""The factor on the cost to go, as in weighted A*."""
_DRAG = 1.0
"""Metres that an obstacle is guessed to be carried along, for each metre that the robot drives a metre deep in it."""
_MOST_EXPANSIONS = 30_000
"""At an effort of 1."""
_IMMOVABLE = 1e3
"""Metres of path that the estimate charges for each metre driven through an obstacle that cannot be shoved."""


class _Node(NamedTuple):
    """Where a step leaves the robot, and the `moves` by which it changes its parent's `offsets`."""

    x: float
    y: float
    heading: int | None
    spent: float
    offsets: np.ndarray
    moves: tuple[np.ndarray, np.ndarray] | None
    parent: "_Node | None"


class ShoveSearch:
    """Finds paths to the goal through light obstacles. Costs are in metres of path."""

    def __init__(self, scene: PlanningScene, context: PlanningContext) -> None:
        self._scene, self._context, self._robot = scene, context, scene.scenario.robot
        self._model, self._step = ShoveModel(self._robot, scene.world), min(_STEP, self._robot.shape.radius / 2)
        self._prices = np.r_[scene.prices, 0.0, 0.0]
        angles = np.arange(_HEADINGS) * math.tau / _HEADINGS
        self._steps = (self._step * np.column_stack([np.cos(angles), np.sin(angles)])).tolist()
        self._to_go = _CostToGo(scene, self._model.light[:-2])

    def candidates(self, effort: int) -> Iterator[Candidate]:
        """Paths with their moves, not yet verified, as they are found."""
        (x, y, _), goal, order = self._scene.scenario.start, self._scene.scenario.goal[:2], count()
        queue = [(0.0, 0, _Node(x, y, None, 0.0, self._model.outset((x, y)), None, None))]
        closed: set[tuple[int, int]] = set()
        while queue and len(closed) < _MOST_EXPANSIONS * effort and not self._context.expired():
            node = heapq.heappop(queue)[-1]
            if (cell := self._cell(node.x, node.y)) in closed:
                continue
            closed.add(cell)
            offsets = node.offsets.copy()
            offsets[-1] = node.x, node.y
            if node.moves is not None:
                offsets[node.moves[0]] += node.moves[1]
            dx, dy = goal[0] - node.x, goal[1] - node.y
            if math.hypot(dx, dy) <= self._step and (last := self._after(node, offsets, dx, dy, node.heading, 0)):
                yield self._candidate(last)
            for heading, turn in _choices(node.heading):
                dx, dy = self._steps[heading]
                if (
                    self._cell(node.x + dx, node.y + dy) in closed
                    or (to_go := self._to_go.at(node.x + dx, node.y + dy)) == math.inf
                ):
                    continue
                if child := self._after(node, offsets, dx, dy, heading, turn):
                    heapq.heappush(queue, (child.spent + _GREED * to_go, next(order) + 1, child))

    def _cell(self, x: float, y: float) -> tuple[int, int]:
        return round(x / (0.6 * self._step)), round(y / (0.6 * self._step))

    def _after(
        self, node: _Node, offsets: np.ndarray, dx: float, dy: float, heading: int | None, turn: int
    ) -> _Node | None:
        """The node after a step from an arrangement; None if the step cannot, or may not, be made."""
        length = math.hypot(dx, dy)
        found = self._model.step(offsets, dx, dy, 1.25 * self._step) if length else None
        if found is None or not self._in_lane((node.x, node.y), (node.x + dx, node.y + dy)):
            return None
        distances = np.hypot(found[0][:, 0], found[0][:, 1])
        moved, spent = (distances > 1e-7).nonzero()[0], node.spent + length + _TURN_COST * self._step * abs(turn)
        if not len(moved):
            return _Node(node.x + dx, node.y + dy, heading, spent, offsets, None, node)
        if distances @ self._model.masses > 0.999 * self._robot.shove_mass * length or self._enters_zone(
            moved, offsets, found[0]
        ):
            return None
        spent += float(distances @ self._prices) * (1 + _RUBBING_COST * found[1] / distances.sum())
        return _Node(node.x + dx, node.y + dy, heading, spent, offsets, (moved, found[0][moved]), node)

    def _in_lane(self, start: Point, end: Point) -> bool:
        lane = self._scene.scenario.lane
        return not lane or bool(segments_in_lane(lane, np.array([start]), np.array([end]), GRAZE)[0])

    def _enters_zone(self, moved: np.ndarray, offsets: np.ndarray, moves: np.ndarray) -> bool:
        zones, obstacles = self._scene.zones, self._scene.obstacles
        return bool(zones) and any(
            zones.entered(obstacles[k].shape, self._pose(k, offsets[k] + moves[k])) for k in moved
        )

    def _pose(self, number: int, offset: np.ndarray) -> Pose:
        x, y, yaw = self._scene.obstacles[number].pose
        return as_pose((x + offset[0], y + offset[1], yaw))

    def _candidate(self, last: _Node) -> Candidate:
        """The path to a node. Steps that move nothing are joined, where the robot keeps its clearance so."""
        nodes, (*_, yaw) = [last], self._scene.scenario.start
        while (parent := nodes[-1].parent) is not None:
            nodes.append(parent)
        path, moves, world, robot = [self._scene.scenario.start], [], self._scene.world.after({}), self._robot
        joinable = False
        for node in nodes[-2::-1]:
            here = (node.x, node.y, yaw)
            joinable = joinable and node.moves is None and self._in_lane(path[-2][:2], here[:2])
            if joinable and not len(world.hit_by(robot.shape, path[-2], here, robot.clearance)):
                path.pop()
            for number, shift in zip(*node.moves) if node.moves else ():
                before, after = (self._pose(number, node.offsets[number] + share * shift) for share in (0, 1))
                moves.append(Move(world.obstacles[number].id, len(path) - 1, before, after))
                world.place(number, after)
            path.append(here)
            joinable = node.moves is None
        path[-1] = as_pose((*self._scene.scenario.goal, yaw))
        return Candidate(tuple(path), tuple(moves), details={"manipulation": "push", "shoves": bool(moves)})


def _choices(heading: int | None) -> list[tuple[int, int]]:
    """The directions of the next step, each with how far it turns."""
    if heading is None:
        return [(each, 0) for each in range(_HEADINGS)]
    return [((heading + turn) % _HEADINGS, turn) for turn in _TURNS]


class _CostToGo:
    """The estimated cost from each place to the goal: the path, and as much displacement as the robot goes deep."""

    def __init__(self, scene: PlanningScene, light: np.ndarray) -> None:
        lattice, world, radius = scene.lattice, scene.world, scene.shape.radius
        movable = np.flatnonzero(scene.movable)
        which, node = lattice.nodes_near(
            world.boxes[movable, :2] - scene.radius, world.boxes[movable, 2:] + scene.radius
        )
        number = movable[which]
        depths = disc_depths(world, radius, number, lattice.points[node])[0]
        cost = np.bincount(node, np.maximum(depths, 0) * scene.prices[number] * light[number], len(lattice.points))
        barred = np.bincount(
            node, (depths + scene.clearance > lattice.spacing / 2) & ~light[number], len(lattice.points)
        )
        drag = 1 + _DRAG * cost + _IMMOVABLE * barred
        tails, heads = lattice.tails, lattice.heads
        # Going deeper costs, and coming out is free: that is half of each change, less half of the cost at the outset.
        weights = lattice.lengths * (drag[tails] + drag[heads]) / 2 + np.abs(cost[tails] - cost[heads]) / 2
        apart = np.hypot(*(lattice.points - scene.scenario.goal[:2]).T)
        grid = np.full(lattice.index.shape, np.inf)
        if len(apart):
            costs = lattice.shortest_paths(weights, int(apart.argmin())).costs + (cost[apart.argmin()] - cost) / 2
            # A cell beside a wall takes the cost of the nearest node.
            nearest = ndimage.distance_transform_edt(lattice.index < 0, return_distances=False, return_indices=True)
            grid = costs[lattice.index[tuple(nearest)]]
        self._grid, (self._left, self._low), self._spacing = (
            np.pad(grid, (0, 1), "edge"),
            lattice.low.tolist(),
            lattice.spacing,
        )

    def at(self, x: float, y: float) -> float:
        """The cost at a point, between those of the four cells round it; infinite if none of them has a way."""
        column, u = divmod((x - self._left) / self._spacing, 1)
        row, v = divmod((y - self._low) / self._spacing, 1)
        if not (0 <= row < self._grid.shape[0] - 1 and 0 <= column < self._grid.shape[1] - 1):
            return math.inf
        (a, b), (c, d) = self._grid[int(row) : int(row) + 2, int(column) : int(column) + 2].tolist()
        mean = (a * (1 - u) + b * u) * (1 - v) + (c * (1 - u) + d * u) * v
        return mean if mean < math.inf else min(a, b, c, d)
