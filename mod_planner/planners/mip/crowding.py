"""An estimate of the knock-on cost of moving an obstacle: its neighbours must give way too, and walls will not."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_matrix

from mod_planner.geometry.ragged import rank_within, spread
from mod_planner.geometry.shapes import signed_distance
from mod_planner.geometry.world import WALL, World
from mod_planner.model import Obstacle

_CHAIN_LENGTH = 4
_JAM_FACTOR = 4.0
"""A metre into something fixed counts for this many of the obstacle's own, since it has to find another way."""


class _Neighbours(NamedTuple):
    """Sorted by `body`. `other` may be `WALL`; `normal` points from the body to it."""

    body: np.ndarray
    other: np.ndarray
    normal: np.ndarray
    gap: np.ndarray


def with_knock_on(
    world: World, points: np.ndarray, depths: csr_matrix, prices: np.ndarray, radius: float
) -> csr_matrix:
    """`depths` (points, obstacles) of a robot of `radius`, each raised by what it would cost the neighbours."""
    depths = depths.tocsc()
    if not depths.nnz:
        return depths.tocsr()
    entry, body = np.arange(depths.nnz), spread(np.diff(depths.indptr))[0]
    own_price, extra = prices[body], np.zeros(depths.nnz)
    parts = np.split(points[depths.indices], depths.indptr[1:-1])
    shift = np.concatenate(list(map(_giving_way, world.obstacles, parts)))
    shift *= np.minimum(depths.data, 3 * radius)[:, None]
    near, movable = _neighbours(world, 3 * radius), np.array([*(each.movable for each in world.obstacles), False])
    first = np.searchsorted(near.body, np.arange(len(prices) + 1))
    for _ in range(_CHAIN_LENGTH):
        pusher, step = spread(np.diff(first)[body])
        link = first[body][pusher] + step
        push = (shift[pusher] * near.normal[link]).sum(axis=1) - near.gap[link]
        entry, link, push = entry[pusher][push > 0], link[push > 0], push[push > 0]
        yields = movable[near.other[link]]
        np.add.at(
            extra, entry, push * np.where(yields, prices[near.other[link]], _JAM_FACTOR * prices[near.body[link]])
        )
        entry, body, shift = entry[yields], near.other[link[yields]], (near.normal[link] * push[:, None])[yields]
    depths.data = depths.data + extra / own_price
    return depths.tocsr()


def _giving_way(obstacle: Obstacle, points: np.ndarray) -> np.ndarray:
    """The direction in which an obstacle would clear a robot at each point. Placements are taken to be free."""
    if obstacle.placements or not len(points):
        return np.zeros(points.shape)
    gaps = signed_distance(obstacle.shape, obstacle.pose, points[:, None] + 1e-6 * np.array([(0, 0), (1, 0), (0, 1)]))
    away = (gaps[:, :1] - gaps[:, 1:]) / 1e-6
    if obstacle.direction is None:
        return away
    return (
        np.outer(obstacle.one_way | (away @ obstacle.direction >= 0), 2 * np.array(obstacle.direction))
        - obstacle.direction
    )


def _neighbours(world: World, within: float) -> _Neighbours:
    reach = within + world.radii
    body, other = shapely.STRtree(world.cores).query(world.cores, "dwithin", distance=reach + world.radii.max())
    body, other = body[body != other], other[body != other]
    walled, wall = world.walls.near(world.cores, reach)
    things = np.concatenate([world.cores[other], world.walls.polygons[wall]])
    body, other = np.r_[body, walled], np.r_[other, np.full(len(wall), WALL)]
    offsets = np.diff(shapely.get_coordinates(shapely.shortest_line(world.cores[body], things)), axis=0)[::2]
    distance = np.hypot(*offsets.T)
    gap = distance - world.radii[body] - np.r_[world.radii, 0][other]
    # A wall is many rectangles, of which the nearest in each quadrant stands for all.
    quadrant = np.round(np.arctan2(*offsets.T) / (np.pi / 2)).astype(int) % 4
    nearest = rank_within(np.where(other == WALL, 4 * body + quadrant, -1), gap) == 0
    keep = np.flatnonzero((gap < within) & (distance > 0) & (nearest | (other != WALL)))
    keep = keep[np.argsort(body[keep], kind="stable")]
    return _Neighbours(body[keep], other[keep], offsets[keep] / distance[keep, None], np.maximum(gap[keep], 0))
