"""An occupancy grid, as Nav2's map server publishes it."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mod_planner.model import checks
from mod_planner.model.checks import Pose
from mod_planner.model.errors import InvalidInput
from mod_planner.model.lethal_cost import choose_lethal_cost
from mod_planner.model.limits import MAX_CELLS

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
    lethal_cost_threshold: int = OCCUPIED
    """Cells at or above this are walls. 0 is replaced by a choice: 100 for a costmap, 51 for a map of probabilities."""

    def __post_init__(self) -> None:
        checks.set_fields(
            self,
            cells=_frozen_cells(self.cells),
            resolution=checks.extent("resolution", self.resolution),
            origin=checks.pose("origin", self.origin),
            allow_unknown=checks.flag("allow_unknown", self.allow_unknown),
        )
        checks.extent("the map's longer side", max(self.cells.shape) * self.resolution)
        threshold = checks.finite("lethal_cost_threshold", self.lethal_cost_threshold)
        if not (threshold.is_integer() and 0 <= threshold <= OCCUPIED):
            raise InvalidInput(f"lethal_cost_threshold must be a whole number from 0 to 100, not {threshold:g}")
        checks.set_fields(self, lethal_cost_threshold=int(threshold) or choose_lethal_cost(self.cells, self.resolution))

    def blocked(self) -> np.ndarray:
        """Which cells are walls."""
        occupied = self.cells >= self.lethal_cost_threshold
        return occupied if self.allow_unknown else occupied | (self.cells < FREE)

    def with_walls(self, blocked: np.ndarray) -> "OccupancyMap":
        """The map with just these cells as walls, and all others free."""
        return replace(self, cells=np.where(blocked, np.int8(OCCUPIED), np.int8(FREE)))

    @cached_property
    def _identity(self) -> tuple:
        digest = hashlib.sha256(self.cells.data).digest()
        return digest, self.cells.shape, self.resolution, self.origin, self.allow_unknown, self.lethal_cost_threshold

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OccupancyMap) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)


def _frozen_cells(given: np.ndarray) -> np.ndarray:
    try:
        values = np.asarray(given)
    except ValueError:
        raise InvalidInput("a map's rows must all have the same length") from None
    if values.ndim != 2 or values.size == 0:
        raise InvalidInput(f"a map needs rows and columns of cells, not the shape {values.shape}")
    checks.at_most("cells in the map", values.size, MAX_CELLS)
    # Booleans, or occupancies from 0 to 1, would silently be a map without walls.
    if values.dtype.kind not in "iuf" or (values.dtype.kind == "f" and (values != np.round(values)).any()):
        raise InvalidInput(
            f"a map's cells must be whole numbers (0 free, 100 occupied, -1 unknown), not {values.dtype}"
        )
    if values.min() < -128 or values.max() > 127:
        raise InvalidInput(f"a map's cells must lie from -1 to 100, not from {values.min()} to {values.max()}")
    cells = np.array(values, dtype=np.int8, order="C")
    cells.flags.writeable = False
    return cells
