"""Update the tracks from one scan: segment, associate, register, grow, and clear."""

import math
from collections import defaultdict

import numpy as np

from mod_planner.collision.arrays import concatenate, take
from mod_planner.perception.background import Background
from mod_planner.perception.beams import Beams
from mod_planner.perception.catalogue import Catalogue
from mod_planner.perception.clearing import clear_tracks
from mod_planner.perception.fitting import HIDDEN_DEPTH, enclosing_disc
from mod_planner.perception.motion import MotionHistory, judge_motion
from mod_planner.perception.outline import Kind, distances_to
from mod_planner.perception.segmentation import segments_of, surface_of
from mod_planner.perception.shaping import NEWS, OutlineFitter, is_one_thing
from mod_planner.perception.surface import Surface
from mod_planner.perception.track import ObstacleTrack, TrackTable
from mod_planner.perception.view_update import GATE, OUTSIDE, ViewUpdate

ON_WALL = 0.35
"""The share of `wall_margin` within which a return is the wall, even where it continues an obstacle."""
WALKER_GATE = 0.3
"""As `GATE`, for a thing that is moving."""
STRIDE, STRIDE_TIME = 0.7, 0.7
"""Metres and seconds within which a new arrival is a track that has left its place."""
MATCH_DELAY = 1.0
"""Seconds for which a thing must have stood before its shape is looked up."""
ON_SIDE, GRAZING = 0.05, 0.25
"""Metres from the line of a box's side, and the sine of a beam's angle to it, within which the beam grazes it."""


