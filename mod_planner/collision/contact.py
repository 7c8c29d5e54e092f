"""The one rule for leaving what a body begins in: against each thing apart, it goes no deeper and not back in.

The verifier judges the robot's escape and an obstacle's parting by it, and the planners find their escapes with it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from mod_planner.collision.arrays import spread
from mod_planner.collision.depth import penetration_depth
from mod_planner.collision.shapes import PoseLike, core, into_frame, solid, transform, vertices
from mod_planner.collision.sweeps import TOLERANCE, short_way
from mod_planner.collision.walls import Walls
from mod_planner.collision.world import WALL, World
from mod_planner.model import Robot, Shape

RIPPLE = 4e-3
"""Metres by which a depth may rise above its least value so far, as it does along a wall's stair-steps."""
_GRAZE = 4 * TOLERANCE
"""Metres. An overlap that begins shallower than this gets no tolerance on top, which could double it."""
_COARSE_STEP, _FINE_STEP = 0.01, 2 * TOLERANCE
"""Metres of travel between samples. A depth changes no faster than the travel."""
_SAME_PLACE = 2.0
"""Cells between two places on a body that count as one contact."""
_WIDENING = 1.02
"""The factor by which the area of an overlap may waver."""
_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


class Sweep(NamedTuple):
    """A shape that goes straight from each of `poses` (K, 3) to the next. Two sweeps keep time, step for step."""

    shape: Shape
    poses: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        """The poses at `times`, which count steps."""
        step = np.minimum(times.astype(int), len(self.poses) - 2)
        return self.poses[step] + (times - step)[:, None] * short_way(self.poses[step], self.poses[step + 1])

    @property
    def travels(self) -> np.ndarray:
        """Metres that any point of the shape may go in each step."""
        change = short_way(self.poses[:-1], self.poses[1:])
        return np.hypot(change[:, 0], change[:, 1]) + self.shape.arm * np.abs(change[:, 2])


def escapes(world: World, robot: Robot, poses: Sequence[PoseLike] | np.ndarray) -> bool:
    """Whether the robot, going through `poses`, ends clear, enters nothing new and sinks into nothing it begins in."""
    way = Sweep(robot.shape, np.array(poses, float))
    if world.touched_by(robot.shape, way.poses[-1], robot.clearance):
        return False
    struck = set(world.hit_by(robot.shape, way.poses[:-1], way.poses[1:], robot.clearance)[:, 1].tolist())
    return struck <= world.touched_by(robot.shape, way.poses[0], robot.clearance) and all(
        first_sinking(way, standing(world, thing, len(way.poses)), robot.clearance) is None for thing in struck
    )


def standing(world: World, thing: int, count: int) -> Sweep | Walls:
    """A thing that stays where it is for `count` poses."""
    if thing == WALL:
        return world.walls
    return Sweep(world.obstacles[thing].shape, np.tile(world.poses[thing], (count, 1)))


def first_sinking(body: Sweep, other: Sweep | Walls, clearance: float = 0.0, may_widen: bool = True) -> int | None:
    """A step in which a body, grown by `clearance`, goes deeper into the other than the rule allows. None if none.

    Unless it `may_widen`, an overlap may not spread at its depth either: that would be no parting.
    """
    travels = body.travels + (other.travels if isinstance(other, Sweep) else 0.0)
    times = _sampled(np.arange(len(travels) + 1.0), travels / _COARSE_STEP)
    near = _near(body, other, times, clearance + _COARSE_STEP / 2)
    if not near.any():
        return None
    sinks = _pair_rule(body, other) if isinstance(other, Sweep) else _wall_rule(body, other, times[near], clearance)
    times, near = (each[: np.flatnonzero(near)[-1] + 2] for each in (times, near))
    # The coarse samples refuse most ways cheaply.
    wrong = sinks(times, clearance)
    if not wrong.any():
        pieces = np.diff(times) * travels[times[:-1].astype(int)] / _FINE_STEP
        times = _sampled(times, pieces * (near[:-1] | near[1:]))
        wrong = sinks(times, clearance)
    if not (may_widen or wrong.any()):
        times = np.union1d(times[::3], times[times % 1 == 0])
        wrong = _widens(body, other, times)
    return max(int(np.ceil(times[wrong.argmax()])) - 1, 0) if wrong.any() else None


