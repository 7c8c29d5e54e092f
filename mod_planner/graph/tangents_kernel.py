# mypy: ignore-errors
"""The pairs of corners whose joining line is tangent at both."""

import cython
import numpy as np


def tangent_pairs(
    points: cython.double[:, :],
    normals: cython.double[:, :],
    slack: cython.double[:],
    other_points: cython.double[:, :],
    other_normals: cython.double[:, :],
    other_slack: cython.double[:],
):
    """The indices (2, N) into the first corners and into the others, in order."""
    found = np.empty((2, 16 * points.shape[0] + other_points.shape[0] + 1), np.intp)
    pairs: cython.Py_ssize_t[:, ::1] = found
    count: cython.Py_ssize_t = 0
    mine: cython.Py_ssize_t
    other: cython.Py_ssize_t
    for mine in range(points.shape[0]):
        for other in range(other_points.shape[0]):
            dx: cython.double = other_points[other, 0] - points[mine, 0]
            dy: cython.double = other_points[other, 1] - points[mine, 1]
            across: cython.double = dx * normals[mine, 0] + dy * normals[mine, 1]
            if across * across > slack[mine] * slack[mine] * (dx * dx + dy * dy):
                continue
            across = dx * other_normals[other, 0] + dy * other_normals[other, 1]
            if across * across > other_slack[other] * other_slack[other] * (dx * dx + dy * dy):
                continue
            if count == pairs.shape[1]:
                found = np.tile(found, 2)
                pairs = found
            pairs[0, count], pairs[1, count] = mine, other
            count += 1
    return found[:, :count]
