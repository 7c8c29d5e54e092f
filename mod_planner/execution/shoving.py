"""Shove through light obstacles for a short way. Poses and time go in, velocities come out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mod_planner.collision.polylines import distances_along
from mod_planner.collision.shapes import as_pose, between
from mod_planner.collision.shove import ShoveModel
from mod_planner.collision.world import ESCAPE_DEPTH, World
from mod_planner.execution.collision_monitor import CollisionMonitor, Motion
from mod_planner.execution.path_follower import PathFollower
from mod_planner.execution.protocol import STOP, MoveOutcome, Velocity
from mod_planner.execution.pushing import CLEAR_TIME, PushSettings
from mod_planner.model import Move, Obstacle, Pose, Robot, Scenario, wrap

JAMMED = 0.1
"""Metres. A robot that is held up before it has driven this far cannot move what it meets."""
BACK_OFF = 0.05
"""Metres that the robot backs off from a jam."""
BYSTANDER_MOVED = 0.1
"""Metres by which something near, that may not be shoved, must move for the shove to be blamed."""
CHAIN_REACH = 0.5
"""Metres from a light obstacle that has moved, between the discs that hold the two, within which a thing is near."""


def parted(scenario: Scenario) -> Scenario:
    """The scenario with light obstacles moved out of what they overlap. By noisy poses, things that touch seem to."""
    world = World(scenario)
    model = ShoveModel(scenario.robot, world)
    found = model.step(model.outset(scenario.start), 0.0, 0.0, ESCAPE_DEPTH)
    if found is None:
        return scenario
    obstacles = (
        replace(each, pose=as_pose(np.add(each.pose, (*shift, 0.0)))) if shift.any() else each
        for each, shift in zip(scenario.obstacles, found[0])
    )
    return replace(scenario, obstacles=tuple(obstacles))


class ShoveController:
    """Follows a path slowly, into the obstacles of some moves. Call `step` at 10 Hz or more.

    It may touch only what is light and known as it begins. It stands while anything else is in its way or in that of
    the moves, and ends at once if such a thing is moved after all.
    """

    def __init__(
        self,
        robot: Robot,
        path: Sequence[Pose],
        moves: Sequence[Move],
        pose: Pose,
        settings: PushSettings | None = None,
    ) -> None:
        self._robot, self._moves, self._settings = robot, moves, settings or PushSettings()
        self._path, self._progress = path, (pose, 0.0)
        self._jam: tuple[MoveOutcome, str] | None = None
        self._slow = replace(robot, max_speed=min(robot.max_speed, self._settings.speed))
        self._follower, self._start, self._length = (
            PathFollower(self._slow, path, pose),
            pose,
            distances_along(path)[-1],
        )
        self._monitor, self._first = CollisionMonitor(), dict[str, Obstacle]()
        self._blocked_at, self._waited, self._time = -math.inf, 0.0, math.inf

    def step(self, robot: Pose, obstacles: Iterable[Obstacle], time: float) -> Velocity | tuple[MoveOutcome, str]:
        """The command; or how the shove has ended and why, and then the base must be stopped."""
        known = {each.id: each for each in obstacles}
        self._first, elapsed, self._time = self._first or known, max(time - self._time, 0.0), time
        light = {name: each for name, each in known.items() if name in self._first and self._robot.may_shove(each)}
        others = [each for name, each in known.items() if name not in light]
        if fault := self._fault(light, others):
            return MoveOutcome.BLOCKED, fault
        blocker = self._monitor.blocker(self._motions(robot, light) if others else [], others, time)
        self._blocked_at = self._blocked_at if blocker is None else time
        if abs(time - self._blocked_at) < CLEAR_TIME:
            self._follower.halt()
            self._waited += elapsed
            given_up = blocker is not None and self._waited >= self._settings.blocked_patience
            return (MoveOutcome.BLOCKED, f"{blocker!r} stood in the way for {self._waited:.1f} s") if given_up else STOP
        command = None if self._stalled(robot, elapsed) else self._follower.step(robot, time)
        if command is not None:
            speed = max(math.hypot(command.x, command.y) / self._settings.speed, 1.0)
            return Velocity(command.x / speed, command.y / speed, command.turn)
        if self._jam is not None or self._follower.arrived:
            return self._jam or (MoveOutcome.DONE, "")
        driven = math.dist(robot[:2], self._start[:2])
        self._jam = MoveOutcome.STUCK if driven < JAMMED else MoveOutcome.OFF_TARGET, f"it jammed after {driven:.2f} m"
        # A robot that is wedged in can neither turn nor be planned for. It backs off the way that it came.
        back = (*self._path[max(self._follower.passed - 1, 0)][:2], robot[2])
        share = min(BACK_OFF / max(math.dist(robot[:2], back[:2]), 1e-9), 1.0)
        self._follower = PathFollower(self._slow, [robot, as_pose(between(robot, back, np.array(share)))], robot)
        return STOP

    def _stalled(self, robot: Pose, elapsed: float) -> bool:
        """Whether the robot has all but stood for the settings' `patience`. A jam may still creep."""
        mark, seconds = self._progress
        moved = math.dist(mark[:2], robot[:2]) + self._robot.shape.reach * abs(wrap(robot[2] - mark[2])) > JAMMED / 2
        stalled = not moved and seconds > self._settings.patience
        self._progress = (robot, 0.0) if moved or stalled else (mark, seconds + elapsed)
        return stalled

    def _fault(self, light: dict[str, Obstacle], others: list[Obstacle]) -> str | None:
        """Why the shove must end at once, or None."""
        if lost := [move.id for move in self._moves if move.id not in light]:
            return f"{lost[0]!r} is no longer seen, or may no longer be shoved"
        for other in (each for each in others if self._has_moved(each)):
            for each in filter(self._has_moved, light.values()):
                if math.dist(each.pose[:2], other.pose[:2]) < each.shape.reach + other.shape.reach + CHAIN_REACH:
                    return f"{other.id!r} has moved, and may not be shoved"
        return None

    def _has_moved(self, obstacle: Obstacle) -> bool:
        return math.dist(obstacle.pose[:2], self._first.get(obstacle.id, obstacle).pose[:2]) > BYSTANDER_MOVED

    def _motions(self, robot: Pose, light: dict[str, Obstacle]) -> list[Motion]:
        """The rest of the robot's way, and of each move from where its obstacle now stands."""
        left = 1 - min(math.dist(robot[:2], self._start[:2]) / self._length, 1.0) / 2
        motions = [Motion(self._robot.shape, [robot, *self._follower.poses_ahead])]
        for move in self._moves if self._jam is None else ():
            now, shift = light[move.id], np.subtract(move.to_pose, move.from_pose) * (left, left, 0.0)
            motions.append(Motion(now.shape, [now.pose, as_pose(now.pose + shift)]))
        return motions
