"""Every error that the planner raises on purpose."""


class ModPlannerError(Exception):
    """The base of the project's own errors."""


class InvalidInput(ModPlannerError):
    """A file, field or option is wrong. The message names it, and the cause."""


class Unsupported(InvalidInput):
    """The input is well formed, but asks for a combination that the planner cannot do."""


class InputWarning(UserWarning):
    """The input is used as it stands, but may not mean what its author intended."""


class PlanningFailed(ModPlannerError):
    """The input is well formed, but no plan came of it."""


class StartOutsideMap(PlanningFailed):
    """The start lies outside the map, the bounds or the lane."""


class GoalOutsideMap(PlanningFailed):
    """The goal lies outside the map, the bounds or the lane."""


class StartOccupied(PlanningFailed):
    """The robot starts too deep inside something to leave it."""


class GoalOccupied(PlanningFailed):
    """At the goal, the robot would touch something that cannot be moved."""


class NoPlanFound(PlanningFailed):
    """The method ended without a plan. Only the message says whether it is proved that none exists."""


class TimedOut(PlanningFailed):
    """The time limit passed before any valid plan was found."""


class Cancelled(PlanningFailed):
    """The caller withdrew the request."""


class SolverFailed(PlanningFailed):
    """A solver's process crashed or was killed."""
