# mypy: ignore-errors
"""Exactly what a rolling robot comes near, along an arc. Its types are in arc_sweep_kernel.pxd.

The world is a set of edges. Two outlines first meet where a corner of one meets an edge of the other, and as the robot
rolls, each sees the other's corners go round a circle. An arc is a signed `distance` and a `turn`; either may be zero.
"""

import cython
import numpy as np
from cython.cimports.libc.math import cos, fabs, sin, sqrt

BLOCKED = cython.declare(cython.double, 1e30)
_STRAIGHT = cython.declare(cython.double, 1e-6)  # Radians. A smaller turn is none.
_TOUCH = cython.declare(cython.double, 2e-5)  # Metres. Nearer than this, outlines may be crossing.
_CHORD_ROOM = cython.declare(cython.double, 4e-4)  # Metres kept along a curve, for the chords that will stand for it.
_PART_TURN = cython.declare(cython.double, 0.3)  # The most radians of an arc that are tested at once.


def rolled(x, y, yaw, distance, turn):
    """The pose at the end of an arc."""
    chord: cython.double = distance if fabs(turn) < _STRAIGHT else 2 * distance * sin(turn / 2) / turn
    return x + chord * cos(yaw + turn / 2), y + chord * sin(yaw + turn / 2), yaw + turn


def _to_segment(x, y, ax, ay, bx, by):
    """The squared distance from a point to a segment."""
    x, y, bx, by = x - ax, y - ay, bx - ax, by - ay
    along: cython.double = x * bx + y * by
    if along > 0:
        along = min(along / (bx * bx + by * by), 1.0)
        x, y = x - along * bx, y - along * by
    return x * x + y * y


def _cross(px, py, qx, qy, ax, ay, bx, by):
    """Whether two segments cross."""
    if ((qx - px) * (ay - py) - (qy - py) * (ax - px)) * ((qx - px) * (by - py) - (qy - py) * (bx - px)) >= 0:
        return False
    return ((bx - ax) * (py - ay) - (by - ay) * (px - ax)) * ((bx - ax) * (qy - ay) - (by - ay) * (qx - ax)) < 0


def _passes(px, py, qx, qy, turn, x, y):
    """Whether a short turn about the origin, from p to q, passes the direction (x, y)."""
    return turn * (px * y - py * x) > 0 and turn * (x * qy - y * qx) > 0


def _way_to_segment(px, py, qx, qy, centre, turn, ax, ay, bx, by):
    """The squared distance between a segment and the way from p to q, which turns about (0, centre) or is straight.

    The end b is left out: it begins the next edge of its outline.
    """
    least: cython.double = min(_to_segment(px, py, ax, ay, bx, by), _to_segment(qx, qy, ax, ay, bx, by))
    if turn == 0:
        if _cross(px, py, qx, qy, ax, ay, bx, by):
            return 0.0
        return min(least, _to_segment(ax, ay, px, py, qx, qy))
    py, qy, ay, by = py - centre, qy - centre, ay - centre, by - centre
    radius: cython.double = sqrt(px * px + py * py)
    gap: cython.double
    if _passes(px, py, qx, qy, turn, ax, ay):
        gap = sqrt(ax * ax + ay * ay) - radius
        least = min(least, gap * gap)
    length: cython.double = sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
    if length == 0:
        return least
    tx: cython.double = (bx - ax) / length
    ty: cython.double = (by - ay) / length
    foot: cython.double = -(ax * tx + ay * ty)
    ax, ay = ax + foot * tx, ay + foot * ty
    gap = sqrt(ax * ax + ay * ay) - radius
    if gap >= 0:
        return min(least, gap * gap) if 0 <= foot <= length and _passes(px, py, qx, qy, turn, ax, ay) else least
    half: cython.double = sqrt(-gap * (2 * radius + gap))
    if 0 <= foot + half <= length and _passes(px, py, qx, qy, turn, ax + half * tx, ay + half * ty):
        return 0.0
    if 0 <= foot - half <= length and _passes(px, py, qx, qy, turn, ax - half * tx, ay - half * ty):
        return 0.0
    return least


