"""How deep the robot would sit in each movable obstacle, at each node of the lattice."""

import numpy as np
from scipy.sparse import csr_matrix

from mod_planner.collision.disc_depth import disc_depths
from mod_planner.collision.shapes import signed_distance
from mod_planner.model import Obstacle
from mod_planner.routing.narrow_gaps import NarrowGaps
from mod_planner.scene.planning_scene import PlanningScene

_NEIGHBOUR_SHARE, _MOST_KNOCK_ON = 0.7, 1.0
"""The share of a neighbour's price that a metre of shifting into it adds, and the metres that it adds at most."""
_BEYOND_LIMIT = 200.0
"""A metre of depth that an obstacle's limits do not let it give counts for this many."""


def node_depths(scene: PlanningScene, gaps: NarrowGaps) -> tuple[np.ndarray, csr_matrix, csr_matrix]:
    """The nodes' positions, and two (nodes, obstacles) matrices: the robot's depth, and the metres of moving it takes.

    A node that only brushes an obstacle is moved off it, so that a gap the robot just fits costs nothing.
    """
    lattice, numbers = scene.lattice, np.flatnonzero(scene.movable)
    boxes, points = scene.world.boxes[numbers], lattice.points.copy()
    box, node = lattice.nodes_near(boxes[:, :2] - scene.radius, boxes[:, 2:] + scene.radius)
    number = numbers[box]
    depth, outward = disc_depths(scene.world, scene.radius, number, points.take(node, axis=0))
    close = depth > -0.6 * lattice.spacing
    number, node, depth, outward = number[close], node[close], depth[close], outward.compress(close, axis=0)

    inside = np.flatnonzero(depth > 0)
    priced, most = (depth * scene.prices[number])[inside], np.zeros(len(points))
    np.maximum.at(most, node[inside], priced)
    dearest = inside[priced == most[node[inside]]]
    spare = lattice.clearance[node[dearest]] - scene.radius
    dearest = dearest[depth[dearest] < np.minimum(0.6 * lattice.spacing, spare)]
    points[node[dearest]] += outward[dearest] * (depth[dearest, None] + 1e-9)
    moved = np.zeros(len(points), bool)
    moved[node[dearest]] = True
    again = moved[node]
    depth[again] = disc_depths(scene.world, scene.radius, number[again], points[node[again]])[0]

    inside = np.flatnonzero(depth > 1e-6)
    number, node, depth = number[inside], node[inside], depth[inside]
    plain = csr_matrix((depth, (node, number)), shape=(len(points), len(scene.obstacles)))
    knock_on = _knock_on(scene, gaps, number, -depth[:, None] * outward.take(inside, axis=0))
    for limited in numbers[scene.limited[numbers]] if scene.scenario.objective == "displacement" else ():
        mine = slice(*np.searchsorted(number, [limited, limited + 1]))
        depth[mine] = _within_limits(scene, scene.obstacles[limited], points[node[mine]], depth[mine])
    for zoned in numbers[~scene.slides[numbers]] if scene.scenario.objective == "displacement" else ():
        mine, obstacle = slice(*np.searchsorted(number, [zoned, zoned + 1])), scene.obstacles[zoned]
        depth[mine] = _at_least(scene, scene.zones.depth(obstacle.shape, obstacle.pose), depth[mine])
    return points, plain, csr_matrix((depth + knock_on, (node, number)), shape=plain.shape)


def _knock_on(scene: PlanningScene, gaps: NarrowGaps, number: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """What shifting obstacles into their neighbours adds, in metres of their own displacement. `number` ascends."""
    prices = np.append(np.where(scene.movable, scene.prices, np.inf), np.inf)
    factor = np.minimum(prices[gaps.other] / prices[gaps.number] * _NEIGHBOUR_SHARE, _MOST_KNOCK_ON)
    slot = np.arange(len(factor)) - np.searchsorted(gaps.number, gaps.number)
    table = np.zeros((slot.max(initial=-1) + 1, 3, len(scene.obstacles)))
    table[slot, :, gaps.number] = np.column_stack([gaps.toward, np.maximum(gaps.gap, 0)]) * factor[:, None]
    added, (x, y), counts = np.zeros(len(number)), shifts.T.copy(), np.bincount(number, minlength=len(scene.obstacles))
    for neighbours in table:
        toward_x, toward_y, gap = neighbours.repeat(counts, axis=1)
        added += np.maximum(x * toward_x + y * toward_y - gap, 0)
    return added


def _within_limits(scene: PlanningScene, obstacle: Obstacle, points: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The metres that an obstacle with an axis, placements or a range must move, to give way by `depth`."""
    if obstacle.placements:
        nearest = min(obstacle.shape.travel(obstacle.pose, placement) for placement in obstacle.placements)
        return _at_least(scene, nearest, depth)
    if obstacle.direction is not None and not obstacle.turns:
        directions = np.outer([1] if obstacle.one_way else [1, -1], obstacle.direction)
        sliding = np.min([_sliding_distance(scene, obstacle, points, direction) for direction in directions], axis=0)
        depth = np.minimum(sliding, depth * _BEYOND_LIMIT / 10)
    return depth + _BEYOND_LIMIT * np.maximum(depth - (obstacle.max_displacement or np.inf), 0)


def _at_least(scene: PlanningScene, distance: float, depth: np.ndarray) -> np.ndarray:
    """The metres that an obstacle must move to give way by `depth`, if any move of it is `distance` long or more."""
    return np.maximum(depth, distance * np.minimum(depth / (0.1 * scene.radius), 1))


def _sliding_distance(
    scene: PlanningScene, obstacle: Obstacle, points: np.ndarray, direction: np.ndarray
) -> np.ndarray:
    """How far the obstacle must slide in a direction to clear the robot at each point."""
    shifts, step = np.linspace(0, 2.05 * (obstacle.shape.reach + scene.radius), 30, retstep=True)
    gaps = signed_distance(obstacle.shape, obstacle.pose, points[:, None] - shifts[:, None] * direction) - scene.radius
    clear, rows = np.maximum((gaps >= 0).argmax(axis=1), 1), np.arange(len(points))
    return shifts[clear] - step * gaps[rows, clear] / np.maximum(gaps[rows, clear] - gaps[rows, clear - 1], 1e-12)
