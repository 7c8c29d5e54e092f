"""Which convex sets are close enough to need a line between them, and where that line lies now."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.arrays import rank_within
from mod_planner.collision.boxes import GROW
from mod_planner.collision.convex import convex_pieces, outside_pieces
from mod_planner.collision.separation import separate
from mod_planner.collision.shapes import transform
from mod_planner.model import Scenario
from mod_planner.trajectory.nonlinear.shifts import HOME, Shift, Stand, Timeline

_MARGIN = 2e-4
_SECTORS = 8
_TURN_STEP = 0.1
"""Radians of a turning obstacle's move that one convex set covers."""


class Cloud(NamedTuple):
    """Points that ride on offsets: `corners + (1 - mix) * offsets[first] + mix * offsets[second]`."""

    corners: np.ndarray
    first: int = HOME
    second: int = HOME
    mix: np.ndarray | float = 0.0

    def at(self, offsets: np.ndarray) -> np.ndarray:
        mix = np.reshape(self.mix, (-1, 1))
        return self.corners + (1 - mix) * offsets[self.first] + mix * offsets[self.second]


class Passing(NamedTuple):
    """A piece of the robot stays `room` metres beyond a cloud: on the arc after `node`, or `resting` at it."""

    body: int
    node: int
    resting: bool
    cloud: Cloud
    room: float
    normal: np.ndarray


class Parting(NamedTuple):
    """`normal . (offsets[mover] - offsets[other]) >= least`"""

    mover: int
    other: int
    normal: np.ndarray
    least: float


