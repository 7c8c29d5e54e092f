"""Find chains of gates that part the start from the goal, and share the obstacles' weights among them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csc_matrix

from mod_planner.bound.gates import Gates
from mod_planner.graph.shortest_paths import connected_components

_MOST_CHAINS = 60
"""Chains that one sweep finds, at most."""
_OPENING_SHARES = (1.0, 0.7, 0.45)
"""For each sweep: its chains may have gates that need this share of the best chain's opening."""


class Chain(NamedTuple):
    """A barrier of obstacles: in every valid plan, the sum of `rates` times the `members`' travels is at least 1."""

    members: np.ndarray
    rates: np.ndarray


def chains_of(gates: Gates, weights: np.ndarray) -> Iterator[Chain]:
    """Barriers between the start and the goal, from sweeps that begin at either end in turn."""
    if gates.start == gates.goal or not len(gates.openings):
        return
    for share in _OPENING_SHARES:
        yield from _sweep(gates, weights, share)
        gates = gates._replace(start=gates.goal, goal=gates.start)


def least_effort(chains: list[Chain], weights: np.ndarray) -> float:
    """The weighted travel that it takes to open every chain, from the dual of that linear program."""
    return float(shares_of(chains, weights).sum())


def shares_of(chains: list[Chain], weights: np.ndarray) -> np.ndarray:
    """A share for each chain, greatest in all, such that no obstacle's rates times the shares exceed its weight."""
    if not chains or not weights.any():
        return np.zeros(len(chains))
    members, rates = map(np.concatenate, zip(*chains))
    starts = np.cumsum([0, *(len(chain.members) for chain in chains)])
    use, budgets = csc_matrix((rates, members, starts), (len(weights), len(chains))), weights / weights.max()
    shares = milp(-np.ones(len(chains)), constraints=LinearConstraint(use, ub=budgets)).x  # Quicker than linprog.
    if shares is None:
        return np.zeros(len(chains))
    # The solver is trusted with nothing: each share is cut until no member's weight is overspent.
    shares = np.maximum(shares, 0.0)
    spent = use @ shares
    allowed = np.divide(budgets, spent, out=np.ones(len(spent)), where=spent > budgets)
    return weights.max() * shares * np.minimum.reduceat(allowed[members], starts[:-1])


def _sweep(gates: Gates, weights: np.ndarray, share: float) -> Iterator[Chain]:
    """Chains found by taking the one nearest the start, spending its members' weights, and repeating."""
    left = weights.copy()
    floor = _bottleneck(gates, left)
    for _ in range(_MOST_CHAINS):
        closed = (gates.openings >= floor * share) & (left[gates.owners] > 0).all(axis=1)
        cut = _nearest_cut(gates, closed)
        if cut is None:
            floor = _bottleneck(gates, left)
            if not floor:
                return
            continue
        chain = chain_across(gates, cut)
        yield chain
        spare = left[chain.members]
        left[chain.members] = np.where(spare > 1.2 * spare.min(), spare - spare.min(), 0.0)


def _bottleneck(gates: Gates, left: np.ndarray) -> float:
    """The greatest opening that some chain, of obstacles with weight left, needs at all of its gates."""
    openings = np.where((left[gates.owners] > 0).all(axis=1), gates.openings, 0.0)
    order, parent = np.argsort(openings), list(range(gates.cell_count))

    def root(cell: int) -> int:
        while parent[cell] != cell:
            parent[cell] = cell = parent[parent[cell]]
        return cell

    for (first, second), opening in zip(gates.cells[order].tolist(), openings[order].tolist()):
        parent[root(first)] = root(second)
        if root(gates.start) == root(gates.goal):
            return opening
    return 0.0


def _nearest_cut(gates: Gates, closed: np.ndarray) -> np.ndarray | None:
    """The gates from what the start reaches to the goal's side of that. None if the start reaches the goal."""
    group = connected_components(gates.cell_count, gates.cells[~closed])[1]
    if group[gates.start] == group[gates.goal]:
        return None
    reached = (group == group[gates.start])[gates.cells]
    group = connected_components(gates.cell_count, gates.cells[~reached.any(axis=1)])[1]
    cut = reached.any(axis=1) & (group == group[gates.goal])[gates.cells].any(axis=1)
    return cut if cut.any() else None


def chain_across(gates: Gates, cut: np.ndarray) -> Chain:
    """The chain of the gates in the mask `cut`."""
    members, place = np.unique(gates.owners[cut].ravel(), return_inverse=True)
    rates = np.zeros(len(members))
    np.maximum.at(rates, place, np.repeat(1 / gates.openings[cut], 2))
    return Chain(members, rates)
