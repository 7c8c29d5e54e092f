"""Bound length and travel together, by branching on the triangles that a path goes through: its sleeve."""

import heapq
from collections import defaultdict

import numpy as np

from mod_planner.bound.anchors import FIXED
from mod_planner.bound.mesh import Mesh
from mod_planner.bound.sleeve_program import SleeveProgram
from mod_planner.context import PlanningContext

_WORK_AN_EFFORT = 150.0
"""Units of counted work, each about a millisecond, for each unit of effort above 1."""
_CLOSE_ENOUGH = 0.995
"""The share of the known cost at which it stops."""

Exits = dict[int, list[tuple[int, int]]]
"""For each cell, the edges that can be crossed, each with the cell beyond."""


def least_cost(program: SleeveProgram, floor: float, known_cost: float, effort: int, context: PlanningContext) -> float:
    """A cost that no sleeve goes below, and at least `floor`. The beginning with the lowest bound is drawn on first."""
    mesh, exits = program.mesh, _exits(program.mesh)
    # Each entry is a bound, whether that is only its parent's, and the beginning of a sleeve: its cells and edges.
    open_list: list[tuple[float, bool, tuple[int, ...], tuple[int, ...]]] = [(floor, False, (mesh.start,), ())]
    while open_list:
        cost, inherited, cells, edges = heapq.heappop(open_list)
        if cost >= _CLOSE_ENOUGH * known_cost or program.work > _WORK_AN_EFFORT * (effort - 1) or context.expired():
            return cost
        if inherited:
            heapq.heappush(open_list, (max(cost, program.least_cost(np.array(edges))), False, cells, edges))
        elif cells[-1] == mesh.goal:
            return cost
        else:
            for edge, beyond in exits[cells[-1]]:
                if beyond not in cells and (longer := _to_next_fork(mesh, exits, (*cells, beyond), (*edges, edge))):
                    heapq.heappush(open_list, (cost, True, *longer))
    return floor


def _exits(mesh: Mesh) -> Exits:
    """All edges can be crossed but those that fixed anchors cover."""
    fixed = np.where(mesh.anchors.owners == FIXED, mesh.anchors.radii, 0.0)[mesh.ends].sum(axis=1)
    exits: Exits = defaultdict(list)
    for edge in np.flatnonzero(fixed <= mesh.spans).tolist():
        left, right = mesh.sides[edge].tolist()
        exits[left].append((edge, right))
        exits[right].append((edge, left))
    return exits


def _to_next_fork(
    mesh: Mesh, exits: Exits, cells: tuple[int, ...], edges: tuple[int, ...]
) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """A sleeve, drawn on for as long as there is no choice; None if it comes to a dead end."""
    while cells[-1] != mesh.goal:
        onward = [(edge, beyond) for edge, beyond in exits[cells[-1]] if beyond not in cells]
        if len(onward) != 1:
            return (cells, edges) if onward else None
        cells, edges = (*cells, onward[0][1]), (*edges, onward[0][0])
    return cells, edges
