"""The robot: its body, how it drives, and how obstacles get moved."""

import math
from dataclasses import dataclass

from mod_planner.model import checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.obstacle import Obstacle, mass_of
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
    turning_pushes: bool = False
    """Whether it may push a `rotatable` obstacle off centre, along an arc."""
    shove_mass: float = 0.0
    """Kilograms that it may shove at once, one obstacle with another. Zero forbids shoving."""

    def __post_init__(self) -> None:
        checks.instance("robot.shape", self.shape, Shape)
        checks.choice("robot.model", self.model, MODELS)
        checks.choice("robot.manipulation", self.manipulation, MANIPULATIONS)
        checks.set_fields(
            self,
            clearance=checks.non_negative("robot.clearance", self.clearance),
            preferred_clearance=checks.non_negative("robot.preferred_clearance", self.preferred_clearance),
            allow_reversing=checks.flag("robot.allow_reversing", self.allow_reversing),
            turning_pushes=checks.flag("robot.turning_pushes", self.turning_pushes),
            shove_mass=checks.non_negative("robot.shove_mass", self.shove_mass),
        )
        checks.set_fields(self, **{name: checks.positive(f"robot.{name}", getattr(self, name)) for name in LIMITS})
        if self.max_steering >= math.pi / 2:
            raise InvalidInput(f"robot.max_steering must be below pi/2 radians, not {self.max_steering}")
        if self.shoves and not self.shape.is_disc:
            raise InvalidInput("robot.shove_mass needs a round robot: a footprint cannot turn among what it shoves")

    @property
    def pushes(self) -> bool:
        return self.manipulation == "push"

    @property
    def shoves(self) -> bool:
        return self.pushes and self.shove_mass > 0

    def may_shove(self, obstacle: Obstacle) -> bool:
        """Whether an obstacle is light enough to be shoved, and may end wherever that leaves it."""
        limited = obstacle.axis or obstacle.placements or obstacle.max_displacement
        return self.shoves and obstacle.movable and not limited and mass_of(obstacle) <= self.shove_mass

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
