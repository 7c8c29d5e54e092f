"""What it takes to cross the edges of the mesh."""

from typing import NamedTuple

import numpy as np

from mod_planner.bound.anchors import FIXED
from mod_planner.bound.mesh import Mesh
from mod_planner.graph.shortest_paths import connected_components


class Gates(NamedTuple):
    """Passages between `cells` (N, 2), each open only once its two `owners` (N, 2) have moved `openings` in all.

    A gate with one owner names it twice, and counts its travel once.
    """

    cells: np.ndarray
    owners: np.ndarray
    openings: np.ndarray
    ends: np.ndarray
    """(N, 2, 2). Seen from the first end, the first cell is on the left."""
    end_owners: np.ndarray
    """As `owners`, with `FIXED` for an end that never moves."""
    cell_count: int
    start: int
    goal: int


def gates_of(mesh: Mesh, ranges: np.ndarray) -> Gates:
    """The mesh's edges that something must move for. `ranges` is how far each movable obstacle may go."""
    anchors, ends = mesh.anchors, mesh.ends
    owners, openings = _openings(mesh)
    count, cell = connected_components(mesh.cell_count, mesh.sides[openings <= 0])
    most = np.where(owners[:, 0] == owners[:, 1], 1 / 2, 1) * np.r_[ranges, 0.0][owners].sum(axis=1)
    cells = cell[mesh.sides]
    kept = (openings > 0) & (openings <= most) & (cells[:, 0] != cells[:, 1])
    at_ends = anchors.centres[ends[kept]], anchors.owners[ends[kept]]
    return Gates(
        cells[kept], owners[kept], openings[kept], *at_ends, count, int(cell[mesh.start]), int(cell[mesh.goal])
    )


def _openings(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's two owners, and the metres that they must move for the robot's centre to cross it."""
    anchors, ends = mesh.anchors, mesh.ends
    radii, owners, pieces = anchors.radii[ends], anchors.owners[ends], anchors.pieces[ends]
    openings = radii.sum(axis=1) - mesh.spans
    shared = (owners[:, 0] == owners[:, 1]) & (owners[:, 0] != FIXED)
    openings[shared] /= 2
    convex = shared & (pieces[:, 0] == pieces[:, 1])
    openings[convex] = np.maximum(openings[convex], radii[convex].min(axis=1))
    return np.where(owners == FIXED, owners[:, ::-1], owners), openings
