"""Carry out one plan, leg by leg. Whoever calls this does the replanning."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum

from mod_planner.execution.legs import Leg
from mod_planner.execution.protocol import Actor, MoveOutcome, MoveResult
from mod_planner.model import Move, wrap

Watch = Callable[[int, int], str | None]
"""Given the number of a leg and of its last waypoint passed, says why the rest of the plan no longer holds, or None."""


class RunOutcome(Enum):
    """Why `run_legs` ended."""

    ARRIVED = "arrived"
    BLOCKED = "blocked"
    """The robot could not drive a leg, or something stood in the way of a move."""
    OUTDATED = "outdated"
    """The watch found that the plan no longer holds."""
    STUCK = "stuck"
    OFF_TARGET = "off_target"


@dataclass(frozen=True)
class RunResult:
    """How `run_legs` ended, and on which leg."""

    outcome: RunOutcome
    reason: str = ""
    ids: tuple[str, ...] = ()
    """The obstacles that were stuck, or off target."""
    leg: int = 0
    """The number of the leg on which the run ended."""


_SHOVED = RunResult(RunOutcome.OUTDATED, "the robot has shoved a little, and looks where things now stand")


def run_legs(
    legs: Sequence[Leg],
    actor: Actor,
    *,
    watch: Watch | None = None,
    first: int = 0,
    tolerance: float = 0.1,
    yaw_tolerance: float = math.inf,
) -> RunResult:
    """Drive each leg and make its moves, until the end or the first setback. The robot is left stopped, come what may.

    It begins at leg `first`. An obstacle must end within `tolerance` metres and `yaw_tolerance` radians of its target.
    A shove leaves nothing just where it was planned, so no legs are planned past it but a turn at the goal.
    """
    try:
        for number, leg in enumerate(legs[first:], first):
            failure = _drive(leg, number, actor, watch)
            if failure is None and leg.shove:
                failure = _check_moves(leg.moves, actor.displace(leg), math.inf, math.inf)
                failure = _SHOVED if failure is None and leg is legs[-1] else failure
            elif failure is None and leg.moves:
                failure = _check_moves(leg.moves, actor.displace(leg), tolerance, yaw_tolerance)
            if failure is not None:
                return replace(failure, leg=number)
        return RunResult(RunOutcome.ARRIVED, leg=len(legs) - 1)
    finally:
        actor.stop()


def _drive(leg: Leg, number: int, actor: Actor, watch: Watch | None) -> RunResult | None:
    """Drive one leg. Returns the failure, or None."""
    conflict: str | None = None

    def keep_going(passed: int) -> bool:
        nonlocal conflict
        conflict = conflict or (watch(number, passed) if watch else None)
        return conflict is None

    in_place = len(leg.path) == 1 and bool(leg.moves)
    arrived = keep_going(0) and (in_place or actor.drive(leg.path, keep_going))
    if arrived and leg.moves:
        keep_going(len(leg.path) - 1)
    if conflict is not None:
        return RunResult(RunOutcome.OUTDATED, conflict)
    x, y, _ = leg.path[-1]
    return None if arrived else RunResult(RunOutcome.BLOCKED, f"the robot could not drive to ({x:.2f}, {y:.2f})")


def _check_moves(
    moves: Sequence[Move], results: Sequence[MoveResult], tolerance: float, yaw_tolerance: float
) -> RunResult | None:
    """The failure among a leg's moves, or None. Where an obstacle stands counts for more than a claim of success."""
    stuck, off_target, blocked = {}, {}, []
    for move, result in zip(moves, results, strict=True):
        miss, yaw_error = math.dist(result.pose[:2], move.to_pose[:2]), abs(wrap(result.pose[2] - move.to_pose[2]))
        detail = f" ({result.reason})" if result.reason else ""
        if result.outcome is MoveOutcome.STUCK:
            stuck[move.id] = f"{move.id!r} will not move{detail}"
        elif result.outcome is MoveOutcome.BLOCKED:
            blocked.append(f"the move of {move.id!r} was stopped{detail}")
        elif result.outcome is MoveOutcome.OFF_TARGET or miss > tolerance or yaw_error > yaw_tolerance:
            off_target[move.id] = f"{move.id!r} ended {miss:.2f} m and {yaw_error:.2f} rad from its target{detail}"
    for outcome, reasons in ((RunOutcome.STUCK, stuck), (RunOutcome.OFF_TARGET, off_target)):
        if reasons:
            return RunResult(outcome, "; ".join(reasons.values()), tuple(reasons))
    return RunResult(RunOutcome.BLOCKED, "; ".join(blocked)) if blocked else None
