"""Chains that use up the obstacles' weights as fully as can be: the level lines of a potential on the cells."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mod_planner.bound.anchors import FIXED
from mod_planner.bound.gates import Gates

_LEAST_RISE = 1e-6
"""The share of the whole rise below which two potentials are one level."""


def packed_cuts(gates: Gates, weights: np.ndarray, seconds: float) -> Iterator[np.ndarray]:
    """Sets of gates, as masks, that each part the start from the goal.

    Any potential that rises from the start's cell to the goal's gives such sets, so a poor one only weakens the bound.
    """
    if gates.start == gates.goal or not len(gates.openings) or not weights.any():
        return
    potential = _steepest_potential(gates, weights / weights.max(), seconds)
    if potential is None:
        return
    low, high = potential[gates.start], potential[gates.goal]
    levels = np.unique(np.clip(potential, low, high))
    for level in ((levels[1:] + levels[:-1]) / 2)[np.diff(levels) > _LEAST_RISE * (high - low)]:
        below = (potential < level)[gates.cells]
        if (cut := below[:, 0] != below[:, 1]).any():
            yield cut


def _steepest_potential(gates: Gates, budgets: np.ndarray, seconds: float) -> np.ndarray | None:
    """The cells' potential with the greatest rise from start to goal, if a unit of rise is a chain with a unit share.

    The rise across a gate is a flow of chains along it. Flow through an obstacle spends its weight at 1 over the
    opening of the narrower gate, in or out. With the gates in order of opening, that is a sum over each prefix of
    the larger of its inflow and outflow. The variables are the potentials, the flows each way, and those maxima.
    """
    count, cells = len(gates.openings), gates.cell_count
    gate, end = np.nonzero(gates.end_owners != FIXED)
    order = np.lexsort((gates.openings[gate], gates.end_owners[gate, end]))
    gate, end = gate[order], end[order]
    owner, rates, links = gates.end_owners[gate, end], 1 / gates.openings[gate], np.arange(len(gate))
    steps = rates - np.where(np.r_[owner[1:] == owner[:-1], False], np.roll(rates, -1), 0)
    prefixes = sparse.block_diag([np.tri(size) for size in np.unique(owner, return_counts=True)[1]])

    def picking(rows: np.ndarray, columns: np.ndarray, values: np.ndarray | float, shape: tuple) -> sparse.coo_matrix:
        return sparse.coo_matrix((np.zeros(len(rows)) + values, (rows, columns)), shape)

    flows = [prefixes @ picking(links, gate + count * way, 1.0, (len(links), 2 * count)) for way in (end, 1 - end)]
    rises = [picking(np.arange(count), gates.cells[:, side], 1.0, (count, cells)) for side in (0, 1)]
    largest, spent = -sparse.identity(len(links)), picking(owner, links, steps, (len(budgets), len(links)))
    both_ways = sparse.hstack([-sparse.identity(count), sparse.identity(count)])
    rows = sparse.bmat(
        [
            [rises[0] - rises[1], both_ways, None],
            [None, flows[0], largest],
            [None, flows[1], largest],
            [None, None, spent],
        ],
        "csr",
    )
    cost, bounds = np.zeros(rows.shape[1]), np.tile((0.0, np.inf), (rows.shape[1], 1))
    cost[gates.goal], bounds[gates.start] = -1, 0
    limits, options = np.r_[np.zeros(2 * len(links)), budgets], {"time_limit": max(seconds, 0.0)}
    solved = linprog(cost, rows[count:], limits, rows[:count], np.zeros(count), bounds, options=options)
    return None if solved.x is None else solved.x[:cells]
