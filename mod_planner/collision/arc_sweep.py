"""A world as the edges that a rolling robot's arcs are tested against."""

from functools import lru_cache

import numpy as np
import shapely

from mod_planner.collision.arc_sweep_kernel import ArcSweep
from mod_planner.collision.arrays import spread
from mod_planner.collision.convex import corners_of
from mod_planner.collision.disc_cover import inscribed_disc
from mod_planner.collision.lane import lane_area
from mod_planner.collision.shapes import transform
from mod_planner.collision.wall_cells import outline_runs
from mod_planner.collision.walls import Walls
from mod_planner.collision.world import World
from mod_planner.model import Scenario, Shape

CLEAR, SQUEEZE_MOVABLE, SQUEEZE_ANY = range(3)
"""What an arc may overlap a little, at a price: nothing, what can give way, or anything."""
_GRAZE = 1e-4
"""Metres of overlap that count as touching."""
_DEPTHS = 0.15, 0.8
"""How deep a squeeze may go into a fixed thing and into a movable one, as shares of the robot's inscribed radius."""
_LANE = -1.0
"""The price that marks an edge of the lane."""


def arc_sweep(scenario: Scenario, world: World, prices: np.ndarray | None = None) -> ArcSweep:
    """The robot in a world. An obstacle with one of `prices` above 0 may be squeezed, for that much a metre."""
    robot, shape = scenario.robot, scenario.robot.shape
    longest = max(2 * shape.reach, 0.5)
    things = _outlines(world.cores, world.radii, np.zeros(len(world.radii)) if prices is None else prices)
    edges = [_wall_edges(world.walls, longest), _cut(things, longest)]
    if scenario.lane:
        edges.append(_cut(_outlines(np.array([lane_area(scenario.lane)]), np.zeros(1), np.array([_LANE])), longest))
    depths = [share * inscribed_disc(shape)[1] for share in _DEPTHS]
    bodies = [*(_shrunk(shape, depth) for depth in (_GRAZE, *depths)), np.zeros((1, 2))]
    room = robot.clearance + (shape.radius - _GRAZE) * shape.is_disc
    bodies = [np.ascontiguousarray(body) for body in bodies]
    return ArcSweep(np.ascontiguousarray(np.concatenate(edges)), bodies, depths, shape.reach, room)


@lru_cache(maxsize=16)
def _shrunk(shape: Shape, by: float) -> np.ndarray:
    """The corners of a polygon's largest part, once it is shrunk; a disc's centre."""
    if shape.is_disc:
        return np.zeros((1, 2))
    whole = shapely.Polygon(shape.polygon)
    parts = shapely.get_parts(whole.buffer(-by, join_style="mitre"))
    largest = max(parts[~shapely.is_empty(parts)], key=shapely.area, default=whole)
    return corners_of(shapely.Polygon((whole if by == _GRAZE and len(parts) > 1 else largest).exterior))


@lru_cache(maxsize=2)
def _wall_edges(walls: Walls, longest: float) -> np.ndarray:
    edges = [_outlines(np.array([walls.room]), np.zeros(1), np.zeros(1))]
    if walls.map is not None:
        ends = transform(outline_runs(walls.blocked).reshape(-1, 2) * walls.map.resolution, walls.map.origin)
        edges.append(np.pad(ends.reshape(-1, 4), ((0, 0), (0, 2))))
    return _cut(np.concatenate(edges), longest)


def _outlines(cores: np.ndarray, radii: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """The edges of polygons, and one of no length for each point."""
    points, owner = shapely.get_coordinates(cores, return_index=True)
    joined = np.r_[owner[1:] == owner[:-1], False][: len(owner)]
    first = np.flatnonzero(joined | (np.bincount(owner)[owner] == 1))
    return np.column_stack([points[first], points[first + joined[first]], radii[owner[first]], prices[owner[first]]])


def _cut(edges: np.ndarray, longest: float) -> np.ndarray:
    """The edges in parts of at most `longest` metres, so that each lies in few buckets."""
    along = edges[:, 2:4] - edges[:, :2]
    counts = np.clip(np.ceil(np.hypot(*along.T) / longest), 1, 1000).astype(int)
    edge, step = spread(counts)
    ends = (edges[edge, :2] + along[edge] * (at / counts[edge])[:, None] for at in (step, step + 1))
    return np.column_stack([*ends, edges[edge, 4:]])
