"""Vectorised loops of uneven length, and tables held as named tuples of equally long columns."""

from typing import TypeVar

import numpy as np

Table = TypeVar("Table", bound=tuple)


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For `for owner in range(n): for step in range(counts[owner])`, the arrays of owners and steps."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)


def rank_within(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each value, how many in its group are smaller."""
    order = np.lexsort((values, groups))
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return rank


def take(table: Table, rows: np.ndarray | slice) -> Table:
    """The chosen rows of a table."""
    return type(table)(*(column[rows] for column in table))


def concatenate(*tables: Table) -> Table:
    """The rows of several tables of one type, in order."""
    return type(tables[0])(*map(np.concatenate, zip(*tables)))
