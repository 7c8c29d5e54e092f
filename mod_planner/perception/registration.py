"""Measure how an obstacle has moved, by matching a new view of it to the surface that was seen before.

Only what was seen before is matched, so a side that comes into view is no motion.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from mod_planner.collision.arrays import take
from mod_planner.collision.shapes import cross, transform
from mod_planner.perception.beams import SEEN_THROUGH, Beams
from mod_planner.perception.outline import Kind, Outline
from mod_planner.perception.surface import Surface, unit

CAPTURE = 0.18
"""Metres that a surface may have moved between two scans and still be matched."""
SCALES = (0.15, 0.05, 0.025)
"""Metres of misfit at which a point counts for a quarter, in each step."""
MAX_POINTS = 48
ON_FACE = 0.035
"""Metres from the fitted outline within which a point of the surface is taken to lie on it."""
EDGE_WEIGHT = 4.0
"""How many points a silhouette edge counts for."""
SAME_WIDTH = 0.06
"""Metres by which a silhouette may be wider or narrower than the known surface, from noise and the beams' spacing."""
BEND, BEND_SIGMAS, BEND_POINTS = 0.04, 3.0, 15
"""The metres, and standard errors, by which a view of at least so many returns bulges when it has another curve."""
PRIOR = np.diag([0.15, 0.15, 0.03])
"""How many points' worth of trust standing still has, in x, y and yaw."""
CONVERGED = 0.004
"""Metres of a step at which the matching ends. A whole motion of less is taken for noise."""
SIGNIFICANT, LEAST_NOISE = 4.0, 0.008
"""Standard errors by which a thing that nothing touches must seem to have moved, and the least metres of noise."""

Edge = tuple[np.ndarray, float, np.ndarray]
"""The line of a beam, as an outward normal and an offset, and which points of a surface it went past."""


