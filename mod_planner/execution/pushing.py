"""Push one obstacle along a straight line, with feedback. Poses and time go in, velocities come out."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from mod_planner.collision.shapes import rotate_xy
from mod_planner.execution.collision_monitor import CollisionMonitor, Motion, blocking_return
from mod_planner.execution.monitor_hold import MonitorHold
from mod_planner.execution.path_follower import LONGEST_STEP, PathFollower, limit_velocity
from mod_planner.execution.protocol import STOP, MoveOutcome, MoveResult, Velocity
from mod_planner.execution.push_line import PushLine
from mod_planner.execution.steering import TrackingError, steer
from mod_planner.model import Move, Obstacle, Pose, Robot, Shape, checks, wrap
from mod_planner.model.errors import Unsupported

CREEP_SPEED = 0.04
"""m/s: the speed at which the robot touches the obstacle, and ends the push."""
RELEASE_YAW, RELEASE_MARGIN, RELEASE = 0.05, 0.15, 0.03
"""An obstacle that turns by so many radians, so many metres from both ends, is let go of by so many metres."""
TOUCHING = 0.003
"""Metres of gap within which the robot touches the obstacle."""
PROGRESS = 0.02
"""Metres that count as having moved."""
ON_LINE, FACING = 0.025, 0.05
"""Metres and radians within which the robot is lined up."""
LINE_UP_TRIES = 3
REACTION_TIME = 0.5
"""Seconds from something stepping in the way until the base brakes: the delays of perception and of the command."""
CLEAR_TIME = 1.0
"""Seconds for which the way must have been free before a stopped push goes on, as a detection may flicker."""
MONITORED_TURN_RATE = 0.8
"""rad/s at most while lining up behind a collision monitor, so that scans and poses keep up with the robot."""
HELD_LINE_UP = 1.0
"""Seconds of being held by a collision monitor, after which a try at lining up does not count."""
NOT_MOVABLE = "it is no longer movable"


@dataclass(frozen=True)
class PushSettings:
    """The speed, tolerances and time limits of a `PushController`."""

    speed: float = 0.2
    """m/s while pushing."""
    standoff: float = 0.1
    """Metres from the obstacle at which the robot lines up."""
    tolerance: float = 0.05
    """Metres from its target within which the obstacle has arrived."""
    max_drift: float = 0.15
    """Metres off the line at which the push is given up."""
    patience: float = 2.5
    """Seconds without progress after which the push is given up."""
    smoothing: float = 0.25
    """Seconds over which readings of the obstacle's pose are averaged."""
    retreat: float | None = None
    """Metres that the robot backs off afterwards. None is as far as `standoff`."""
    lookahead: float = 1.0
    """Metres of the way ahead that must be free, on top of the distance that it takes to stop."""
    blocked_patience: float = 10.0
    """Seconds of waiting for the way to be free, after which the push is given up."""

    def __post_init__(self) -> None:
        for name in ("speed", "standoff", "tolerance", "max_drift", "patience"):
            checks.positive(name, getattr(self, name))
        for name in ("smoothing", "lookahead", "blocked_patience"):
            checks.non_negative(name, getattr(self, name))
        if self.retreat is not None:
            checks.non_negative("retreat", self.retreat)


class Phase(Enum):
    """The stages of a push. `RELEASE` backs off a little in mid-push, to make contact anew."""

    LINE_UP = "line_up"
    APPROACH = "approach"
    PUSH = "push"
    RELEASE = "release"
    RETREAT = "retreat"


