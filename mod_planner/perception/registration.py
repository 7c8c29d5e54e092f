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
PRIOR = np.diag([0.15, 0.15, 0.03])
"""How many points' worth of trust standing still has, in x, y and yaw."""
CONVERGED = 0.004
"""Metres of a step at which the matching ends. A whole motion of less is taken for noise."""


def register(surface: Surface, outline: Outline, seen: Surface, beams: Beams, numbers: np.ndarray) -> np.ndarray | None:
    """The shift (x, y) and the turn about the outline's pose that bring `surface` onto `seen`; None for no motion.

    It is point-to-line ICP. That leaves a flat face free to slide, so the beams that pass its ends bound it too.
    """
    pivot, model = np.array(outline.pose[:2]), _on_outline(surface, outline)
    seen = take(seen, slice(None, None, seen.size // MAX_POINTS + 1))
    arms, targets, motion = model.points - pivot, seen.points - pivot, np.zeros(3)
    unlike = (seen.normals @ model.normals.T < 0.6) * 1.0
    edges = _silhouette_edges(model.points, beams, numbers, pivot)
    turns = outline.kind is not Kind.DISC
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
        for outward, offset, in_reach in edges:
            if 0 < (overhang := (points[in_reach] @ outward).max() - offset) < CAPTURE:
                hessian[:2, :2] += EDGE_WEIGHT * outward * outward[:, None]
                gradient[:2] -= EDGE_WEIGHT * overhang * outward
        step = np.linalg.solve(hessian, gradient)
        motion += step
        if _travel(step, outline) < CONVERGED:
            break
    return motion if _travel(motion, outline) >= CONVERGED else None


def moved(points: np.ndarray, pivot: tuple[float, ...], motion: np.ndarray) -> np.ndarray:
    """Points (N, 2) after a motion about a pivot, as `register` gives it."""
    return transform(points - pivot[:2], (pivot[0] + motion[0], pivot[1] + motion[1], motion[2]))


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


def _silhouette_edges(
    points: np.ndarray, beams: Beams, numbers: np.ndarray, pivot: np.ndarray
) -> list[tuple[np.ndarray, float, np.ndarray]]:
    """For each beam that just missed the obstacle: its line, as a normal and an offset, and the points it bounds."""
    distances, edges = np.hypot(*(points - beams.origin).T), []
    for end, beside, side in beams.flanks(numbers):
        in_reach = distances < beams.ranges[beside] - SEEN_THROUGH
        if beams.ranges[beside] > beams.ranges[end] + 2 * SEEN_THROUGH and in_reach.any():
            outward = side * np.array([-beams.rays[beside, 1], beams.rays[beside, 0]])
            edges.append((outward, float(outward @ (beams.origin - pivot)), in_reach))
    return edges
