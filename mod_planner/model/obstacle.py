"""One obstacle, and the limits on moving it."""

import math
import re
from dataclasses import dataclass

from mod_planner.model import checks
from mod_planner.model.checks import Point, Pose
from mod_planner.model.errors import InvalidInput
from mod_planner.model.limits import MAX_ID_LENGTH, MAX_PLACEMENTS
from mod_planner.model.shape import Shape

_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
"""What XML, UTF-8 or a terminal cannot carry as text."""

DEFAULT_MASS, DEFAULT_FRICTION = 10.0, 0.4
"""Kilograms, and the coefficient on the floor, of an obstacle that states none."""


@dataclass(frozen=True)
class Obstacle:
    """A shape standing at `pose` in the map's frame."""

    id: str
    pose: Pose
    shape: Shape
    movable: bool = True
    weight: float = 1.0
    rotatable: bool = False
    max_displacement: float | None = None
    """How far from `pose` it may ever be, by `Shape.travel`."""
    axis: Point | None = None
    """It slides only along this direction of the map's frame."""
    one_way: bool = False
    placements: tuple[Pose, ...] = ()
    """If it moves, it ends at one of these."""
    map_pose: Pose | None = None
    """Where the map shows it too. Those cells are free."""
    mass: float | None = None
    """Kilograms, for simulation and for `Robot.shove_mass`."""
    friction: float | None = None
    """The coefficient of sliding friction on the floor, for simulation only."""

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id:
            raise InvalidInput(f"an obstacle's id must be text that is not empty, not {checks.shown(self.id)}")
        checks.at_most(f"characters in the id {checks.shown(self.id)}", len(self.id), MAX_ID_LENGTH)
        if _UNWRITABLE.search(self.id):
            raise InvalidInput(f"the obstacle id {self.id!r} holds a control character")
        try:
            self._check()
        except InvalidInput as error:
            raise InvalidInput(f"obstacle {self.id!r}: {error}") from None

    def _check(self) -> None:
        checks.instance("shape", self.shape, Shape)
        placements = checks.listed("placements", self.placements)
        checks.at_most("placements", len(placements), MAX_PLACEMENTS)
        checks.set_fields(
            self,
            pose=checks.pose("pose", self.pose),
            weight=checks.non_negative("weight", self.weight),
            placements=tuple(checks.pose("each of placements", placement) for placement in placements),
            **{name: checks.flag(name, getattr(self, name)) for name in ("movable", "rotatable", "one_way")},
        )
        optional = {
            "max_displacement": checks.positive,
            "axis": checks.point,
            "map_pose": checks.pose,
            "mass": checks.positive,
            "friction": checks.non_negative,
        }
        for name, check in optional.items():
            if getattr(self, name) is not None:
                checks.set_fields(self, **{name: check(name, getattr(self, name))})
        if self.axis == (0.0, 0.0):
            raise InvalidInput("axis must not be [0, 0]: leave it out to allow any direction")
        if self.one_way and self.axis is None:
            raise InvalidInput("one_way needs an axis")

    @property
    def direction(self) -> Point | None:
        """`axis` at unit length."""
        if self.axis is None:
            return None
        length = math.hypot(*self.axis)
        return self.axis[0] / length, self.axis[1] / length

    @property
    def turns(self) -> bool:
        """Whether it may turn, and turning changes the room it takes."""
        return self.rotatable and not self.shape.is_disc


def mass_of(obstacle: Obstacle) -> float:
    return DEFAULT_MASS if obstacle.mass is None else obstacle.mass


def friction_of(obstacle: Obstacle) -> float:
    return DEFAULT_FRICTION if obstacle.friction is None else obstacle.friction
