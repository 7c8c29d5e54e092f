"""An occupancy grid, as Nav2's map server publishes it."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mod_planner.model import checks
from mod_planner.model.checks import Pose
from mod_planner.model.errors import InvalidInput

FREE, OCCUPIED, UNKNOWN = 0, 100, -1


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """`cells[row, column]` holds 0 to 100, or -1 for unknown. Cell (0, 0) has its outer corner at `origin`.

    Maps with the same content are equal, so what is derived from one is kept between goals.
    """

    cells: np.ndarray
    resolution: float
    origin: Pose = (0.0, 0.0, 0.0)
    allow_unknown: bool = False

    def __post_init__(self) -> None:
        cells = np.array(self.cells, dtype=np.int8, order="C")
        if cells.ndim != 2 or cells.size == 0:
            raise InvalidInput(f"a map needs rows and columns of cells, not the shape {cells.shape}")
        cells.flags.writeable = False
        checks.settle(
            self,
            cells=cells,
            resolution=checks.positive("resolution", self.resolution),
            origin=checks.pose("origin", self.origin),
        )

    def blocked(self) -> np.ndarray:
        """Which cells are walls. As in Nav2's static layer, only a fully occupied cell is lethal."""
        occupied = self.cells >= OCCUPIED
        return occupied if self.allow_unknown else occupied | (self.cells < FREE)

    @cached_property
    def _identity(self) -> tuple:
        digest = hashlib.sha256(self.cells.data).digest()
        return digest, self.cells.shape, self.resolution, self.origin, self.allow_unknown

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OccupancyMap) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)
