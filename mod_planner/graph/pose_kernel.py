# cython: infer_types=True
# mypy: ignore-errors
"""Distance rasters, the room that they leave a shape, and the search of a pose grid."""

import cython
import numpy as np
from cython.cimports.libc.math import cos, sin

if not cython.compiled:
    from mod_planner.collision.index_kernel import Outline
    from mod_planner.graph.heap_kernel import Heap


def draw(distance, prices, corners, radius, poses, step, cap, price):
    """Lower a raster, whose pixel (i, j) is at (i, j) * `step`, to the distance from a shape at each of `poses`."""
    outline = Outline()
    for at in range(poses.shape[0]):
        x, y, c, s = poses[at, 0], poses[at, 1], cos(poses[at, 2]), sin(poses[at, 2])
        left, right, low, high = 1e300, -1e300, 1e300, -1e300
        for k in range(corners.shape[0]):
            dx, dy = c * corners[k, 0] - s * corners[k, 1], s * corners[k, 0] + c * corners[k, 1]
            left, right, low, high = min(left, x + dx), max(right, x + dx), min(low, y + dy), max(high, y + dy)
        reach, rows, columns = radius + cap, distance.shape[0], distance.shape[1]
        for i in range(_pixel((left - reach) / step, rows), _pixel((right + reach) / step + 1, rows)):
            for j in range(_pixel((low - reach) / step, columns), _pixel((high + reach) / step + 1, columns)):
                dx, dy = i * step - x, j * step - y
                gap = outline.distance(corners, 0, corners.shape[0], c * dx + s * dy, c * dy - s * dx) - radius
                if gap < distance[i, j]:
                    distance[i, j], prices[i, j] = gap, price


def _pixel(place, count):
    return cython.cast(cython.Py_ssize_t, min(place, 1.0 * count)) if place > 0 else 0


def least_gaps(distance, anchors, offsets, radii, cap):
    """At each anchor and yaw, the least gap of the discs at `offsets` (discs, yaws) pixels from it, up to `cap`."""
    gaps = np.full((anchors.shape[0], offsets.shape[1]), cap)
    for cell in range(anchors.shape[0]):
        for disc in range(offsets.shape[0]):
            for yaw in range(offsets.shape[1]):
                gaps[cell, yaw] = min(gaps[cell, yaw], distance[anchors[cell] + offsets[disc, yaw]] - radii[disc, yaw])
    return np.asarray(gaps).ravel()


def dearest_overlaps(distance, prices, anchors, offsets, radii):
    """Likewise, the greatest depth of a disc times the price there, or zero."""
    penalties = np.zeros((anchors.shape[0], offsets.shape[1]))
    for cell in range(anchors.shape[0]):
        for disc in range(offsets.shape[0]):
            for yaw in range(offsets.shape[1]):
                pixel = anchors[cell] + offsets[disc, yaw]
                penalties[cell, yaw] = max(penalties[cell, yaw], (radii[disc, yaw] - distance[pixel]) * prices[pixel])
    return np.asarray(penalties).ravel()


def search_poses(neighbours, base, travel, squeeze, penalties, lengths, room, free, root):
    """The costs and parents of `PoseGrid.search`. The steps are to each of a cell's `neighbours`, then two turns."""
    yaws, shifts = base.shape[0], neighbours.shape[1]
    costs, parents, heap = np.full(free.shape[0], np.inf), np.full(free.shape[0], -1, np.intc), Heap()
    costs[root] = 0.0
    if free[root]:
        heap.push(0.0, root)
    with cython.nogil:
        while heap.size:
            reached = heap.least()
            state = heap.pop()
            cell, yaw = state // yaws, state % yaws
            for step in range(base.shape[1] if reached <= costs[state] else 0):
                if step < shifts:
                    far = neighbours[cell, step] * yaws + yaw
                else:
                    far = cell * yaws + (yaw + (1 if step == shifts else yaws - 1)) % yaws
                if far < 0 or costs[far] <= reached or not free[far] or lengths[step] > room[state] + room[far]:
                    continue
                cost = reached + base[yaw, step] + travel[step] * max(squeeze[state], squeeze[far]) + 1e-9
                cost += max(penalties[state] - penalties[far], penalties[far] - penalties[state]) / 2
                if cost < costs[far]:
                    costs[far], parents[far] = cost, state
                    heap.push(cost, far)
    return np.asarray(costs), np.asarray(parents)
