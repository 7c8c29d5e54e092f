# mypy: ignore-errors
"""Distances between points, segments and outlines. A segment is a row of x and y at its start, then at its end.

Obstacle k's outline is `lines[first[k] : first[k + 1]]`, grown by `radii[k]`. A disc's is one segment of no length.
"""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.libc.math import INFINITY, cos, sin, sqrt
else:
    from math import cos, sin, sqrt
    from math import inf as INFINITY


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _share(x: cython.double, y: cython.double, dx: cython.double, dy: cython.double) -> cython.double:
    """The share of the vector (dx, dy) that comes nearest to the point (x, y)."""
    return min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-18), 0.0), 1.0)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _squared(x: cython.double, y: cython.double, dx: cython.double, dy: cython.double) -> cython.double:
    """The squared distance from the point (x, y) to the segment from the origin to (dx, dy)."""
    share: cython.double = _share(x, y, dx, dy)
    return (x - share * dx) * (x - share * dx) + (y - share * dy) * (y - share * dy)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _crosses(
    x: cython.double, y: cython.double, dx: cython.double, dy: cython.double, ex: cython.double, ey: cython.double
) -> cython.bint:
    """Whether the segment from (x, y) along (dx, dy) crosses the one from the origin to (ex, ey)."""
    before: cython.double = ex * y - ey * x
    turn: cython.double = ex * dy - ey * dx
    side: cython.double = dy * x - dx * y
    return before * (before + turn) < 0 and side * (side - turn) < 0


@cython.cfunc
@cython.exceptval(check=False)
def _point_gap(
    lines: cython.double[:, ::1], first: cython.Py_ssize_t, last: cython.Py_ssize_t, x: cython.double, y: cython.double
) -> cython.double:
    """Metres from a point to the core that some lines enclose: zero inside."""
    least: cython.double = INFINITY
    inside: cython.bint = False
    k: cython.Py_ssize_t
    for k in range(first, last):
        px: cython.double = x - lines[k, 0]
        py: cython.double = y - lines[k, 1]
        ex: cython.double = lines[k, 2] - lines[k, 0]
        ey: cython.double = lines[k, 3] - lines[k, 1]
        least = min(least, _squared(px, py, ex, ey))
        if (lines[k, 1] > y) != (lines[k, 3] > y) and (px * ey < py * ex) == (ey > 0):
            inside = not inside
    return 0.0 if inside else sqrt(least)


@cython.cfunc
@cython.exceptval(check=False)
def _corner_gap(
    lines: cython.double[:, ::1],
    first: cython.Py_ssize_t,
    last: cython.Py_ssize_t,
    x: cython.double,
    y: cython.double,
    dx: cython.double,
    dy: cython.double,
) -> cython.double:
    """Metres from the segment from (x, y) along (dx, dy) to an outline's nearest corner: zero if it crosses a side."""
    least: cython.double = INFINITY
    k: cython.Py_ssize_t
    for k in range(first, last):
        px: cython.double = lines[k, 0] - x
        py: cython.double = lines[k, 1] - y
        if _crosses(px, py, lines[k, 2] - lines[k, 0], lines[k, 3] - lines[k, 1], dx, dy):
            return 0.0
        least = min(least, _squared(px, py, dx, dy))
    return sqrt(least)


