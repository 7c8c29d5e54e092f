"""Give a polygon robot its headings, by a search over poses in a tube about a route."""

import numpy as np
import shapely
from scipy import ndimage

from mod_planner.collision.lane import points_in_lane
from mod_planner.collision.polylines import densify, simplify
from mod_planner.collision.shapes import into_frame, transform
from mod_planner.graph.distance_raster import DiscStencil, DistanceRaster
from mod_planner.graph.pose_grid import WORK_PER_STATE, PoseGrid
from mod_planner.scene.planning_scene import PlanningScene

_YAWS = 24
"""Headings at each cell of the pose grid."""
_MOST_STATES = 150_000
"""States of the pose grid, about, at most."""
_TUBES = (1.0, 3.0, 8.0)
"""Half-widths of the tubes that are tried, in the robot's reach. The wider ones find a place to turn round in."""
_PLACEMENTS_FACTOR = 8.0
"""The factor on the price of an obstacle with placements: brushing it sends it all the way to one."""
_TURN_PRICE, _SIDEWAYS_PRICE, _SQUEEZE_PRICE = 0.15, 0.05, 4.0
"""Metres of path that a metre adds: of a corner's turning, of going sideways, and through too narrow a gap."""


def search_headings(
    scene: PlanningScene, line: np.ndarray, start: np.ndarray, strict: bool, prices: np.ndarray | None = None
) -> tuple[np.ndarray, bool]:
    """Poses from `start` to the goal near `line`, and True; or only as far as the robot fits, and False.

    The grid is coarse, so the robot may squeeze through a gap that is a little too narrow, unless it is `strict`.
    """
    for width in _TUBES:
        grid = _tube(scene, line, start, width * (scene.shape.reach + scene.clearance))
        poses, arrives = _search(scene, grid, line, start, strict, scene.prices if prices is None else prices)
        if arrives:
            return simplify(poses, 0.7 * grid.spacing, scene.shape.arm), True
    return poses, False


def fitting_headings(scene: PlanningScene, line: np.ndarray, start: np.ndarray) -> np.ndarray | None:
    """Poses that arrive, by a strict search or else by one that may squeeze; None if neither does."""
    searches = (search_headings(scene, line, start, strict) for strict in (True, False))
    return next((poses for poses, arrives in searches if arrives), None)


def _tube(scene: PlanningScene, line: np.ndarray, start: np.ndarray, width: float) -> PoseGrid:
    """A pose grid within `width` metres of a line."""
    area = shapely.LineString(line).buffer(width, quad_segs=2).intersection(scene.walls.room).area
    spacing = max(scene.radius / 3, np.sqrt(area * _YAWS / _MOST_STATES))
    frame = np.r_[start[:2], scene.walls.map.origin[2] if scene.walls.map else 0.0]
    centres = np.round(into_frame(densify(line, spacing)[0], frame) / spacing).astype(int)
    reach = int(width / spacing) + 1
    low = centres.min(axis=0) - reach
    marked = np.zeros(centres.max(axis=0) - low + reach + 1, bool)
    marked[tuple((centres - low).T)] = True
    cells = np.argwhere(ndimage.maximum_filter(marked, 2 * reach + 1)) + low
    points = transform(cells * spacing, frame)
    needed = scene.radius - np.hypot(*scene.pivot) - spacing
    usable = scene.lattice.free_space.distance(points, scene.radius) > needed
    usable &= points_in_lane(scene.scenario.lane, points, spacing / 2)
    yaws = start[2] + np.linspace(0, 2 * np.pi, _YAWS, endpoint=False)
    return PoseGrid(frame, spacing, cells[usable | ~cells.any(axis=1)], yaws)


def _search(
    scene: PlanningScene, grid: PoseGrid, line: np.ndarray, start: np.ndarray, strict: bool, prices: np.ndarray
) -> tuple[np.ndarray, bool]:
    """As `search_headings`, on one pose grid."""
    arm, goal = scene.shape.arm, np.r_[scene.scenario.goal, 0][:3]
    tolerance = min(0.6 * grid.spacing + 0.05 * arm, 0.6 * scene.radius)
    gaps, penalties = _room(scene, grid, line, prices)
    from_start, to_goal = (
        grid.distances_to(start, arm),
        grid.distances_to(goal, arm * (scene.scenario.goal_yaw is not None)),
    )
    at_an_end = np.minimum(from_start, to_goal) < 2 * grid.spacing + 0.15 * arm
    root = int(from_start.argmin())
    free = gaps > np.where(at_an_end | (not strict), -tolerance, 0)
    free[root] = True

    sideways = np.abs(np.sin(grid.headings - grid.yaws[:, None]))
    costs = grid.lengths * (1 + _SIDEWAYS_PRICE * sideways) + _TURN_PRICE * arm * grid.turns
    squeeze = _SQUEEZE_PRICE * np.maximum(-gaps, 0) / tolerance
    tree = grid.search(root, free, costs, grid.lengths + arm * grid.turns, squeeze, penalties)

    arrival = np.where(to_goal < 1.5 * grid.spacing + 0.15 * arm, tree.costs + penalties / 2 + 3 * to_goal, np.inf)
    if not np.isfinite(arrival).any():
        return grid.motion(tree, _farthest(grid, line, np.isfinite(tree.costs))), False
    last = int(arrival.argmin())
    if scene.scenario.goal_yaw is None:
        goal[2] = grid.poses[last, 2]
    return grid.motion(tree, last, goal), True


def _room(scene: PlanningScene, grid: PoseGrid, line: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each state, the gap to fixed things beyond the clearance, and the price of sitting in movable ones."""
    stencil = DiscStencil(grid, scene.shape, 1 if grid.spacing < 0.4 * scene.radius else 2, 0.0)
    hard, soft = (DistanceRaster(stencil, scene.radius + grid.spacing) for _ in range(2))
    hard.draw_fixed(scene.lattice.free_space)
    scene.work += len(grid.poses) * WORK_PER_STATE
    width = float(shapely.distance(shapely.LineString(line), shapely.points(grid.points)).max())
    near = scene.near_path(line, width)
    for number in near[scene.movable[near]]:
        obstacle = scene.obstacles[number]
        soft.draw(obstacle.shape, obstacle.pose, prices[number] * (_PLACEMENTS_FACTOR if obstacle.placements else 1))
    return hard.gaps() - scene.clearance, soft.penalties(scene.clearance)


def _farthest(grid: PoseGrid, line: np.ndarray, reached: np.ndarray) -> int:
    """The reached state that has come farthest along the line."""
    states = np.flatnonzero(reached)
    states = states[np.unique(states // len(grid.yaws), return_index=True)[1]]
    route, points = shapely.LineString(line), shapely.points(grid.poses[states, :2])
    return int(states[(shapely.line_locate_point(route, points) - 3 * shapely.distance(route, points)).argmax()])