class PushController:
    """Lines up, approaches, pushes and retreats. Call `step` at 10 Hz or more; stop the base on a `MoveResult`.

    It stands while one of the obstacles given to `step` is in the way. It knows no walls, so start it near the planned
    approach. Without `contact` (the robot's planned pose as it touches), the robot faces along the push and aims
    through the obstacle's centre.
    """

    def __init__(
        self, robot: Robot, shape: Shape, move: Move, contact: Pose | None = None, settings: PushSettings | None = None
    ) -> None:
        if robot.model == "car":
            raise Unsupported("robot.model car cannot push: lining up takes a turn on the spot")
        self._robot, self._move, self._settings = robot, move, settings or PushSettings()
        self._line = PushLine(robot.shape, shape, move, contact)
        self.phase = Phase.LINE_UP
        self._along, self._across = self._line.obstacle_coordinates(move.from_pose)
        self._robot_along = self._began = self._speed = self._yaw_error = self._yaw_error_at_contact = 0.0
        self._time: float | None = None
        self._best, self._best_time = -math.inf, 0.0
        self._follower: PathFollower | None = None
        self._line_ups = 0
        self._ending = MoveOutcome.DONE, ""
        self._shape, self._monitor = shape, CollisionMonitor()
        self._blocked_at, self._waited = -math.inf, 0.0
        self._hold, self._monitored, self._held_before_try = MonitorHold(), False, 0.0
        self._overlap, self._permitted = 0.0, True
        self.blocker: str | None = None
        """The id of the obstacle that the robot is waiting for, or where the lidar sees one; else None."""

    @property
    def held_for(self) -> float:
        """Seconds for which the collision monitor has held the robot without progress. Zero while it is free."""
        return self._hold.seconds if self._hold.active else 0.0

    @property
    def distance_remaining(self) -> float:
        """Metres from the obstacle to its target."""
        return math.hypot(self._along, self._across)

    def step(
        self,
        robot: Pose,
        obstacle: Pose,
        time: float,
        others: Iterable[Obstacle] = (),
        *,
        returns: np.ndarray | None = None,
        passed: Velocity | None = None,
    ) -> Velocity | MoveResult:
        """Take both poses in the map's frame, the time in seconds on any clock, and every obstacle known now.

        `returns` (N, 2) are the lidar's points that are no walls. `passed` is the velocity that reaches the base, if
        commands go through a collision monitor: being held by that is `BLOCKED`, not `STUCK`.
        Once `others` shows the pushed obstacle as not movable, the robot backs off from it.
        """
        others = list(others)
        self._permitted &= all(each.movable for each in others if each.id == self._move.id)
        waited = 0.0 if self.blocker is None or self._time is None else max(0.0, time - self._time)
        elapsed = self._observe(robot, obstacle, time)
        self._waited += waited
        self._monitored = passed is not None
        self._hold.update(passed, elapsed)
        if self._hold.active and not (self.phase is Phase.RETREAT and self._gap > RELEASE):
            self._best_time += elapsed  # Only a robot that is free to push can find the obstacle stuck.
        # A waiting controller stays in its phase, and a new phase begins with a step at rest: none moves unwatched.
        blocker = self._find_blocker(robot, obstacle, time, others, returns)
        command = self._wait_or_advance(robot, obstacle, time, elapsed, blocker)
        self._hold.command = STOP if isinstance(command, MoveResult) else command
        return command

    def back_off(self, robot: Pose, obstacle: Pose) -> None:
        """Skip to the retreat, before the first step: an earlier push was broken off in contact."""
        self._observe(robot, obstacle, 0.0)
        self._monitored = True
        self._enter(Phase.RETREAT)

    def _find_blocker(
        self, robot: Pose, obstacle: Pose, time: float, others: Iterable[Obstacle], returns: np.ndarray | None
    ) -> str | None:
        others = [each for each in others if each.id != self._move.id]
        motions = self._motions(robot, obstacle) if others or returns is not None else []
        if (blocker := self._monitor.blocker(motions, others, time)) is not None or returns is None:
            return blocker
        point = blocking_return(motions, returns, [Obstacle(self._move.id, obstacle, self._shape), *others])
        return None if point is None else f"something at ({point[0]:.1f}, {point[1]:.1f})"

    def _wait_or_advance(
        self, robot: Pose, obstacle: Pose, time: float, elapsed: float, blocker: str | None
    ) -> Velocity | MoveResult:
        if blocker is not None:
            self.blocker, self._blocked_at = blocker, time
        elif abs(time - self._blocked_at) >= CLEAR_TIME:
            self.blocker = None
        if self.blocker is not None:
            return self._wait(obstacle, give_up=blocker is not None)
        if time - self._blocked_at > CLEAR_TIME + self._settings.patience:
            self._waited = 0.0
        if self.phase is not Phase.LINE_UP and self.held_for > max(self._settings.blocked_patience, HELD_LINE_UP):
            return self._give_up(obstacle, self._held_reason)
        return self._advance(robot, obstacle, time, elapsed)

    def _wait(self, obstacle: Pose, give_up: bool) -> Velocity | MoveResult:
        """Stand still for a blocker, or give up. The wait does not count towards finding the obstacle stuck."""
        self._speed, self._best = 0.0, -math.inf
        if self._follower is not None:
            self._follower.halt()
        if not give_up or self._waited < self._settings.blocked_patience:
            return STOP
        where = "behind the robot" if self.phase in (Phase.RELEASE, Phase.RETREAT) else "in the way"
        return self._give_up(obstacle, f"{self.blocker!r} stood {where} for {self._waited:.1f} s")

    def _give_up(self, obstacle: Pose, reason: str) -> Velocity | MoveResult:
        """End as `BLOCKED`, unless the push had failed before."""
        if self._ending[0] is MoveOutcome.DONE:
            self._ending = MoveOutcome.BLOCKED, reason
        if not self._monitored or self.phase not in (Phase.APPROACH, Phase.PUSH):
            return MoveResult(self._ending[0], obstacle, self._ending[1])
        # Once it sees the obstacle again, a collision monitor holds a robot that still touches it: back off first.
        self.blocker, self._waited = None, 0.0
        self._enter(Phase.RETREAT)
        return STOP

    @property
    def _held_reason(self) -> str:
        return f"the collision monitor held the robot for {self._hold.seconds:.1f} s"

    @property
    def _reach(self) -> float:
        """Metres of the way ahead that must be free."""
        speed = min(self._settings.speed, self._robot.max_speed)
        return self._settings.lookahead + speed * REACTION_TIME + speed**2 / (2 * self._robot.max_acceleration)

    def _motions(self, robot: Pose, obstacle: Pose) -> list[Motion]:
        """Where the robot and the obstacle are about to go in this phase."""
        line, body = self._line, self._robot.shape
        if self.phase is Phase.LINE_UP:
            return [Motion(body, [robot, *self._follower.poses_ahead])] if self._follower else []
        reach = self._reach
        if self.phase in (Phase.RELEASE, Phase.RETREAT):
            return [Motion(body, [robot, line.shifted(robot, -min(reach, max(self._left_to_back_off, 0.0)))])]
        gap = min(max(self._gap, 0.0), reach)
        ahead = min(max(-self._along, 0.0), reach - gap)
        aside = -self._across * ahead / max(-self._along, RELEASE_MARGIN)
        along, across = line.obstacle_coordinates(obstacle)
        smoothed = line.shifted(obstacle, self._along - along, self._across - across)
        return [
            Motion(body, [robot, line.shifted(robot, gap + ahead, aside)]),
            Motion(self._shape, [smoothed, line.shifted(smoothed, ahead, aside)]),
        ]

    def _advance(self, robot: Pose, obstacle: Pose, time: float, elapsed: float) -> Velocity | MoveResult:
        """Take one step of the present phase."""
        if self.phase is Phase.LINE_UP:
            return self._line_up(robot, obstacle, time) if self._permitted else self._give_up(obstacle, NOT_MOVABLE)
        if self.phase is Phase.RETREAT:
            return self._retreat(robot, obstacle, time)
        if self.phase is Phase.PUSH and self._must_release:
            self._enter(Phase.RELEASE)
            return STOP
        if self.phase is Phase.RELEASE:
            return self._release(robot, time)
        if self.phase is Phase.APPROACH and self._touches:
            self._enter(Phase.PUSH)
            self._yaw_error_at_contact = self._yaw_error
        ending = self._push_outcome(robot, time)
        if ending is None:
            return self._push(robot, elapsed)
        self._ending = ending
        self._enter(Phase.RETREAT)
        return STOP

    @property
    def _gap(self) -> float:
        return self._along - self._line.depth - self._robot_along

    @property
    def _touches(self) -> bool:
        """Whether contact is made. An obstacle that is askew, or nearer than it seems, moves before the gap closes."""
        return self._gap <= TOUCHING or self._along - self._began > PROGRESS

    @property
    def _left_to_back_off(self) -> float:
        """Metres still to reverse, in a release or a retreat."""
        retreat = self._settings.standoff if self._settings.retreat is None else self._settings.retreat
        return (RELEASE if self.phase is Phase.RELEASE else retreat) + self._overlap - (self._began - self._robot_along)

    def _enter(self, phase: Phase) -> None:
        self.phase, self._best, self._hold.seconds = phase, -math.inf, 0.0
        # A footprint is often larger than the body, and the monitor wants the obstacle out of the footprint.
        self._overlap = min(max(-self._gap, 0.0), self._settings.max_drift) if self._monitored else 0.0
        self._began = self._robot_along if phase in (Phase.RELEASE, Phase.RETREAT) else self._along

    def _observe(self, robot: Pose, obstacle: Pose, time: float) -> float:
        """Smooth the obstacle's position. A pushed one is taken to move with the robot, so that it does not lag."""
        elapsed = 0.0 if self._time is None else max(0.0, min(time - self._time, LONGEST_STEP))
        smoothing = self._settings.smoothing
        share = elapsed / (elapsed + smoothing) if smoothing and self._time is not None else 1.0
        (robot_along, _), (along, across) = (
            self._line.point_coordinates(robot),
            self._line.obstacle_coordinates(obstacle),
        )
        if self.phase is Phase.PUSH:
            self._along += robot_along - self._robot_along
        self._along += share * (along - self._along)
        self._across += share * (across - self._across)
        self._yaw_error += share * (wrap(obstacle[2] - self._move.from_pose[2]) - self._yaw_error)
        self._robot_along, self._time = robot_along, time
        return elapsed

    def _stalled(self, progress: float, time: float) -> bool:
        if progress > self._best + min(PROGRESS, self._settings.speed * self._settings.patience / 4):
            self._best, self._best_time, self._hold.seconds = progress, time, 0.0
        return time - self._best_time > self._settings.patience

    def _line_up(self, robot: Pose, obstacle: Pose, time: float) -> Velocity | MoveResult:
        command = self._follower.step(robot, time) if self._follower else None
        if command is not None:
            return command
        if abs(self._across) > self._settings.max_drift or self._along > self._settings.max_drift:
            return MoveResult(MoveOutcome.OFF_TARGET, obstacle, "it does not stand on the line of the push")
        route = self._line_up_route(robot, obstacle)
        held, self._held_before_try = self._hold.seconds - self._held_before_try > HELD_LINE_UP, self._hold.seconds
        if not route:
            self._enter(Phase.APPROACH)
        elif held and self._hold.seconds > self._settings.blocked_patience:
            return self._give_up(obstacle, self._held_reason)
        elif self._line_ups == LINE_UP_TRIES and not held:
            return MoveResult(MoveOutcome.OFF_TARGET, obstacle, "the robot could not line up behind it")
        else:
            self._follower = PathFollower(self._line_up_robot, route, robot)
            self._line_ups += not held
        return STOP

    @property
    def _line_up_robot(self) -> Robot:
        """The robot, with the limits at which it lines up."""
        robot = self._robot
        if not self._monitored:
            return robot
        speed, turn_rate = min(robot.max_speed, self._settings.speed), min(robot.max_turn_rate, MONITORED_TURN_RATE)
        return replace(robot, max_speed=speed, max_turn_rate=turn_rate)

    def _line_up_route(self, robot: Pose, obstacle: Pose) -> list[Pose]:
        """Poses that take the robot onto the line without touching the obstacle; none if it is there."""
        line, across = self._line, self._line.point_coordinates(robot)[1]
        round_body = self._robot.shape.is_disc
        faces = abs(wrap(robot[2] - line.yaw)) < FACING or (round_body and self._robot.model != "differential")
        if abs(across - self._across - line.side) < ON_LINE * (1 + self._line_ups / 2) and self._gap > -ON_LINE:
            if faces:
                return []
            if round_body or self._gap > line.turning_room:
                return [robot, (robot[0], robot[1], line.yaw)]
        turns = not faces or self._robot.model == "differential"
        back = self._along - line.depth - self._settings.standoff - (line.turning_room if turns else 0.0)
        behind = line.robot_pose(back, self._across + line.side)
        if line.gap(robot, behind, obstacle) > 0:
            return [robot, behind]
        return [robot, (*line.robot_pose(min(back, self._robot_along), across)[:2], robot[2]), behind]

    def _push_outcome(self, robot: Pose, time: float) -> tuple[MoveOutcome, str] | None:
        """How and why the push ends now, or None if it goes on."""
        settings, pushing = self._settings, self.phase is Phase.PUSH
        there = self.distance_remaining <= settings.tolerance
        slip = self._line.point_coordinates(robot)[1] - self._across - self._line.side
        if self._along >= -0.001 and (pushing or self._along > ON_LINE):
            return (MoveOutcome.DONE, "") if there else (MoveOutcome.OFF_TARGET, "it drifted off the line")
        if not self._permitted:  # That is also how a `max_displacement` ends, which the plan may have used up.
            return (MoveOutcome.DONE, "") if there else (MoveOutcome.BLOCKED, NOT_MOVABLE)
        if abs(self._across) > settings.max_drift:
            return MoveOutcome.OFF_TARGET, "it drifted off the line"
        if abs(slip) > max(settings.max_drift, self._line.depth / 2) or self._gap < -settings.max_drift:
            return MoveOutcome.OFF_TARGET, "it slipped off the robot"
        return self._stall_outcome(time, there)

    def _stall_outcome(self, time: float, there: bool) -> tuple[MoveOutcome, str] | None:
        """How and why the push ends for want of progress, or None. `there` says that the obstacle has arrived."""
        settings, pushing = self._settings, self.phase is Phase.PUSH
        if not self._stalled(self._along if pushing else self._robot_along, time):
            return None
        moved = self._along - self._began if pushing else 0.0
        if moved > 1.5 * PROGRESS:
            return (MoveOutcome.DONE, "") if there else (MoveOutcome.OFF_TARGET, f"it jammed after {moved:.2f} m")
        if self._gap > settings.tolerance:
            return MoveOutcome.OFF_TARGET, "the robot was held up before it touched"
        return MoveOutcome.STUCK, f"pushed for {settings.patience:g} s"

    def _push(self, robot: Pose, elapsed: float) -> Velocity:
        top, touching = min(self._settings.speed, self._robot.max_speed), self.phase is Phase.PUSH
        to_go = -self._along if touching else self._gap
        self._speed = min(top, CREEP_SPEED + max(to_go, 0.0), self._speed + self._robot.max_acceleration * elapsed)
        return steer(self._robot, self._line, robot, self._tracking_error, self._speed, touching)

    @property
    def _tracking_error(self) -> TrackingError:
        return TrackingError(self._along, self._across, self._yaw_error)

    @property
    def _must_release(self) -> bool:
        """Whether to make contact anew: friction holds a wheeled robot to one spot, and that turns the obstacle."""
        twisted = abs(self._yaw_error) > max(RELEASE_YAW, abs(self._yaw_error_at_contact) + RELEASE_YAW / 2)
        under_way = self._along - self._began > RELEASE_MARGIN and self._along < -RELEASE_MARGIN
        return self._line.rolls and self._robot.model == "differential" and twisted and under_way

    def _release(self, robot: Pose, time: float) -> Velocity:
        if self._left_to_back_off < 0 or self._stalled(-self._robot_along, time):
            self._speed = 0.0
            self._enter(Phase.APPROACH)
        return self._backwards(robot, 2 * CREEP_SPEED)

    def _backwards(self, robot: Pose, speed: float) -> Velocity:
        return limit_velocity(self._robot, *rotate_xy(-speed, 0.0, self._line.heading - robot[2]), 0.0)

    def _retreat(self, robot: Pose, obstacle: Pose, time: float) -> Velocity | MoveResult:
        """Back off the way the robot came, where there is no wall."""
        to_go = self._left_to_back_off
        if self._stalled(-self._robot_along, time) or to_go <= 0:
            return MoveResult(self._ending[0], obstacle, self._ending[1])
        return self._backwards(robot, min(self._settings.speed, CREEP_SPEED + to_go))
