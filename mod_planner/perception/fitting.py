"""Fit a disc, a box or a convex polygon to the seen surface of an obstacle, and guess at its hidden side."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mod_planner.collision.shapes import cross, into_frame, transform
from mod_planner.perception.outline import DIRECTIONS, Kind, Outline
from mod_planner.perception.surface import Surface

SPECK_SIZE = 0.17
"""Metres across a surface that is too small to show a shape."""
FIT_ERROR, FIT_SIGMAS = 0.022, 1.6
"""Metres, as a root mean square, within which a disc or a box fits; or so many times the lidar's noise, if more."""
OUTLIER = 2.75
"""How many times that a point of the surface may lie outside a disc or a box that fits."""
DISC_RADII = (0.08, 0.6)
"""Metres. A flatter arc is taken for a face."""
MIN_ARC = math.radians(75)
"""Radians of a disc that must have been seen."""
HIDDEN_DEPTH = 0.5
"""Metres. Until more is seen, a thing is taken to be as deep as it is wide, up to this."""
PROBE_STEP = 0.03
"""Metres between the depths at which the room for a hidden side is tried."""
PROBE_INSET = 0.08
"""Metres at either end of a face behind which no room is needed: noise puts the ends too far out."""
PADDING = 0.015
"""Metres around the points of a surface that fits no regular shape."""
CONVEXITY = 0.12
"""Metres that the surface of one convex thing may lie behind the rest of it."""

_TRIED_YAWS = np.radians(np.arange(0, 90, 3))
_TRIED_AXES = np.array(
    [np.cos(np.r_[_TRIED_YAWS, _TRIED_YAWS + math.pi / 2]), np.sin(np.r_[_TRIED_YAWS, _TRIED_YAWS + math.pi / 2])]
)
_SIDES = DIRECTIONS[::4].round()

Room = Callable[[np.ndarray], int]
"""Takes rows of points (depths, N, 2) ever farther behind a surface, and returns how many rows may be solid."""


@dataclass(frozen=True)
class Rectangle:
    """The rectangle that lies best along a surface. Its sides are in the order +x, +y, -x, -y."""

    frame: tuple[float, float, float]
    offsets: np.ndarray
    """Metres from the frame's origin to each side."""
    seen: np.ndarray
    """Whether the surface runs along each side."""
    error: float
    """Metres from the surface, as a root mean square, or by `OUTLIER` from the point that is farthest out."""

    @property
    def size(self) -> np.ndarray:
        """Metres along x and y."""
        return self.offsets[:2] + self.offsets[2:]

    def box(self, offsets: np.ndarray) -> Outline:
        """The box whose sides are at these offsets."""
        centre = transform((offsets[None, :2] - offsets[2:]) / 2, self.frame)[0]
        return Outline.box((*centre, self.frame[2]), np.maximum(offsets[:2] + offsets[2:], 2 * PADDING))


def fit_tolerance(noise: float) -> float:
    """Metres of error within which a shape fits the returns of a lidar with so many metres of noise."""
    return max(FIT_ERROR, FIT_SIGMAS * noise)


def fit_outline(surface: Surface, room: Room, tolerance: float = FIT_ERROR) -> Outline:
    """The outline of the thing that has this surface."""
    if surface.extent < SPECK_SIZE:
        return enclosing_disc(surface, 2 * PADDING, Kind.SPECK)
    rectangle, (disc, disc_error) = fit_rectangle(surface), fit_disc(surface)
    if disc is not None and disc_error < min(tolerance, 0.8 * rectangle.error):
        return disc
    hidden = _hidden_depths(rectangle, room)
    if rectangle.error < tolerance:
        return rectangle.box(rectangle.offsets + hidden)
    return _octagon(surface, rectangle, hidden)


def enclosing_disc(surface: Surface, least_radius: float, kind: Kind) -> Outline:
    """A disc about the middle of a surface that holds it all."""
    centre = (surface.points.min(axis=0) + surface.points.max(axis=0)) / 2
    return Outline.disc(centre, max(np.hypot(*(surface.points - centre).T).max() + PADDING, least_radius), kind)


