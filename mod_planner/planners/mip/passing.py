"""What it takes to pass a convex piece on its left or on its right: a half-plane for each cell between two gates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mod_planner.collision.separation import at_rest, separating_plane
from mod_planner.planners.mip.gates import Gates
from mod_planner.planners.mip.pieces import edge_normals, even_directions

LEFT, RIGHT = 1, -1
"""Where the robot is, seen from the piece along the way."""
_NORMALS = even_directions(72)
_LEAST_SIDEWAYS = 0.15
"""The least share of a half-plane's normal that lies along the gates. A path may then bear off by 81 degrees."""
_PINNED_FACTOR = 100.0
"""How much more a metre inside a half-plane counts at a pinned gate, where the robot cannot step aside."""


class HalfPlanes(NamedTuple):
    """A table of rows `slope * offset - normal . shift >= depth`, on a gate's offset and the piece's shift."""

    gate: np.ndarray
    normal: np.ndarray
    slope: np.ndarray
    depth: np.ndarray
    least: np.ndarray
    """Metres by which the row is broken at the gate's best end, with nothing shifted."""
    most: np.ndarray
    """The same at its worst end."""


@dataclass(frozen=True)
class Passing:
    """A piece within reach of the gates."""

    sides: dict[int, HalfPlanes]
    middles: dict[int, float]
    """For each gate that the piece blocks, the offset of the middle of what it blocks."""


def passing(gates: Gates, cells: np.ndarray, corners: np.ndarray, room: float) -> Passing:
    """How to keep `room` metres from convex `corners`, through the cells numbered `cells`."""
    ends = np.stack([cells, cells + 1])
    pinned = gates.low == gates.high
    towards = [separating_plane(at_rest(gates.centres[[at]]), corners).normal for at in np.unique(ends[pinned[ends]])]
    normals = np.vstack([_NORMALS, edge_normals(corners), *towards])
    slopes = gates.across[ends] @ normals.T
    depths = (corners @ normals.T).max(axis=0) + room - gates.centres[ends] @ normals.T
    sides, edges = {}, {}
    for side in (LEFT, RIGHT):
        usable, sideways = side * slopes >= _LEAST_SIDEWAYS, np.maximum(side * slopes, _LEAST_SIDEWAYS)
        lacking = depths - slopes * (gates.high if side == LEFT else gates.low)[ends][..., None]
        needed = np.where(usable, (depths + normals @ _forced_shift(lacking, normals)) / sideways, 1e9)
        best = (needed + _PINNED_FACTOR * pinned[ends][..., None] * np.maximum(depths, 0)).sum(axis=0).argmin(axis=1)
        slope, depth = (values[:, np.arange(len(cells)), best].ravel() for values in (slopes, depths))
        broken = depth - slope * np.array([gates.low, gates.high])[:, ends.ravel()]
        sides[side] = HalfPlanes(ends.ravel(), np.tile(normals[best], (2, 1)), slope, depth, *np.sort(broken, axis=0))
        edges[side] = side * np.where(usable, depths / sideways, 1e9)[1].min(axis=1)
    blocks = edges[LEFT] > edges[RIGHT] + room / 2
    return Passing(sides, dict(zip(ends[1, blocks].tolist(), ((edges[LEFT] + edges[RIGHT]) / 2)[blocks].tolist())))


def _forced_shift(lacking: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The shift that a piece must make to let the robot by at the gates' ends; none if there is room there.

    `lacking` (2, cells, normals) is how deep those ends are in each half-plane. Half-planes that were fitted to where
    the piece stands would fan out round it, and overprice a long shift.
    """
    deepest = lacking.max(axis=(0, 1))
    return -normals[deepest.argmin()] * deepest.min() * (lacking.min(axis=2).max() > 0)
