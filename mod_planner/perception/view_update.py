"""Update one track from the returns that struck it: first its motion, then what is new of its shape."""

import numpy as np

from mod_planner.collision.arrays import concatenate, take
from mod_planner.perception.fitting import SPECK_SIZE, is_convex
from mod_planner.perception.motion import MotionHistory, is_in_reach
from mod_planner.perception.outline import Kind, Outline
from mod_planner.perception.registration import is_bent, is_narrower, register
from mod_planner.perception.shaping import NEWS, WELL_SEEN, OutlineFitter, is_one_thing
from mod_planner.perception.surface import Surface, distance_to
from mod_planner.perception.track import ObstacleTrack

GATE = 0.15
"""Metres from an outline within which a return may belong to it."""
NOVEL = 0.07
"""Metres from the known surface at which a return shows a new part."""
OUTSIDE, WELL_OUTSIDE = 0.035, 0.1
"""Metres outside the outline at which a return is more than noise, and at which it may be another thing."""
CLOSER, CLOSE_ENOUGH = 0.6, 0.8
"""An outline is fitted again when its range falls to this share, until that is so many metres."""
GROWN = 1.25
"""An outline is fitted again when its surface has grown by this factor."""
MISMATCH, MISMATCHES = 0.3, 3
"""The share of a view that must disagree with an identified thing, in so many views in a row, for it to be another."""
LEAST_MISFITS = 4
"""Returns that must disagree. Fewer are a glimpse past some edge."""
COMPANY = 0.35
"""Metres from a walker within which no return is added to an identified thing."""


