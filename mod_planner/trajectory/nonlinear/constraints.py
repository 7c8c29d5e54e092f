"""The collision constraints of one round: which convex sets need a separating line, and where that line lies now."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.arrays import rank_within
from mod_planner.collision.boxes import GROW
from mod_planner.collision.convex import convex_pieces, corners_of, hull, outside_pieces
from mod_planner.collision.separation import at_rest, gaps_along, near_pairs, separating_plane
from mod_planner.collision.shapes import transform
from mod_planner.collision.sweeps import COVER_TURN_STEP, swept_corners
from mod_planner.model import Scenario
from mod_planner.trajectory.nonlinear.obstacle_moves import HOME, AdjustableMove, MoveSchedule, RestingPiece

_MARGIN = 2e-4
"""Metres kept beyond the room that a pair needs, for the solver's tolerance."""
_SECTORS = 8
"""The directions round a piece, in each of which the nearest wall rectangle gets a constraint."""


class MovablePoints(NamedTuple):
    """Points that move with obstacles' offsets: `corners + (1 - mix) * offsets[first] + mix * offsets[second]`."""

    corners: np.ndarray
    first: int = HOME
    second: int = HOME
    mix: np.ndarray | float = 0.0

    def at(self, offsets: np.ndarray) -> np.ndarray:
        """Where the points are, given every state's offset."""
        mix = np.reshape(self.mix, (-1, 1))
        return self.corners + (1 - mix) * offsets[self.first] + mix * offsets[self.second]


class RobotSeparation(NamedTuple):
    """A robot piece stays `room` metres from `other_points`: on the arc after `node`, or `resting` at it."""

    body: int
    node: int
    resting: bool
    other_points: MovablePoints
    room: float
    normal: np.ndarray


class ObstacleSeparation(NamedTuple):
    """A moving obstacle stays clear of another thing: `normal . (offsets[mover] - offsets[other]) >= least`."""

    mover: int
    other: int
    normal: np.ndarray
    least: float