Rule = Callable[[np.ndarray, float], np.ndarray]
"""Given times and a clearance, whether the rule is broken at each time."""


def _too_deep(depths: np.ndarray, clearance: float) -> np.ndarray:
    """For depths (times, things), the times at which one is deeper than it began, or has gone back in."""
    limits = np.minimum(_ceiling(depths[0]), np.minimum.accumulate(depths) + RIPPLE)
    return (depths > np.maximum(limits, TOLERANCE - clearance)).any(axis=1)


def _ceiling(first: np.ndarray) -> np.ndarray:
    """The greatest depth that is no deeper than `first`."""
    return np.where(first < _GRAZE, np.clip(TOLERANCE, first + 1e-9, first + TOLERANCE), first + TOLERANCE)


def _pair_rule(body: Sweep, other: Sweep) -> Rule:
    """The test of sinking, for two bodies. Each is measured in the other: a thin one can shrink only so far."""

    def sinks(times: np.ndarray, clearance: float) -> np.ndarray:
        depths = [
            penetration_depth(a.shape, a.at(times), transform(vertices(b.shape), b.at(times)), b.shape.radius)
            for a, b in ((body, other), (other, body))
        ]
        return _too_deep(np.column_stack(depths), clearance)

    return sinks


def _wall_rule(body: Sweep, walls: Walls, near_times: np.ndarray, clearance: float) -> Rule:
    """The test of sinking, for a body and the walls. Each cell, and each side of the map, is a thing apart."""
    bodies = core(body.shape, body.at(near_times))
    near = np.unique(walls.near(bodies, body.shape.radius + clearance + _COARSE_STEP)[1])
    sides = walls.corners[near[near < walls.frame_count]]
    cells = _Cells(walls, body, near_times, clearance) if len(sides) < len(near) else None

    def sinks(times: np.ndarray, clearance: float) -> np.ndarray:
        poses = body.at(times)
        wrong = np.zeros(len(times), bool) if cells is None else cells.too_deep(body.shape, poses, clearance)
        for side in sides:
            # A side is a half-plane, so the body's lowest corner tells its depth however thin the body is.
            corners = transform(vertices(body.shape), poses)
            distances = shapely.distance(shapely.points(corners), shapely.linearrings(side))
            covered = shapely.contains_xy(shapely.polygons(side), corners[..., 0], corners[..., 1])
            lowest = np.where(covered, distances, -distances).max(axis=1) + body.shape.radius
            depths = penetration_depth(body.shape, poses, np.broadcast_to(side, (len(poses), 4, 2)))
            wrong |= _too_deep(np.column_stack([depths, lowest]), clearance)
        return wrong

    return sinks


