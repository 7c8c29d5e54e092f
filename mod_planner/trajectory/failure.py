"""Say that a rolling robot cannot follow a path, and where."""

from mod_planner.model import Point, Scenario
from mod_planner.model.errors import NoPlanFound


class Undrivable(NoPlanFound):
    """Fixed things leave the robot no way to steer on from `place`. Another route may do."""

    place: Point


def cannot_steer(scenario: Scenario, place: Point | None = None) -> NoPlanFound:
    """The error for a path that the robot's model cannot follow. It is `Undrivable` if the place is known."""
    how = " without reversing (robot.allow_reversing is false)" * scenario.robot.forwards_only
    message = f"a path was found, but no way for the {scenario.robot.model} robot to steer along it{how}"
    if place is None:
        return NoPlanFound(message)
    x, y = place[0] - scenario.start[0], place[1] - scenario.start[1]
    error = Undrivable(f"{message}: it has too little room near ({x:+.1f}, {y:+.1f}) m from the start")
    error.place = place
    return error
