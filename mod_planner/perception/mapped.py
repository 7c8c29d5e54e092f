"""Obstacles that the map shows too. Such a track has a `map_pose`, at which the planner frees the map's cells."""

import numpy as np

from mod_planner.collision.shapes import into_frame, transform
from mod_planner.model import Point, Pose
from mod_planner.perception.background import Background
from mod_planner.perception.fitting import fit_outline
from mod_planner.perception.surface import Surface, unit
from mod_planner.perception.track import ObstacleTrack, TrackTable

SHOWN = 0.7
"""The share of a thing's surface that must be on occupied cells for the map to show it."""


def track_from_map(table: TrackTable, background: Background, point: Point, time: float) -> ObstacleTrack | None:
    """A new track for the small, free-standing thing that the map shows at a point, if no track has it yet."""
    cells = background.island_at(point, background.map.resolution)
    if cells is None:
        return None
    for track in table.tracks.values():
        if track.map_pose and track.outline.distance(_carried(cells, track.map_pose, track.pose)).min() < 0:
            return None
    surface = Surface(cells, unit(cells - cells.mean(axis=0)))
    track = table.add(fit_outline(surface, lambda probes: 0), time, surface)
    track.rigid, track.map_pose = True, track.pose
    return track


def note_if_mapped(track: ObstacleTrack, background: Background) -> None:
    """Give a detected thing that no scan has shown its `map_pose`, if that is because the map explains it."""
    if track.map_pose is not None or track.surface.size or track.movability.entry is None:
        return
    # Only an island: a detection that is wrongly in a wall must not open the wall.
    cells = background.island_at(track.outline.pose[:2], float(track.outline.support.min()))
    if cells is not None and np.mean(np.abs(track.outline.distance(cells)) < 2 * background.map.resolution) >= SHOWN:
        track.map_pose = track.pose


def reconcile_with_map(table: TrackTable, background: Background) -> None:
    """After a change of map: what it now shows is a wall, unless something was said of it."""
    for track in list(table.tracks.values()):
        if not track.surface.size or track.is_deforming:
            continue
        if track.map_pose is not None and _is_shown(track, track.map_pose, background):
            continue
        track.map_pose = None
        if not _is_shown(track, track.pose, background):
            continue
        if track.movability.is_identified:
            track.rigid, track.map_pose = True, track.pose
        elif not track.movability.moved:
            table.remove(track)


def _is_shown(track: ObstacleTrack, pose: Pose, background: Background) -> bool:
    points = _carried(track.surface.points, track.pose, pose)
    return bool(background.occupied_near(points, points[0], track.surface.extent).mean() >= SHOWN)


def _carried(points: np.ndarray, start: Pose, end: Pose) -> np.ndarray:
    """Where points of a body go when it moves from one pose to another."""
    return transform(into_frame(points, start), end)
