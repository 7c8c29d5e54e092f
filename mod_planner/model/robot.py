"""The robot: its body, how it drives, and how obstacles get moved."""

import math
from dataclasses import dataclass

from mod_planner.model import checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.shape import Shape

MODELS = ("holonomic", "double_integrator", "differential", "car")
MANIPULATIONS = ("any", "push")
LIMITS = ("max_speed", "max_acceleration", "max_turn_rate", "max_turn_acceleration", "max_steering", "wheelbase")


@dataclass(frozen=True)
class Robot:
    """A body that keeps `clearance` metres from everything, and drives by `model` within its limits."""

    shape: Shape
    clearance: float = 0.0
    model: str = "holonomic"
    manipulation: str = "any"
    max_speed: float = 0.5
    """m/s"""
    max_acceleration: float = 0.5
    """m/s^2"""
    max_turn_rate: float = 1.0
    """rad/s"""
    max_turn_acceleration: float = 2.0
    """rad/s^2"""
    max_steering: float = 0.7
    """A car's largest steering angle, in radians."""
    wheelbase: float = 0.5
    """A car's distance between its axles, in metres. Its pose is that of the middle of the rear axle."""
    preferred_clearance: float = 0.0
    """Metres of room that the path takes where it is cheap. Nothing is moved to get it."""
    allow_reversing: bool = True
    """Whether a differential robot or a car may drive backwards. Backing off from a push is no reversing."""

    def __post_init__(self) -> None:
        checks.instance("robot.shape", self.shape, Shape)
        checks.choice("robot.model", self.model, MODELS)
        checks.choice("robot.manipulation", self.manipulation, MANIPULATIONS)
        checks.set_fields(
            self,
            clearance=checks.non_negative("robot.clearance", self.clearance),
            preferred_clearance=checks.non_negative("robot.preferred_clearance", self.preferred_clearance),
            allow_reversing=checks.flag("robot.allow_reversing", self.allow_reversing),
        )
        checks.set_fields(self, **{name: checks.positive(f"robot.{name}", getattr(self, name)) for name in LIMITS})
        if self.max_steering >= math.pi / 2:
            raise InvalidInput(f"robot.max_steering must be below pi/2 radians, not {self.max_steering}")

    @property
    def pushes(self) -> bool:
        return self.manipulation == "push"

    @property
    def rolls(self) -> bool:
        """Whether it moves only along its heading."""
        return self.model in ("differential", "car")

    @property
    def forwards_only(self) -> bool:
        """Whether it moves only along its heading, and never backwards."""
        return self.rolls and not self.allow_reversing

    @property
    def max_curvature(self) -> float:
        """Radians of turn for each metre driven. Only a car cannot turn on the spot."""
        return math.tan(self.max_steering) / self.wheelbase if self.model == "car" else math.inf