class ArcSweep:
    """A robot among `edges`, each a row (x, y, x, y, radius, price). The edges of a disc have no length.

    The price is that of a metre of overlap. It is 0 for a fixed thing, and negative for the edge of the lane.
    `bodies` are four outlines: the robot's, that shrunk by each of `depths` (fixed, movable), and its centre.
    """

    def __init__(self, edges, bodies, depths, reach, clearance):
        self.edges, self.corners = edges, np.concatenate(bodies)
        self.first_corner = np.cumsum([0, *map(len, bodies)]).astype(np.intc)
        self.fixed_depth, self.movable_depth = depths
        self.reach, self.clearance, self.arm = reach, clearance, np.hypot(*bodies[0].T).max()
        outline = np.vstack([bodies[0], bodies[3]])
        (self.back, self.right_side), (self.front, self.left_side) = outline.min(axis=0), outline.max(axis=0)
        self.room, self.room_price, self.fixed_price = 0.0, 0.0, 0.0
        self.seen, self.visit = np.zeros(len(edges), np.longlong), 0
        self._index()

    def _index(self):
        """Sort the edges into square buckets."""
        ends = np.asarray(self.edges)
        self.left, self.low = ends[:, 0:4:2].min(), ends[:, 1:4:2].min()
        width, height = ends[:, 0:4:2].max() - self.left, ends[:, 1:4:2].max() - self.low
        self.bucket = max(self.reach, width / 500, height / 500)
        self.columns, self.rows = int(width / self.bucket) + 1, int(height / self.bucket) + 1
        self.first_entry = np.zeros(self.columns * self.rows + 1, np.intc)
        edges: cython.double[:, ::1] = self.edges
        edge: cython.int
        row: cython.int
        column: cython.int
        filling: cython.int
        for filling in range(2):
            for edge in range(edges.shape[0]):
                self._select(
                    min(edges[edge, 0], edges[edge, 2]) - edges[edge, 4],
                    min(edges[edge, 1], edges[edge, 3]) - edges[edge, 4],
                    max(edges[edge, 0], edges[edge, 2]) + edges[edge, 4],
                    max(edges[edge, 1], edges[edge, 3]) + edges[edge, 4],
                )
                for row in range(self.first_row, self.last_row + 1):
                    for column in range(self.first_column, self.last_column + 1):
                        self.first_entry[row * self.columns + column] += 1 - 2 * filling
                        if filling:
                            self.entries[self.first_entry[row * self.columns + column]] = edge
            if not filling:
                self.first_entry = np.cumsum(self.first_entry).astype(np.intc)
                self.entries = np.empty(self.first_entry[self.columns * self.rows], np.intc)

    def _select(self, left, low, right, high):
        """Make the buckets that a box meets the present ones."""
        self.first_column = cython.cast(cython.int, min(max((left - self.left) / self.bucket, 0.0), self.columns - 1.0))
        self.last_column = cython.cast(cython.int, min(max((right - self.left) / self.bucket, 0.0), self.columns - 1.0))
        self.first_row = cython.cast(cython.int, min(max((low - self.low) / self.bucket, 0.0), self.rows - 1.0))
        self.last_row = cython.cast(cython.int, min(max((high - self.low) / self.bucket, 0.0), self.rows - 1.0))

    def _distance(self, body, ax, ay, bx, by):
        """The least distance from a body to an edge along the present arc, in whose first frame the edge is given."""
        c: cython.double = self.end_cos
        s: cython.double = self.end_sin
        end_ax: cython.double = (ax - self.end_x) * c + (ay - self.end_y) * s
        end_ay: cython.double = (ay - self.end_y) * c - (ax - self.end_x) * s
        end_bx: cython.double = (bx - self.end_x) * c + (by - self.end_y) * s
        end_by: cython.double = (by - self.end_y) * c - (bx - self.end_x) * s
        least: cython.double = BLOCKED
        inside: cython.bint = False
        before: cython.int = self.first_corner[body + 1] - 1
        at: cython.int
        for at in range(self.first_corner[body], self.first_corner[body + 1]):
            px, py, qx, qy = self.corners[at, 0], self.corners[at, 1], self.corners[before, 0], self.corners[before, 1]
            before = at
            if _cross(px, py, qx, qy, end_ax, end_ay, end_bx, end_by):
                return 0.0
            if (py > end_ay) != (qy > end_ay) and end_ax < px + (qx - px) * (end_ay - py) / (qy - py):
                inside = not inside
            x, y = self.end_x + px * c - py * s, self.end_y + px * s + py * c
            least = min(least, _way_to_segment(px, py, x, y, self.centre, self.turn, ax, ay, bx, by))
            least = min(least, _way_to_segment(ax, ay, end_ax, end_ay, self.centre, -self.turn, px, py, qx, qy))
            least = min(least, _way_to_segment(bx, by, end_bx, end_by, self.centre, -self.turn, px, py, qx, qy))
            if least == 0:
                return 0.0
        return 0.0 if inside else sqrt(least)

    def _edge_price(self, edge, ax, ay, bx, by, squeeze):
        """What a metre of the present arc costs for passing an edge."""
        price: cython.double = self.edges[edge, 5]
        touch: cython.double = _TOUCH + (_CHORD_ROOM if self.centre != 0 else 0.0)
        if price < 0:
            return BLOCKED if self._distance(3, ax, ay, bx, by) < touch else 0.0
        needed: cython.double = self.edges[edge, 4] + self.clearance + touch
        distance: cython.double = self._distance(0, ax, ay, bx, by)
        if distance >= needed + self.room:
            return 0.0
        if distance >= needed:
            return self.room_price * (needed + self.room - distance) * (needed + self.room - distance)
        if squeeze < (1 if price > 0 else 2):
            return BLOCKED
        most: cython.double = self.movable_depth if price > 0 else self.fixed_depth
        depth: cython.double = needed - distance
        if distance == 0 and self.arm > 0:
            depth = max(depth, needed + most - self._distance(2 if price > 0 else 1, ax, ay, bx, by))
        if depth >= most:
            return BLOCKED
        depth += 0.2 * self.fixed_depth  # A shrunk outline does not show a shallow overlap at a corner.
        return self.room_price * self.room * self.room + depth * (price or self.fixed_price) / (2 * self.reach)

    def _swept_box(self, distance, turn):
        """Make an arc the present one, and return a box in its first frame that holds all that the robot sweeps."""
        self.turn = turn if fabs(turn) >= _STRAIGHT else 0.0
        self.centre = distance / turn if self.turn != 0 else 0.0
        self.end_x, self.end_y, _ = rolled(0.0, 0.0, 0.0, distance, self.turn)
        self.end_cos, self.end_sin = cos(self.turn), sin(self.turn)
        c, s = self.end_cos, self.end_sin
        grown: cython.double = (fabs(distance) + self.arm * fabs(turn)) * fabs(turn) / 8
        grown += self.clearance + self.room + _TOUCH + _CHORD_ROOM
        return (
            min(self.back, self.end_x + self.back * c - max(self.right_side * s, self.left_side * s)) - grown,
            min(self.right_side, self.end_y + self.right_side * c + min(self.back * s, self.front * s)) - grown,
            max(self.front, self.end_x + self.front * c - min(self.right_side * s, self.left_side * s)) + grown,
            max(self.left_side, self.end_y + self.left_side * c + max(self.back * s, self.front * s)) + grown,
        )

    def _price(self, x, y, yaw, distance, turn, squeeze):
        """What a metre of a short arc costs, for the dearest edge that it passes."""
        back, right, front, left = self._swept_box(distance, turn)
        c, s = cos(yaw), sin(yaw)
        self._select(
            x + min(back * c, front * c) - max(right * s, left * s),
            y + min(back * s, front * s) + min(right * c, left * c),
            x + max(back * c, front * c) - min(right * s, left * s),
            y + max(back * s, front * s) + max(right * c, left * c),
        )
        dearest: cython.double = 0.0
        row: cython.int
        entry: cython.int
        self.visit += 1
        for row in range(self.first_row, self.last_row + 1):
            first: cython.int = self.first_entry[row * self.columns + self.first_column]
            for entry in range(first, self.first_entry[row * self.columns + self.last_column + 1]):
                edge: cython.int = self.entries[entry]
                if self.seen[edge] == self.visit:
                    continue
                self.seen[edge] = self.visit
                ax, ay, radius = self.edges[edge, 0] - x, self.edges[edge, 1] - y, self.edges[edge, 4]
                bx, by = self.edges[edge, 2] - x, self.edges[edge, 3] - y
                ax, ay, bx, by = ax * c + ay * s, ay * c - ax * s, bx * c + by * s, by * c - bx * s
                if min(ay, by) > left + radius or max(ay, by) < right - radius:
                    continue
                if min(ax, bx) <= front + radius and max(ax, bx) >= back - radius:
                    dearest = max(dearest, self._edge_price(edge, ax, ay, bx, by, squeeze))
                    if dearest >= BLOCKED:
                        return BLOCKED
        return dearest

    def penalty(self, x, y, yaw, distance, turn, squeeze, limit):
        """The metres that an arc costs beyond its length, for lack of `room` and for overlaps; `BLOCKED` over `limit`.

        With `squeeze` 0 it may overlap nothing, with 1 movable things, and with 2 fixed things too.
        """
        parts: cython.int = 1 + cython.cast(cython.int, max(fabs(distance) / self.reach / 1.5, fabs(turn) / _PART_TURN))
        travel: cython.double = (fabs(distance) + self.reach * fabs(turn)) / parts
        total: cython.double = 0.0
        for _ in range(parts):
            price: cython.double = self._price(x, y, yaw, distance / parts, turn / parts, squeeze)
            total += price * travel
            if price >= BLOCKED or total > limit:
                return BLOCKED
            x, y, yaw = rolled(x, y, yaw, distance / parts, turn / parts)
        return total

    def blocked(self, poses: cython.double[:, ::1], arcs: cython.double[:, ::1]):
        """Which arcs overlap something, each from its pose. None may begin deep inside a thing."""
        hit: cython.uchar[::1] = np.zeros(arcs.shape[0], np.uint8)
        at: cython.Py_ssize_t
        for at in range(arcs.shape[0]):
            penalty = self.penalty(poses[at, 0], poses[at, 1], poses[at, 2], arcs[at, 0], arcs[at, 1], 0, BLOCKED)
            hit[at] = penalty >= BLOCKED
        return np.asarray(hit).view(bool)

    def fits(self, x: cython.double, y: cython.double, yaw: cython.double):
        """Whether the robot stands clear of every edge."""
        return self._price(x, y, yaw, 0.0, 0.0, 0) < BLOCKED

    def gaps(self, points: cython.double[:, ::1], cap: cython.double):
        """Metres from each point to the nearest edge of a thing, up to `cap`."""
        gaps: cython.double[::1] = np.full(points.shape[0], cap)
        edges: cython.double[:, ::1] = self.edges
        at: cython.Py_ssize_t
        row: cython.int
        entry: cython.int
        for at in range(points.shape[0]):
            x, y = points[at, 0], points[at, 1]
            self._select(x - cap, y - cap, x + cap, y + cap)
            for row in range(self.first_row, self.last_row + 1):
                first: cython.int = self.first_entry[row * self.columns + self.first_column]
                for entry in range(first, self.first_entry[row * self.columns + self.last_column + 1]):
                    edge: cython.int = self.entries[entry]
                    if edges[edge, 5] >= 0:
                        squared = _to_segment(x, y, edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3])
                        gaps[at] = min(gaps[at], sqrt(squared) - edges[edge, 4])
        return np.asarray(gaps)