def penetrations(
    lines: cython.double[:, ::1],
    first: cython.Py_ssize_t[::1],
    radii: cython.double[::1],
    boxes: cython.double[:, ::1],
    among: cython.Py_ssize_t[::1],
    starts: cython.double[:, :],
    ends: cython.double[:, :],
    radius: cython.double,
    graze: cython.double,
):
    """The segments, the obstacles `among` some, and the depths at which a disc on a segment is over `graze` deep."""
    size: cython.Py_ssize_t = 2 * starts.shape[0] + 16
    pair_array, depth_array = np.empty((2, size), np.intp), np.empty(size)
    pairs: cython.Py_ssize_t[:, ::1] = pair_array
    depths: cython.double[::1] = depth_array
    count: cython.Py_ssize_t = 0
    segment: cython.Py_ssize_t
    at: cython.Py_ssize_t
    for segment in range(starts.shape[0]):
        x: cython.double = starts[segment, 0]
        y: cython.double = starts[segment, 1]
        dx: cython.double = ends[segment, 0] - x
        dy: cython.double = ends[segment, 1] - y
        left: cython.double = min(x, x + dx) - radius
        right: cython.double = max(x, x + dx) + radius
        low: cython.double = min(y, y + dy) - radius
        high: cython.double = max(y, y + dy) + radius
        for at in range(among.shape[0]):
            k: cython.Py_ssize_t = among[at]
            if left > boxes[k, 2] or right < boxes[k, 0] or low > boxes[k, 3] or high < boxes[k, 1]:
                continue
            wide: cython.double = (boxes[k, 2] - boxes[k, 0]) / 2
            tall: cython.double = (boxes[k, 3] - boxes[k, 1]) / 2
            from_middle: cython.double = sqrt(_squared(boxes[k, 0] + wide - x, boxes[k, 1] + tall - y, dx, dy))
            if from_middle >= radius + (radii[k] if radii[k] > 0 else sqrt(wide * wide + tall * tall)):
                continue
            room: cython.double = radius + radii[k]
            at_start: cython.double = _point_gap(lines, first[k], first[k + 1], x, y)
            at_end: cython.double = _point_gap(lines, first[k], first[k + 1], x + dx, y + dy)
            gap: cython.double = min(at_start, at_end, _corner_gap(lines, first[k], first[k + 1], x, y, dx, dy))
            if gap >= room - graze:
                continue
            # A line through a polygon cuts the deeper, the nearer it passes to the middle.
            depth: cython.double = room - gap
            if gap == 0 and radii[k] == 0:
                depth += max(min(wide, tall) - from_middle, 0.0)
            if count == depths.shape[0]:
                pair_array, depth_array = np.tile(pair_array, 2), np.tile(depth_array, 2)
                pairs, depths = pair_array, depth_array
            pairs[0, count], pairs[1, count] = segment, k
            depths[count] = max(depth - (max(room - at_start, 0.0) + max(room - at_end, 0.0)) / 2, 0.0)
            count += 1
    return pair_array[0, :count], pair_array[1, :count], depth_array[:count]


def lines_near(
    lines: cython.double[:, ::1],
    first: cython.Py_ssize_t[::1],
    radii: cython.double[::1],
    boxes: cython.double[:, ::1],
    start: cython.double[:],
    end: cython.double[:],
    within: cython.double,
    but: cython.Py_ssize_t,
):
    """The rows of `lines` of every obstacle but one that comes `within` metres of a segment."""
    found = np.empty(lines.shape[0], np.intp)
    rows: cython.Py_ssize_t[::1] = found
    count: cython.Py_ssize_t = 0
    k: cython.Py_ssize_t
    row: cython.Py_ssize_t
    for k in range(radii.shape[0]):
        if min(start[0], end[0]) - within > boxes[k, 2] or max(start[0], end[0]) + within < boxes[k, 0]:
            continue
        if min(start[1], end[1]) - within > boxes[k, 3] or max(start[1], end[1]) + within < boxes[k, 1]:
            continue
        gap: cython.double = min(
            _point_gap(lines, first[k], first[k + 1], start[0], start[1]),
            _point_gap(lines, first[k], first[k + 1], end[0], end[1]),
            _corner_gap(lines, first[k], first[k + 1], start[0], start[1], end[0] - start[0], end[1] - start[1]),
        )
        if k != but and gap < within + radii[k]:
            for row in range(first[k], first[k + 1]):
                rows[count] = row
                count += 1
    return found[:count]


