"""The cells near a line that Hybrid A* searches, and its heuristic on them."""

import math

import numpy as np
from scipy import ndimage

from mod_planner.collision.arc_sweep_kernel import ArcSweep
from mod_planner.collision.polylines import densify
from mod_planner.graph.hybrid_kernel import distances_to

_MOST_CELLS = 250_000
"""About the most cells in a tube. A larger one gets coarser cells."""
_TIGHT_FACTOR = 6.0
"""The factor on the metres through cells where the disc may not fit."""


class Tube:
    """The cells within about `width` metres of a line, in `blocks` of 4 x 4."""

    def __init__(self, line: np.ndarray, width: float, spacing: float) -> None:
        extent, length = np.ptp(line, axis=0) + 2 * width, np.hypot(*np.diff(line, axis=0).T).sum()
        area = min(extent.prod(), (length + 2 * width) * 2 * width)
        self.spacing = max(spacing, math.sqrt(area / _MOST_CELLS), math.sqrt(extent.prod() / (40 * _MOST_CELLS)))
        reach = int(width / (4 * self.spacing)) + 1
        self.low = line.min(axis=0) - (4 * reach + 0.5) * self.spacing
        self._line = ((densify(line, self.spacing)[0] - self.low) / self.spacing).astype(int)
        marked = np.zeros(self._line.max(axis=0) // 4 + reach + 1, bool)
        marked[tuple(self._line.T // 4)] = True
        places = np.argwhere(ndimage.maximum_filter(marked, 2 * reach + 1))
        self.blocks = np.full(marked.shape, -1, np.intc)
        self.blocks[tuple(places.T)] = np.arange(len(places))
        self._cells = (
            (4 * places[:, None] + np.indices((4, 4)).reshape(2, -1).T).reshape(-1, 2).astype(np.intc, order="C")
        )

    def distances(self, sweep: ArcSweep, radius: float, ends: list[np.ndarray]) -> np.ndarray:
        """For each of `ends`, the metres that a disc goes from each cell to the nearest of those points."""
        gaps = sweep.gaps(self.low + (self._cells + 0.5) * self.spacing, radius)
        roots = [self._number(((points - self.low) / self.spacing).astype(int)) for points in ends]
        factors = np.where(gaps >= radius, 1.0, np.where(gaps >= radius - 1.2 * self.spacing, _TIGHT_FACTOR, np.inf))
        line = np.concatenate([self._number(self._line), *roots])
        factors[line] = np.where(gaps[line] >= radius - 1.2 * self.spacing, 1.0, _TIGHT_FACTOR)
        # A cell's centre may lack room where the robot has it: such cells cost little to leave, but much to cross.
        return self.spacing * np.array([distances_to(cells, factors, self._cells, self.blocks) for cells in roots])

    def _number(self, cells: np.ndarray) -> np.ndarray:
        cells = np.clip(cells, 0, 4 * np.array(self.blocks.shape) - 1)
        return 16 * np.maximum(self.blocks[tuple(cells.T // 4)], 0) + cells % 4 @ (4, 1)