class _Cells:
    """The wall cells along a body's way.

    No cell is entered deeper than it was at first, but for one case, without which nothing could leave a wall at a
    slant: a cell may take over the contact that another cell of the same stretch of wall had at the same place on the
    body, up to that cell's depth. And the depth into each stretch follows the rule.
    """

    def __init__(self, walls: Walls, body: Sweep, times: np.ndarray, clearance: float) -> None:
        assert walls.map is not None
        self.size, origin, poses = walls.map.resolution, walls.map.origin, body.at(times)
        room = clearance + _COARSE_STEP + 1.5 * self.size
        places, reach = into_frame(poses[:, :2], origin)[:, ::-1] / self.size, (body.shape.reach + room) / self.size
        low, high = np.clip([places.min(0) - reach - 1, places.max(0) + reach + 2], 0, walls.blocked.shape).astype(int)
        window = walls.blocked[low[0] : high[0], low[1] : high[1]]
        found = np.argwhere(window)
        found = found[cKDTree(places).query(found + low + 0.5, distance_upper_bound=reach)[0] <= reach]
        centres = (found + low + 0.5)[:, ::-1] * self.size
        bodies, points = shapely.STRtree(core(body.shape, poses)), shapely.points(transform(centres, origin))
        kept = np.unique(bodies.query(points, "dwithin", distance=body.shape.radius + room)[0])
        cells, beside = tuple(found[kept].T), np.zeros_like(window)
        beside[cells] = True
        self.corners = transform(centres[kept, None] + _SQUARE * self.size, origin)
        self.tree = shapely.STRtree(shapely.polygons(self.corners))
        self.stretch = ndimage.label(beside, np.ones((3, 3)))[0][cells]
        """The same number for cells that are joined beside the body's way."""
        self.layer = ndimage.distance_transform_cdt(np.pad(window, 1))[1:-1, 1:-1][cells]
        """How many cells each lies from free space."""

    def too_deep(self, shape: Shape, poses: np.ndarray, clearance: float) -> np.ndarray:
        time, cell = self.tree.query(core(shape, poses), "dwithin", distance=shape.radius + clearance + RIPPLE)
        depths = penetration_depth(shape, poses[time], self.corners[cell])
        by_stretch = np.full((len(poses), self.stretch.max(initial=0) + 1), -np.inf)
        np.maximum.at(by_stretch, (time, self.stretch[cell]), depths)
        wrong = _too_deep(by_stretch, clearance)

        first = np.flatnonzero((time == 0) & (depths > TOLERANCE - clearance))
        limits = np.full(len(self.corners), TOLERANCE - clearance)
        limits[cell[first]] = _ceiling(depths[first])
        deeper = np.flatnonzero(depths > limits[cell])
        frames = poses[time] * (1, 1, not shape.is_disc)
        places = into_frame(self.corners[cell].mean(axis=1), frames.T)
        pairs = cKDTree(places[deeper]).sparse_distance_matrix(
            cKDTree(places[first]), _SAME_PLACE * self.size * (1 + 1e-9), output_type="ndarray"
        )
        new, old = deeper[pairs["i"]], cell[first[pairs["j"]]]
        same_contact = (self.stretch[cell[new]] == self.stretch[old]) & (self.layer[cell[new]] <= self.layer[old])
        wrong[time[np.setdiff1d(deeper, new[same_contact & (depths[new] <= limits[old])])]] = True
        return wrong


def _widens(body: Sweep, other: Sweep | Walls, times: np.ndarray) -> np.ndarray:
    """The times at which more is overlapped than at the start of that step, or of an earlier one."""
    bodies = solid(body.shape, body.at(times), -TOLERANCE)
    if isinstance(other, Sweep):
        others = solid(other.shape, other.at(times), -TOLERANCE)
    else:
        others = shapely.union_all(other.polygons[np.unique(other.tree.query(bodies)[1])])
        others = others.buffer(-TOLERANCE, join_style="mitre")
    areas = shapely.area(shapely.intersection(bodies, others))
    return areas > _WIDENING * np.minimum.accumulate(np.where(times % 1 == 0, areas, np.inf)) + 1e-9


def _near(body: Sweep, other: Sweep | Walls, times: np.ndarray, gap: float) -> np.ndarray:
    """At which of the times the body is within `gap` metres of the other."""
    bodies, room = core(body.shape, body.at(times)), body.shape.radius + gap
    if isinstance(other, Sweep):
        return shapely.distance(bodies, core(other.shape, other.at(times))) <= room + other.shape.radius
    return np.bincount(other.near(bodies, room)[0], minlength=len(times)) > 0


def _sampled(times: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """`times`, with each interval cut into at least its number of `pieces`."""
    counts = np.maximum(np.ceil(pieces), 1).astype(int)
    interval, piece = spread(counts)
    return np.r_[times[interval] + np.diff(times)[interval] * piece / counts[interval], times[-1]]
