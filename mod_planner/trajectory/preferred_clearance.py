"""Move a path away from walls and obstacles where there is room, up to the robot's preferred clearance.

Across the path, at close stations, lies an interval in which the robot has as much of that room as can be had there.
The new path is the shortest one through all the intervals. It passes everything on the same side, and moves nothing.
"""

import numpy as np

from mod_planner.collision.arrays import spread
from mod_planner.collision.boxes import segments_near_boxes
from mod_planner.collision.disc_depth import disc_depths
from mod_planner.collision.free_space import free_space_for
from mod_planner.collision.lane import points_in_lane, segments_in_lane
from mod_planner.collision.polylines import densify, left_normals, simplify, slope_limited
from mod_planner.collision.shapes import half_widths
from mod_planner.collision.world import World
from mod_planner.graph.funnel import shortest_through
from mod_planner.model import Candidate, Scenario
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.scene.stretches import with_stretches

_STEPS = 12
"""Sideways offsets that are tried to each side of a station, the last a preferred clearance away."""
_LEAST_SPACING, _MOST_STATIONS = 0.08, 1500
"""Metres between stations at least, and stations on one stretch at most."""
_SLOPE = 0.4
"""Metres of room gained in a metre of path, at most. A niche in a wall is not worth a swerve."""
_ENOUGH = 0.95
"""The share of the room to be had that counts as all of it, so that the path can run straight."""
_TRIES = 4
"""Times that the path is drawn anew, keeping its old place wherever the new one collided."""


def with_preferred_clearance(scene: PlanningScene, candidate: Candidate) -> list[Candidate]:
    """The candidate with each free stretch of its path widened, if the robot asks for that and it changes anything."""
    scenario = scene.scenario
    if scenario.robot.preferred_clearance <= scenario.robot.clearance:
        return []
    world = scene.world_without(candidate.removed)
    widened = with_stretches(scenario, world, candidate, lambda now, path: _widened(scenario, now, path))
    return [] if widened is None or widened.path == candidate.path else [widened]


def least_clearance(scenario: Scenario, world: World, path: np.ndarray) -> float:
    """About the least room along a path, in metres, up to the preferred clearance."""
    poses = densify(path, _LEAST_SPACING)[0]
    left = left_normals(poses[:, :2], _LEAST_SPACING)[1]
    return min(float(_gaps(scenario, world, poses, left, np.zeros(1)).min()), scenario.robot.preferred_clearance)


def _widened(scenario: Scenario, world: World, path: np.ndarray) -> np.ndarray:
    robot, wanted = scenario.robot, scenario.robot.preferred_clearance
    length = float(np.hypot(*np.diff(path[:, :2], axis=0).T).sum())
    poses = densify(path, max(_LEAST_SPACING, length / _MOST_STATIONS))[0]
    if len(poses) < 4:
        return path
    along, left = left_normals(poses[:, :2], wanted + robot.shape.reach)
    offsets = np.arange(-_STEPS, _STEPS + 1) * (wanted / _STEPS)
    gaps = _gaps(scenario, world, poses, left, offsets)
    if gaps[:, _STEPS].min() >= _ENOUGH * wanted:
        return path
    low, high = (offsets[side] for side in _roomiest(gaps, along, wanted))
    pinned = np.isin(along, along[[0, -1]])
    for _ in range(_TRIES):
        low[pinned] = high[pinned] = 0.0
        stations, points = shortest_through(*(poses[:, :2] + side[:, None] * left for side in (high, low)))
        if robot.shape.is_disc:
            moved = np.column_stack([points, poses[stations, 2]])
        else:  # A footprint keeps its turns, so it keeps every station.
            moved = np.column_stack([*(np.interp(along, along[stations], axis) for axis in points.T), poses[:, 2]])
            stations = np.arange(len(poses))
        blocked = ~segments_in_lane(scenario.lane, moved[:-1], moved[1:])
        blocked[world.hit_by(robot.shape, moved[:-1], moved[1:], robot.clearance)[:, 0]] = True
        if not blocked.any():
            return simplify(moved, 1e-5, robot.shape.arm)
        segment, step = spread(np.diff(stations)[blocked] + 1)
        suspects = stations[:-1][blocked][segment] + step
        # A long segment collides only where it is short of room.
        tight = suspects[gaps[suspects].max(axis=1) < robot.clearance + 2 * offsets[_STEPS + 1]]
        pinned[suspects if pinned[tight].all() else tight] = True
    return path


def _gaps(scenario: Scenario, world: World, poses: np.ndarray, left: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """(stations, offsets): metres between the robot's side and the nearest thing, and minus infinity off the lane."""
    robot, centres = scenario.robot, poses[:, :2]
    points, cap = centres[:, None] + offsets[:, None] * left[:, None], robot.shape.reach + robot.preferred_clearance
    distances = free_space_for(world.walls, (), (), robot.shape.reach).distance(points, cap)
    station, number = segments_near_boxes(points[:, 0], points[:, -1], np.full(len(poses), cap), world.boxes)
    depths = disc_depths(world, 0.0, np.repeat(number, len(offsets)), points[station].reshape(-1, 2))[0]
    np.minimum.at(distances, station, -depths.reshape(-1, len(offsets)))
    gaps = distances - half_widths(robot.shape, poses, left)[:, None]
    return np.where(points_in_lane(scenario.lane, points) | (offsets == 0), gaps, -np.inf)


def _roomiest(gaps: np.ndarray, along: np.ndarray, wanted: float) -> tuple[np.ndarray, np.ndarray]:
    """For each station, the first and the last offset of the interval that has the room which can be had there."""
    gaps = np.where(_run_around(gaps >= gaps[:, [_STEPS]] - 0.3 * wanted, np.full(len(gaps), _STEPS)), gaps, -np.inf)
    best = np.minimum(gaps.max(axis=1), wanted)
    best[[0, -1]] = np.minimum(gaps[[0, -1], _STEPS], wanted)
    target = slope_limited(best, along, _SLOPE)
    roomy = gaps >= (target - (1 - _ENOUGH) * np.abs(target) - 1e-9)[:, None]
    nearest = np.where(roomy, np.abs(np.arange(gaps.shape[1]) - _STEPS), gaps.shape[1]).argmin(axis=1)
    interval = _run_around(roomy, nearest)
    return interval.argmax(axis=1), gaps.shape[1] - 1 - interval[:, ::-1].argmax(axis=1)


def _run_around(mask: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """In each row of a mask, only the unbroken run that holds the given column."""
    runs = np.cumsum(~mask, axis=1)
    return mask & (runs == runs[np.arange(len(mask)), columns, None])
