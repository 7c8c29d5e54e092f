"""Whether an obstacle may be moved. Nothing may, until a user, a detector or the catalogue says so."""

import math
from dataclasses import dataclass
from typing import Any

from mod_planner.model import Pose, Shape
from mod_planner.perception.catalogue import CatalogueEntry

USED_UP = 0.01
"""Metres of `max_displacement` that are too little to be of use."""


@dataclass
class Movability:
    """All that has been said of one obstacle, and seen of its motion."""

    person: bool = False
    moving: bool = False
    """It is moving by itself now."""
    moved: bool = False
    """It has been seen to move by itself."""
    newcomer: bool = False
    """It appeared where there was nothing, or where a walker could have gone."""
    user_says: bool | None = None
    entry: CatalogueEntry | None = None
    by_shape: bool = False
    """`entry` rests on a match of shape alone."""
    home: Pose | None = None
    """Where it was first recognised, from which `max_displacement` counts."""

    @property
    def is_permitted(self) -> bool:
        """Whether it may be moved, as far as its limit allows."""
        if self.person or self.moving:
            return False
        if self.user_says is not None:
            return self.user_says
        return self.entry is not None and self.entry.movable and (self.may_match_shape or not self.by_shape)

    @property
    def is_identified(self) -> bool:
        """Whether something was said of it, which must not pass to another thing."""
        return self.user_says is not None or self.entry is not None

    @property
    def may_be_walker(self) -> bool:
        """Whether there is any sign that it moves by itself."""
        return self.person or self.moved or self.newcomer

    @property
    def may_match_shape(self) -> bool:
        """Whether its shape may decide what it is."""
        return not self.may_be_walker and (self.entry is None or self.by_shape)

    def revoke(self) -> None:
        """It moved or changed by itself, so it may not be the thing that was permitted. A refusal stands."""
        self.moved, self.entry, self.by_shape = True, None, False
        self.user_says = False if self.user_says is False else None

    def state(self, movable: bool) -> str:
        """The word for `TrackedObstacle.state`."""
        if self.person or movable:
            return "person" if self.person else "movable"
        if self.is_identified and not self.moving:
            return "fixed"
        return "moved_by_itself" if self.moved else "unknown"

    def limits(self, shape: Shape, pose: Pose) -> dict[str, Any]:
        """The fields of an `Obstacle` that say how it may be moved from `pose`."""
        entry = self.entry
        if entry is None:
            return {"movable": self.is_permitted}
        left = (
            math.inf
            if entry.max_displacement is None
            else entry.max_displacement - shape.travel(self.home or pose, pose)
        )
        return {
            "movable": self.is_permitted and left > USED_UP,
            "weight": entry.weight,
            "rotatable": entry.rotatable,
            "max_displacement": left if USED_UP < left < math.inf else None,
        }
