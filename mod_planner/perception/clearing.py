"""Forget what the beams pass through."""

import math
from itertools import accumulate

import numpy as np

from mod_planner.collision.arrays import take
from mod_planner.perception.beams import BODY_TOLERANCE, Beams
from mod_planner.perception.motion import MotionHistory
from mod_planner.perception.outline import Kind
from mod_planner.perception.shaping import OutlineFitter
from mod_planner.perception.track import ObstacleTrack, TrackTable

DOUBTS, DOUBT_TIME = 2, 0.25
"""Scans in a row, and seconds, for which beams must pass through a surface before it is forgotten."""
CHANGED = 0.25
"""The share of its surface that an identified thing must lose to be taken for another thing."""
DETECTION_TRUST = 2.0
"""Seconds after a detection in which no beam clears the thing: it may be glass, black, or below the beams."""
BLIND_MARGIN = 0.05
"""Metres beyond the lidar's least range within which a face may already give no return."""
THIN = 0.06
"""Metres between beams at which a chair's leg can slip through, so that a miss says little."""


def clear_tracks(beams: Beams, table: TrackTable, fitter: OutlineFitter, history: MotionHistory) -> None:
    """Cut from each track the surface that is seen through, and the guessed side that is; drop what is left empty."""
    tracks = [track for track in table.near(beams.origin, beams.reach) if _can_be_cleared(track, beams)]
    if not tracks:
        return
    probes = [track.probes for track in tracks]
    points, starts = np.concatenate(probes), list(accumulate(map(len, probes), initial=0))
    free = beams.pass_through(points) | (beams.from_robot(points) < -2 * BODY_TOLERANCE)
    for track, start, end, any_free in zip(tracks, starts, starts[1:], np.logical_or.reduceat(free, starts[:-1])):
        size, mine = track.surface.size, free[start:end]
        # A point is gone only if the space behind it is free too: a face may just be a little off.
        if not any_free or not (
            (gone := mine[:size] & mine[size : 2 * size]).any() | (hollow := mine[2 * size :]).any()
        ):
            track.doubts, track.last_agreed = 0, beams.time
            continue
        track.doubts += 1
        sure = track.doubts >= DOUBTS and beams.time - track.last_agreed >= DOUBT_TIME
        if not (sure or track.movability.moving):
            continue
        track.doubts = 0
        if gone.all() if size else hollow.mean() > 0.5:
            table.remove(track)
            history.add_lost(track)
        elif size:
            _cut(track, gone, points[start + 2 * size : end][hollow], fitter)


def _cut(track: ObstacleTrack, gone: np.ndarray, hollow: np.ndarray, fitter: OutlineFitter) -> None:
    if gone.mean() > CHANGED and (track.movability.is_identified or track.rigid):
        track.lose_identity()
    track.surface = take(track.surface, ~gone)
    track.add_free_points(hollow)
    fitter.refit(track)


def _can_be_cleared(track: ObstacleTrack, beams: Beams) -> bool:
    if beams.time - track.last_detected < DETECTION_TRUST or (beams.height or 0.0) > track.top:
        return False
    distance = math.dist(track.outline.pose[:2], beams.origin.tolist())
    if track.outline.kind is Kind.SPECK and not track.is_deforming:
        return distance * beams.step < max(THIN, track.outline.radius)
    blind = beams.range_min + BLIND_MARGIN
    if not beams.range_min or distance > blind + track.outline.reach:
        return True
    return track.outline.distance(beams.origin[None])[0] > blind
