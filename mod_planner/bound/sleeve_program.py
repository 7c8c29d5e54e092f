"""The least cost of the paths that begin by crossing a given row of the mesh's edges: a cone program."""

import numpy as np
from scipy.sparse import csc_matrix

from mod_planner.bound.anchors import FIXED
from mod_planner.bound.chains import Chain
from mod_planner.bound.mesh import Mesh
from mod_planner.bound.relaxation import Relaxation
from mod_planner.optimization.conic import conic_bound

_WIDE_ANGLE = 0.5
"""Radians between two edges at an anchor, beyond which the path is held off it between them too."""
_WORK_PER_PROGRAM, _WORK_PER_TERM = 0.7, 0.005
"""Units of counted work, each about a millisecond."""


class SleeveProgram:
    """Bounds costs in metres of path, where a metre of each obstacle's travel is worth its one of `prices`.

    The variables are the obstacles' travels, where each ray is crossed, and the lengths from crossing to crossing.
    """

    def __init__(
        self, relaxed: Relaxation, mesh: Mesh, chains: list[Chain], prices: np.ndarray, lengths: tuple[float, float]
    ) -> None:
        """Every path of interest is between the two `lengths` long, and opens the `chains`."""
        self.mesh, self._prices, self._lengths = mesh, prices, lengths
        self.work = 0.0
        self._centres, self._goal = mesh.anchors.centres - relaxed.start, relaxed.goal - relaxed.start
        self._spans = mesh.spans
        self._directions = np.diff(self._centres[mesh.ends], axis=1)[:, 0] / self._spans[:, None]
        rows = [np.full(len(chain.members), row) for row, chain in enumerate(chains)]
        columns = rows, [chain.members for chain in chains], [chain.rates for chain in chains]
        self._chains, self._chain_count = [np.concatenate([np.zeros(0, int), *each]) for each in columns], len(chains)
        # Travel beyond this meets no further constraint.
        self._most_travel = max(mesh.anchors.radii.max(), (1 / self._chains[2]).max(initial=0))

    def least_cost(self, edges: np.ndarray) -> float:
        """What a plan costs at least, if its path crosses `edges` in this order."""
        origins, directions, spans, far_ends = self._rays(edges)
        count, anchors = len(origins), self.mesh.anchors
        # Each anchor that bounds a ray asks: its owner's travel + sign * crossing >= need.
        ray = np.r_[np.arange(count), np.flatnonzero(far_ends >= 0)]
        anchor, signs = np.r_[origins, far_ends[ray[count:]]], np.r_[np.ones(count), -np.ones(len(ray) - count)]
        needs = anchors.radii[anchor] - spans[ray] * (signs < 0)
        owned = np.flatnonzero(anchors.owners[anchor] != FIXED)
        chain, member, rates = self._chains
        movers, travel = np.unique(np.r_[anchors.owners[anchor[owned]], member], return_inverse=True)
        crossing, length = len(movers) + np.arange(count), len(movers) + count + np.arange(count + 1)
        first_chain, first_sign = len(ray), len(ray) + self._chain_count
        total = first_sign + len(movers) + count
        cones = total + 1 + 3 * np.arange(count + 1)
        entries = [
            (np.arange(len(ray)), crossing[ray], signs),
            (np.r_[owned, first_chain + chain], travel, np.r_[np.ones(len(owned)), rates]),
            (np.arange(first_sign, total), np.arange(total - first_sign), np.ones(total - first_sign)),
            (np.r_[np.full(count + 1, total), cones], np.tile(length, 2), np.ones(2 * count + 2)),
            *((cones[:-1] + 1 + axis, crossing, directions[:, axis]) for axis in (0, 1)),
            *((cones[1:] + 1 + axis, crossing, -directions[:, axis]) for axis in (0, 1)),
        ]
        steps = np.diff(np.vstack([np.zeros(2), self._centres[origins], self._goal]), axis=0)
        linear = -needs, -np.ones(self._chain_count), np.zeros(total - first_sign), [-self._lengths[0]]
        limits = np.concatenate([*linear, np.column_stack([np.zeros(count + 1), steps]).ravel()])
        rows, columns, values = map(np.concatenate, zip(*entries))
        gradient = np.r_[self._prices[movers], np.zeros(count), np.ones(count + 1)]
        most = np.r_[np.full(len(movers), self._most_travel), spans, np.full(count + 1, self._lengths[1])]
        matrix = csc_matrix((-values, (rows, columns)), (len(limits), len(gradient)))
        self.work += _WORK_PER_PROGRAM + _WORK_PER_TERM * len(values)
        return conic_bound(gradient, matrix, limits, count + 1, most)

    def _rays(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """What the path crosses: each ray's anchor, direction and length, and the anchor at its far end, or -1.

        They are the edges and, between two that meet at a wide angle, their bisector.
        """
        ends, directions = self.mesh.ends[edges], self._directions[edges]
        pair, before, after = np.nonzero(ends[:-1, :, None] == ends[1:, None, :])
        middle = directions[pair] * (1 - 2 * before[:, None]) + directions[pair + 1] * (1 - 2 * after[:, None])
        sizes = np.hypot(*middle.T)
        wide = (sizes < 2 * np.cos(_WIDE_ANGLE / 2)) & (sizes > 1e-6)
        at, shared = pair[wide] + 1, ends[pair, before][wide]
        farthest = np.hypot(*self._centres[shared].T) + self._lengths[1]
        return (
            np.insert(ends[:, 0], at, shared),
            np.insert(directions, at, middle[wide] / sizes[wide, None], axis=0),
            np.insert(self._spans[edges], at, farthest),
            np.insert(ends[:, 1], at, -1),
        )
