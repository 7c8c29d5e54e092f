# cython: infer_types=True
# mypy: ignore-errors
"""The narrow phase: the points at which near pieces could touch, and how each gap changes with the poses."""

import cython
import numpy as np
from cython.cimports.libc.math import ceil, cos, sin, sqrt

if not cython.compiled:
    from mod_planner.collision.pair_kernel import ConvexPair

WALL = -1
INF = float("inf")
# The share of a step by which a contact is expected to slide.
_SLIDE_SHARE = 0.22
# A disc's move that is shorter than this many slides gets contact points at its two ends too.
_SHORT_MOVE = 5.0
# The most constraints against walls on each side of half a move, in a first-order step. A map offers hundreds.
_WALL_ROWS = 5


class _LowerHull:
    """Of points with a `place` along a plane and a `height` above it: the lowest, and its neighbours on the hull."""

    def __init__(self, most_points):
        self.place, self.height = np.empty(most_points), np.empty(most_points)

    def find(self, first, stride, count):
        lowest = first
        for k in range(count):
            if self.height[first + k * stride] < self.height[lowest]:
                lowest = first + k * stride
        self.left = self.lowest = self.right = lowest
        left_slope, right_slope = INF, INF
        for k in range(count):
            point = first + k * stride
            run, rise = self.place[point] - self.place[lowest], self.height[point] - self.height[lowest]
            if run < -1e-6 and rise / -run < left_slope:
                self.left, left_slope = point, rise / -run
            elif run > 1e-6 and rise / run < right_slope:
                self.right, right_slope = point, rise / run

    def at(self, place):
        """The height at a place, which lies a fraction `mix` of the way from the lowest point to `second`."""
        self.second = self.left if place < self.place[self.lowest] else self.right
        run = self.place[self.second] - self.place[self.lowest]
        self.mix = min(max((place - self.place[self.lowest]) / run, 0.0), 1.0) if run != 0 else 0.0
        return self.height[self.lowest] + self.mix * (self.height[self.second] - self.height[self.lowest])


class _View:
    """A pair during a span of its move, seen from the frame of the `other` body."""

    def __init__(self, scene, poses):
        pieces, size = scene.pieces, 2 * scene.pieces.most_corners
        self.pair, self.poses, self.walls = ConvexPair(size), poses, scene.walls.corners.reshape(-1, 2)
        self.corners, self.first_corner = pieces.corners, pieces.first_corner
        self.arm_x, self.arm_y = np.empty(size), np.empty(size)
        self.offset_x, self.offset_y, self.times = np.empty(2), np.empty(2), np.empty(2)

    def select(self, pairs, at, exchanged):
        mine, theirs = exchanged, 1 - exchanged
        self.mover, self.other, self.exchanged = pairs[at, mine], pairs[at, theirs], exchanged
        self.start, self.end, self.piece = pairs[at, 2 + 2 * mine], pairs[at, 3 + 2 * mine], pairs[at, 6 + mine]
        self.other_start, self.other_end = pairs[at, 2 + 2 * theirs], pairs[at, 3 + 2 * theirs]
        still, pieces = pairs[at, 6 + theirs], self.first_corner.shape[0] - 1
        if still >= pieces:
            self.pair.set_still(self.walls, 4 * (still - pieces), 4)
        else:
            first = self.first_corner[still]
            self.pair.set_still(self.corners, first, self.first_corner[still + 1] - first)

    def separate(self, begin, end, enough):
        """The gap between the cores over a span of time, as `ConvexPair.separate` finds it."""
        self._load(self.piece, 0, begin)
        self._load(self.piece, 1, end)
        self.other_yaw = self.poses[self.other_start, 2] + (begin + end) / 2 * self.other_change(2)
        return self.pair.separate(enough)

    def change(self, axis):
        return self.poses[self.end, axis] - self.poses[self.start, axis]

    def other_change(self, axis):
        return self.poses[self.other_end, axis] - self.poses[self.other_start, axis]

    def _load(self, piece, end, time):
        mine, theirs, pieces = self.start, self.other_start, self.first_corner.shape[0] - 1
        x = self.poses[mine, 0] - self.poses[theirs, 0] + time * (self.change(0) - self.other_change(0))
        y = self.poses[mine, 1] - self.poses[theirs, 1] + time * (self.change(1) - self.other_change(1))
        yaw, other_yaw = (
            self.poses[mine, 2] + time * self.change(2),
            self.poses[theirs, 2] + time * self.other_change(2),
        )
        c, s, other_c, other_s = cos(yaw), sin(yaw), cos(other_yaw), sin(other_yaw)
        first = 4 * (piece - pieces) if piece >= pieces else self.first_corner[piece]
        count = 4 if piece >= pieces else self.first_corner[piece + 1] - first
        self.pair.corners, self.offset_x[end], self.offset_y[end], self.times[end] = count, x, y, time
        for k in range(count):
            own_x = self.walls[first + k, 0] if piece >= pieces else self.corners[first + k, 0]
            own_y = self.walls[first + k, 1] if piece >= pieces else self.corners[first + k, 1]
            arm_x, arm_y, point = c * own_x - s * own_y, s * own_x + c * own_y, end * count + k
            self.arm_x[point], self.arm_y[point] = arm_x, arm_y
            self.pair.x[point] = other_c * (arm_x + x) + other_s * (arm_y + y)
            self.pair.y[point] = other_c * (arm_y + y) - other_s * (arm_x + x)


