"""Tells the flicker and jitter of a map that is being built from walls that have come to stay."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mod_planner.model import OccupancyMap, Pose
from mod_planner.model.occupancy import FREE

FLICKER_DEPTH = 0.05
"""Metres from a known wall, and at least one cell, within which cells that come and go are its uncertain edge."""
LARGEST_JITTER = 0.05
"""Metres by which a map that keeps shifting may lie, on average, off the one that was planned on."""
LARGEST_SHIFT = 0.1
"""Metres by which any one of those maps may."""


def without_noise(planned: OccupancyMap, later: Sequence[OccupancyMap]) -> OccupancyMap:
    """The last of the `later` maps, less the noise that they show.

    It is put back where `planned` lay if its origin jitters. Cells that are new at the edge of a wall are freed,
    unless they are in every later map. A new wall anywhere else stays, however briefly it has been seen.
    """
    newest = later[-1]
    if any(each.resolution != planned.resolution for each in later):
        return newest
    origins = [_aligned_origin(each, planned) for each in later]
    shifts = np.array([_corners(each, each.origin) - _corners(each, origin) for each, origin in zip(later, origins)])
    largest = np.abs(shifts).max()
    jitters = np.abs(shifts - shifts[0]).max() > 1e-6 and np.abs(shifts.mean(axis=0)).max() <= LARGEST_JITTER
    if largest > LARGEST_SHIFT or (largest > 1e-6 and not jitters):
        return newest
    aligned = [replace(each, origin=origin) for each, origin in zip(later, origins)]
    newest = aligned[-1]
    known = _walls_on(newest, planned)
    depth = max(1, round(FLICKER_DEPTH / planned.resolution))
    edge = ndimage.maximum_filter(known, size=2 * depth + 1) & ~known
    lasting = np.logical_and.reduce([_walls_on(newest, each) for each in aligned])
    return replace(newest, cells=np.where(edge & newest.blocked() & ~lasting, FREE, newest.cells))


def _offset(grid: OccupancyMap, reference: OccupancyMap) -> tuple[int, int]:
    """The column and row of `reference` that the first cell of `grid` is nearest to."""
    shift = complex(*grid.origin[:2]) - complex(*reference.origin[:2])
    cells = shift * np.exp(-1j * reference.origin[2]) / reference.resolution
    return round(cells.real), round(cells.imag)


def _aligned_origin(grid: OccupancyMap, reference: OccupancyMap) -> Pose:
    """The origin that puts the cells of `grid` on those of `reference`. One of another size has grown or shrunk."""
    if grid.cells.shape == reference.cells.shape:
        return reference.origin
    x, y, yaw = reference.origin
    step = complex(*_offset(grid, reference)) * reference.resolution * complex(math.cos(yaw), math.sin(yaw))
    return x + step.real, y + step.imag, yaw


def _corners(grid: OccupancyMap, origin: Pose) -> np.ndarray:
    """As complex numbers, if the map had this origin."""
    rows, columns = grid.cells.shape
    local = np.array([0, columns, 1j * rows, columns + 1j * rows]) * grid.resolution
    return complex(*origin[:2]) + local * np.exp(1j * origin[2])


def _walls_on(target: OccupancyMap, grid: OccupancyMap) -> np.ndarray:
    """Which cells of `target` are walls in `grid`, whose cells line up with its own. Outside a map, all are."""
    column, row = _offset(target, grid)
    return ndimage.affine_transform(grid.blocked(), np.eye(2), (row, column), target.cells.shape, order=0, cval=True)
