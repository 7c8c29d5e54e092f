"""How deep the robot would sit in each movable obstacle, at each node of the lattice."""

import numpy as np
from scipy.sparse import csr_matrix

from mod_planner.collision.arrays import rank_within, spread
from mod_planner.collision.shapes import signed_distance, transform, vertices
from mod_planner.model import Obstacle
from mod_planner.routing.narrow_gaps import Neighbours
from mod_planner.scene.planning_scene import PlanningScene

_GLANCING, _AGAINST_FIXED = 0.7, 1.0
"""What a metre of shifting into a neighbour adds: this share of its price, but no more than a way round it would."""
_BEYOND_LIMIT = 200.0
"""A metre of depth that an obstacle's limits do not let it give counts for this many."""


def node_depths(scene: PlanningScene, beside: Neighbours) -> tuple[np.ndarray, csr_matrix, csr_matrix]:
    """The nodes' positions, and two (nodes, obstacles) matrices: the robot's depth, and the metres of moving it takes.

    A node that only brushes an obstacle is moved off it, so that a gap the robot just fits costs nothing.
    """
    lattice, numbers = scene.lattice, np.flatnonzero(scene.movable)
    boxes, points = scene.world.boxes[numbers], lattice.points.copy()
    box, node = lattice.nodes_near(boxes[:, :2] - scene.radius, boxes[:, 2:] + scene.radius)
    number = numbers[box]
    depth, outward = _depths(scene, number, points[node])
    close = depth > -0.6 * lattice.spacing
    number, node, depth, outward = number[close], node[close], depth[close], outward[close]

    inside = np.flatnonzero(depth > 0)
    dearest = inside[rank_within(node[inside], -(depth * scene.prices[number])[inside]) == 0]
    spare = lattice.clearance[node[dearest]] - scene.radius
    dearest = dearest[depth[dearest] < np.minimum(0.6 * lattice.spacing, spare)]
    points[node[dearest]] += outward[dearest] * (depth[dearest, None] + 1e-9)
    moved = np.zeros(len(points), bool)
    moved[node[dearest]] = True
    again = moved[node]
    depth[again] = _depths(scene, number[again], points[node[again]])[0]

    inside = np.flatnonzero(depth > 1e-6)
    number, node, depth = number[inside], node[inside], depth[inside]
    plain = csr_matrix((depth, (node, number)), shape=(len(points), len(scene.obstacles)))
    knock_on = _knock_on(scene, beside, number, -depth[:, None] * outward[inside])
    for limited in numbers[[_is_limited(scene, scene.obstacles[each]) for each in numbers]]:
        mine = slice(*np.searchsorted(number, [limited, limited + 1]))
        depth[mine] = _within_limits(scene, scene.obstacles[limited], points[node[mine]], depth[mine])
    return points, plain, csr_matrix((depth + knock_on, (node, number)), shape=plain.shape)


def _knock_on(scene: PlanningScene, beside: Neighbours, number: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """What shifting obstacles into their neighbours adds, in metres of their own displacement."""
    first = np.searchsorted(beside.number, np.arange(len(scene.obstacles) + 1))
    shift, step = spread(np.diff(first)[number])
    pair = first[number][shift] + step
    prices = np.r_[np.where(scene.movable, scene.prices, np.inf), np.inf]
    factor = np.minimum(prices[beside.other] / prices[beside.number] * _GLANCING, _AGAINST_FIXED)
    approach = shifts[:, 0][shift] * beside.toward[:, 0][pair] + shifts[:, 1][shift] * beside.toward[:, 1][pair]
    return np.bincount(shift, factor[pair] * np.maximum(approach - np.maximum(beside.gap, 0)[pair], 0), len(number))


def _depths(scene: PlanningScene, number: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (obstacle, point) pairs, the robot's depth, and the direction in which it lessens."""
    offset = points - scene.homes[number, :2]
    sign, counts = np.ones(len(number)), np.array([len(obstacle.shape.polygon) for obstacle in scene.obstacles], int)
    for count in np.unique(counts[(counts > 0) & scene.movable]):
        members, mine = np.flatnonzero(counts == count), np.flatnonzero(counts[number] == count)
        corners = transform(np.array([vertices(scene.obstacles[each].shape) for each in members]), scene.homes[members])
        offset[mine], sign[mine] = _from_outline(corners, np.searchsorted(members, number[mine]), points[mine])
    distance = np.maximum(np.hypot(offset[:, 0], offset[:, 1]), 1e-12)
    return scene.radius + scene.radii[number] - sign * distance, offset * (sign / distance)[:, None]


def _from_outline(corners: np.ndarray, owner: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's offset from the nearest point of its owner's outline, and -1 if it is inside, else 1."""
    nearest, offset, inside = np.full(len(points), np.inf), np.zeros(points.shape), np.zeros(len(points), bool)
    for start, end in zip(corners.transpose(1, 0, 2), np.roll(corners, -1, axis=1).transpose(1, 0, 2)):
        (ex, ey), (px, py) = (end - start)[owner].T, (points - start[owner]).T
        along = np.clip((px * ex + py * ey) / (ex * ex + ey * ey), 0, 1)
        x, y = px - along * ex, py - along * ey
        nearer = x * x + y * y < nearest
        nearest[nearer], offset[nearer, 0], offset[nearer, 1] = (x * x + y * y)[nearer], x[nearer], y[nearer]
        inside ^= ((py < 0) != (points[:, 1] < end[owner, 1])) & ((px * ey < py * ex) == (ey > 0))
    return offset, np.where(inside, -1.0, 1.0)


def _is_limited(scene: PlanningScene, obstacle: Obstacle) -> bool:
    moves = scene.scenario.objective == "displacement"
    return moves and bool(obstacle.axis or obstacle.placements or obstacle.max_displacement)


def _within_limits(scene: PlanningScene, obstacle: Obstacle, points: np.ndarray, depth: np.ndarray) -> np.ndarray:
    if obstacle.placements:
        nearest = min(obstacle.shape.travel(obstacle.pose, placement) for placement in obstacle.placements)
        return np.maximum(depth, nearest * np.minimum(depth / (0.1 * scene.radius), 1))
    if obstacle.direction is not None and not obstacle.turns:
        directions = np.outer([1] if obstacle.one_way else [1, -1], obstacle.direction)
        sliding = np.min([_slide(scene, obstacle, points, direction) for direction in directions], axis=0)
        depth = np.minimum(sliding, depth * _BEYOND_LIMIT / 10)
    return depth + _BEYOND_LIMIT * np.maximum(depth - (obstacle.max_displacement or np.inf), 0)


def _slide(scene: PlanningScene, obstacle: Obstacle, points: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """How far the obstacle must slide in a direction to clear the robot at each point."""
    shifts, step = np.linspace(0, 2.05 * (obstacle.shape.reach + scene.radius), 30, retstep=True)
    gaps = signed_distance(obstacle.shape, obstacle.pose, points[:, None] - shifts[:, None] * direction) - scene.radius
    clear, rows = np.maximum((gaps >= 0).argmax(axis=1), 1), np.arange(len(points))
    return shifts[clear] - step * gaps[rows, clear] / np.maximum(gaps[rows, clear] - gaps[rows, clear - 1], 1e-12)