class ContactFinder:
    """Linearises pairs, as `contact_rows` describes. A turning corner may stray by `bulge` metres from its chords."""

    def __init__(self, scene, table, margin, safe, bulge, forgiven):
        self.plain, self.exchanged = _View(scene, table.poses), _View(scene, table.poses)
        self.lower, self.top = _LowerHull(2 * scene.pieces.most_corners), _LowerHull(scene.pieces.most_corners)
        self.poses, self.arms, self.robot, self.wall = table.poses, scene.arms, scene.robot, table.wall
        self.homes_end = table.waypoints + len(table.homes)
        self.margin, self.safe, self.bulge, self.forgiven = margin, safe, bulge, forgiven
        self.owners, self.gradients = np.empty(256, np.intp), np.empty((256, 4, 3))
        self.gaps, self.moments, self.count, self.parting = np.empty(256), np.empty(256), 0, []
        self.tightest, self.wall_start, self.wall_end = np.empty((8, _WALL_ROWS), np.intp), -1, -1

    def find(self, pairs, rooms):
        """Each row's pair, gradient, gap and moment; and the pairs that overlap by over `forgiven` at the outset."""
        self.pairs = pairs
        for at in range(pairs.shape[0]):
            self.at, self.room = at, rooms[at]
            self._add_pair()
        owners, gradients = np.asarray(self.owners)[: self.count], np.asarray(self.gradients)[: self.count]
        gaps, moments = np.asarray(self.gaps)[: self.count], np.asarray(self.moments)[: self.count]
        return owners, gradients, gaps, moments, self.parting

    def _add_pair(self):
        """The hull of a turning polygon is too big along its sides, though not at its corners. Where what it meets is a
        corner of the other body, the same pair seen the other way round gives the true gap.
        """
        self.plain.select(self.pairs, self.at, 0)
        turn = abs(self.plain.change(2) - self.plain.other_change(2)) if self.arms[self.plain.mover] > 0 else 0.0
        spans, parts, enough = self._spans(turn), self._overlaps_at_outset(), self.room + 2 * self.margin
        if parts:
            self.parting.append(self.at)
        if turn > 1e-6:
            self.exchanged.select(self.pairs, self.at, 1)
        # Between two bodies that both move, a gap closes twice as fast.
        reach = self.margin if self.plain.other == WALL else 1.7 * self.margin
        for span in range(cython.cast(cython.Py_ssize_t, spans)):
            begin, end = span / spans, (span + 1) / spans
            gap = self.plain.separate(begin, end, enough)
            if gap >= enough or (parts and gap < self.room - self.forgiven):
                continue
            if turn > 1e-6 and self.exchanged.separate(begin, end, enough) > gap + 1e-6:
                self._add_contacts(self.exchanged, 1.7 * self.margin)
            else:
                self._add_contacts(self.plain, reach)
        return 0

    def _overlaps_at_outset(self):
        """Whether the pair is an obstacle's first move out of something that it already overlaps."""
        start, other_start = self.plain.start, self.plain.other_start
        if self.plain.mover >= self.robot or start >= self.homes_end or self.homes_end <= other_start != self.wall:
            return False
        return self.plain.separate(0.0, 0.0, self.room) < self.room - self.forgiven

    def _spans(self, turn):
        """Into how many spans of time the move is cut, for each to be taken as straight."""
        dx, dy = self.plain.change(0) - self.plain.other_change(0), self.plain.change(1) - self.plain.other_change(1)
        shift, other_turn = sqrt(dx * dx + dy * dy), abs(self.plain.other_change(2))
        dx = self.poses[self.plain.start, 0] - self.poses[self.plain.other_start, 0]
        dy = self.poses[self.plain.start, 1] - self.poses[self.plain.other_start, 1]
        bend = turn * (2 * shift + turn * (self.arms[self.plain.mover] + self.room))
        bend += other_turn * (2 * shift + other_turn * (sqrt(dx * dx + dy * dy) + shift))
        return max(ceil(sqrt(bend / (8 * self.bulge))), 1.0)

    def _add_contacts(self, view, reach):
        """If safe, every corner against one half-plane, which forbids pivoting; else the points that face the other."""
        if view.pair.gap - self.room >= reach:
            return 0
        x, y, count = view.pair.normal_x, view.pair.normal_y, view.pair.corners
        for k in range(view.pair.still_corners):
            self.top.place[k] = view.pair.still_x[k] * y - view.pair.still_y[k] * x
            self.top.height[k] = -(view.pair.still_x[k] * x + view.pair.still_y[k] * y)
        self.top.find(0, 1, view.pair.still_corners)
        for k in range(2 * count):
            self.lower.place[k] = view.pair.x[k] * y - view.pair.y[k] * x
            self.lower.height[k] = view.pair.x[k] * x + view.pair.y[k] * y
            gap = self.lower.height[k] + self.top.height[self.top.lowest] - self.room
            if self.safe and gap < reach:
                self._add_row(view, k, k, 0.0, gap)
        if self.safe:
            return 0
        # A short segment's contact rolls further.
        x, y = view.pair.x[count] - view.pair.x[0], view.pair.y[count] - view.pair.y[0]
        swing = self.room / (sqrt(x * x + y * y) + 1e-9) if view.mover == self.robot else 0.0
        slide, travel = _SLIDE_SHARE * (1 + min(swing, 5.0)) * self.margin, 0.0
        for k in range(count):
            x, y = view.pair.x[count + k] - view.pair.x[k], view.pair.y[count + k] - view.pair.y[k]
            travel = max(travel, abs(x), abs(y))
        # What the hull hides now, a step can bring out. So each corner's track, and each end, counts on its own.
        for k in range(count if travel >= slide else 0):
            self._add_facing(view, k, count, 2, slide, reach)
        for k in range(2 if count > 1 or travel < _SHORT_MOVE * slide else 0):
            self._add_facing(view, k * count, 1, count, slide, reach)
        return 0

    def _add_facing(self, view, first, stride, count, slide, reach):
        """The points where some of the moving points face the still piece, or would after sliding by `slide` metres."""
        self.lower.find(first, stride, count)
        peak, lowest = self.top.place[self.top.lowest], self.lower.place[self.lower.lowest]
        low = max(self.lower.place[self.lower.left], self.top.place[self.top.left] - slide)
        high = min(self.lower.place[self.lower.right], self.top.place[self.top.right] + slide)
        previous = -INF
        for k in range(5 if low <= high else 0):
            if k == 2:
                place = min(max(lowest, peak - slide), peak + slide)
            elif k < 2:
                place = min(lowest, peak - slide) if k else low
            else:
                place = max(lowest, peak + slide) if k == 3 else high
            place = min(max(place, low), high)
            if place > previous + 1e-6:
                gap = self.lower.at(place) + self.top.at(min(max(peak, place - slide), place + slide)) - self.room
                if gap < reach:
                    self._add_row(view, self.lower.lowest, self.lower.second, self.lower.mix, gap)
            previous = place
        return 0

    def _add_row(self, view, first, second, mix, gap):
        """The constraint at a fraction `mix` of the way between two of the moving points."""
        early, late = first // view.pair.corners, second // view.pair.corners
        moment = (1 - mix) * view.times[early] + mix * view.times[late]
        c, s = cos(view.other_yaw), sin(view.other_yaw)
        x, y = c * view.pair.normal_x - s * view.pair.normal_y, s * view.pair.normal_x + c * view.pair.normal_y
        row, sign = self.count, 1.0 - 2.0 * view.exchanged
        if self.plain.other == WALL and not self.safe:
            row = self._wall_slot(sign * x, sign * y, moment, gap)
            if row < 0:
                return 0
        if row == self.gaps.shape[0]:
            self.owners, self.gradients = np.tile(self.owners, 2), np.tile(self.gradients, (2, 1, 1))
            self.gaps, self.moments = np.tile(self.gaps, 2), np.tile(self.moments, 2)
        self.count = max(self.count, row + 1)
        self.owners[row], self.gaps[row], self.moments[row] = self.at, gap, moment
        lever_x = (1 - mix) * view.arm_x[first] + mix * view.arm_x[second]
        lever_y = (1 - mix) * view.arm_y[first] + mix * view.arm_y[second]
        for k in range(4):
            if k == 2:
                lever_x += (1 - mix) * view.offset_x[early] + mix * view.offset_x[late]
                lever_y += (1 - mix) * view.offset_y[early] + mix * view.offset_y[late]
                x, y = -x, -y
            share, pose = moment if k & 1 else 1 - moment, k ^ (2 * view.exchanged)
            self.gradients[row, pose, 0], self.gradients[row, pose, 1] = share * x, share * y
            self.gradients[row, pose, 2] = share * (lever_x * y - lever_y * x)
        return 0

    def _wall_slot(self, x, y, moment, gap):
        """The row for a wall's constraint with the normal (x, y): a new one, a slacker one's, or -1."""
        if self.wall_start != self.plain.start or self.wall_end != self.plain.end:
            self.wall_start, self.wall_end = self.plain.start, self.plain.end
            for group in range(8):
                for k in range(_WALL_ROWS):
                    self.tightest[group, k] = -1
        dx, dy = self.plain.change(0), self.plain.change(1)
        if dx != 0 or dy != 0:
            x, y = x * dx + y * dy, y * dx - x * dy
        group, worst = (4 if x > y else 0) + (2 if x > -y else 0) + (1 if moment > 0.5 else 0), -1
        for k in range(_WALL_ROWS):
            row = self.tightest[group, k]
            if row < 0:
                self.tightest[group, k] = self.count
                return self.count
            if self.gaps[row] > gap and (worst < 0 or self.gaps[row] > self.gaps[worst]):
                worst = row
        return worst
