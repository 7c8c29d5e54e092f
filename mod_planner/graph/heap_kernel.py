# mypy: ignore-errors
"""The open list of the kernels' searches. Its types are in heap_kernel.pxd."""

import cython
import numpy as np


class Heap:
    """A binary heap of integer items, the least key first. It grows as needed, and an item may be in it twice."""

    def __init__(self):
        self.keys, self.items, self.size = np.empty(1024), np.empty(1024, np.intp), 0

    def push(self, key, item):
        """Add an item."""
        if self.size == self.keys.shape[0]:
            with cython.gil:
                self._grow()
        at: cython.Py_ssize_t = self.size
        self.size += 1
        while at > 0:
            parent: cython.Py_ssize_t = (at - 1) >> 1
            if self.keys[parent] <= key:
                break
            self.keys[at], self.items[at] = self.keys[parent], self.items[parent]
            at = parent
        self.keys[at], self.items[at] = key, item
        return 0

    def least(self):
        """The least key. The heap must not be empty."""
        return self.keys[0]

    def pop(self):
        """Remove the item with the least key, and return it. The heap must not be empty."""
        first: cython.Py_ssize_t = self.items[0]
        self.size -= 1
        size: cython.Py_ssize_t = self.size
        key: cython.double = self.keys[size]
        at: cython.Py_ssize_t = 0
        child: cython.Py_ssize_t = 1
        while child < size:
            child += self.keys[child + 1] < self.keys[child]
            if key <= self.keys[child]:
                break
            self.keys[at], self.items[at] = self.keys[child], self.items[child]
            at, child = child, 2 * child + 1
        self.keys[at], self.items[at] = key, self.items[size]
        return first

    def _grow(self):
        self.keys, self.items = np.tile(self.keys, 2), np.tile(self.items, 2)
        return 0