def closest_points(corners: cython.double[:, :, :], lines: cython.double[:, ::1]):
    """For each line, and the outline `corners[k]` (or the only one), the closest points: (N, 5).

    A row holds the point of the outline, the point of the line, and the metres between them: zero if the two cross.
    """
    result = np.empty((lines.shape[0], 5))
    found: cython.double[:, ::1] = result
    count: cython.Py_ssize_t = corners.shape[1]
    k: cython.Py_ssize_t
    corner: cython.Py_ssize_t
    end: cython.Py_ssize_t
    for k in range(lines.shape[0]):
        body: cython.Py_ssize_t = k if corners.shape[0] > 1 else 0
        dx: cython.double = lines[k, 2] - lines[k, 0]
        dy: cython.double = lines[k, 3] - lines[k, 1]
        least: cython.double = INFINITY
        for corner in range(count):
            x: cython.double = corners[body, corner, 0]
            y: cython.double = corners[body, corner, 1]
            ex: cython.double = corners[body, (corner + 1) % count, 0] - x
            ey: cython.double = corners[body, (corner + 1) % count, 1] - y
            squared: cython.double = _squared(x - lines[k, 0], y - lines[k, 1], dx, dy)
            share: cython.double
            if squared < least:
                least, share = squared, _share(x - lines[k, 0], y - lines[k, 1], dx, dy)
                found[k, 0], found[k, 1] = x, y
                found[k, 2], found[k, 3] = lines[k, 0] + share * dx, lines[k, 1] + share * dy
            for end in range(0, 4, 2):
                squared = _squared(lines[k, end] - x, lines[k, end + 1] - y, ex, ey)
                if squared < least:
                    least, share = squared, _share(lines[k, end] - x, lines[k, end + 1] - y, ex, ey)
                    found[k, 0], found[k, 1] = x + share * ex, y + share * ey
                    found[k, 2], found[k, 3] = lines[k, end], lines[k, end + 1]
            if _crosses(x - lines[k, 0], y - lines[k, 1], ex, ey, dx, dy):
                least = 0.0
        found[k, 4] = sqrt(least)
    return result


@cython.cfunc
@cython.exceptval(check=False)
def _cross_capsule(
    spans: cython.double[:, ::1],
    k: cython.Py_ssize_t,
    x: cython.double,
    y: cython.double,
    dx: cython.double,
    dy: cython.double,
    room: cython.double,
) -> cython.void:
    """Widen span k by where the x axis is within `room` of the segment from (x, y) along (dx, dy)."""
    if min(y, y + dy) > room or max(y, y + dy) < -room:
        return
    enter: cython.double = INFINITY
    leave: cython.double = -INFINITY
    end: cython.int
    for end in range(2):
        squared: cython.double = room * room - (y + end * dy) * (y + end * dy)
        if squared >= 0:
            enter, leave = min(enter, x + end * dx - sqrt(squared)), max(leave, x + end * dx + sqrt(squared))
        if dy != 0:
            offset: cython.double = (1 - 2 * end) * room / sqrt(dx * dx + dy * dy)
            share: cython.double = -(y + offset * dx) / dy
            if 0 <= share <= 1:
                enter, leave = min(enter, x - offset * dy + share * dx), max(leave, x - offset * dy + share * dx)
    spans[0, k], spans[1, k] = min(spans[0, k], enter), max(spans[1, k], leave)
    if leave > 0:
        spans[2, k] = min(spans[2, k], max(enter, 0.0))


def contact_spans(
    corners: cython.double[:, :], heading: cython.double, lines: cython.double[:, ::1], rooms: cython.double[::1]
):
    """For each line, the travel at which the core first comes within its room, last leaves it, and is next in it."""
    result = np.empty((3, lines.shape[0]))
    spans: cython.double[:, ::1] = result
    ux: cython.double = cos(heading)
    uy: cython.double = sin(heading)
    count: cython.Py_ssize_t = corners.shape[0]
    k: cython.Py_ssize_t
    corner: cython.Py_ssize_t
    # The segments of the Minkowski difference, in a frame whose x axis is the slide. A line's end begins the next.
    for k in range(lines.shape[0]):
        spans[0, k], spans[1, k], spans[2, k] = INFINITY, -INFINITY, INFINITY
        dx: cython.double = lines[k, 2] - lines[k, 0]
        dy: cython.double = lines[k, 3] - lines[k, 1]
        for corner in range(count):
            px: cython.double = lines[k, 0] - corners[corner, 0]
            py: cython.double = lines[k, 1] - corners[corner, 1]
            x: cython.double = ux * px + uy * py
            y: cython.double = ux * py - uy * px
            _cross_capsule(spans, k, x, y, ux * dx + uy * dy, ux * dy - uy * dx, rooms[k])
            if count > 1:
                ex: cython.double = corners[corner, 0] - corners[(corner + 1) % count, 0]
                ey: cython.double = corners[corner, 1] - corners[(corner + 1) % count, 1]
                _cross_capsule(spans, k, x, y, ux * ex + uy * ey, ux * ey - uy * ex, rooms[k])
    return result