def register(
    surface: Surface, outline: Outline, seen: Surface, beams: Beams, numbers: np.ndarray, free: bool
) -> np.ndarray | None:
    """The shift (x, y) and the turn about the outline's pose that bring `surface` onto `seen`; None for no motion.

    It is point-to-line ICP. That leaves a flat face free to slide, so the beams that pass its ends bound it too.
    Unless it is `free` to move, as at the bumper, it does not turn, and shifts only as far as noise cannot explain.
    """
    pivot, model = np.array(outline.pose[:2]), _on_outline(surface, outline)
    seen = take(seen, slice(None, None, seen.size // MAX_POINTS + 1))
    arms, targets, motion = model.points - pivot, seen.points - pivot, np.zeros(3)
    unlike = (seen.normals @ model.normals.T < 0.6) * 1.0
    edges = _silhouette_edges(model.points, beams, numbers, pivot)
    turns = free and outline.kind is not Kind.DISC
    slack = beams.step * beams.ranges[numbers[0]] / 2 + 2 * beams.noise
    if not free and all(overhang < slack for overhang in _overhangs(arms, edges)):
        edges = []  # No beam says that it has left its place.
    for scale in SCALES:
        cos, sin = math.cos(motion[2]), math.sin(motion[2])
        rotation = np.array([(cos, sin), (-sin, cos)])
        points = arms @ rotation + motion[:2]
        distances = cdist(targets, points) + unlike
        nearest = distances.argmin(axis=1)
        normals, places = model.normals[nearest] @ rotation, points[nearest]
        errors = ((targets - places) * normals).sum(axis=1)
        weights = (distances.min(axis=1) < min(CAPTURE, 3 * scale)) / (1 + (errors / scale) ** 2) ** 2
        jacobian = np.column_stack([normals, cross(targets - motion[:2], normals) * turns])
        hessian, gradient = (jacobian.T * weights) @ jacobian + PRIOR, (weights * errors) @ jacobian - PRIOR @ motion
        overhangs = _overhangs(points, edges)
        # With both ends in view and the width as it was, it is centred between them. Else an end can only push.
        least = -CAPTURE if len(edges) == 2 and abs(sum(overhangs)) < SAME_WIDTH else 0.0
        for (outward, _, _), overhang in zip(edges, overhangs):
            if least < overhang < CAPTURE:
                hessian[:2, :2] += EDGE_WEIGHT * outward * outward[:, None]
                gradient[:2] -= EDGE_WEIGHT * overhang * outward
        step = np.linalg.solve(hessian, gradient)
        motion += step
        if _travel(step, outline) < CONVERGED:
            break
    if not free:
        motion[:2] = _significant(motion[:2], hessian[:2, :2], max(beams.noise, LEAST_NOISE))
    return motion if _travel(motion, outline) >= CONVERGED else None


def is_narrower(surface: Surface, beams: Beams, numbers: np.ndarray) -> bool:
    """Whether the beams that pass both ends of a view leave too little room for a surface, wherever it stands."""
    edges = _silhouette_edges(surface.points, beams, numbers, np.zeros(2))
    tolerance = SAME_WIDTH + max(beams.step * beams.ranges[numbers[0]], SAME_WIDTH / 2)
    return len(edges) == 2 and sum(_overhangs(surface.points, edges)) > tolerance


def is_bent(surface: Surface, outline: Outline, seen: Surface, noise: float) -> bool:
    """Whether a view curves otherwise than the disc or the box's faces that were seen there before."""
    errors = outline.distance(seen.points)
    if outline.kind is Kind.BOX:
        alike = seen.normals @ surface.normals.T > 0.6
        errors = errors[((cdist(seen.points, surface.points) < CAPTURE / 2) & alike).any(axis=1)]
    if len(errors) < BEND_POINTS:
        return False
    parabola = np.linspace(-1, 1, len(errors)) ** 2
    parabola -= parabola.mean()
    weight = parabola @ parabola
    return abs(parabola @ errors) / weight > max(BEND, BEND_SIGMAS * noise / math.sqrt(weight))


def moved(points: np.ndarray, pivot: tuple[float, ...], motion: np.ndarray) -> np.ndarray:
    """Points (N, 2) after a motion about a pivot, as `register` gives it."""
    return transform(points - pivot[:2], (pivot[0] + motion[0], pivot[1] + motion[1], motion[2]))


def _significant(shift: np.ndarray, information: np.ndarray, noise: float) -> np.ndarray:
    """A shift without its parts that are within the noise. Those would add up, from scan to scan, to a drift."""
    returns, axes = np.linalg.eigh(information)
    parts = shift @ axes
    return axes @ np.where(np.abs(parts) * np.sqrt(returns) > SIGNIFICANT * noise, parts, 0.0)


def _overhangs(points: np.ndarray, edges: list[Edge]) -> list[float]:
    """Metres that the points reach across each edge."""
    return [(points[bounded] @ outward).max() - offset for outward, offset, bounded in edges]


def _travel(motion: np.ndarray, outline: Outline) -> float:
    return math.hypot(motion[0], motion[1]) + abs(motion[2]) * outline.reach / 2


def _on_outline(surface: Surface, outline: Outline) -> Surface:
    """The surface without its noise, where a disc or a box fits it."""
    if outline.kind is Kind.DISC:
        normals = unit(surface.points - outline.pose[:2])
        errors = ((surface.points - outline.pose[:2]) * normals).sum(axis=1) - outline.radius
    elif outline.kind is Kind.BOX:
        sides = outline.planes[::4]
        side = sides[(surface.normals @ sides[:, :2].T).argmax(axis=1)]
        normals, errors = side[:, :2], (surface.points * side[:, :2]).sum(axis=1) - side[:, 2]
    else:
        return surface
    near = (np.abs(errors) < ON_FACE)[:, None]
    return Surface(surface.points - near * errors[:, None] * normals, np.where(near, normals, surface.normals))


def _silhouette_edges(points: np.ndarray, beams: Beams, numbers: np.ndarray, pivot: np.ndarray) -> list[Edge]:
    """The beams that just missed the obstacle."""
    distances, edges = np.hypot(*(points - beams.origin).T), []
    for end, beside, side in beams.flanks(numbers):
        in_reach = distances < beams.ranges[beside] - SEEN_THROUGH
        if beams.ranges[beside] > beams.ranges[end] + 2 * SEEN_THROUGH and in_reach.any():
            outward = side * np.array([-beams.rays[beside, 1], beams.rays[beside, 0]])
            slack = beams.step * beams.ranges[end] / 2  # The edge lies between this beam and the last that struck.
            edges.append((outward, float(outward @ (beams.origin - pivot)) - slack, in_reach))
    return edges
