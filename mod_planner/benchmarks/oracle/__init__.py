"""A second judge of plans, by dense sampling. It is slow and simple, and shares no geometry with the verifier.

It does not look at times and controls.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mod_planner.benchmarks.oracle.contacts import is_light, shove_faults, turning_faults
from mod_planner.benchmarks.oracle.limits import (
    SLACK,
    distance,
    figure_faults,
    obstacle_faults,
    push_faults,
    route_faults,
    zone_faults,
)
from mod_planner.benchmarks.oracle.sampling import SPACING, Floor, Outline, depth_between, places, turned
from mod_planner.model import Candidate, Move, Plan, Pose, Scenario, Shape, wrap

__all__ = ["oracle_faults"]
_ESCAPE_DEPTH = 0.05
_STAIR_STEP = 0.005
"""Metres by which a body may sink again on its way out."""
_NEIGHBOURHOOD = 3
"""Cells. A wall cell counts as one that the body began in, if it meets the body this near to where that one did."""


class _Body:
    """A shape through the plan. Waypoint i's moves take the time from 2i to 2i + 1, and its segment the next unit."""

    def __init__(self, name: str, shape: Shape, home: Pose, steps: Sequence[tuple[int, Pose]]) -> None:
        self.name, self.outline = name, Outline(shape)
        times, poses, moments = [-1], [home], [np.array([-1.0])]
        for begins, end in steps:
            moments.append(np.linspace(begins, begins + 1, 2 + int(distance(shape, poses[-1], end) / SPACING)))
            times += [begins, begins + 1]
            poses += [poses[-1], end]
        self.moments, self._times, self._poses = np.unique(np.concatenate(moments)), times, np.array(poses, float)
        self._poses[:, 2] = np.unwrap(self._poses[:, 2])
        self.low, self.high = self._poses[:, :2].min(axis=0) - shape.reach, self._poses[:, :2].max(axis=0) + shape.reach

    def at(self, moments: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(moments, self._times, column) for column in self._poses.T])

    def depths(self, other: "_Body", within: float) -> tuple[np.ndarray, np.ndarray]:
        moments = np.union1d(self.moments, other.moments)
        return moments, depth_between(self.outline, self.at(moments), other.outline, other.at(moments), within)


def oracle_faults(scenario: Scenario, candidate: Candidate) -> list[str]:
    """What is wrong with a plan whose ids and indices are those of the scenario and its path."""
    robot, faults = _Body("the robot", scenario.robot.shape, scenario.start, _segments(candidate)), list[str]()
    removal = scenario.objective == "removal"
    if (candidate.moves if removal else candidate.removed) or not all(
        scenario.by_id[name].movable for name in candidate.removed
    ):
        faults.append("the plan moves or removes what it may not")
    bodies = []
    for obstacle in (each for each in scenario.obstacles if each.id not in candidate.removed):
        moves = sorted((move for move in candidate.moves if move.id == obstacle.id), key=lambda move: move.index)
        faults += obstacle_faults(obstacle, moves) if moves else ()
        faults += zone_faults(scenario, obstacle, moves[-1].to_pose) if moves else ()
        steps = [(2 * move.index + scenario.robot.pushes, move.to_pose) for move in moves]
        bodies.append(_Body(obstacle.id, obstacle.shape, obstacle.pose, steps))
    floor = Floor(scenario)
    faults += _pushing_faults(scenario, candidate, floor) if scenario.robot.pushes else ()
    faults += route_faults(scenario, candidate, robot.at(robot.moments))
    faults += _robot_faults(scenario, candidate, robot, bodies, floor)
    faults += _move_faults(bodies, floor)
    return [*faults, *(figure_faults(scenario, candidate) if isinstance(candidate, Plan) else ())]


def _pushing_faults(scenario: Scenario, candidate: Candidate, floor: Floor) -> Iterator[str]:
    """Each move must be a chord of a turning push or part of a shove, where those are allowed, or a straight push."""
    robot, path, straight = scenario.robot, [*candidate.path, candidate.path[-1]], list[Move]()
    poses = {each.id: each.pose for each in scenario.obstacles}
    for index in sorted({move.index for move in candidate.moves}):
        moves, (here, there) = [move for move in candidate.moves if move.index == index], path[index : index + 2]
        turning = [move for move in moves if _turns(scenario, move)]
        for move in turning:
            yield from turning_faults(robot.shape, here, there, scenario.by_id[move.id].shape, move)
        if turning or not robot.shove_mass:
            straight += [move for move in moves if move not in turning]
        elif faults := list(shove_faults(scenario, floor, poses, here, there, moves)):
            if len(moves) > 1 or any(push_faults(scenario, candidate, scenario.by_id[moves[0].id], moves)):
                yield from faults
            straight += moves[:1] * (len(moves) == 1)
        poses |= {move.id: move.to_pose for move in moves}
    for name in dict.fromkeys(move.id for move in straight):
        yield from push_faults(
            scenario, candidate, scenario.by_id[name], [move for move in straight if move.id == name]
        )


