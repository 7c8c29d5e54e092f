"""Vectorised loops of uneven length, and tables held as named tuples of equally long columns."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

Table = TypeVar("Table", bound=tuple)


def doubles(values: ArrayLike) -> np.ndarray:
    """The values as a kernel takes them: floats, contiguous and writable. They are copied only if need be."""
    array = np.ascontiguousarray(values, float)
    return array if array.flags.writeable else array.copy()


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For `for owner in range(n): for step in range(counts[owner])`, the arrays of owners and steps."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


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