class SeparationFinder:
    """Finds the pairs within `reach` metres, round by round. A wall that was needed once is kept."""

    def __init__(self, scenario: Scenario, schedule: MoveSchedule, reach: float) -> None:
        self.robot, self.schedule, self.reach = scenario.robot, schedule, reach
        self.walls, self.resting_pieces = schedule.world.walls, schedule.resting_pieces()
        self.bodies = [*convex_pieces(self.robot.shape), np.zeros((1, 2))]
        """The robot's convex pieces, and last its centre."""
        self.outside = outside_pieces(np.array(scenario.lane), 4 * reach) if scenario.lane else []
        self._kept: dict[tuple, set[int]] = {}

    def pairs(self, poses: np.ndarray, offsets: np.ndarray) -> tuple[list[RobotSeparation], list[ObstacleSeparation]]:
        """The constraints about the robot's `poses` and the obstacles' `offsets`."""
        self._offsets = offsets
        self._tree = shapely.STRtree([hull(piece.corners + offsets[piece.state]) for piece in self.resting_pieces])
        self._radii = np.array([piece.radius for piece in self.resting_pieces])
        robot_separations = [
            separation for node in range(len(poses) - 1) for separation in self._on_arc(node, poses[node : node + 2])
        ]
        obstacle_separations: list[ObstacleSeparation] = []
        for state, shift in enumerate(self.schedule.adjustable, 1):
            if shift.node or not self.schedule.is_pinned(state):
                robot_separations += self._at_rest(state, shift, poses[shift.node])
            obstacle_separations += self._on_move(state, shift)
        return robot_separations, obstacle_separations

    def _on_arc(self, node: int, ends: np.ndarray) -> Iterator[RobotSeparation]:
        room = self.robot.shape.radius + self.robot.clearance + _MARGIN
        for body, piece in enumerate(self.bodies[:-1]):
            moving = transform(piece, ends)
            resting_pieces = [s for s in self._resting_near(moving, room + self.reach) if s.first <= node < s.last]
            things = [(MovablePoints(s.corners, s.state), s.radius) for s in resting_pieces]
            things += [(MovablePoints(corners), 0.0) for corners in self._walls_near(("arc", node, body), moving, room)]
            for at, normal, _ in near_pairs([(moving, other_points.at(self._offsets)) for other_points, _ in things]):
                yield RobotSeparation(body, node, False, things[at][0], room + things[at][1], normal)
        for at, normal, _ in near_pairs([(ends[:, None, :2], piece) for piece in self.outside], self.reach):
            yield RobotSeparation(len(self.bodies) - 1, node, False, MovablePoints(self.outside[at]), _MARGIN, normal)

    def _at_rest(self, state: int, shift: AdjustableMove, pose: np.ndarray) -> Iterator[RobotSeparation]:
        room = self.robot.shape.radius + self.schedule.world.radii[shift.obstacle] + _MARGIN
        for other_points, bulge in self._sweeps(state, shift):
            moving = other_points.at(self._offsets).reshape(2, -1, 2)
            pairs = [(moving, transform(piece, pose)) for piece in self.bodies[:-1]]
            for body, normal, _ in near_pairs(pairs, room + 2 * self.reach):
                yield RobotSeparation(body, shift.node, True, other_points, room + bulge, -normal)

    def _on_move(self, state: int, shift: AdjustableMove) -> Iterator[ObstacleSeparation]:
        radius, offsets = self.schedule.world.radii[shift.obstacle], self._offsets
        for part, (other_points, _) in enumerate(self._sweeps(state, shift)):
            moving = other_points.at(offsets).reshape(2, -1, 2)
            others = [(corners, 0.0, HOME, HOME) for corners in self._walls_near(("move", state, part), moving, radius)]
            for piece in self._resting_near(moving, radius + self.reach):
                if piece.obstacle != shift.obstacle and piece.first < shift.node < piece.last:
                    others.append((piece.corners, piece.radius, piece.state, piece.state))
            for later, other in enumerate(self.schedule.adjustable[state:], state + 1):
                if other.node == shift.node:
                    pieces = self.schedule.pieces(other.obstacle, other.yaws[0])
                    others += [(c, self.schedule.world.radii[other.obstacle], other.before, later) for c in pieces]
            # Seen from the other piece, both ends of the move stay beyond one line. A touch at home may remain.
            pairs = [(moving - offsets[states, None], corners) for corners, _, *states in others]
            for at, normal, _ in near_pairs(pairs, [radius + other[1] + self.reach for other in others]):
                corners, other_radius, *states = others[at]
                at_home = at_rest(moving[0] - offsets[shift.before])
                room = min(radius + other_radius, separating_plane(at_home, corners).gap) - 1e-5
                for end, mine, theirs in zip(pairs[at][0], (shift.before, state), states):
                    if not (self.schedule.is_pinned(mine) and self.schedule.is_pinned(theirs)):
                        spare = gaps_along(at_rest(end), corners, normal[None])[0] - room
                        yield ObstacleSeparation(
                            mine, theirs, normal, normal @ (offsets[mine] - offsets[theirs]) - spare
                        )

    def _sweeps(self, state: int, shift: AdjustableMove) -> Iterator[tuple[MovablePoints, float]]:
        """Convex sets that cover a move, each with the metres by which a turn can bulge out of it."""
        obstacle, turn = self.schedule.world.obstacles[shift.obstacle], shift.yaws[1] - shift.yaws[0]
        shares = np.linspace(0, 1, 2 + int(abs(turn) * (obstacle.shape.arm > 0) / COVER_TURN_STEP))
        poses = np.array([(*obstacle.pose[:2], shift.yaws[0] + share * turn) for share in shares])
        for ends, pieces in zip(pairwise(shares), zip(*swept_corners(obstacle.shape, poses[:-1], poses[1:]))):
            for piece in pieces:
                other_points = MovablePoints(piece.reshape(-1, 2), shift.before, state, np.repeat(ends, piece.shape[1]))
                yield other_points, obstacle.shape.arm * (turn * shares[1]) ** 2 / 8

    def _resting_near(self, points: np.ndarray, distance: float) -> list[RestingPiece]:
        swept = hull(points)
        near = self._tree.query(swept, "dwithin", distance=distance + self._radii.max(initial=0.0))
        near = near[shapely.distance(swept, self._tree.geometries[near]) <= distance + self._radii[near]]
        return [self.resting_pieces[number] for number in np.sort(near)]

    def _walls_near(self, key: tuple, points: np.ndarray, room: float) -> list[np.ndarray]:
        """The nearest wall rectangle in each direction, cut down to the part in reach: a map has too many."""
        swept, kept = hull(points), self._kept.setdefault(key, set())
        near = self.walls.near(swept, room + self.reach)
        if len(near):
            lines = shapely.get_coordinates(shapely.shortest_line(swept.centroid, self.walls.polygons[near]))
            x, y = (lines[1::2] - lines[::2]).T
            sectors = np.round(np.arctan2(y, x) * _SECTORS / (2 * np.pi)) % _SECTORS
            gaps = shapely.distance(swept, self.walls.polygons[near]) + 1e-3 * np.hypot(x, y)
            kept.update(near[rank_within(sectors, gaps) == 0].tolist())
        window = shapely.box(*np.add(swept.bounds, GROW * (room + 2 * self.reach)))
        parts = shapely.intersection(self.walls.polygons[sorted(kept.intersection(near.tolist()))], window)
        return [corners_of(part) for part in parts if part.area]