class ViewUpdate:
    """One view of a track: the returns `seen` of the beams `numbers`."""

    def __init__(
        self, track: ObstacleTrack, seen: Surface, numbers: np.ndarray, fitter: OutlineFitter, history: MotionHistory
    ) -> None:
        self._track, self._seen, self._numbers = track, seen, numbers
        self._fitter, self._history, self._beams = fitter, history, fitter.beams
        self._none = np.zeros(seen.size, bool)
        self._range = max(float(self._beams.ranges[numbers].min()), CLOSE_ENOUGH)
        self._closer = self._range < CLOSER * track.fitted_range

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        """The track's shift in metres, and which of the returns cannot be part of it."""
        track, seen, shift = self._track, self._seen, np.zeros(2)
        if not track.rigid and (track.is_deforming or self._is_whole_speck()):
            return self._replace_surface(), self._none
        if track.surface.size > 2 and seen.size > 2:
            free = track.rigid or is_in_reach(track, self._beams)
            motion = register(track.surface, track.outline, seen, self._beams, self._numbers, free)
            if motion is not None:
                track.move(motion)
                shift = motion[:2]
        outside, scatter = track.outline.distance(seen.points), self._beams.scatter
        outside -= np.clip(outside, -scatter, scatter)
        novel = distance_to(seen.points, track.surface.points) > NOVEL + scatter
        if track.rigid:
            self._count_mismatch(self._is_narrower())
            self._extend(novel & (outside < WELL_OUTSIDE))
            return shift, outside > GATE
        return shift, (self._grow_identified if track.movability.is_identified else self._grow)(outside, novel)

    def _is_whole_speck(self) -> bool:
        is_small = self._track.outline.kind is Kind.SPECK and self._seen.extent < SPECK_SIZE
        return is_small and self._beams.depth_behind(self._numbers) > GATE

    def _replace_surface(self) -> np.ndarray:
        """Keep only the new view, and return the shift of its middle."""
        track, before = self._track, self._track.surface
        track.surface = self._seen.thinned()
        if track.is_deforming or track.outline.distance(self._seen.points).max() > NEWS / 2:
            self._fitter.refit(track, NEWS / 2)
        if not before.size:
            return np.zeros(2)
        return track.surface.points.sum(axis=0) / track.surface.size - before.points.sum(axis=0) / before.size

    def _grow(self, outside: np.ndarray, novel: np.ndarray) -> np.ndarray:
        """A thing of which nothing was said takes in all that keeps it convex, and did not just arrive."""
        track = self._track
        if not (
            self._closer or _sticks_out(outside) or (novel.any() and track.surface.size > GROWN * track.fitted_points)
        ):
            self._extend(novel)
            return self._none
        surface, arrived = track.surface.renewed(self._seen, self._beams.scatter), self._has_arrived(outside)
        if arrived and (track.outline.kind is Kind.SPECK or track.movability.moved):
            track.start_moving(self._beams.time)
            self._replace_surface()
        elif arrived or (outside.max() > WELL_OUTSIDE and not is_convex(surface)):
            return outside > OUTSIDE
        else:
            self._accept(surface)
        return self._none

    def _grow_identified(self, outside: np.ndarray, novel: np.ndarray) -> np.ndarray:
        """What was said of a thing must not spread to another, so it takes in only what goes on with its shape."""
        track, misfits, narrower = self._track, np.abs(outside) > OUTSIDE, self._is_narrower()
        bent = (
            track.outline.is_regular
            and track.fitted_range <= WELL_SEEN
            and is_bent(track.surface, track.outline, self._seen, self._beams.noise)
        )
        disagrees = misfits.mean() > MISMATCH and np.count_nonzero(misfits) >= LEAST_MISFITS
        if not (self._closer or bent or _sticks_out(outside) or novel.any() or disagrees):
            self._fitter.note_silhouette(track, self._numbers)
            self._count_mismatch(narrower)
            return self._none
        foreign = (outside > OUTSIDE) | (novel & misfits)
        if self._has_arrived(outside) or self._is_beside_walker(self._seen.points[foreign]):
            self._count_mismatch(narrower)
            return foreign
        if bent or narrower:
            self._count_mismatch(True)
            return self._none
        surface = track.surface.renewed(self._seen, self._beams.scatter)
        outline = self._fitter.fit(track, surface)
        apart = _sticks_out(outside) and not is_one_thing(surface, track.free_points, self._beams)
        if apart or not self._fitter.is_same_kind(track, outline):
            self._count_mismatch(bool(disagrees))
            return foreign & (np.abs(outside) > 2 * OUTSIDE)
        self._count_mismatch(False)
        self._accept(surface, outline)
        return self._none

    def _is_narrower(self) -> bool:
        """Not asked of a thing on legs or with gaps, whose silhouette changes as its parts hide each other."""
        track = self._track
        return track.outline.is_regular and not track.label and is_narrower(track.surface, self._beams, self._numbers)

    def _count_mismatch(self, mismatch: bool) -> None:
        self._track.mismatches = self._track.mismatches + 1 if mismatch else 0
        if self._track.mismatches >= MISMATCHES:
            self._track.lose_identity()

    def _has_arrived(self, outside: np.ndarray) -> bool:
        return outside.max() > WELL_OUTSIDE and self._history.was_free(self._seen.points[outside.argmax()])

    def _is_beside_walker(self, points: np.ndarray) -> bool:
        others = (
            [other for point in points[[0, -1]] for other in self._fitter.table.near(point, COMPANY)]
            if len(points)
            else []
        )
        states = [other.movability for other in others if other is not self._track]
        return any(state.may_be_walker and not state.user_says for state in states)

    def _extend(self, novel: np.ndarray) -> None:
        if novel.any():
            self._track.surface = concatenate(self._track.surface, take(self._seen, novel).thinned())

    def _accept(self, surface: Surface, outline: Outline | None = None) -> None:
        track = self._track
        track.surface, track.fitted_range = surface, min(track.fitted_range, self._range)
        self._fitter.note_silhouette(track, self._numbers)
        self._fitter.refit(track, NEWS / 2 if self._closer else NEWS, outline)


def _sticks_out(outside: np.ndarray) -> bool:
    return bool(np.count_nonzero(outside > OUTSIDE) > len(outside) // 16 or outside.max() > WELL_OUTSIDE)
