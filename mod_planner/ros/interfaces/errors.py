"""What can go wrong between a node and the planner."""

from mod_planner.model.errors import InvalidInput, ModPlannerError


class TransformFailed(ModPlannerError):
    """TF does not say where one frame lies in another."""


class MissingInput(ModPlannerError):
    """The map, or a required obstacle layer, has not arrived."""


class UnknownMethod(InvalidInput):
    """A goal names a planning method that does not exist."""


class Preempted(ModPlannerError):
    """A newer goal took this one's place."""


class NotActive(ModPlannerError):
    """The lifecycle node is not active."""


class WorldChanged(ModPlannerError):
    """The map or the obstacles kept changing, so that no plan fitted them by the time it was found."""
