"""Bring a track's surface and outline up to date with a new view of it, and change the outline only for real news."""

import math
from functools import partial

import numpy as np

from mod_planner.perception.background import Background
from mod_planner.perception.beams import SEEN_THROUGH, Beams
from mod_planner.perception.catalogue import Catalogue
from mod_planner.perception.fitting import PROBE_STEP, enclosing_disc, fit_outline, fit_tolerance, is_convex
from mod_planner.perception.outline import DIRECTIONS, Kind, Outline
from mod_planner.perception.recognition import match_shape
from mod_planner.perception.surface import Surface, distance_to, unit
from mod_planner.perception.track import TRESPASS, ObstacleTrack, TrackTable

NEWS = 0.03
"""Metres by which a new fit must differ from the outline to replace it."""
WELL_SEEN = 3.0
"""Metres within which a fit tells a disc from a box, and gives its radius."""
PERSON_RADIUS = 0.25
"""Metres, at the least."""
SKIN = 0.14
"""Metres behind a surface that are taken to be solid, when asking whether two surfaces are one thing."""
HEADING_ERROR, NEAR = 0.02, 2.0
"""Radians by which the robot's yaw may differ between two views, and the metres within which `TRESPASS` covers that."""


class OutlineFitter:
    """Fits outlines in the light of one scan, the map and the other tracks."""

    def __init__(self, beams: Beams, background: Background, table: TrackTable, shapes: Catalogue | None) -> None:
        self.beams, self._background, self.table, self._shapes = beams, background, table, shapes

    @property
    def tolerance(self) -> float:
        """Metres of error within which a shape fits."""
        return fit_tolerance(self.beams.noise)

    def fit(self, track: ObstacleTrack, surface: Surface) -> Outline:
        """The outline that a track would have with this surface."""
        if track.movability.person:
            return enclosing_disc(surface, PERSON_RADIUS, Kind.SPECK)
        return fit_outline(surface, partial(self._room, track), self.tolerance)

    def refit(self, track: ObstacleTrack, least_change: float = NEWS, outline: Outline | None = None) -> None:
        """Fit the track's surface, unless `outline` is that fit, and take the result if it is news."""
        track.fitted_points, track.shape_checked = track.surface.size, False
        if track.rigid or (track.movability.by_shape and self.recognise(track)):
            return
        outline = outline or self.fit(track, track.surface)
        if (outline.is_regular and not track.outline.is_regular) or outline.differs_by(track.outline) > least_change:
            track.reshape(outline, take_frame=track.is_deforming)

    def is_same_kind(self, track: ObstacleTrack, outline: Outline) -> bool:
        """Whether a new fit can be a better view of the thing that the track has shown so far."""
        known = track.outline
        if not known.is_regular or (outline.is_regular and track.fitted_range > WELL_SEEN):
            return True
        if outline.kind is known.kind and abs(outline.radius - known.radius) < 2 * NEWS:
            return True
        across = unit(np.subtract([known.pose[:2]], self.beams.origin))[0, ::-1] * (-1, 1)
        if track.seen_whole and np.ptp(outline.rim @ across) - np.ptp(known.rim @ across) > 2 * NEWS:
            return False
        # A glimpse of a drum fits a box as well. What counts is that the new fit explains what was seen before.
        errors = outline.distance(track.surface.points)
        return outline.is_regular and errors @ errors < len(errors) * self.tolerance**2

    def recognise(self, track: ObstacleTrack) -> bool:
        """Give the track the catalogue entry that has its shape, or take away one that no longer has."""
        state, track.shape_checked = track.movability, True
        has_room = partial(self._has_room, track)
        match = match_shape(self._shapes, track.surface, has_room, self.tolerance) if self._shapes else None
        if match is None:
            state.entry, state.by_shape = None, False
            return False
        if match[0] is not state.entry or match[1].differs_by(track.outline) > NEWS:
            track.reshape(match[1])
        state.entry, state.by_shape, state.home = match[0], True, state.home or track.pose
        return True

    def note_silhouette(self, track: ObstacleTrack, numbers: np.ndarray) -> None:
        """Remember the free space just beside the ends of a view."""
        beams = self.beams
        track.seen_whole |= beams.depth_behind(numbers) > 3 * SEEN_THROUGH
        for end, beside, _ in beams.flanks(numbers):
            if beams.ranges[beside] > beams.ranges[end] + 3 * SEEN_THROUGH:
                track.add_free_points(beams.origin + (beams.ranges[end] + SEEN_THROUGH) * beams.rays[beside, None])

    def _room(self, track: ObstacleTrack, probes: np.ndarray) -> int:
        """How many of the rows of probes may be part of the track."""
        free = self.beams.pass_through(probes)
        blocked = free | (self._background.distance(probes) < 0)
        points = probes.reshape(-1, 2)
        others = [other.surface.points for other in self.table.near(points.mean(axis=0), 1.0) if other is not track]
        middles = (probes[:, 1:] + probes[:, :-1]).reshape(-1, 2) / 2
        reach = max(PROBE_STEP * 0.9, math.dist(probes[0, 0], probes[0, 1]) / 2)
        limits = np.vstack([track.free_points, *others])
        rows = blocked.any(axis=1) | (self.beams.from_robot(points) < 0).reshape(free.shape).any(axis=1)
        rows |= (distance_to(middles, limits) < reach).reshape(len(probes), -1).any(axis=1)
        if not rows.any():
            return len(rows)
        first = int(rows.argmax())
        track.add_free_points(probes[first:][free[first:]][:2])
        return first

    def _has_room(self, track: ObstacleTrack, outline: Outline) -> bool:
        inner = outline.inset(2 * TRESPASS)
        others = [other.surface.points for other in self.table.near(outline.pose, outline.reach) if other is not track]
        return not (
            self.beams.pass_through(inner).any()
            or (self._background.distance(inner) < -TRESPASS).any()
            or (self.beams.from_robot(inner) < 0).any()
            or (outline.distance(np.vstack([track.free_points, *others])) < -TRESPASS).any()
        )


def is_one_thing(surface: Surface, free_points: np.ndarray, beams: Beams) -> bool:
    """Whether a surface is convex, and closes over no gap that beams have passed through."""
    support = (np.vstack([surface.points, surface.offset(-SKIN)]) @ DIRECTIONS.T).max(axis=0)
    error = beams.scatter + HEADING_ERROR * max(math.dist(surface.points[0], beams.origin) - NEAR, 0.0)
    return not ((free_points @ DIRECTIONS.T - support).max(axis=1) < -TRESPASS - error).any() and is_convex(surface)