class Neighbours:
    """Finds the pairs for one round. A pair that was needed once is kept."""

    def __init__(self, scenario: Scenario, timeline: Timeline, reach: float) -> None:
        self.robot, self.timeline, self.reach = scenario.robot, timeline, reach
        self.walls, self.stands = timeline.world.walls, timeline.stands()
        self.bodies = [*convex_pieces(self.robot.shape), np.zeros((1, 2))]
        """The robot's convex pieces, and last its centre."""
        self.outside = outside_pieces(np.array(scenario.lane), 4 * reach) if scenario.lane else []
        self._kept: dict[tuple, set[int]] = {}

    def pairs(self, poses: np.ndarray, offsets: np.ndarray) -> tuple[list[Passing], list[Parting]]:
        self._offsets = offsets
        self._tree = shapely.STRtree([_hull(stand.corners + offsets[stand.state]) for stand in self.stands])
        self._radii = np.array([stand.radius for stand in self.stands])
        passings = [passing for node in range(len(poses) - 1) for passing in self._on_arc(node, poses[node : node + 2])]
        partings: list[Parting] = []
        for state, shift in enumerate(self.timeline.shifts, 1):
            if shift.node or not self.timeline.is_pinned(state):
                passings += self._at_rest(state, shift, poses[shift.node])
            partings += self._on_move(state, shift)
        return passings, partings

    def _on_arc(self, node: int, ends: np.ndarray) -> Iterator[Passing]:
        room = self.robot.shape.radius + self.robot.clearance + _MARGIN
        for body, piece in enumerate(self.bodies[:-1]):
            moving = transform(piece, ends)
            stands = [s for s in self._stands_near(moving, room + self.reach) if s.first <= node < s.last]
            things = [(Cloud(s.corners, s.state), s.radius) for s in stands]
            things += [(Cloud(corners), 0.0) for corners in self._walls_near(("arc", node, body), moving, room)]
            normals = _normals(moving, [cloud.at(self._offsets) for cloud, _ in things])
            for (cloud, radius), normal in zip(things, normals):
                yield Passing(body, node, False, cloud, room + radius, normal)
        centre = ends[:, None, :2]
        beyond = [piece for piece in self.outside if _hull(piece).distance(_hull(centre)) < self.reach]
        for piece, normal in zip(beyond, _normals(centre, beyond)):
            yield Passing(len(self.bodies) - 1, node, False, Cloud(piece), _MARGIN, normal)

    def _at_rest(self, state: int, shift: Shift, pose: np.ndarray) -> Iterator[Passing]:
        room = self.robot.shape.radius + self.timeline.world.radii[shift.obstacle] + _MARGIN
        for cloud, bulge in self._sweeps(state, shift):
            moving = cloud.at(self._offsets).reshape(2, -1, 2)
            standing = [transform(piece, pose) for piece in self.bodies[:-1]]
            for body, normal in enumerate(_normals(moving, standing)):
                if _hull(moving).distance(_hull(standing[body])) < room + 2 * self.reach:
                    yield Passing(body, shift.node, True, cloud, room + bulge, -normal)

    def _on_move(self, state: int, shift: Shift) -> Iterator[Parting]:
        radius, offsets = self.timeline.world.radii[shift.obstacle], self._offsets
        for part, (cloud, _) in enumerate(self._sweeps(state, shift)):
            moving = cloud.at(offsets).reshape(2, -1, 2)
            others = [(corners, 0.0, HOME, HOME) for corners in self._walls_near(("move", state, part), moving, radius)]
            for stand in self._stands_near(moving, radius + self.reach):
                if stand.obstacle != shift.obstacle and stand.first < shift.node < stand.last:
                    others.append((stand.corners, stand.radius, stand.state, stand.state))
            for later, other in enumerate(self.timeline.shifts[state:], state + 1):
                if other.node == shift.node:
                    pieces = self.timeline.pieces(other.obstacle, other.yaws[0])
                    others += [(c, self.timeline.world.radii[other.obstacle], other.before, later) for c in pieces]
            for corners, other_radius, *states in others:
                yield from self._parting(moving, (shift.before, state), corners, states, radius + other_radius)

    def _parting(
        self, moving: np.ndarray, states: Sequence[int], corners: np.ndarray, others: Sequence[int], room: float
    ) -> Iterator[Parting]:
        """Seen from the other piece, both ends of the move stay beyond one line. A touch at home may remain."""
        offsets = self._offsets
        relative = moving - offsets[list(others), None]
        (normal,), (gap,) = separate(relative[None], corners[None])
        if gap - room > self.reach:
            return
        at_home = moving[0] - offsets[states[0]]
        floor = min(0.0, separate(np.array([[at_home, at_home]]), corners[None])[1][0] - room)
        for end, mover, other in zip(relative, states, others):
            height = (end @ normal).min() - (corners @ normal).max() - room
            if not (self.timeline.is_pinned(mover) and self.timeline.is_pinned(other)):
                yield Parting(mover, other, normal, normal @ (offsets[mover] - offsets[other]) - height + floor - 1e-5)

    def _sweeps(self, state: int, shift: Shift) -> Iterator[tuple[Cloud, float]]:
        """Convex sets that cover a move, each with the metres by which a turn can bulge out of it."""
        turn, arm = shift.yaws[1] - shift.yaws[0], self.timeline.world.obstacles[shift.obstacle].shape.arm
        shares = np.linspace(0, 1, 2 + int(abs(turn) * (arm > 0) / _TURN_STEP))
        for ends in pairwise(shares):
            for pair in zip(*(self.timeline.pieces(shift.obstacle, shift.yaws[0] + share * turn) for share in ends)):
                cloud = Cloud(np.concatenate(pair), shift.before, state, np.repeat(ends, len(pair[0])))
                yield cloud, arm * (turn * shares[1]) ** 2 / 8

    def _stands_near(self, points: np.ndarray, distance: float) -> list[Stand]:
        hull = _hull(points)
        near = self._tree.query(hull, "dwithin", distance=distance + self._radii.max(initial=0.0))
        near = near[shapely.distance(hull, self._tree.geometries[near]) <= distance + self._radii[near]]
        return [self.stands[number] for number in np.sort(near)]

    def _walls_near(self, key: tuple, points: np.ndarray, room: float) -> list[np.ndarray]:
        """A map has too many rectangles to take all: the nearest in each direction, cut down to the part in reach."""
        hull, kept = _hull(points), self._kept.setdefault(key, set())
        near = self.walls.near(hull, room + self.reach)
        if len(near):
            lines = shapely.get_coordinates(shapely.shortest_line(hull.centroid, self.walls.polygons[near]))
            x, y = (lines[1::2] - lines[::2]).T
            sectors = np.round(np.arctan2(y, x) * _SECTORS / (2 * np.pi)) % _SECTORS
            gaps = shapely.distance(hull, self.walls.polygons[near]) + 1e-3 * np.hypot(x, y)
            kept.update(near[rank_within(sectors, gaps) == 0].tolist())
        window = shapely.box(*np.add(hull.bounds, GROW * (room + 2 * self.reach)))
        parts = shapely.intersection(self.walls.polygons[sorted(kept.intersection(near.tolist()))], window)
        rings = [part.exterior for part in parts if part.area]
        return [np.array(ring.coords)[:-1][:: 1 if ring.is_ccw else -1] for ring in rings]


def _hull(points: np.ndarray) -> shapely.Geometry:
    return shapely.multipoints(points.reshape(-1, 2)).convex_hull


def _normals(moving: np.ndarray, stills: list[np.ndarray]) -> np.ndarray:
    """From each still set towards the moving one."""
    if not stills:
        return np.zeros((0, 2))
    most = max(map(len, stills))
    padded = np.array([still[np.minimum(np.arange(most), len(still) - 1)] for still in stills])
    return separate(np.broadcast_to(moving, (len(stills), *moving.shape)), padded)[0]
