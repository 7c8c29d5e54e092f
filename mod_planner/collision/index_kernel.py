# cython: infer_types=True
# mypy: ignore-errors
"""What is near: boxes to a segment, the nearest of many points, a polygon's outline, and a map's cell."""

import cython
import numpy as np
from cython.cimports.libc.math import cos, sin, sqrt

INF = float("inf")


def segment_near_box(x, y, end_x, end_y, reach, xmin, ymin, xmax, ymax):
    """True if a segment is within `reach` of a box, and for some that are a little farther."""
    if min(x, end_x) - reach > xmax or max(x, end_x) + reach < xmin:
        return False
    if min(y, end_y) - reach > ymax or max(y, end_y) + reach < ymin:
        return False
    dx, dy = end_x - x, end_y - y
    across = abs(dx * (ymin + ymax - 2 * y) - dy * (xmin + xmax - 2 * x))
    return across <= abs(dx) * (ymax - ymin) + abs(dy) * (xmax - xmin) + 2 * reach * sqrt(dx * dx + dy * dy)


def segments_near(starts, ends, reach, boxes):
    """The (segment, box) pairs that pass `segment_near_box`."""
    segments, found, count = np.empty(64, np.intp), np.empty(64, np.intp), 0
    for at in range(starts.shape[0]):
        x, y, end_x, end_y = starts[at, 0], starts[at, 1], ends[at, 0], ends[at, 1]
        for k in range(boxes.shape[0]):
            if segment_near_box(x, y, end_x, end_y, reach[at], boxes[k, 0], boxes[k, 1], boxes[k, 2], boxes[k, 3]):
                if count == found.shape[0]:
                    segments, found = np.tile(segments, 2), np.tile(found, 2)
                segments[count], found[count] = at, k
                count += 1
    return np.asarray(segments)[:count], np.asarray(found)[:count]


