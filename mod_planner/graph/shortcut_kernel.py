# mypy: ignore-errors
"""Shorten a rolling robot's way, by steering anew between random places on it."""

import cython
import numpy as np
from cython.cimports.libc.math import cos, exp, fabs, log, sin, sqrt

if cython.compiled:
    from cython.cimports.mod_planner.collision.arc_sweep_kernel import rolled
    from cython.cimports.mod_planner.graph.steering_kernel import Steering
else:
    from mod_planner.collision.arc_sweep_kernel import rolled
    from mod_planner.graph.steering_kernel import Steering

_NEVER = cython.declare(cython.double, 1e30)
_LEAST_GAIN = cython.declare(cython.double, 1e-4)  # Metres that a change must save.
_SHORTEST = cython.declare(cython.double, 1e-3)  # Metres. A smaller change is not worth trying.
_SPARE_ARCS = cython.declare(cython.int, 400)  # By how many arcs the way may grow.


@cython.final
@cython.cclass
class Shortcutter:
    """A way, as rows of (x, y, yaw, distance, turn, penalty): each arc after its first pose, and last the end pose.

    With `any_yaw` it may end at any yaw. Its random numbers are its own, so the result is the same everywhere.
    """

    steering: Steering
    way: cython.double[:, ::1]
    trial: cython.double[:, ::1]  # The arcs that may replace some of the way: distance, turn, penalty.
    trial_count: cython.int
    any_yaw: cython.bint
    length: cython.double
    seed: cython.longlong
    count = cython.declare(cython.int, visibility="readonly")

    def __init__(self, steering, start, arcs, any_yaw):
        self.steering, self.any_yaw, self.seed, self.count = steering, any_yaw, 7919, len(arcs)
        self.way, self.trial = np.zeros((len(arcs) + _SPARE_ARCS, 6)), np.zeros((12, 3))
        np.asarray(self.way)[0, :3], np.asarray(self.way)[: len(arcs), 3:5] = start, arcs
        self.length = np.abs(arcs * (1, steering.sweep.arm)).sum()
        self._place(0, self.count)
        at: cython.int
        for at in range(self.count):
            self.way[at, 5] = self._penalty(at, 0.0, 1.0)

    def arcs(self):
        """The way as rows of (distance, turn)."""
        return np.array(self.way[: self.count, 3:5])

    def cost(self):
        """What the way costs in metres, with its prices and penalties."""
        return self._cost(0, self.count)

    def run(self, trials: cython.int):
        """Try so many changes."""
        with cython.nogil:
            while trials and 0 < self.count < self.way.shape[0] - self.trial.shape[0]:
                self._try()
                trials -= 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _random(self) -> cython.double:
        """Between 0 and 1, by Park and Miller's generator."""
        self.seed = self.seed * 48271 % 2147483647
        return self.seed / 2147483647.0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _any_scale(self, least: cython.double, most: cython.double) -> cython.double:
        return least * exp(self._random() * log(max(most / least, 1.0)))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _radius(self) -> cython.double:
        """A car's tightest; for a robot that spins, none, the usual one, or a wider one."""
        if not self.steering.spins:
            return self.steering.radius
        choice: cython.double = self._random()
        return 0.0 if choice < 0.25 else self.steering.radius * (1.0 if choice < 0.65 else self._any_scale(0.2, 8.0))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _pose(self, at: cython.int, share: cython.double) -> tuple[cython.double, cython.double, cython.double]:
        return rolled(
            self.way[at, 0], self.way[at, 1], self.way[at, 2], share * self.way[at, 3], share * self.way[at, 4]
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _place(self, first: cython.int, last: cython.int) -> cython.void:
        """Work out the poses at the ends of some arcs."""
        at: cython.int
        for at in range(first, last):
            self.way[at + 1, 0], self.way[at + 1, 1], self.way[at + 1, 2] = self._pose(at, 1.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _penalty(self, at: cython.int, begin: cython.double, end: cython.double) -> cython.double:
        """That of a part of an arc. As it is on the way already, it is never blocked."""
        x, y, yaw = self._pose(at, begin)
        distance, turn = (end - begin) * self.way[at, 3], (end - begin) * self.way[at, 4]
        return min(self.steering.sweep.penalty(x, y, yaw, distance, turn, 2, _NEVER), 100 * self.steering.radius)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _gear(self, at: cython.int, step: cython.int) -> cython.int:
        """That of the first arc that is no spin, from `at` in the direction `step`."""
        while 0 <= at < self.count:
            if self.way[at, 3] != 0:
                return 1 if self.way[at, 3] > 0 else -1
            at += step
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cost(self, first: cython.int, last: cython.int) -> cython.double:
        """That of the arcs from `first` up to `last`, with the changes of gear at both ends."""
        gear: cython.int = self._gear(first - 1, -1)
        cost: cython.double = 0.0
        at: cython.int
        for at in range(first, last):
            cost += self.steering.arc_cost(self.way[at, 3], self.way[at, 4], gear) + self.way[at, 5]
            gear = 1 if self.way[at, 3] > 0 else -1 if self.way[at, 3] < 0 else gear
        return cost + (self.steering.gear_price if gear * self._gear(last, 1) < 0 else 0.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _walk(self, at: cython.int, metres: cython.double, step: cython.int) -> tuple[cython.int, cython.double]:
        """The arc so many metres on, from where arc `at` is entered in the direction `step`, and the share passed."""
        while True:
            travel: cython.double = fabs(self.way[at, 3]) + self.steering.radius * fabs(self.way[at, 4])
            if metres < travel - 10 * _SHORTEST and self._random() < 0.6:
                return at, metres / travel
            if metres < travel or not 0 <= at + step < self.count:
                return at, 1.0
            metres, at = metres - travel, at + step

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _append(self, distance: cython.double, turn: cython.double, penalty: cython.double) -> cython.void:
        """Add an arc to the trial. One that goes on as the last did becomes a part of it."""
        if distance == 0 and turn == 0:
            return
        at: cython.int = self.trial_count - 1
        if (
            at < 0
            or fabs(distance * self.trial[at, 1] - turn * self.trial[at, 0]) > 1e-12
            or (distance * self.trial[at, 0] + turn * self.trial[at, 1] <= 0)
        ):
            at, self.trial_count = at + 1, at + 2
            self.trial[at, 0] = self.trial[at, 1] = self.trial[at, 2] = 0.0
        self.trial[at, 0] += distance
        self.trial[at, 1] += turn
        self.trial[at, 2] += penalty

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _append_part(self, at: cython.int, begin: cython.double, end: cython.double) -> cython.void:
        penalty: cython.double = self._penalty(at, begin, end) if self.way[at, 5] > 0 and end > begin else 0.0
        self._append((end - begin) * self.way[at, 3], (end - begin) * self.way[at, 4], penalty)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _append_word(self, limit: cython.double) -> cython.double:
        """Add the cheapest clear word of those proposed, and return what is left of `limit`: negative if none."""
        word: cython.int = self.steering.first_clear(limit)
        if word < 0:
            return -1.0
        arc: cython.int
        for arc in range(5):
            distance, turn = self.steering.words[word, arc, 0], self.steering.words[word, arc, 1]
            self._append(distance, turn, self.steering.words[word, arc, 2])
        return limit - self.steering.costs[word]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _try(self) -> cython.void:
        """Steer from before a random joint to after it: directly, or by way of a pose near the joint."""
        joint: cython.int = cython.cast(cython.int, self._random() * (self.count + 1))
        scale: cython.double = self._any_scale(0.3 * self.steering.radius, self.length)
        first: cython.int = 0
        begin: cython.double = 1.0
        if joint:
            first, begin = self._walk(joint - 1, scale * (0.2 + self._random()), -1)
        begin = 1 - begin
        last: cython.int = self.count - 1
        end: cython.double = 1.0
        if joint < self.count:
            last, end = self._walk(joint, scale * (0.2 + self._random()), 1)
        cost: cython.double = self._cost(first, last + 1)
        limit: cython.double = cost + 2 * self.steering.arc_price
        limit -= begin * self.steering.arc_cost(self.way[first, 3], self.way[first, 4], 0)
        limit -= (1 - end) * self.steering.arc_cost(self.way[last, 3], self.way[last, 4], 0)
        self.trial_count = 0
        self._append_part(first, 0.0, begin)
        if self._steer(first, begin, joint, last, end, limit - (self.trial[0, 2] if self.trial_count else 0.0)):
            self._append_part(last, end, 1.0)
            if self._trial_cost(first, last + 1) < cost - _LEAST_GAIN:
                self._replace(first, last + 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _steer(
        self,
        first: cython.int,
        begin: cython.double,
        joint: cython.int,
        last: cython.int,
        end: cython.double,
        limit: cython.double,
    ) -> cython.bint:
        """Add arcs to the trial, from a share `begin` of one arc to a share `end` of another. False if none do."""
        x, y, yaw = self._pose(first, begin)
        to_x, to_y, to_yaw = self._pose(last, end)
        before: cython.int = self._gear(first if begin > 0 else first - 1, -1)
        after: cython.int = self._gear(last if end < 1 else last + 1, 1)
        any_yaw: cython.bint = self.any_yaw and last == self.count - 1 and end == 1
        leaving, arriving = self._radius(), self._radius()
        if self._random() < 0.6 and 0 < joint < self.count:
            via_x, via_y, via_yaw = self._near(joint, sqrt((to_x - x) * (to_x - x) + (to_y - y) * (to_y - y)))
            self.steering.leave(via_x, via_y, via_yaw, 0)
            rest = self.steering.propose(to_x, to_y, to_yaw, after, leaving, arriving, any_yaw, limit)
            if rest + sqrt((via_x - x) * (via_x - x) + (via_y - y) * (via_y - y)) > limit:
                return False
            self.steering.leave(x, y, yaw, before)
            self.steering.propose(
                via_x, via_y, via_yaw, 0, self._radius(), leaving, False, limit - rest + self.steering.arc_price
            )
            left = self._append_word(limit + self.steering.arc_price - rest)
            if left < 0:
                return False
            x, y, yaw, before, limit = via_x, via_y, via_yaw, 0, left + rest
        self.steering.leave(x, y, yaw, before)
        self.steering.propose(to_x, to_y, to_yaw, after, leaving, arriving, any_yaw, limit)
        return self._append_word(limit) >= 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _near(self, joint: cython.int, span: cython.double) -> tuple[cython.double, cython.double, cython.double]:
        """A random pose near the more curved of the arcs at a joint, for a change over `span` metres."""
        curved: cython.int = joint if fabs(self.way[joint, 4]) > fabs(self.way[joint - 1, 4]) else joint - 1
        x, y, yaw = self._pose(curved, self._random())
        size: cython.double = self._any_scale(4 * _SHORTEST, min(0.3 * span, 2 * self.steering.radius))
        direction: cython.double = 7 * self._random()
        turn: cython.double = (self._random() - 0.5) * self._random() * 2 * size / self.steering.radius
        return x + size * cos(direction), y + size * sin(direction), yaw + turn

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _trial_cost(self, first: cython.int, last: cython.int) -> cython.double:
        """As `_cost`, for the trial in place of those arcs."""
        gear: cython.int = self._gear(first - 1, -1)
        cost: cython.double = 0.0
        at: cython.int
        for at in range(self.trial_count):
            cost += self.steering.arc_cost(self.trial[at, 0], self.trial[at, 1], gear) + self.trial[at, 2]
            gear = 1 if self.trial[at, 0] > 0 else -1 if self.trial[at, 0] < 0 else gear
        return cost + (self.steering.gear_price if gear * self._gear(last, 1) < 0 else 0.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _replace(self, first: cython.int, last: cython.int) -> cython.void:
        """Put the trial in place of the arcs from `first` up to `last`."""
        shift: cython.int = first + self.trial_count - last
        step: cython.int
        column: cython.int
        for step in range(self.count + 1 - last):
            at: cython.int = self.count - step if shift > 0 else last + step
            for column in range(3, 6):
                self.way[at + shift, column] = self.way[at, column]
        for step in range(self.trial_count):
            for column in range(3):
                self.way[first + step, 3 + column] = self.trial[step, column]
        self.count += shift
        self._place(first, self.count)
