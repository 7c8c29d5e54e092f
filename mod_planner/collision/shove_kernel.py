# mypy: ignore-errors
"""One step of a shove: the least motion of some bodies that lets a disc go on, with no overlap and no turning.

Each near pair of convex pieces keeps the plane that separates it as the step begins, so nothing meets on the way. That
makes a quadratic program, which Hildreth's method solves: each contact in turn pushes its two bodies apart.
"""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.libc.math import INFINITY, sqrt
else:
    from math import inf as INFINITY
    from math import sqrt

_SKIN = cython.declare(cython.double, 1e-3)
"""Metres that a contact leaves between two bodies."""
_OVERLAP = cython.declare(cython.double, 2e-4)
"""Metres of overlap that count as touching."""
_SETTLED = cython.declare(cython.double, 2e-6)
"""Metres by which no contact may change in a sweep, for the program to be solved."""
_SWEEPS = cython.declare(cython.int, 300)
"""Sweeps after which bodies that have not settled count as jammed."""


@cython.final
@cython.cclass
class Shover:
    """Convex pieces, of which piece k belongs to body `owners[k]`. A body that cannot be shoved has no `mobility`."""

    corners: cython.double[:, :, ::1]
    counts: cython.Py_ssize_t[::1]
    owners: cython.Py_ssize_t[::1]
    radii: cython.double[::1]
    boxes: cython.double[:, ::1]
    mobility: cython.double[::1]
    offsets: cython.double[:, ::1]
    moves: cython.double[:, ::1]
    joined: cython.uchar[::1]
    pairs: cython.Py_ssize_t[:, ::1]
    rows: cython.double[:, ::1]
    size: cython.Py_ssize_t
    nx: cython.double
    ny: cython.double
    gap: cython.double

    def __init__(self, corners, counts, owners, radii, boxes, mobility, most_contacts):
        """The last piece is the robot, a point at the origin, and the last body is too."""
        self.corners, self.counts, self.owners, self.radii, self.boxes = corners, counts, owners, radii, boxes
        self.mobility, self.joined = mobility, np.zeros(len(mobility), np.uint8)
        # A contact has two bodies, a normal towards the first, the metres that they must part along it, and an impulse.
        self.pairs, self.rows = np.zeros((most_contacts, 2), np.intp), np.zeros((most_contacts, 4))

    def step(
        self,
        offsets: cython.double[:, ::1],
        dx: cython.double,
        dy: cython.double,
        clearance: cython.double,
        farthest: cython.double,
        moves: cython.double[:, ::1],
    ):
        """Fills `moves`, none over `farthest` metres. Returns the metres that rub on what is fixed, or -1 for a jam."""
        self.offsets, self.moves, self.size = offsets, moves, 0
        body: cython.Py_ssize_t
        for body in range(self.mobility.shape[0]):
            moves[body, 0], moves[body, 1], self.joined[body] = 0.0, 0.0, 0
        if not self._meet_robot(dx, dy, clearance):
            return -1.0
        if dx == 0 and dy == 0:
            for body in range(self.mobility.shape[0]):
                if self.mobility[body] > 0 and not self._join(body, 2 * farthest):
                    return -1.0
        return self._rubbing() if self._settle(farthest) else -1.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _meet_robot(self, dx: cython.double, dy: cython.double, clearance: cython.double) -> cython.bint:
        """Add the robot's contacts. False if it would come within its clearance of what cannot be shoved."""
        robot: cython.Py_ssize_t = self.counts.shape[0] - 1
        within: cython.double = sqrt(dx * dx + dy * dy) + clearance + _SKIN
        piece: cython.Py_ssize_t
        for piece in range(robot):
            if not self._near(piece, robot, within):
                continue
            advance: cython.double = self.nx * dx + self.ny * dy
            if self.mobility[self.owners[piece]] > 0:
                if not self._add(self.owners[piece], self.owners[robot], max(advance, 0.0)):
                    return False
            elif (dx != 0 or dy != 0) and self.gap - advance < clearance:
                return False
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _settle(self, farthest: cython.double) -> cython.bint:
        row: cython.Py_ssize_t
        side: cython.Py_ssize_t
        sweep: cython.int
        for sweep in range(_SWEEPS):  # noqa: B007
            largest: cython.double = 0.0
            row = 0
            while row < self.size:
                a: cython.Py_ssize_t = self.pairs[row, 0]
                b: cython.Py_ssize_t = self.pairs[row, 1]
                x: cython.double = self.rows[row, 0]
                y: cython.double = self.rows[row, 1]
                give: cython.double = self.mobility[a] + self.mobility[b]
                parted: cython.double = x * (self.moves[a, 0] - self.moves[b, 0]) + y * (
                    self.moves[a, 1] - self.moves[b, 1]
                )
                impulse: cython.double = max((self.rows[row, 2] - parted) / give, -self.rows[row, 3])
                self.rows[row, 3] += impulse
                largest = max(largest, abs(impulse) * give)
                for side in range(2 if impulse != 0 else 0):
                    body: cython.Py_ssize_t = self.pairs[row, side]
                    self.moves[body, 0] += (1 - 2 * side) * self.mobility[body] * impulse * x
                    self.moves[body, 1] += (1 - 2 * side) * self.mobility[body] * impulse * y
                    if self.mobility[body] > 0 and not self.joined[body] and not self._join(body, 2 * farthest):
                        return False
                row += 1
            if largest < _SETTLED:
                for row in range(self.mobility.shape[0]):
                    if (
                        self.moves[row, 0] * self.moves[row, 0] + self.moves[row, 1] * self.moves[row, 1]
                        > farthest * farthest
                    ):
                        return False
                return True
        return False

    @cython.cfunc
    @cython.exceptval(check=False)
    def _rubbing(self) -> cython.double:
        """Metres that bodies go while something fixed presses on them."""
        total: cython.double = 0.0
        row: cython.Py_ssize_t
        for row in range(self.size):
            a: cython.Py_ssize_t = self.pairs[row, 0]
            b: cython.Py_ssize_t = self.pairs[row, 1]
            if self.rows[row, 3] > 0 and self.mobility[b] == 0 and b < self.mobility.shape[0] - 1:
                total += sqrt(self.moves[a, 0] * self.moves[a, 0] + self.moves[a, 1] * self.moves[a, 1])
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _join(self, body: cython.Py_ssize_t, within: cython.double) -> cython.bint:
        """Add the contacts of a body that has begun to move. False if there are too many."""
        mine: cython.Py_ssize_t
        other: cython.Py_ssize_t
        self.joined[body] = 1
        for mine in range(self.counts.shape[0] - 1):
            for other in range(self.counts.shape[0] - 1 if self.owners[mine] == body else 0):
                new: cython.bint = not self.joined[self.owners[other]] and self._near(mine, other, within)
                if new and not self._add(body, self.owners[other], 0.0):
                    return False
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add(self, a: cython.Py_ssize_t, b: cython.Py_ssize_t, advance: cython.double) -> cython.bint:
        """Add a contact on the plane last found. A pair that overlaps is parted in this one step."""
        if self.size == self.rows.shape[0]:
            return False
        self.pairs[self.size, 0], self.pairs[self.size, 1] = a, b
        self.rows[self.size, 0], self.rows[self.size, 1], self.rows[self.size, 3] = self.nx, self.ny, 0.0
        self.rows[self.size, 2] = advance + (0.0 if -_OVERLAP < self.gap < _SKIN else _SKIN - self.gap)
        self.size += 1
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _near(self, a: cython.Py_ssize_t, b: cython.Py_ssize_t, within: cython.double) -> cython.bint:
        """Whether two pieces are within some metres. If so, `gap` and the normal from b to a are set."""
        x: cython.double = self.offsets[self.owners[a], 0] - self.offsets[self.owners[b], 0]
        y: cython.double = self.offsets[self.owners[a], 1] - self.offsets[self.owners[b], 1]
        if self.boxes[a, 0] + x - within > self.boxes[b, 2] or self.boxes[a, 2] + x + within < self.boxes[b, 0]:
            return False
        if self.boxes[a, 1] + y - within > self.boxes[b, 3] or self.boxes[a, 3] + y + within < self.boxes[b, 1]:
            return False
        self.gap, self.nx, self.ny = -INFINITY, 1.0, 0.0
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        least: cython.double = INFINITY
        closest_x: cython.double = 0.0
        closest_y: cython.double = 0.0
        for i in range(self.counts[a]):
            k = (i + 1) % self.counts[a]
            self._try(
                a, b, x, y, self.corners[a, i, 1] - self.corners[a, k, 1], self.corners[a, k, 0] - self.corners[a, i, 0]
            )
            for j in range(self.counts[b]):
                dx: cython.double = self.corners[a, i, 0] + x - self.corners[b, j, 0]
                dy: cython.double = self.corners[a, i, 1] + y - self.corners[b, j, 1]
                if dx * dx + dy * dy < least:
                    least, closest_x, closest_y = dx * dx + dy * dy, dx, dy
        for j in range(self.counts[b]):
            k = (j + 1) % self.counts[b]
            self._try(
                a, b, x, y, self.corners[b, k, 1] - self.corners[b, j, 1], self.corners[b, j, 0] - self.corners[b, k, 0]
            )
        self._try(a, b, x, y, closest_x, closest_y)
        self.gap -= self.radii[a] + self.radii[b]
        return self.gap < within

    @cython.cfunc
    @cython.exceptval(check=False)
    def _try(
        self,
        a: cython.Py_ssize_t,
        b: cython.Py_ssize_t,
        x: cython.double,
        y: cython.double,
        nx: cython.double,
        ny: cython.double,
    ) -> cython.void:
        """Keep a normal if the gap along it, with piece a shifted by (x, y), is the widest so far."""
        length: cython.double = sqrt(nx * nx + ny * ny)
        if length < 1e-9:
            return
        low: cython.double = INFINITY
        high: cython.double = -INFINITY
        k: cython.Py_ssize_t
        for k in range(self.counts[a]):
            low = min(low, (self.corners[a, k, 0] + x) * nx + (self.corners[a, k, 1] + y) * ny)
        for k in range(self.counts[b]):
            high = max(high, self.corners[b, k, 0] * nx + self.corners[b, k, 1] * ny)
        if (low - high) / length > self.gap:
            self.gap, self.nx, self.ny = (low - high) / length, nx / length, ny / length
