"""Give each move of a layout its place on the path: as late as it can be."""

from collections import defaultdict

import numpy as np
import shapely

from mod_planner.collision.polylines import densify, simplify
from mod_planner.collision.shapes import as_pose, core
from mod_planner.collision.sweeps import Swept, collide, swept_hulls
from mod_planner.model import Candidate, Move
from mod_planner.refinement.layout import Layout
from mod_planner.scene.planning_scene import PlanningScene

_STOP_SPACING = 0.05
"""Metres between the places on the path that are tried as stops."""
_MOST_STOPS = 5000
"""The most places that are tried. A long path spaces them more widely."""


def schedule(scene: PlanningScene, layout: Layout, lead: np.ndarray | None = None) -> Candidate:
    """The layout as a candidate, in which each move is made at the last waypoint that allows it.

    `lead` holds poses that the robot goes through before `layout.path`, with nothing moved.
    """
    path = simplify(layout.path, 2e-5, scene.shape.arm)
    spacing = max(_STOP_SPACING, layout.length / _MOST_STOPS)
    return schedule_at(scene, layout, *densify(path, spacing, scene.shape.arm), lead)


def schedule_at(
    scene: PlanningScene, layout: Layout, stops: np.ndarray, segment: np.ndarray, lead: np.ndarray | None = None
) -> Candidate:
    """As `schedule`, given the poses at which the robot may stop, and the segment of the path that each begins in."""
    stop_of = _latest_stops(scene, layout, stops)
    events = defaultdict(list)
    for number, track in layout.tracks.items():
        legs = layout.waypoints(scene, number)
        for leg in range(len(track.poses)):
            if scene.obstacles[number].shape.travel(legs[leg], legs[leg + 1]) > 1e-9:
                events[stop_of[number], track.phase + leg].append((number, legs[leg], legs[leg + 1]))
    corners = np.flatnonzero(np.diff(segment, prepend=-1))
    busy = {stop for stop, _ in events}
    timeline = sorted([*events, *((int(corner), 0) for corner in corners if corner not in busy)])
    poses = [*([] if lead is None else lead), *(stops[stop] for stop, _ in timeline)]
    moves = [
        Move(scene.obstacles[number].id, index, as_pose(start), as_pose(end))
        for index, event in enumerate(timeline, len(poses) - len(timeline))
        for number, start, end in events.get(event, ())
    ]
    return Candidate(tuple(map(as_pose, poses)), tuple(moves))


def _latest_stops(scene: PlanningScene, layout: Layout, stops: np.ndarray) -> dict[int, int]:
    """For each moved obstacle, the last stop at which it can move. Stop 0 always works: layouts assume it."""
    numbers = list(layout.tracks)
    if not numbers:
        return {}
    shapes = [scene.obstacles[number].shape for number in numbers]
    sweeps = np.array([Swept(shape, layout.waypoints(scene, n), 0.02).core() for shape, n in zip(shapes, numbers)])
    finals = np.array([core(shape, layout.tracks[number].poses[-1]) for shape, number in zip(shapes, numbers)])
    homes, radii = scene.world.cores[numbers], scene.radii[numbers]

    latest = np.full(len(numbers), len(stops) - 1)
    body = swept_hulls(scene.shape, stops[:-1], stops[1:])
    mover, step = _overlapping(homes, radii + scene.clearance, body.ravel(), np.full(body.size, scene.shape.radius))
    np.minimum.at(latest, mover, step % body.shape[1])
    robot_blocks = np.zeros((len(numbers), len(stops)), bool)
    rooms = radii + scene.clearance * np.array([len(layout.tracks[number].poses) > 1 for number in numbers])
    robot_blocks[_overlapping(sweeps, rooms, core(scene.shape, stops), np.full(len(stops), scene.shape.radius))] = True
    last_clear = np.maximum.accumulate(np.where(robot_blocks, 0, np.arange(len(stops))), axis=1)

    # An obstacle moves no later than one that sweeps over its home, or one that ends in its own sweep.
    sweeper, vacated = _overlapping(sweeps, radii, homes, radii)
    crosser, settled = _overlapping(sweeps, radii, finals, radii)
    earlier, later = np.r_[vacated, crosser], np.r_[sweeper, settled]
    while True:
        bound = latest.copy()
        np.minimum.at(bound, earlier, latest[later])
        bound = last_clear[np.arange(len(numbers)), bound]
        if (bound == latest).all():
            return dict(zip(numbers, latest.tolist()))
        latest = bound


def _overlapping(
    first: np.ndarray, radii: np.ndarray, second: np.ndarray, second_radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Index pairs of cores that overlap when grown by their radii, with less forgiven than the verifier forgives."""
    a, b = shapely.STRtree(second).query(first, "dwithin", distance=radii + second_radii.max() + 1e-6)
    struck = collide(first[a], second[b], radii[a] + second_radii[b], 2.5e-4)
    return a[struck], b[struck]