class ScanUpdate:
    """The work of one scan. `shapes` is the catalogue, if things are to be matched by shape."""

    def __init__(
        self, beams: Beams, table: TrackTable, background: Background, history: MotionHistory, shapes: Catalogue | None
    ) -> None:
        self._beams, self._table, self._background, self._history = beams, table, background, history
        self._matches_shapes = shapes is not None
        self._fitter = OutlineFitter(beams, background, table, shapes)
        self._corrections = np.zeros_like(beams.points)
        self._returns = Surface(beams.points, -beams.rays)

    def run(self, wall_margin: float) -> None:
        """Returns that lie more than `wall_margin` metres from the map's walls are obstacles."""
        beams = self._beams
        self._background.look_from(beams.origin)
        foreground, unexplained = self._subtract_background(wall_margin)
        segments = segments_of(beams, foreground, unexplained)
        self._returns = surface_of(beams, segments)
        views, strays = self._associate(segments, unexplained)
        strays += [rest for track, numbers in views.items() if len(rest := self._observe(track, numbers))]
        for numbers in strays:
            if unexplained[numbers].any() and not self._grazes_a_box(numbers):
                self._adopt(numbers)
        clear_tracks(beams, self._table, self._fitter, self._history)
        self._history.add_scan(beams)

    def _subtract_background(self, margin: float) -> tuple[np.ndarray, np.ndarray]:
        """The beams that ended off the walls, and those of them that neither a wall nor the robot can explain."""
        beams, hit = self._beams, self._beams.hit
        foreground, unexplained, points = hit.copy(), hit.copy(), beams.points[hit]
        self._corrections[hit] = corrections = self._background.corrections(points, beams.origin)
        as_given, as_matched = self._background.distance(np.array([points, points + corrections]))
        foreground[hit] = (as_matched > ON_WALL * margin) | (as_given > margin)
        unexplained[hit] = (np.minimum(as_given, as_matched) > margin) & beams.clear_of_robot[hit]
        return foreground, unexplained

    def _associate(
        self, segments: list[np.ndarray], unexplained: np.ndarray
    ) -> tuple[dict[ObstacleTrack, np.ndarray], list[np.ndarray]]:
        """The beams that struck each track, and the segments that struck none."""
        tracks = self._table.near(self._beams.origin, self._beams.reach)
        if not tracks or not segments:
            return {}, segments
        distances = distances_to([track.outline for track in tracks], self._beams.points[np.concatenate(segments)])
        gates = np.array([WALKER_GATE if track.is_deforming else GATE for track in tracks])
        costs = np.where(distances < gates[:, None], np.abs(distances), np.inf)
        owners, least = costs.argmin(axis=0), costs.min(axis=0)
        parts, strays, start = defaultdict(list), [], 0
        for numbers in segments:
            span, start = slice(start, start + len(numbers)), start + len(numbers)
            claimed = np.flatnonzero(least[span] < np.inf)
            if not unexplained[numbers].any() and 2 * np.count_nonzero(least[span] < 2 * OUTSIDE) < len(numbers):
                continue
            if not len(claimed):
                strays.append(numbers)
                continue
            mine = owners[span][
                claimed[np.minimum(np.searchsorted(claimed, np.arange(len(numbers))), len(claimed) - 1)]
            ]
            rivals = sorted(set(mine.tolist()))
            if len(rivals) > 1:
                self._merge(tracks, rivals, numbers)
            for owner in rivals:
                parts[owner].append(numbers[mine == owner])
        views: dict[ObstacleTrack, list[np.ndarray]] = defaultdict(list)
        for owner, pieces in parts.items():
            views[tracks[owner]] += pieces
        return {track: self._in_order(track, pieces) for track, pieces in views.items()}, strays

    def _in_order(self, track: ObstacleTrack, pieces: list[np.ndarray]) -> np.ndarray:
        """The beams of several pieces, counter-clockwise across the track."""
        if len(pieces) == 1:
            return pieces[0]
        numbers, (x, y) = np.concatenate(pieces), track.outline.pose[:2] - self._beams.origin
        return numbers[np.argsort((self._beams.bearings[numbers] - math.atan2(y, x) + math.pi) % math.tau)]

    def _merge(self, tracks: list[ObstacleTrack], rivals: list[int], numbers: np.ndarray) -> None:
        """Make one track of those that one segment joins, where they are one thing. `tracks` then names it for each."""
        keeper, *others = sorted(
            dict.fromkeys(tracks[rival] for rival in rivals),
            key=lambda track: (not track.movability.is_identified, -track.returns),
        )
        for other in others:
            if self._are_one(keeper, other, take(self._returns, numbers)):
                keeper.absorb(other)
                keeper.fitted_range = math.inf
                self._table.remove(other)
                tracks[:] = [keeper if track is other else track for track in tracks]

    def _are_one(self, keeper: ObstacleTrack, other: ObstacleTrack, bridge: Surface) -> bool:
        mine, theirs = keeper.movability, other.movability
        if other.rigid or keeper.rigid or mine.person != theirs.person:
            return False
        if theirs.is_identified and (mine.user_says, mine.entry) != (theirs.user_says, theirs.entry):
            return False
        if mine.is_identified and theirs.may_be_walker and not theirs.user_says:
            return False
        if keeper.is_deforming or other.is_deforming:
            return all(state.moved or state.person for state in (mine, theirs))
        both = concatenate(keeper.surface, other.surface).renewed(bridge, self._beams.scatter)
        if not is_one_thing(both, np.vstack([keeper.free_points, other.free_points]), self._beams):
            return False
        if not mine.is_identified:
            return True
        outline = self._fitter.fit(keeper, both)
        return outline.is_regular and self._fitter.is_same_kind(keeper, outline)

    def _observe(self, track: ObstacleTrack, numbers: np.ndarray) -> np.ndarray:
        """Update a track from the beams that struck it, and return those that turn out to be on something else."""
        beams = self._beams
        shift, foreign = ViewUpdate(track, take(self._returns, numbers), numbers, self._fitter, self._history).run()
        rest = numbers[foreign]
        judge_motion(track, shift, self._corrections[numbers[len(numbers) // 2]], beams)
        if len(rest) < len(numbers):
            track.last_scanned, track.last_seen = beams.time, max(track.last_seen, beams.time)
            track.returns += len(numbers)
            self._recognise(track, numbers)
        return rest

    def _recognise(self, track: ObstacleTrack, numbers: np.ndarray) -> None:
        """Look a track's shape up, once it has stood for a while and nothing hides either end of it."""
        if not self._matches_shapes or track.shape_checked or track.rigid or not track.movability.may_match_shape:
            return
        if self._beams.time - track.first_seen >= MATCH_DELAY and self._beams.depth_behind(numbers) > -GATE:
            self._fitter.recognise(track)

    def _grazes_a_box(self, numbers: np.ndarray) -> bool:
        """Whether a return or two lie along the side of a box, which the beams strike too flatly to show it whole."""
        if len(numbers) > 2:
            return False
        beams = self._beams
        points, ray = beams.points[numbers], beams.rays[numbers[0]]
        for track in self._table.near(points[0], HIDDEN_DEPTH):
            if track.outline.kind is Kind.BOX and track.last_scanned == beams.time:
                sides = track.outline.planes[::4]
                along = (np.abs(points @ sides[:, :2].T - sides[:, 2]) < ON_SIDE + beams.scatter).all(axis=0)
                if (along & (np.abs(sides[:, :2] @ ray) < GRAZING)).any():
                    return True
        return False

    def _adopt(self, numbers: np.ndarray) -> None:
        """Give returns that struck no track to one that has stepped there, or else to a new one."""
        beams, seen = self._beams, take(self._returns, numbers)
        middle = seen.points[seen.size // 2]
        arrived, neighbours = self._history.was_free(middle), self._table.near(middle, STRIDE)
        stepped = [track for track in neighbours if arrived and self._has_left(track)]
        if stepped:
            track = min(stepped, key=lambda track: math.dist(track.outline.pose[:2], middle))
            track.start_moving(beams.time)
        else:
            track = self._table.add(enclosing_disc(seen, NEWS, Kind.SPECK), beams.time)
            beside_walker = any(other.movability.moved or other.movability.person for other in neighbours)
            track.movability.newcomer = arrived or beside_walker or self._history.walker_could_reach(middle, beams.time)
            self._fitter.note_silhouette(track, numbers)
        track.surface, track.fitted_range = seen.thinned(), float(beams.ranges[numbers].min())
        track.fitted_points, track.robot_pose = track.surface.size, beams.robot_pose
        track.reshape(self._fitter.fit(track, track.surface), take_frame=True)
        track.last_scanned = track.last_agreed = track.last_seen = beams.time
        track.returns += len(numbers)

    def _has_left(self, track: ObstacleTrack) -> bool:
        if not 0 < self._beams.time - track.last_scanned < STRIDE_TIME or track.movability.is_identified:
            return False
        return track.is_deforming or self._beams.pass_through(track.surface.points).mean() > 0.5
