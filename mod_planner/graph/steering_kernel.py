# mypy: ignore-errors
"""Ways for a rolling robot from one pose to another, and what they cost. Its types are in steering_kernel.pxd.

A way is a word of five arcs, some of which are empty. A car has Reeds and Shepp's words, or Dubins's if it may not
reverse. A robot that spins has arc, straight, arc in one gear, with any radii.
A gear is 1 forwards, -1 backwards, and 0 where there is none. A radius is signed: positive to the left.
"""

import cython
import numpy as np
from cython.cimports.libc.math import acos, atan2, cos, fabs, floor, sin, sqrt

if cython.compiled:
    from cython.cimports.mod_planner.collision.arc_sweep_kernel import rolled
else:
    from mod_planner.collision.arc_sweep_kernel import rolled

_PI = cython.declare(cython.double, 3.141592653589793)
_NEVER = cython.declare(cython.double, 1e30)
_NOTHING = cython.declare(cython.double, 1e-7)  # Metres or radians that are only rounding.
_MOST_TESTED = cython.declare(cython.int, 3)  # Words between two poses that are tested for collisions.


def wrapped(angle):
    """The same angle, from -pi to pi."""
    return angle - 2 * _PI * floor(angle / (2 * _PI) + 0.5)


class Steering:
    """Joins poses for the robot of `sweep`, whose usual arcs have `radius` metres. Prices are in metres.

    Call `leave`, `propose` and `first_clear` in turn. `words[word, arc]` is then (distance, turn, penalty).
    """

    def __init__(self, sweep, radius, spins, reverses):
        self.sweep, self.radius, self.spins, self.reverses = sweep, radius, spins, reverses
        self.reverse_factor, self.gear_price, self.turn_price, self.stop_price, self.arc_price = 1.0, 0.0, 0.0, 0.0, 0.0
        self.squeeze, self.words, self.costs = 0, np.zeros((44, 5, 3)), np.zeros(44)

    def arc_cost(self, distance, turn, gear):
        """What an arc costs in the open, after one in `gear`."""
        if distance == 0:
            return self.arc_price + self.stop_price + self.turn_price * fabs(turn) if turn != 0 else 0.0
        cost: cython.double = distance if distance > 0 else -distance * self.reverse_factor
        return cost + self.arc_price + self.turn_price * fabs(turn) + (self.gear_price if distance * gear < 0 else 0.0)

    def leave(self, x, y, yaw, gear):
        """Begin at a pose, which the robot has come to in `gear`."""
        self.x, self.y, self.yaw, self.gear_before = x, y, yaw, gear
        self.start_cos, self.start_sin = cos(yaw), sin(yaw)

    def propose(self, x, y, yaw, gear, first, last, any_yaw, limit):
        """List the words to a pose, whence the robot goes on in `gear`, and return the least cost.

        `first` and `last` are the sizes of the radii at the ends. With `any_yaw` there is no last arc. Words that
        plainly cost more than `limit` are left out.
        """
        self.count, self.gear_after, self.limit, self.end_cos, self.end_sin = 0, gear, limit, cos(yaw), sin(yaw)
        sides: cython.int
        for sides in range(2 if any_yaw else 4):
            if (sides & 1 and first == 0) or (sides & 2 and last == 0):
                continue
            leaving: cython.double = -first if sides & 1 else first
            arriving: cython.double = 0.0 if any_yaw else -last if sides & 2 else last
            self._with_straight(x, y, yaw, leaving, arriving, 1.0, any_yaw)
            if self.reverses:
                self._with_straight(x, y, yaw, leaving, arriving, -1.0, any_yaw)
        if not (self.spins or any_yaw):
            self._three_arcs(x, y, yaw, self.radius)
            self._three_arcs(x, y, yaw, -self.radius)
            if self.reverses:
                self._four_arcs(x, y, yaw, self.radius)
                self._four_arcs(x, y, yaw, -self.radius)
        least: cython.double = _NEVER
        word: cython.int
        for word in range(self.count):
            least = min(least, self.costs[word])
        return least

    def first_clear(self, limit):
        """The cheapest word that is not blocked and costs under `limit`, or -1. Its penalties are added to `costs`."""
        word: cython.int
        arc: cython.int
        for _ in range(_MOST_TESTED):
            best: cython.int = -1
            for word in range(self.count):
                if self.costs[word] < (limit if best < 0 else self.costs[best]):
                    best = word
            if best < 0:
                break
            x, y, yaw = self.x, self.y, self.yaw
            for arc in range(5):
                distance, turn, left = self.words[best, arc, 0], self.words[best, arc, 1], limit - self.costs[best]
                if (distance != 0 or turn != 0) and left > 0:
                    self.words[best, arc, 2] = self.sweep.penalty(x, y, yaw, distance, turn, self.squeeze, left)
                    self.costs[best] += self.words[best, arc, 2]
                    x, y, yaw = rolled(x, y, yaw, distance, turn)
            if self.costs[best] < min(limit, _NEVER):
                return best
        return -1

    def _turn(self, change, radius, gear):
        """The radians of an arc that changes the yaw by `change`: the short way, unless it must keep to `gear`."""
        change = wrapped(change)
        if fabs(change) < _NOTHING:
            return 0.0
        if change * radius * gear >= 0 or (self.reverses and not self.spins):
            return change
        return change - 2 * _PI if change > 0 else change + 2 * _PI

    def _set(self, arc, radius, turn):
        self.words[self.count, arc, 0], self.words[self.count, arc, 1] = radius * turn, turn

    def _keep(self):
        """Cost the word that has been written, and begin the next."""
        gear: cython.int = self.gear_before
        cost: cython.double = 0.0
        arc: cython.int
        for arc in range(5):
            distance: cython.double = self.words[self.count, arc, 0]
            cost += self.arc_cost(distance, self.words[self.count, arc, 1], gear)
            gear = 1 if distance > 0 else -1 if distance < 0 else gear
        self.costs[self.count] = cost + (self.gear_price if gear * self.gear_after < 0 else 0.0)
        self.count += 1

    def _with_straight(self, x, y, yaw, first, last, gear, any_yaw):
        """Add the words whose straight is in `gear`. A car may put a quarter circle before it, and one after it."""
        dx: cython.double = x - last * self.end_sin - self.x + first * self.start_sin
        dy: cython.double = y + last * self.end_cos - self.y - first * self.start_cos
        # A quarter circle helps only where the robot faces well away from the straight.
        facing: cython.double = 0.7 * sqrt(dx * dx + dy * dy)
        needless: cython.int = gear * (dx * self.start_cos + dy * self.start_sin) > facing
        needless += 2 * (gear * (dx * self.end_cos + dy * self.end_sin) > facing)
        quarters: cython.int
        for quarters in range(1 if self.spins or not self.reverses else 2 if any_yaw else 4):
            aside: cython.double = (-last if quarters & 2 else last) - (-first if quarters & 1 else first)
            if quarters & needless or dx * dx + dy * dy < aside * aside:
                continue
            ahead: cython.double = sqrt(dx * dx + dy * dy - aside * aside)
            straight: cython.double = ahead - 2 * self.radius * ((quarters & 1) + (quarters >> 1))
            if straight < 0 or straight * (1.0 if gear > 0 else self.reverse_factor) > self.limit:
                continue
            heading: cython.double = yaw
            if ahead + fabs(aside) > _NOTHING:
                heading = atan2(dy * gear * ahead - dx * aside, dx * gear * ahead + dy * aside)
            before: cython.double = (-gear if first > 0 else gear) * _PI / 2 * (quarters & 1)
            after: cython.double = (-gear if last > 0 else gear) * _PI / 2 * (quarters >> 1)
            self._set(0, first, self._turn(heading - before - self.yaw, first, gear))
            self._set(1, -first, before)
            self.words[self.count, 2, 0] = gear * straight if straight > _NOTHING else 0.0
            self.words[self.count, 2, 1] = 0.0
            self._set(3, -last, after)
            self._set(4, last, 0.0 if any_yaw else self._turn(yaw - heading - after, last, gear))
            self._keep()

    def _three_arcs(self, x, y, yaw, radius):
        """Add the words that go round a third circle, which touches the first and the last."""
        dx: cython.double = x - radius * self.end_sin - self.x + radius * self.start_sin
        dy: cython.double = y + radius * self.end_cos - self.y - radius * self.start_cos
        share: cython.double = sqrt(dx * dx + dy * dy) / (4 * self.radius)
        side: cython.int
        for side in range(2 if share < 1 else 0):
            aside: cython.double = acos(share) * (1 - 2 * side)
            quarter: cython.double = _PI / 2 if radius > 0 else -_PI / 2
            onto, off = atan2(dy, dx) + aside + quarter, atan2(dy, dx) - aside - quarter
            self._set(0, radius, self._turn(onto - self.yaw, radius, 1.0))
            self._set(1, 0.0, 0.0)
            self._set(2, -radius, self._turn(off - onto, -radius, 1.0))
            self._set(3, 0.0, 0.0)
            self._set(4, radius, self._turn(yaw - off, radius, 1.0))
            self._keep()

    def _four_arcs(self, x, y, yaw, radius):
        """Add the words that go equally far round two more circles: the four centres make a trapezium or a Z."""
        dx: cython.double = x + radius * self.end_sin - self.x + radius * self.start_sin
        dy: cython.double = y - radius * self.end_cos - self.y - radius * self.start_cos
        links: cython.double = sqrt(dx * dx + dy * dy) / (2 * self.radius)
        quarter: cython.double = _PI / 2 if radius > 0 else -_PI / 2
        side: cython.int
        for side in range(2 if links < 3 else 0):
            bearing, sign = atan2(dy, dx), 1.0 - 2 * side
            if links <= 1:
                aside = sign * acos((links + 1) / 2)
                first, second, third = bearing + aside, bearing + _PI, bearing - aside
            else:
                first = third = bearing + sign * acos(min((links * links + 3) / (4 * links), 1.0))
                second = atan2(dy - 4 * self.radius * sin(first), dx - 4 * self.radius * cos(first))
            self._set(0, radius, self._turn(first + quarter - self.yaw, radius, 1.0))
            self._set(1, -radius, self._turn(second - first + _PI, -radius, 1.0))
            self._set(2, 0.0, 0.0)
            self._set(3, radius, self._turn(third - second + _PI, radius, 1.0))
            self._set(4, -radius, self._turn(yaw - third - quarter, -radius, 1.0))
            self._keep()
