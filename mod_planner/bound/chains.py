"""Find chains of gates that part the start from the goal, and share the obstacles' weights among them."""

import bisect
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
        closed = (gates.openings >= floor * share) & _both(left > 0, gates.owners)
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
    openings = np.where(_both(left > 0, gates.owners), gates.openings, 0.0)
    levels = np.unique(openings)

    def passes(level: float) -> bool:
        group = connected_components(gates.cell_count, gates.cells.compress(openings <= level, axis=0))[1]
        return bool(group[gates.start] == group[gates.goal])

    least = bisect.bisect_left(levels.tolist(), True, key=passes)
    return float(levels[least]) if least < len(levels) else 0.0


def _both(holds: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """For `pairs` (N, 2) of indices, whether a mask holds at both."""
    found = holds.take(pairs)
    return found[:, 0] & found[:, 1]


def _nearest_cut(gates: Gates, closed: np.ndarray) -> np.ndarray | None:
    """The gates from what the start reaches to the goal's side of that. None if the start reaches the goal."""
    group = connected_components(gates.cell_count, gates.cells.compress(~closed, axis=0))[1]
    if group[gates.start] == group[gates.goal]:
        return None
    apart = _both(group != group[gates.start], gates.cells)
    group = connected_components(gates.cell_count, gates.cells.compress(apart, axis=0))[1]
    cut = ~(apart | _both(group != group[gates.goal], gates.cells))
    return cut if cut.any() else None


def chain_across(gates: Gates, cut: np.ndarray) -> Chain:
    """The chain of the gates in the mask `cut`."""
    members, place = np.unique(gates.owners[cut].ravel(), return_inverse=True)
    rates = np.zeros(len(members))
    np.maximum.at(rates, place, np.repeat(1 / gates.openings[cut], 2))
    return Chain(members, rates)
