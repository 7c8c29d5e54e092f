"""The planning problem that is left, part of the way through a run."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import shapely

from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.walls import walls_of
from mod_planner.model import Obstacle, OccupancyMap, Point, Pose, Scenario

TRACKING_ERROR = 0.1
"""Metres outside its lane, or off its axis, at which a robot or an obstacle still counts as on it."""
SPENT = 1e-3
"""Metres of `max_displacement` that are too few to use."""


def remaining(scenario: Scenario, pose: Pose, known: Sequence[Obstacle], fixed: Collection[str]) -> Scenario:
    """`scenario` from `pose`, among the `known` obstacles, of which those in `fixed` may no longer be moved."""
    standing = [_limited(obstacle, scenario.by_id.get(obstacle.id, obstacle)) for obstacle in known]
    obstacles = tuple(replace(each, movable=False) if each.id in fixed else each for each in standing)
    return replace(scenario, start=into_lane(scenario, pose), obstacles=obstacles, map=_map_of(scenario, known))


def via_ahead(via: tuple[Point, ...], waypoints: Sequence[Pose]) -> tuple[Point, ...]:
    """The via points that are left after some waypoints of a plan, which has a waypoint at each."""
    for pose in waypoints:
        while via and math.dist(pose[:2], via[0]) <= TOLERANCE:
            via = via[1:]
    return via


def _map_of(scenario: Scenario, known: Sequence[Obstacle]) -> OccupancyMap | None:
    """The map. It must not show again an obstacle that has been taken away."""
    shown = {obstacle.id for obstacle in scenario.obstacles if obstacle.map_pose is not None}
    if scenario.map is None or shown <= {obstacle.id for obstacle in known}:
        return scenario.map
    return scenario.map.with_walls(walls_of(scenario).blocked)


def _limited(now: Obstacle, first: Obstacle) -> Obstacle:
    """An obstacle's limits were set where it first stood. Restate them for where it stands now."""
    if now.pose == first.pose or (now.max_displacement is None and now.axis is None and not now.placements):
        return now
    now = replace(now, pose=_on_axis(now.pose, first))
    if not now.rotatable:
        twist = now.pose[2] - first.pose[2]
        now = replace(now, placements=tuple((x, y, yaw + twist) for x, y, yaw in now.placements))
    if now.max_displacement is None:
        return now
    left = now.max_displacement - now.shape.travel(first.pose, now.pose)
    return replace(now, max_displacement=left) if left > SPENT else replace(now, movable=False)


def _on_axis(pose: Pose, first: Obstacle) -> Pose:
    if first.direction is None:
        return pose
    along = np.dot(np.subtract(pose[:2], first.pose[:2]), first.direction)
    x, y = np.add(first.pose[:2], np.multiply(along, first.direction))
    return (float(x), float(y), pose[2]) if np.hypot(x - pose[0], y - pose[1]) < TRACKING_ERROR else pose


def into_lane(scenario: Scenario, pose: Pose) -> Pose:
    """A path may run along the lane's edge, so a robot that follows it may stop just outside."""
    if not scenario.lane:
        return pose
    way = shapely.shortest_line(shapely.Polygon(scenario.lane), shapely.Point(pose[:2]))
    x, y = way.coords[0]
    return (x, y, pose[2]) if 0 < way.length < TRACKING_ERROR else pose
