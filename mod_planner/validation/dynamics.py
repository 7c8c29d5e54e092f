"""Check that a plan's times and controls drive the robot's model along its path, within its limits."""

from collections.abc import Iterator

import numpy as np
import shapely

from mod_planner.collision.contact import escapes
from mod_planner.collision.shapes import into_frame
from mod_planner.collision.sweeps import TOLERANCE, short_way
from mod_planner.collision.world import World
from mod_planner.model import Candidate, Robot, Scenario
from mod_planner.validation.motion_models import CONTROLS, Motion, integrate

DRIFT = 1e-3
"""Metres, and radians, by which the integrated controls may miss a waypoint. Misses add up along the path."""
AT_REST = 1e-4
"""m/s and rad/s"""
_LIMIT_SLACK = 1 + 1e-4
_MOMENTS = 9
_ESCAPE_MOMENTS = 33


def dynamics_violations(scenario: Scenario, candidate: Candidate) -> list[str]:
    """A holonomic robot can follow any path, so only its plans may leave out times and controls."""
    robot = scenario.robot
    if not (candidate.times or candidate.controls) and (robot.model == "holonomic" or len(candidate.path) == 1):
        return []
    if faults := list(_malformed(robot, candidate)):
        return faults
    if len(candidate.path) == 1:
        return []
    with np.errstate(all="ignore"):  # Absurd controls overflow, and every check fails on NaN.
        motion = _motion(robot, candidate, _MOMENTS)
        return [*_path_violations(scenario, candidate, motion), *_limit_violations(robot, candidate, motion)]


def velocities(robot: Robot, plan: Candidate) -> list[tuple[float, float, float]]:
    """The twist in the robot's own frame (forward m/s, leftward m/s, rad/s) as it leaves each pose.

    It is zero where the robot rests: at both ends and at moves. A plan without times gives an empty list.
    """
    if not plan.times:
        return []
    rates = np.zeros((len(plan.path), 3))
    if plan.controls:
        rates[:-1] = _motion(robot, plan, 2).rates[:, 0]
    rates[rests(robot, plan)] = 0.0
    forward, leftward = into_frame(rates[:, :2], np.array([[0.0, 0.0, pose[2]] for pose in plan.path]).T).T
    return list(zip(forward.tolist(), (0 * forward if robot.rolls else leftward).tolist(), rates[:, 2].tolist()))


def rests(robot: Robot, candidate: Candidate) -> list[int]:
    """The waypoints where the robot stands still: both ends, every move, and the end of every push."""
    last = len(candidate.path) - 1
    begins = {move.index for move in candidate.moves}
    ends = {min(index + 1, last) for index in begins if robot.pushes}
    # The chords of a turning push, and the steps of a shove, follow each other without a stop.
    return sorted({0, last, *(begins ^ ends if robot.turning_pushes or robot.shoves else begins | ends)})


def world_at(scenario: Scenario, candidate: Candidate, index: int) -> World:
    """Where things stand when the robot leaves `path[index]`."""
    world = World(scenario, candidate.removed)
    moves = sorted((move for move in candidate.moves if move.index <= index), key=lambda move: move.index)
    return world.after({world.number[move.id]: move.to_pose for move in moves})


def curves_clear(scenario: Scenario, world: World, curve: np.ndarray) -> bool:
    """Whether closely spaced poses lead out of what the robot begins in, never deeper, and into nothing else."""
    if not world.touched_by(scenario.robot.shape, curve[0], scenario.robot.clearance):
        return False
    if scenario.lane and not shapely.Polygon(scenario.lane).buffer(TOLERANCE).covers(shapely.linestrings(curve[:, :2])):
        return False
    return escapes(world, scenario.robot, curve)


def _malformed(robot: Robot, candidate: Candidate) -> Iterator[str]:
    names, count = CONTROLS[robot.model], len(candidate.path)
    if len(candidate.times) != count or len(candidate.controls) != count - 1:
        found = f"{len(candidate.times)} and {len(candidate.controls)}"
        yield f"a {robot.model} plan of {count} waypoints needs {count} times and {count - 1} controls, not {found}"
    elif any(len(control) != len(names) for control in candidate.controls):
        yield f"each control of a {robot.model} robot must be [{', '.join(names)}]"
    elif not (np.isfinite(candidate.times).all() and np.isfinite(candidate.controls).all()):
        yield "a time or a control is not a finite number"
    elif candidate.times[0] != 0 or (np.diff(candidate.times) < 0).any():
        yield "times must begin at 0 and never decrease"


def _motion(robot: Robot, candidate: Candidate, moments: int) -> Motion:
    return integrate(robot, candidate.path[0], np.diff(candidate.times), np.array(candidate.controls, float), moments)


