"""The obstacles' moves that the nonlinear program may adjust, and where obstacles rest between them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.shapes import as_pose, transform
from mod_planner.collision.sweeps import swept_hulls
from mod_planner.collision.world import WALL, World
from mod_planner.collision.zones import Zones
from mod_planner.model import Candidate, Move, Obstacle, Pose, Scenario, wrap
from mod_planner.trajectory.nonlinear.arc_path import ArcPath

HOME = 0
"""The state of whatever has not moved. A state is an obstacle's place after a move: move m leads to state m + 1."""
_DIRECTIONS = 12
"""The sides of the polygon that stands for a circle in a move's cost."""
_GIVE_WAY_REACH = 0.3
"""Metres from a planned move within which other obstacles may give way to it."""
_NO_MOVE = 2e-5
"""Metres. A shorter move is only the solver's rounding."""


class AdjustableMove(NamedTuple):
    """A move made at the robot's pose `node`: a sum of `directions` (N, 2), or `initial` if there are none."""

    obstacle: int
    node: int
    before: int
    yaws: tuple[float, float]
    initial: np.ndarray
    directions: np.ndarray


class RestingPiece(NamedTuple):
    """An obstacle's convex piece, at `corners` plus its state's offset, from the pose `first` up to `last`."""

    obstacle: int
    corners: np.ndarray
    radius: float
    state: int
    first: float
    last: float


@dataclass(frozen=True)
class MoveSchedule:
    """The candidate's moves, and an empty one for each obstacle that may have to give way."""

    world: World
    adjustable: list[AdjustableMove]

    @classmethod
    def of(cls, scenario: Scenario, candidate: Candidate, arc_path: ArcPath, reach: float) -> "MoveSchedule":
        """The schedule for a candidate, where obstacles within `reach / 2` metres of the arcs may give way."""
        world, zones, adjustable = World(scenario, candidate.removed), Zones(scenario.keep_clear), []
        latest: dict[int, int] = {}
        for move in sorted(candidate.moves, key=lambda move: move.index):
            number, way = world.number[move.id], np.subtract(move.to_pose[:2], move.from_pose[:2])
            yaws = move.from_pose[2], move.from_pose[2] + wrap(move.to_pose[2] - move.from_pose[2])
            free = abs(yaws[1] - yaws[0]) < 1e-9 and not _overlaps_at_outset(scenario, world, number)
            free = free and not zones.entered(world.obstacles[number].shape, move.to_pose, _GIVE_WAY_REACH)
            directions = _directions(world.obstacles[number], way) if free else np.zeros((0, 2))
            adjustable.append(
                AdjustableMove(number, arc_path.nodes[move.index], latest.get(number, HOME), yaws, way, directions)
            )
            latest[number] = len(adjustable)
        if scenario.objective == "displacement":
            for number, node in _obstacles_near(scenario, world, candidate, arc_path, reach).items():
                obstacle = world.obstacles[number]
                directions = _directions(obstacle, np.zeros(2))
                stays = number in latest or zones.entered(obstacle.shape, obstacle.pose, _GIVE_WAY_REACH)
                if not stays and len(directions) and not _overlaps_at_outset(scenario, world, number):
                    adjustable.append(
                        AdjustableMove(number, node, HOME, (obstacle.pose[2],) * 2, np.zeros(2), directions)
                    )
        return cls(world, adjustable)

    def is_pinned(self, state: int) -> bool:
        """Whether the program may not change a state."""
        return state == HOME or (
            not len((shift := self.adjustable[state - 1]).directions) and self.is_pinned(shift.before)
        )

    def initial_offsets(self) -> np.ndarray:
        """Each state's offset from its obstacle's home."""
        offsets = np.zeros((len(self.adjustable) + 1, 2))
        for state, shift in enumerate(self.adjustable, 1):
            offsets[state] = offsets[shift.before] + shift.initial
        return offsets

    def pieces(self, number: int, yaw: float) -> list[np.ndarray]:
        """An obstacle's convex pieces at its home, turned to `yaw`."""
        obstacle = self.world.obstacles[number]
        return [transform(piece, (*obstacle.pose[:2], yaw)) for piece in convex_pieces(obstacle.shape)]

    def resting_pieces(self) -> list[RestingPiece]:
        """Every piece of every obstacle, in each of its states."""
        ends = {(shift.obstacle, shift.before): shift.node for shift in self.adjustable}
        states = [(number, HOME, -1, obstacle.pose[2]) for number, obstacle in enumerate(self.world.obstacles)]
        states += [(shift.obstacle, state, shift.node, shift.yaws[1]) for state, shift in enumerate(self.adjustable, 1)]
        return [
            RestingPiece(number, corners, self.world.radii[number], state, first, ends.get((number, state), math.inf))
            for number, state, first, yaw in states
            for corners in self.pieces(number, yaw)
        ]

    def moves(self, offsets: np.ndarray) -> list[Move]:
        """The moves that `offsets` stand for, indexed by the arcs' poses, without those that came to nothing."""
        moves = []
        poses: dict[str, Pose] = {}
        for state, shift in enumerate(self.adjustable, 1):
            obstacle = self.world.obstacles[shift.obstacle]
            start = poses.get(obstacle.id, obstacle.pose)
            end = as_pose((*obstacle.pose[:2] + offsets[state], shift.yaws[1]))
            if obstacle.shape.travel(start, end) > _NO_MOVE:
                moves.append(Move(obstacle.id, shift.node, start, end))
                poses[obstacle.id] = end
        return moves


def _overlaps_at_outset(scenario: Scenario, world: World, number: int) -> bool:
    """Whether an obstacle overlaps something at the outset. No line can say that such an overlap does not grow."""
    obstacle = world.obstacles[number]
    return bool(world.touched_by(obstacle.shape, obstacle.pose) - {number}) or number in world.touched_by(
        scenario.robot.shape, scenario.start
    )


def _directions(obstacle: Obstacle, way: np.ndarray) -> np.ndarray:
    """The directions in which an obstacle may slide. A move's cost is the sum of its lengths along them."""
    if not obstacle.movable or obstacle.placements:
        return np.zeros((0, 2))
    if obstacle.direction is not None:
        return np.outer((1,) if obstacle.one_way else (1, -1), obstacle.direction)
    angles = math.atan2(way[1], way[0]) + np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _obstacles_near(
    scenario: Scenario, world: World, candidate: Candidate, arc_path: ArcPath, reach: float
) -> dict[int, int]:
    """The obstacles near the robot's arcs or near a move, each with the last pose before that."""
    robot, found = scenario.robot, dict[int, int]()
    sweeps = [(robot.shape, arc_path.poses, robot.clearance + reach / 2, 0)]
    for move in candidate.moves:
        poses = np.array([move.from_pose, move.to_pose])
        sweeps.append((scenario.by_id[move.id].shape, poses, _GIVE_WAY_REACH, arc_path.nodes[move.index]))
    for shape, poses, margin, first in sweeps:
        hulls, things = world.probe(swept_hulls(shape, poses[:-1], poses[1:]).ravel(), shape.radius + margin)
        for node, number in zip((first + hulls % (len(poses) - 1)).tolist(), things.tolist()):
            found[number] = min(node, found.get(number, node))
    found.pop(WALL, None)
    return found