class BoxTree:
    """A bounding volume hierarchy over `boxes` (N, 4). Node n has the children 2 n and 2 n + 1."""

    def __init__(self, boxes):
        self.leaves = 1 << max(len(boxes) - 1, 0).bit_length()
        order = _z_order(boxes[:, :2] + boxes[:, 2:])
        nodes = np.tile([INF, INF, -INF, -INF], (2 * self.leaves, 1))
        nodes[self.leaves : self.leaves + len(boxes)] = boxes[order]
        level = self.leaves
        while level > 1:
            left, right = nodes[level : 2 * level : 2], nodes[level + 1 : 2 * level : 2]
            nodes[level // 2 : level, :2] = np.minimum(left[:, :2], right[:, :2])
            nodes[level // 2 : level, 2:] = np.maximum(left[:, 2:], right[:, 2:])
            level //= 2
        self.boxes, self.order = nodes, order

    def next_near(self, node, x, y, end_x, end_y, reach):
        """The next leaf that is near a segment, after the leaf `node`. Zero is before the first, and after the last."""
        node = _after(node) if node else 1
        while node:
            xmin, ymin, xmax, ymax = self.boxes[node, 0], self.boxes[node, 1], self.boxes[node, 2], self.boxes[node, 3]
            if not segment_near_box(x, y, end_x, end_y, reach, xmin, ymin, xmax, ymax):
                node = _after(node)
            elif node >= self.leaves:
                break
            else:
                node *= 2
        return node

    def item(self, node):
        """The number of a leaf's box."""
        return self.order[node - self.leaves]


def _after(node):
    while node & 1:
        node >>= 1
    return node + 1 if node else 0


def _z_order(points):
    """An order in which points that follow each other are mostly near each other."""
    ranks = np.argsort(np.argsort(points, axis=0, kind="stable"), axis=0) * 0xFFFF // max(len(points), 1)
    for shift, mask in zip([8, 4, 2, 1], [0x00FF00FF, 0x0F0F0F0F, 0x33333333, 0x55555555]):
        ranks = (ranks | ranks << shift) & mask
    return np.argsort(2 * ranks[:, 0] + ranks[:, 1], kind="stable")


class PointGrid:
    """Some `points` (N, 2), at least one, sorted into square buckets that are `size` metres wide or more."""

    def __init__(self, points, size):
        x, y = points.T
        self.low_x, self.low_y = x.min(), y.min()
        self.size = max(size, np.ptp(x) / 1000, np.ptp(y) / 1000)
        column, row = ((x - self.low_x) / self.size).astype(np.intc), ((y - self.low_y) / self.size).astype(np.intc)
        self.columns, self.rows = column.max() + 1, row.max() + 1
        bucket = row * self.columns + column
        order = np.argsort(bucket, kind="stable")
        self.x, self.y = x[order], y[order]
        self.first = np.bincount(bucket + 1, minlength=self.rows * self.columns + 1).cumsum().astype(np.intc)

    def nearest(self, x, y, cap):
        """The nearest point that is closer than `cap` metres, or -1."""
        reach = min(cap, 3 * self.size)
        while True:
            least, found = reach * reach, -1
            left = self._bucket(x - reach - self.low_x, self.columns)
            right = self._bucket(x + reach - self.low_x, self.columns) + 1
            top = self._bucket(y + reach - self.low_y, self.rows)
            for row in range(self._bucket(y - reach - self.low_y, self.rows), top + 1):
                for k in range(self.first[row * self.columns + left], self.first[row * self.columns + right]):
                    dx, dy = self.x[k] - x, self.y[k] - y
                    if dx * dx + dy * dy < least:
                        least, found = dx * dx + dy * dy, k
            if found >= 0 or not reach < cap:
                return found
            reach = min(cap, 2 * reach)

    def _bucket(self, offset, count):
        return cython.cast(cython.Py_ssize_t, min(offset / self.size, count - 1.0)) if offset > 0 else 0

    def distances_to(self, points, cap):
        """Metres from each of `points` to the nearest, up to `cap`."""
        distances = np.full(points.shape[0], cap)
        with cython.nogil:
            for at in range(points.shape[0]):
                k = self.nearest(points[at, 0], points[at, 1], cap)
                if k >= 0:
                    dx, dy = points[at, 0] - self.x[k], points[at, 1] - self.y[k]
                    distances[at] = sqrt(dx * dx + dy * dy)
        return np.asarray(distances)

    def push_out(self, points, radius, cap):
        """Move each of `points`, up to three times, to `radius` from the nearest. Returns their distances then."""
        distances = np.empty(points.shape[0])
        with cython.nogil:
            for at in range(points.shape[0]):
                for moves in range(4):
                    k = self.nearest(points[at, 0], points[at, 1], cap)
                    if k < 0:
                        distances[at] = cap
                        break
                    dx, dy = points[at, 0] - self.x[k], points[at, 1] - self.y[k]
                    distances[at] = gap = sqrt(dx * dx + dy * dy)
                    if moves == 3 or not 0 < gap < 0.998 * radius:
                        break
                    points[at, 0], points[at, 1] = self.x[k] + dx * (radius / gap), self.y[k] + dy * (radius / gap)
        return np.asarray(distances)


class Outline:
    """Measures to a polygon's outline, and keeps the last point's offset from the nearest place on it."""

    def distance(self, corners, first, count, x, y):
        """Metres from a point to the polygon in some rows of `corners`, negative inside. One corner is a point."""
        least, sign = INF, 1.0
        for k in range(first, first + count):
            after = k + 1 if k + 1 < first + count else first
            ex, ey = corners[after, 0] - corners[k, 0], corners[after, 1] - corners[k, 1]
            px, py = x - corners[k, 0], y - corners[k, 1]
            dot, length = px * ex + py * ey, ex * ex + ey * ey
            along: cython.double = 0.0 if dot <= 0 else 1.0 if dot >= length else dot / length
            dx, dy = px - along * ex, py - along * ey
            if dx * dx + dy * dy < least:
                least, self.offset_x, self.offset_y = dx * dx + dy * dy, dx, dy
            if (corners[k, 1] > y) != (corners[after, 1] > y) and (px * ey < py * ex) == (ey > 0):
                sign = -sign
        return sign * sqrt(least)


def outline_distances(corners, x, y, yaw, points):
    """Signed metres from each of `points` to the polygon `corners`, which stands at a pose."""
    distances, outline, c, s = np.empty(points.shape[0]), Outline(), cos(yaw), sin(yaw)
    for at in range(points.shape[0]):
        dx, dy = points[at, 0] - x, points[at, 1] - y
        distances[at] = outline.distance(corners, 0, corners.shape[0], c * dx + s * dy, c * dy - s * dx)
    return np.asarray(distances)


def distances_to_bodies(first, corners, poses, bodies, points):
    """For (body, point) pairs, the signed metres to the body's outline, and the direction in which they grow."""
    distances, outward, outline = np.empty(points.shape[0]), np.empty((points.shape[0], 2)), Outline()
    for at in range(points.shape[0]):
        body = bodies[at]
        if at == 0 or body != bodies[at - 1]:
            c, s, count = cos(poses[body, 2]), sin(poses[body, 2]), first[body + 1] - first[body]
        dx, dy = points[at, 0] - poses[body, 0], points[at, 1] - poses[body, 1]
        distances[at] = outline.distance(corners, first[body], count, c * dx + s * dy, c * dy - s * dx)
        length = min(distances[at], -1e-12) if distances[at] < 0 else max(distances[at], 1e-12)
        outward[at, 0] = (c * outline.offset_x - s * outline.offset_y) / length
        outward[at, 1] = (s * outline.offset_x + c * outline.offset_y) / length
    return np.asarray(distances), np.asarray(outward)


def on_cells(cells, x, y, yaw, size, points):
    """Which `points` are on a marked cell of a map with the origin (x, y, yaw), or off the map."""
    covered, c, s = np.ones(points.shape[0], np.uint8), cos(yaw), sin(yaw)
    for at in range(points.shape[0]):
        dx, dy = points[at, 0] - x, points[at, 1] - y
        column, row = (c * dx + s * dy) / size, (c * dy - s * dx) / size
        if 0 <= column < cells.shape[1] and 0 <= row < cells.shape[0]:
            covered[at] = cells[cython.cast(cython.Py_ssize_t, row), cython.cast(cython.Py_ssize_t, column)]
    return np.asarray(covered).view(np.bool_)
