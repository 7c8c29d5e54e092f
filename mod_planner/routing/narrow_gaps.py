"""The gaps too narrow for the robot, between each movable obstacle and what stands beside it."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_matrix

from mod_planner.collision.arrays import rank_within
from mod_planner.collision.boxes import GROW
from mod_planner.collision.world import WALL
from mod_planner.graph.lattice_kernel import NodeValues
from mod_planner.scene.planning_scene import PlanningScene

_MOST_GAPS = 8
"""Gaps kept for each obstacle: the narrowest."""


class NarrowGaps(NamedTuple):
    """A table of gaps, sorted by the obstacle's `number`. One between two movable obstacles appears each way round."""

    number: np.ndarray
    other: np.ndarray
    """An obstacle's number, or `WALL`."""
    gap: np.ndarray
    ends: np.ndarray
    """(N, 2, 2): the nearest points of the two outlines."""
    toward: np.ndarray
    """Unit vectors from the obstacle to its neighbour."""


def narrow_gaps(scene: PlanningScene) -> NarrowGaps:
    """The gaps beside movable obstacles that the robot's disc does not fit through."""
    world, movable = scene.world, np.flatnonzero(scene.movable)
    boxes = shapely.box(*(world.boxes[movable] + 2 * scene.radius * GROW).T)
    mine, other = shapely.STRtree(shapely.box(*world.boxes.T)).query(boxes)
    walled, wall = scene.walls.tree.query(boxes)
    number, others = movable[np.r_[mine, walled]], np.r_[other, np.full(len(wall), WALL)]
    cores = np.r_[world.cores[other], scene.walls.polygons[wall]]
    radii = np.column_stack([world.radii[number], np.r_[world.radii, 0][others]])
    distance = shapely.distance(world.cores[number], cores)
    gap = distance - radii.sum(axis=1)
    near = np.flatnonzero((distance > 0) & (gap < 2 * scene.radius))
    ends = shapely.get_coordinates(shapely.shortest_line(world.cores[number[near]], cores[near])).reshape(-1, 2, 2)
    toward = (ends[:, 1] - ends[:, 0]) / distance[near, None]
    ends += (radii[near] * (1, -1))[..., None] * toward[:, None]
    # A ragged wall is many rectangles: the nearest in each quarter of the compass stands for it.
    quarter = np.round(np.arctan2(toward[:, 1], toward[:, 0]) / (np.pi / 2)).astype(int) % 4
    group = np.where(others[near] == WALL, 4 * number[near] + quarter, -1)
    keep = np.flatnonzero((group < 0) | (rank_within(group, gap[near]) == 0))
    keep = keep[rank_within(number[near[keep]], gap[near[keep]]) < _MOST_GAPS]
    keep = keep[np.argsort(number[near[keep]], kind="stable")]
    return NarrowGaps(number[near[keep]], others[near[keep]], gap[near[keep]], ends[keep], toward[keep])


class GapCrossings(NamedTuple):
    """Lattice edges through a narrow gap between two `things` (N, 2).

    Of the metres by which the gap must open, the depths at the edge's nodes account for `paid`, and miss `unpaid`.
    """

    edge: np.ndarray
    things: np.ndarray
    unpaid: np.ndarray
    paid: np.ndarray


def gap_crossings(scene: PlanningScene, gaps: NarrowGaps, depths: csr_matrix) -> GapCrossings:
    """The edges that cross the gaps. A gap is narrowest between nodes, so routes would else pass it too cheaply."""
    lattice, movable = scene.lattice, np.r_[scene.movable, False]
    once = np.flatnonzero((gaps.gap > 0) & (~movable[gaps.other] | (gaps.number < gaps.other)))
    gate, edge = lattice.edges_across(gaps.ends[once])
    things, paid = np.column_stack([gaps.number, gaps.other])[once[gate]], np.zeros(len(edge))
    values, ends = NodeValues(depths), [nodes[edge].astype(np.intp) for nodes in (lattice.tails, lattice.heads)]
    for thing in np.ascontiguousarray(things.T):
        paid += np.maximum(*(values.at(nodes, thing) for nodes in ends))
    unpaid = 2 * scene.radius - gaps.gap[once[gate]] - paid
    return GapCrossings(*(column[unpaid > 1e-4] for column in (edge, things, unpaid, paid)))
