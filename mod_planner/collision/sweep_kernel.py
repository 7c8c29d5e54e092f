# cython: infer_types=True
# mypy: ignore-errors
"""A quick proof that a moving shape hits nothing: a separating plane for each near pair of convex pieces."""

import cython
from cython.cimports.libc.math import cos, sin

if not cython.compiled:
    from mod_planner.collision.index_kernel import segment_near_box
    from mod_planner.collision.pair_kernel import ConvexPair


class SweepFilter:
    """Sorts out the moves of the one body in `own`, grown by `radius`, that surely hit no wall and none of `others`.

    A move passes if no pair overlaps by `tolerance`. Turns are cut as `sweep_hits` cuts them, down to `finest` metres
    at the `arm`, so that it passes no move that that would not.
    """

    def __init__(self, own, arm, radius, others, walls, tolerance, finest):
        self.pair, self.tree = ConvexPair(max(own.most_corners, others.most_corners)), walls.box_tree
        self.own, self.own_first, self.walls = own.corners, own.first_corner, walls.corners.reshape(-1, 2)
        self.first_piece, self.first_corner, self.corners = others.first_piece, others.first_corner, others.corners
        self.arm, self.radius, self.tolerance, self.finest = arm, max(radius, 0.0), tolerance - 1e-7, finest

    def suspects(self, starts, changes, poses, radii, boxes, ignored):
        """The moves that may hit a wall, or a body that is not `ignored`."""
        found, reach = [], self.arm + self.radius
        for move in range(starts.shape[0]):
            x, y = starts[move, 0], starts[move, 1]
            end_x, end_y = x + changes[move, 0], y + changes[move, 1]
            clear = self._clears_walls(starts, changes, move)
            for k in range(poses.shape[0]):
                if not clear:
                    break
                near = segment_near_box(x, y, end_x, end_y, reach, boxes[k, 0], boxes[k, 1], boxes[k, 2], boxes[k, 3])
                if near and not ignored[k]:
                    clear = self._clears_body(starts, changes, move, k, poses[k, 0], poses[k, 1], poses[k, 2], radii[k])
            if not clear:
                found.append(move)
        return found

    def _clears_walls(self, starts, changes, move):
        x, y, dx, dy = starts[move, 0], starts[move, 1], changes[move, 0], changes[move, 1]
        reach = self.arm + self.radius
        node = self.tree.next_near(0, x, y, x + dx, y + dy, reach)
        while node:
            self.pair.set_still(self.walls, 4 * self.tree.item(node), 4)
            if not self._clears_still(x, y, starts[move, 2], dx, dy, changes[move, 2], self.radius - self.tolerance):
                return False
            node = self.tree.next_near(node, x, y, x + dx, y + dy, reach)
        return True

    def _clears_body(self, starts, changes, move, body, x, y, yaw, radius):
        """The move is seen from the body's frame."""
        c, s, needed = cos(yaw), sin(yaw), self.radius + radius - self.tolerance
        if self.first_piece[body + 1] - self.first_piece[body] > 1:
            needed = max(needed, 1e-7)  # A shallow overlap with a piece may lie deep inside the whole.
        x, y = starts[move, 0] - x, starts[move, 1] - y
        dx, dy = c * changes[move, 0] + s * changes[move, 1], c * changes[move, 1] - s * changes[move, 0]
        for piece in range(self.first_piece[body], self.first_piece[body + 1]):
            first = self.first_corner[piece]
            self.pair.set_still(self.corners, first, self.first_corner[piece + 1] - first)
            if not self._clears_still(
                c * x + s * y, c * y - s * x, starts[move, 2] - yaw, dx, dy, changes[move, 2], needed
            ):
                return False
        return True

    def _clears_still(self, x, y, yaw, dx, dy, turn, needed):
        piece, count = cython.cast(cython.Py_ssize_t, 0), self.own_first.shape[0] - 1
        while piece < count and self._clears(piece, x, y, yaw, dx, dy, turn, needed):
            piece += 1
        return piece == count

    def _clears(self, piece, x, y, yaw, dx, dy, turn, needed):
        """Whether a piece keeps a gap of `needed` metres from the still one, all along a move."""
        bulge = self.arm * turn * turn / 8
        self._place(piece, 0, x, y, yaw)
        self._place(piece, 1, x + dx, y + dy, yaw + turn)
        if self.pair.separate(needed + bulge) >= needed + bulge:
            return True
        if not self.arm * abs(turn) > self.finest:
            return False
        self._place(piece, 1, x, y, yaw)
        if self.pair.separate(needed) < needed:
            return False
        dx, dy, turn = dx / 4, dy / 4, turn / 4
        part = 0.0
        while part < 4 and self._clears(piece, x + part * dx, y + part * dy, yaw + part * turn, dx, dy, turn, needed):
            part += 1
        return part == 4

    def _place(self, piece, time, x, y, yaw):
        first, c, s = self.own_first[piece], cos(yaw), sin(yaw)
        self.pair.corners = count = self.own_first[piece + 1] - first
        for k in range(count):
            self.pair.x[time * count + k] = x + c * self.own[first + k, 0] - s * self.own[first + k, 1]
            self.pair.y[time * count + k] = y + s * self.own[first + k, 0] + c * self.own[first + k, 1]