def is_convex(surface: Surface) -> bool:
    """Whether a surface could be that of one convex thing: then it lies on its hull, and looks out from it."""
    reaches = surface.points @ DIRECTIONS.T
    depths = np.where(surface.normals @ DIRECTIONS.T > 0.2, reaches.max(axis=0) - reaches, np.inf).min(axis=1)
    return bool(np.count_nonzero(depths > CONVEXITY) <= surface.size // 20)


def fit_disc(surface: Surface) -> tuple[Outline | None, float]:
    """The least-squares circle and its error in metres, if the surface is a fair arc of the outside of one."""
    if surface.size < 6:
        return None, math.inf
    mean = surface.points.mean(axis=0)
    points, ones = surface.points - mean, np.ones(surface.size)
    centre = _least_squares(np.column_stack([2 * points, ones]), (points**2).sum(axis=1))[:2]
    for _ in range(2):  # The algebraic fit above makes short arcs too tight.
        lengths = np.maximum(np.hypot(*(points - centre).T), 1e-9)
        spokes = (points - centre) / lengths[:, None]
        *shift, radius = _least_squares(np.column_stack([spokes, ones]), lengths)
        centre = centre + shift
    errors = np.hypot(*(points - centre).T) - radius
    outward = (spokes * surface.normals).sum(axis=1).mean() > 0.5
    wide = surface.extent > 2 * radius * math.sin(MIN_ARC / 2)
    if not (DISC_RADII[0] < radius < DISC_RADII[1] and outward and wide):
        return None, math.inf
    error = max(math.sqrt(errors @ errors / (surface.size - 1)), errors.max() / OUTLIER)
    return Outline.disc(mean + centre, radius), error


def fit_rectangle(surface: Surface) -> Rectangle:
    """Search for the yaw at which the points lie closest to the sides that they face, then refine it."""
    mean = surface.points.mean(axis=0)
    along, facing = (surface.points - mean) @ _TRIED_AXES, surface.normals @ _TRIED_AXES
    gaps = np.where(facing > 0, along.max(axis=0) - along, along - along.min(axis=0)) + 0.1 * (np.abs(facing) < 0.3)
    yaw = _TRIED_YAWS[np.minimum(*np.hsplit(gaps, 2)).sum(axis=0).argmin()]
    for refining in (True, False):
        points, normals = into_frame(surface.points, (*mean, yaw)), into_frame(surface.normals, (0, 0, yaw))
        reaches = points @ _SIDES.T
        extremes = reaches.max(axis=0)
        side = (extremes - reaches + 0.05 * (1 - normals @ _SIDES.T)).argmin(axis=1)
        counts = np.bincount(side, minlength=4)
        out, sideways = reaches[np.arange(len(side)), side], cross(_SIDES[side], points)
        faces = np.bincount(side, out, 4) / np.maximum(counts, 1)
        errors = out - faces[side]
        if refining:
            sideways -= (np.bincount(side, sideways, 4) / np.maximum(counts, 1))[side]
            yaw -= math.atan2(sideways @ errors, sideways @ sideways + 1e-9)
    seen = counts >= 3
    offsets = np.where(seen, faces, extremes)
    error = max(math.sqrt(errors @ errors / len(errors)), (extremes - offsets).max() / OUTLIER)
    return Rectangle((mean[0], mean[1], yaw), offsets, seen, error)


def _hidden_depths(rectangle: Rectangle, room: Room) -> np.ndarray:
    """Metres to add at each side. Only a side opposite one that was seen is hidden."""
    hidden, size = np.zeros(4), rectangle.size
    for side in range(4):
        wanted = min(size[1 - side % 2], HIDDEN_DEPTH) - size[side % 2]
        if rectangle.seen[side] or not rectangle.seen[side - 2] or wanted < PROBE_STEP:
            continue
        depths = np.arange(wanted, 0, -PROBE_STEP)[::-1]
        left, right = (side + 1) % 4, side - 1
        inset = min(PROBE_INSET, size[1 - side % 2] / 3)
        across = np.linspace(inset - rectangle.offsets[right], rectangle.offsets[left] - inset, 7)
        probes = (rectangle.offsets[side] + depths)[:, None, None] * _SIDES[side] + across[:, None] * _SIDES[left]
        rows = room(transform(probes, rectangle.frame))
        hidden[side] = depths[rows - 1] if rows else 0.0
    return hidden


def _octagon(surface: Surface, rectangle: Rectangle, hidden: np.ndarray) -> Outline:
    """The polygon with sides in eight directions around the surface, and around a copy of it at the hidden depth."""
    points, normals = into_frame(surface.points, rectangle.frame), DIRECTIONS[::2]
    support = (np.vstack([points, points + hidden @ _SIDES]) @ normals.T).max(axis=0) + PADDING
    tangents = normals[:, ::-1] * (-1, 1)
    corners = support[:, None] * normals + (np.roll(support, -1) * math.sqrt(2) - support)[:, None] * tangents
    middle = corners.mean(axis=0)
    x, y = transform(middle[None], rectangle.frame)[0]
    return Outline(Kind.POLYGON, (x, y, rectangle.frame[2]), corners - middle)


def _least_squares(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrix.T @ matrix + 1e-9 * np.eye(3), matrix.T @ values)