def _path_violations(scenario: Scenario, candidate: Candidate, motion: Motion) -> Iterator[str]:
    path = np.array(candidate.path, float)
    miss = short_way(path[1:], motion.poses[:, -1])
    missed = np.flatnonzero(~(np.maximum(np.hypot(miss[:, 0], miss[:, 1]), np.abs(miss[:, 2])) <= DRIFT))
    if len(missed):
        off = f"{np.hypot(*miss[missed[0], :2]):.4f} m and {abs(miss[missed[0], 2]):.4f} rad"
        yield f"the controls miss the waypoint at index {missed[0] + 1} by {off}"
        return
    stray = _stray(scenario.robot.shape.arm, motion.poses)
    for segment in np.flatnonzero(~(stray <= TOLERANCE)).tolist():
        if not _is_curved_escape(scenario, candidate, segment):
            yield f"the controls stray {stray[segment]:.4f} m from the straight segment after index {segment}"
            return


def _stray(arm: float, poses: np.ndarray) -> np.ndarray:
    """How far the body gets from the straight sweep between each segment's ends, which is what collisions test."""
    gone, change = poses - poses[:, :1], short_way(poses[:, :1], poses[:, -1:])
    squared = (change[..., :2] ** 2).sum(axis=-1)
    by_place = (gone[..., :2] * change[..., :2]).sum(axis=-1) / np.maximum(squared, 1e-30)
    by_turn = gone[..., 2] * change[..., 2] / np.maximum(change[..., 2] ** 2, 1e-30)
    by_time = np.broadcast_to(np.linspace(0, 1, poses.shape[1]), by_turn.shape)
    offsets = gone - np.clip([by_place, by_turn, by_time], 0, 1)[..., None] * change
    return (np.hypot(offsets[..., 0], offsets[..., 1]) + arm * np.abs(offsets[..., 2])).min(axis=0).max(axis=1)


def _is_curved_escape(scenario: Scenario, candidate: Candidate, segment: int) -> bool:
    """The way out of an overlap has to be one segment. So it alone may curve, and the curve itself is tested."""
    if any(scenario.robot.shape.travel(candidate.path[0], pose) > TOLERANCE for pose in candidate.path[: segment + 1]):
        return False
    curve = _motion(scenario.robot, candidate, _ESCAPE_MOMENTS).poses[segment]
    resolved = np.abs(curve[-1, 2] - curve[0, 2]) <= 2 * np.pi
    return bool(resolved) and curves_clear(scenario, world_at(scenario, candidate, segment), curve)


def _limit_violations(robot: Robot, candidate: Candidate, motion: Motion) -> Iterator[str]:
    controls, rates = np.array(candidate.controls, float), motion.rates
    demands = {
        "max_speed": np.hypot(rates[..., 0], rates[..., 1]).max(axis=1),
        "max_turn_rate": np.abs(rates[..., 2]).max(axis=1),
    }
    if robot.model == "car":
        demands |= {"max_acceleration": np.abs(controls[:, 0]), "max_steering": np.abs(controls[:, 1])}
    else:
        changes = controls if robot.model == "double_integrator" else _accelerations(robot, candidate, controls)
        demands["max_acceleration"] = np.linalg.norm(changes[:, :-1], axis=1)
        demands["max_turn_acceleration"] = np.abs(changes[:, -1])
    for name, demand in demands.items():
        limit = getattr(robot, name)
        for index in np.flatnonzero(~(demand <= limit * _LIMIT_SLACK))[:1]:
            yield f"the controls need {demand[index]:.4g} at index {index}, but robot.{name} is {limit:g}"
    if robot.model in ("car", "double_integrator"):
        for index in rests(robot, candidate)[1:]:
            if not np.abs(rates[index - 1, -1]).max() <= AT_REST:
                yield f"the robot is not at rest at index {index}"


def _accelerations(robot: Robot, candidate: Candidate, controls: np.ndarray) -> np.ndarray:
    """For a model that is driven by velocities: their change at each waypoint, from mid-segment to mid-segment."""
    padded, halves = np.pad(controls, ((1, 1), (0, 0))), np.pad(np.diff(candidate.times), 1)[:, None] / 2
    halves = np.maximum(halves, 1e-12)
    changes = np.diff(padded, axis=0) / (halves[:-1] + halves[1:])
    sharpness = np.abs(padded / halves)
    for index in rests(robot, candidate):
        sides = sharpness[index : index + 2]
        changes[index] = [*sides[np.linalg.norm(sides[:, :-1], axis=1).argmax(), :-1], sides[:, -1].max()]
    return changes
