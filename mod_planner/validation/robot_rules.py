"""The verifier's rule for the robot's body: it keeps its clearance, but for its escape and its pushes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mod_planner.collision.contact import Sweep, first_sinking
from mod_planner.collision.shapes import core
from mod_planner.collision.sweeps import TOLERANCE, collide
from mod_planner.collision.world import WALL, World
from mod_planner.model import Candidate, Move, Scenario, wrap
from mod_planner.validation.move_rules import by_index, obstacle_sweep, same_pose
from mod_planner.validation.turning_rules import is_turning


def sweep_violations(scenario: Scenario, candidate: Candidate, outset: World) -> Iterator[str]:
    """Replay the plan from `outset`: at each stop the moves, then the robot's sweep to the next stop."""
    robot, world, groups = scenario.robot, outset.after({}), by_index(candidate.moves)
    path = np.array([*candidate.path, candidate.path[-1]], float)
    waived = {(segment, world.number[m.id]) for m in candidate.moves for segment in _in_contact(scenario, path, m)}
    turning = {
        (m.index, world.number[m.id]) for m in candidate.moves if is_turning(robot, scenario.by_id[m.id].shape, m)
    }
    escape, turned = _Escape(scenario, candidate, outset), 0.0
    for stop, next_stop in pairwise([*sorted({0, *groups}), len(candidate.path)]):
        for move in groups.get(stop, ()):
            world.place(world.number[move.id], move.to_pose)
        leg = path[stop : next_stop + 1]
        for step, thing in world.hit_by(robot.shape, leg[:-1], leg[1:], robot.clearance).tolist():
            segment, name = stop + step, world.name(thing)
            here, there = path[segment : segment + 2]
            struck = not robot.clearance or thing in world.hit_by(robot.shape, here, there)[:, 1]
            if escape.excuses(world, segment, thing, struck):
                continue
            if struck:
                yield f"the robot hits {name} after index {segment}"
            elif (segment, thing) in turning or (thing != WALL and robot.may_shove(world.obstacles[thing])):
                continue
            elif (segment, thing) not in waived:
                yield f"the robot does not keep its clearance from {name} after index {segment}"
            elif (turned := turned + robot.shape.arm * abs(wrap(there[2] - here[2]))) > TOLERANCE:
                yield f"the robot turns in contact with {name} after index {segment}"
                turned = 0.0


def _in_contact(scenario: Scenario, path: np.ndarray, move: Move) -> range:
    """The segments on which the robot approaches, pushes and leaves an obstacle."""
    robot, shape = scenario.robot, scenario.by_id[move.id].shape
    if not robot.pushes or not robot.clearance or robot.may_shove(scenario.by_id[move.id]):
        return range(0)
    bodies, room = core(robot.shape, path), robot.shape.radius + shape.radius + robot.clearance
    before, after = (collide(bodies, core(shape, pose), room) for pose in (move.from_pose, move.to_pose))
    first, last = move.index, move.index + 1
    while first > 0 and before[first]:
        first -= 1
    while last < len(path) - 1 and after[last]:
        last += 1
    return range(first, last)


class _Escape:
    """The robot's wait at the start and its first real segment, on which it may leave what it was in at the outset."""

    def __init__(self, scenario: Scenario, candidate: Candidate, outset: World) -> None:
        self._robot, self._start, self._outset = scenario.robot, scenario.start, outset
        self._path, self._moves = [*candidate.path, candidate.path[-1]], candidate.moves
        away = (
            i for i, pose in enumerate(candidate.path) if self._robot.shape.travel(candidate.path[0], pose) > TOLERANCE
        )
        self._segment = next(away, len(self._path)) - 1
        self._sinks_from: dict[int, int] = {}

    def excuses(self, world: World, segment: int, thing: int, struck: bool) -> bool:
        """`world` is as it stands during the segment. `struck` says that the body itself is in the thing."""
        if segment > self._segment:
            return False
        waits = segment < self._segment
        # A disc that turns on the spot takes no more room, but it would scrape what its body is in.
        if struck and not all(same_pose(self._path[0], pose) for pose in self._path[: segment + 1 + waits]):
            return False
        if not waits and thing in world.touched_by(self._robot.shape, self._path[segment + 1], self._robot.clearance):
            return False
        if thing not in self._sinks_from:
            self._sinks_from[thing] = self._first_sinking_segment(thing)
        return segment < self._sinks_from[thing]

    def _first_sinking_segment(self, thing: int) -> int:
        shape, clearance, outset = self._robot.shape, self._robot.clearance, self._outset
        if thing not in outset.touched_by(shape, self._start, clearance) - outset.burying(shape, self._start):
            return 0
        count, groups = min(self._segment + 1, len(self._path) - 1), by_index(self._moves)
        # Two poses at each waypoint, as in an obstacle's sweep: before its moves, and after them.
        body = Sweep(shape, np.vstack([self._start, np.repeat(self._path[: count + 1], 2, axis=0)]))
        moves = {index: groups.get(index, []) if index < count else [] for index in range(count + 1)}
        step = first_sinking(body, outset.walls if thing == WALL else obstacle_sweep(outset, thing, moves), clearance)
        return count if step is None else max(step - 1, 0) // 2
