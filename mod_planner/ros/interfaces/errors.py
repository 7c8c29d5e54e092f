"""The errors that only nodes raise."""

from mod_planner.model.errors import InvalidInput, ModPlannerError


class TransformFailed(ModPlannerError):
    """TF does not say where one frame lies in another."""


class MissingInput(ModPlannerError):
    """The map, or a required obstacle layer, has not arrived."""


class UnknownMethod(InvalidInput):
    """A goal names a planning method that does not exist."""


class NoPosesGiven(InvalidInput):
    """A goal to go through poses holds none."""


class Preempted(ModPlannerError):
    """A newer goal took this one's place."""


class NotActive(ModPlannerError):
    """The lifecycle node is not active."""


class WorldChanged(ModPlannerError):
    """The map or the obstacles kept changing, so that no plan fitted them by the time it was found."""


class GoalFailed(ModPlannerError):
    """Ends a goal with one of its action's error codes."""

    def __init__(self, code: int, reason: str) -> None:
        super().__init__(reason)
        self.code = code
