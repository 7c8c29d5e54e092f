"""What execution asks of a robot, simulated or real."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, Protocol

from mod_planner.execution.legs import Leg
from mod_planner.model import Obstacle, Pose


class Velocity(NamedTuple):
    """A command in the robot's own frame, as in `cmd_vel`: m/s forward, m/s to the left, rad/s."""

    x: float = 0.0
    y: float = 0.0
    turn: float = 0.0


STOP = Velocity()


class MoveOutcome(Enum):
    """How a mover's attempt at a move ended."""

    DONE = "done"
    STUCK = "stuck"
    """The obstacle would not move."""
    OFF_TARGET = "off_target"
    """It strayed or jammed on the way, or the robot could not get at it. Another try may work."""
    BLOCKED = "blocked"
    """Something else was in the way, or the move was called off. That says nothing about the obstacle."""


@dataclass(frozen=True)
class MoveResult:
    """How a move ended, and where the obstacle now stands."""

    outcome: MoveOutcome
    pose: Pose
    reason: str = ""


class Actor(Protocol):
    """A robot that can carry out one plan. Calls block, and may raise, for instance on a cancel."""

    def drive(self, path: Sequence[Pose], keep_going: Callable[[int], bool]) -> bool:
        """Follow `path` from where the robot is, and say whether it arrived.

        Ask `keep_going(index of the last waypoint passed)` now and then, and stop if it says no.
        """

    def displace(self, leg: Leg) -> Sequence[MoveResult]:
        """Carry out `leg.moves` together, and give one result for each."""

    def stop(self) -> None:
        """Bring the robot to rest."""


class SensingActor(Actor, Protocol):
    """A robot that also says where things stand, which replanning needs."""

    def pose(self) -> Pose:
        """The robot's pose in the map's frame."""

    def obstacles(self) -> Sequence[Obstacle]:
        """Every obstacle known so far, at its best known pose."""
