"""Clear, blocked and impossible goals for a robot on any map. No planner has a part in choosing them."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph, csr_matrix

from mod_planner.collision.shapes import as_pose, transform
from mod_planner.model import Obstacle, OccupancyMap, Pose, Robot, Scenario, Shape

KINDS = ("clear", "blocked", "impossible")
_SPACING = 0.15
"""About the metres between the places that are looked at."""
_SPARE = 0.1
"""Metres to spare round a start or a goal, and on each side of the robot on the way between them."""
_CRATES, _CRATE_DEPTH, _WIDEST_CRATE = 3, 0.4, 1.4
"""The crates of a blocked goal, at most; and a crate's metres along the way, and at most across it."""


class GoalMaker:
    """Draws goals for one robot on one map."""

    def __init__(self, grid: OccupancyMap, robot: Robot) -> None:
        self._grid, self._robot, self._stride = grid, robot, max(1, round(_SPACING / grid.resolution))
        cells = ndimage.distance_transform_edt(np.pad(~grid.blocked(), 1))[1:-1, 1:-1]
        self._half_width = (robot.shape.radius or min(abs(y) for _, y in robot.shape.polygon)) + robot.clearance
        squeezable = ndimage.label(cells * grid.resolution > self._half_width - _SPARE / 2, np.ones((3, 3)))[0]
        self._parts = squeezable[:: self._stride, :: self._stride]
        self._room = (cells[:: self._stride, :: self._stride] - 0.71) * grid.resolution
        self._roomy = self._room > robot.shape.reach + robot.clearance + _SPARE
        labels = ndimage.label(self._room > self._half_width + _SPARE)[0]
        self._floor = (labels == np.bincount(labels[self._roomy], minlength=1).argmax()) & (labels > 0)

    def make(self, kind: str, seed: int) -> Scenario | None:
        """A scenario of one of `KINDS`; None if the map has no room for the robot."""
        random, places = np.random.default_rng([seed, KINDS.index(kind)]), np.argwhere(self._floor & self._roomy)
        if len(places) < 2:
            return None
        start = random.choice(places)
        apart = np.hypot(*(places - start).T)
        goal = random.choice(places[apart >= apart.max() / 2])
        shut_off = np.argwhere(self._roomy & (self._parts != self._parts[tuple(start)]))
        if kind == "impossible" and len(shut_off):
            goal = random.choice(shut_off)
        start_yaw, goal_yaw = random.uniform(-math.pi, math.pi, 2)
        scenario = Scenario(self._robot, self._pose(start, start_yaw), self._pose(goal, goal_yaw), map=self._grid)
        if kind == "impossible" and not len(shut_off):
            return replace(scenario, obstacles=self._fence(self._pose(goal, goal_yaw)))
        return replace(scenario, obstacles=self._crates(start, goal)) if kind == "blocked" else scenario

    def _pose(self, place: np.ndarray, yaw: float) -> Pose:
        point = transform((place[None, ::-1] * self._stride + 0.5) * self._grid.resolution, self._grid.origin)[0]
        return as_pose((*point, yaw))

    def _fence(self, goal: Pose) -> tuple[Obstacle, ...]:
        """Four fixed walls round the goal."""
        away = self._robot.shape.reach + self._robot.clearance + 2 * _SPARE
        yaws, shape = np.arange(4) * math.pi / 2, Shape.box(_SPARE, 2 * away)
        poses = [as_pose((goal[0] + away * math.cos(yaw), goal[1] + away * math.sin(yaw), yaw)) for yaw in yaws]
        return tuple(Obstacle(f"fence{number}", pose, shape, movable=False) for number, pose in enumerate(poses))

    def _crates(self, start: np.ndarray, goal: np.ndarray) -> tuple[Obstacle, ...]:
        """A crate across the narrowest place of the best way, and then of the best way that is left."""
        crates: list[Obstacle] = []
        floor, metres = self._floor.copy(), self._stride * self._grid.resolution
        while len(crates) < _CRATES and len(way := self._way(floor, start, goal)):
            from_ends = np.minimum(*(np.hypot(*(way - end).T) for end in (start, goal))) * metres
            inner = np.flatnonzero(from_ends > self._robot.shape.reach + self._robot.clearance + _WIDEST_CRATE)
            if not len(inner):
                break
            at = inner[self._room[tuple(way[inner].T)].argmin()]
            room, ahead = self._room[tuple(way[at])], way[min(at + 2, len(way) - 1)] - way[max(at - 2, 0)]
            across = min(2 * math.sqrt(room**2 - (_CRATE_DEPTH / 2) ** 2), _WIDEST_CRATE)
            pose = self._pose(way[at], math.atan2(*ahead) + self._grid.origin[2])
            crates.append(Obstacle(f"crate{len(crates)}", pose, Shape.box(_CRATE_DEPTH, round(across, 2))))
            rows, columns = np.indices(floor.shape)
            floor &= np.hypot(rows - way[at, 0], columns - way[at, 1]) * metres > _WIDEST_CRATE
        return tuple(crates)

    def _way(self, floor: np.ndarray, start: np.ndarray, goal: np.ndarray) -> np.ndarray:
        """The places along a short way that keeps to the middle of passages; none if there is no way."""
        places, number = np.argwhere(floor), np.pad(np.where(floor, floor.cumsum().reshape(floor.shape), 0), 1) - 1
        steps = np.array([(0, 1), (1, 0), (1, 1), (1, -1)])
        heads = number[tuple((places[:, None] + steps + 1).T)].T
        tails, step = np.nonzero(heads >= 0)
        weights = np.hypot(*steps.T)[step] * (1 + 1 / self._room[floor][tails])
        graph = csr_matrix((weights, (tails, heads[tails, step])), shape=(len(places),) * 2)
        first, last = number[tuple(start + 1)], number[tuple(goal + 1)]
        parents, way = csgraph.dijkstra(graph, False, first, return_predecessors=True)[1], [last]
        while parents[way[-1]] >= 0:
            way.append(parents[way[-1]])
        return places[way[::-1]] if way[-1] == first else places[:0]