def _turns(scenario: Scenario, move: Move) -> bool:
    turn = abs(wrap(move.to_pose[2] - move.from_pose[2]))
    return scenario.robot.turning_pushes and bool(scenario.by_id[move.id].shape.polygon) and turn > SLACK / 4


def _segments(candidate: Candidate) -> list[tuple[int, Pose]]:
    return [(2 * index + 1, end) for index, end in enumerate([*candidate.path[1:], candidate.path[-1]])]


def _near(body: _Body, others: Sequence[_Body], within: float) -> list[_Body]:
    return [b for b in others if b is not body and max(*(b.low - body.high), *(body.low - b.high)) <= within]


def _parting(depths: np.ndarray, *shapes: Shape) -> np.ndarray:
    """The depth allowed at each moment to what may only part. Samples can miss the deepest point of a polygon."""
    missed = 0.0 if any(shape.is_disc for shape in shapes) or depths[0] < 0 else SPACING / 2
    return np.minimum(depths[0], np.minimum.accumulate(depths) + _STAIR_STEP) + missed


def _move_faults(bodies: Sequence[_Body], floor: Floor) -> Iterator[str]:
    for body in (each for each in bodies if len(each.moments) > 1):
        for other in _near(body, bodies, 0.0):
            _, depths = body.depths(other, 0.0)
            if (depths > np.maximum(_parting(depths, body.outline.shape, other.outline.shape), 0) + SLACK).any():
                yield f"{body.name!r} is moved into {other.name!r}"
        for depths, allowed in _wall_depths(body, floor, 0.0):
            if (depths > np.maximum(allowed, 0) + SLACK).any():
                yield f"{body.name!r} is moved into a wall"


def _wall_depths(body: _Body, floor: Floor, within: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each thing that walls are made of, its depth at each of the body's moments, and what parting allows."""
    poses, shape = body.at(body.moments), body.outline.shape
    yield from ((depths, _parting(depths, Shape(radius=1))) for depths in floor.side_depths(body.outline, poses))
    if floor.grid is None:
        return
    moments, cells, depths = floor.cell_depths(body.outline, poses, within + SPACING)
    spots = turned(floor.centres(cells) - places(poses[moments]), 0 if shape.is_disc else -poses[moments, 2])
    alike = np.abs(spots[:, None] - spots[moments == 0]) <= _NEIGHBOURHOOD * floor.size
    began = np.where(alike, depths[moments == 0], -np.inf).max(axis=1, initial=-np.inf)
    began += np.where(began >= 0, SPACING / 2 * bool(shape.polygon), 0)
    for which in (depths > began + SLACK, np.ones(len(depths), bool)):
        deepest = np.full(len(poses), -np.inf)
        np.maximum.at(deepest, moments[which], depths[which])
        yield deepest, _parting(deepest, shape)


def _robot_faults(
    scenario: Scenario, candidate: Candidate, robot: _Body, bodies: Sequence[_Body], floor: Floor
) -> Iterator[str]:
    shape, clearance = scenario.robot.shape, scenario.robot.clearance
    away = [index for index, pose in enumerate(candidate.path) if distance(shape, scenario.start, pose) > SLACK]
    escaped = 2 * away[0] if away else math.inf

    def limits(moments: np.ndarray, depths: np.ndarray, parting: np.ndarray, kept: np.ndarray | float) -> np.ndarray:
        excused = (moments < escaped) & ((depths[0] <= _ESCAPE_DEPTH * math.sqrt(2) + SLACK) | (moments < 1))
        return np.maximum(np.where(excused, parting, -np.inf), -kept) + SLACK

    for depths, allowed in _wall_depths(robot, floor, clearance):
        if (depths > limits(robot.moments, depths, allowed, clearance)).any():
            yield "the robot comes too near a wall"
    for other in _near(robot, bodies, clearance):
        moments, depths = robot.depths(other, clearance + SPACING)
        # An obstacle in motion need only miss the robot's body.
        kept = np.where((moments % 2 < 1) | (moments < 0), 0.0, clearance)
        kept *= not is_light(scenario, other.name)
        for move in (each for each in candidate.moves if scenario.robot.pushes and each.id == other.name):
            first, last = _contact(moments, depths > -clearance - SLACK, move.index)
            kept[(moments >= first) & (moments <= last)] = 0.0
        if (depths > limits(moments, depths, _parting(depths, shape, other.outline.shape), kept)).any():
            yield f"the robot comes too near {other.name!r}"


def _contact(moments: np.ndarray, near: np.ndarray, index: int) -> tuple[float, float]:
    """The times of the last waypoint before a push, and of the first after it, at which the robot is clear."""
    clear = moments[~near & (moments % 1 == 0)]
    return clear[clear <= 2 * index + 1].max(initial=-1), clear[clear >= 2 * index + 2].min(initial=math.inf)
