"""The ground that one slice may use: a row of gates across a line that knows the walls, and no movable obstacle."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter1d

from mod_planner.collision.free_space import FreeSpace
from mod_planner.collision.lane import points_in_lane
from mod_planner.collision.polylines import densify, distances_along
from mod_planner.collision.shapes import cross

_MOST_SKEW = 0.87
"""Radians by which a gate may be out of square with its line. Gates fan out at a bend, so as not to cross."""
_BISECTIONS = 6
"""Halvings of the step in which a gate meets a wall."""
_SEEN_AT_ONCE = 64
"""Points of a line whose visibility is tested together."""


@dataclass(frozen=True)
class Gates:
    """Line segments that a path crosses in turn: `centres + offset * across`, for offsets from `low` to `high`.

    `across` points to the left. A gate of no width pins the path to its centre, as the first always does.
    """

    centres: np.ndarray
    across: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def at(self, offsets: np.ndarray) -> np.ndarray:
        """A point on each gate."""
        return self.centres + offsets[:, None] * self.across

    @cached_property
    def cells(self) -> np.ndarray:
        """The polygon between each gate and the next."""
        ends = np.stack([self.at(self.low), self.at(self.high)], axis=1)
        return shapely.convex_hull(shapely.multipoints(np.concatenate([ends[:-1], ends[1:]], axis=1)))

    def span(self, points: np.ndarray) -> bool:
        """Whether some points all lie past the first gate and short of the last."""
        first, last = (cross(points - self.centres[at], self.across[at]) for at in (0, -1))
        return bool(first.min() > 0 > last.max())


def gates_along(free_space: FreeSpace, line: np.ndarray, length: float, spacing: float, reach: float) -> Gates:
    """Gates about `spacing` metres apart on the first `length` metres of a line, to `reach` metres on each side.

    They stop at fixed things. If they get to the line's end, the last one pins the path there.
    """
    along = distances_along(line)
    stations = np.linspace(0, min(length, along[-1]), max(int(np.ceil(min(length, along[-1]) / spacing)), 3) + 1)
    centres = np.column_stack([np.interp(stations, along, column) for column in line.T])
    heading = np.unwrap(np.arctan2(*np.gradient(centres, axis=0).T[::-1]))
    smooth = gaussian_filter1d(heading, min(reach / stations[1], 4 * len(stations)), mode="nearest")
    heading = np.clip(smooth, heading - _MOST_SKEW, heading + _MOST_SKEW)
    across = np.column_stack([-np.sin(heading), np.cos(heading)])
    low, high = (sign * _free_length(free_space, centres, sign * across, reach) for sign in (-1, 1))
    pinned = [0, -1] if length >= along[-1] else [0]
    low[pinned] = high[pinned] = 0.0
    return Gates(centres, across, low, high)


def pulled_taut(free_space: FreeSpace, line: np.ndarray) -> np.ndarray:
    """A line drawn tight round the fixed things, on the same side of each. On an open floor it is straight."""
    forwards = _by_sight(free_space, line)
    return _by_sight(free_space, densify(forwards, free_space.radius)[0][::-1])[::-1]


def _by_sight(free_space: FreeSpace, line: np.ndarray) -> np.ndarray:
    """The line with each point joined to the last that it sees before one is hidden, so that nothing is jumped."""
    fitting, kept = np.flatnonzero(free_space.fits(line)), [0]
    while kept[-1] < len(line) - 1:
        ahead, reached = fitting[fitting > kept[-1]], kept[-1] + 1
        for first in range(0, len(ahead), _SEEN_AT_ONCE):
            some = ahead[first : first + _SEEN_AT_ONCE]
            clear = free_space.clear_segments(np.tile(line[kept[-1]], (len(some), 1)), line[some])
            seen = np.count_nonzero(np.sort(clear) == np.arange(len(clear)))
            reached = int(some[seen - 1]) if seen else reached
            if seen < len(some):
                break
        kept.append(reached)
    return line[kept]


def _free_length(free_space: FreeSpace, centres: np.ndarray, directions: np.ndarray, reach: float) -> np.ndarray:
    """Metres that the disc can go from each centre, up to `reach`, and short of where a neighbouring ray crosses."""
    radius = free_space.radius

    def free(lengths: np.ndarray) -> np.ndarray:
        points = centres + lengths[..., None] * directions
        return (free_space.distance(points, 1.01 * radius) >= radius) & points_in_lane(free_space.lane, points, 1e-4)

    lengths, step = np.linspace(0, reach, int(np.ceil(2 * reach / radius)) + 1, retstep=True)
    clear = lengths[np.cumprod(free(lengths[1:, None]), axis=0).sum(axis=0)]
    for _ in range(_BISECTIONS):
        step /= 2
        clear += step * free(clear + step)
    turn, apart = cross(directions[:-1], directions[1:]), np.diff(centres, axis=0)
    for mine, other in ((slice(None, -1), slice(1, None)), (slice(1, None), slice(None, -1))):
        meeting = cross(apart, directions[other]) / np.where(np.abs(turn) > 1e-12, turn, 1e-12)
        clear[mine] = np.minimum(clear[mine], np.where(meeting > 0, meeting, np.inf))
    return np.minimum(clear, reach)
