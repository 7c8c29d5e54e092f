"""The obstacle tracker: scans, detections, tags and a user's word go in, and the layer of obstacles comes out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mod_planner.collision.shapes import signed_distance
from mod_planner.model import Obstacle, OccupancyMap, checks
from mod_planner.model.errors import InvalidInput
from mod_planner.perception.background import Background
from mod_planner.perception.beams import Beams
from mod_planner.perception.catalogue import Catalogue
from mod_planner.perception.fusion import bounding_box, fuse_object, fuse_person, known_outline
from mod_planner.perception.mapped import note_if_mapped, reconcile_with_map, track_from_map
from mod_planner.perception.motion import MotionHistory
from mod_planner.perception.observations import Detection, Scan, TagSighting
from mod_planner.perception.outline import Outline
from mod_planner.perception.scan_update import ScanUpdate
from mod_planner.perception.settings import TrackerSettings
from mod_planner.perception.track import ObstacleTrack, TrackTable

CLOCK_JUMP = 1.0
"""Seconds that a scan must be older than those before it to be out of order."""
CLOCK_RESET_SCANS = 3
"""Scans in a row that are out of order, after which the clock is taken to have been set back."""
UNCONFIRMED_MEMORY, MOVING_MEMORY = 2.0, 3.0
"""Seconds for which a few stray returns, and a thing that was last seen moving, are remembered."""
MAX_TRACKS = 500
CLICK_TOLERANCE = 0.15
"""Metres outside an obstacle that a point may be and still mean it."""


@dataclass(frozen=True)
class TrackedObstacle:
    """An obstacle, and what the tracker knows about it."""

    obstacle: Obstacle
    last_seen: float
    """The time of the last scan, detection or tag that showed it."""
    state: str
    """Why it is movable or not: `unknown`, `movable`, `fixed`, `moved_by_itself` or `person`."""
    label: str
    """Its catalogue entry's name, or else a detector's class, or else empty."""


class ObstacleTracker:
    """Keeps the obstacles that the map does not explain. Call it from one thread at a time."""

    def __init__(
        self, occupancy_map: OccupancyMap, settings: TrackerSettings | None = None, catalogue: Catalogue | None = None
    ) -> None:
        self._settings, self._catalogue = settings or TrackerSettings(), catalogue or Catalogue()
        checks.instance("settings", self._settings, TrackerSettings)
        checks.instance("catalogue", self._catalogue, Catalogue)
        checks.instance("the map", occupancy_map, OccupancyMap)
        self._background, self._table = Background(occupancy_map, self._settings.max_range), TrackTable()
        self.reset()

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """The whole layer, in the map's frame."""
        return tuple(track.obstacle() for track in self._confirmed)

    @property
    def tracked(self) -> tuple[TrackedObstacle, ...]:
        """`obstacles`, with what is known about each."""
        return tuple(map(_described, self._confirmed))

    def update(self, scan: Scan) -> tuple[Obstacle, ...]:
        """Take in a scan of any of the robot's lidars, and return the layer."""
        checks.instance("scan", scan, Scan)
        if len(scan.ranges) < 2 or not self._is_in_order(scan.time):
            return self.obstacles
        self._background.free_cells_of(
            tuple((track.shape, track.map_pose) for track in self._table.tracks.values() if track.map_pose)
        )
        shapes = self._catalogue if self._settings.match_shapes else None
        update = ScanUpdate(Beams(scan, self._settings), self._table, self._background, self._history, shapes)
        update.run(self._settings.wall_margin)
        return self._expire(self._scan_times[0])

    def update_detections(self, detections: Iterable[Detection]) -> tuple[Obstacle, ...]:
        """Take in what a detector found, and return the layer. What it did not find stays."""
        given = [each for each in _all_of(Detection, detections) if each.score >= self._settings.min_score]
        for detection in sorted(given, key=lambda each: (self._catalogue.is_person(each.label), each.score)):
            (box, top), entry = bounding_box(detection), self._catalogue.by_class(detection.label)
            if self._catalogue.is_person(detection.label):
                fuse_person(self._table, box, detection.time, detection.label)
                continue
            outline, label = (known_outline(entry, box), entry.name) if entry else (box, detection.label)
            if track := fuse_object(self._table, outline, detection.time, label, entry):
                track.top = top
                note_if_mapped(track, self._background)
        return self._expire(max((each.time for each in given), default=-math.inf))

    def update_tags(self, sightings: Iterable[TagSighting]) -> tuple[Obstacle, ...]:
        """Take in the poses of tags, and return the layer. Frames that the catalogue does not name are ignored."""
        given = _all_of(TagSighting, sightings)
        for sighting in given:
            if found := self._catalogue.by_tag(sighting.frame):
                entry, tag = found
                outline = Outline.of(entry.shape, (sighting.pose @ tag.offset.inverse()).planar)
                if track := fuse_object(self._table, outline, sighting.time, entry.name, entry, tagged=True):
                    note_if_mapped(track, self._background)
        return self._expire(max((each.time for each in given), default=-math.inf))

    def set_map(self, occupancy_map: OccupancyMap) -> None:
        """Use a new map of the same frame, as SLAM makes them."""
        checks.instance("the map", occupancy_map, OccupancyMap)
        if occupancy_map != self._background.map:
            self._background = Background(occupancy_map, self._settings.max_range)
            reconcile_with_map(self._table, self._background)

    def reset(self) -> None:
        """Forget every obstacle, and all that was said of it."""
        self._table.tracks.clear()
        self._history, self._late_scans = MotionHistory(), 0
        self._scan_times = -math.inf, -math.inf
        """Of the last scan but one, and of the last."""

    def obstacle_at(self, point: Sequence[float]) -> str | None:
        """The id of the obstacle at a point (x, y), or just beside it."""
        place = np.array(checks.pose("point", point)[:2])
        near = [track for track in self._table.near(place, CLICK_TOLERANCE) if track.is_confirmed]
        distance, found = min(
            ((float(signed_distance(track.shape, track.pose, place)), track.id) for track in near),
            default=(math.inf, ""),
        )
        return found if distance <= CLICK_TOLERANCE else None

    def set_movable(self, target: str | Sequence[float], movable: bool) -> TrackedObstacle:
        """Say whether the obstacle with an id, or at a point, may be moved. `InvalidInput` says why it cannot be."""
        return self._say(self._find(target), checks.flag("movable", movable))

    def toggle(self, target: str | Sequence[float]) -> TrackedObstacle:
        """As `set_movable`, to the opposite of what the obstacle is."""
        track = self._find(target)
        return self._say(track, not track.obstacle().movable)

    @property
    def _confirmed(self) -> list[ObstacleTrack]:
        return [track for track in self._table.tracks.values() if track.is_confirmed]

    def _find(self, target: str | Sequence[float]) -> ObstacleTrack:
        if isinstance(target, str):
            if target not in self._table.tracks:
                raise InvalidInput(f"there is no obstacle {checks.shown(target)}")
            return self._table.tracks[target]
        if (found := self.obstacle_at(target)) is not None:
            return self._table.tracks[found]
        x, y, _ = checks.pose("point", target)
        track = track_from_map(self._table, self._background, (x, y), max(self._scan_times[1], 0.0))
        if track is None:
            raise InvalidInput(f"there is no obstacle at ({x:.2f}, {y:.2f})")
        return track

    def _say(self, track: ObstacleTrack, movable: bool) -> TrackedObstacle:
        state = track.movability
        if movable and state.person:
            raise InvalidInput(f"{track.id} is a person, and a person is never movable")
        if movable and state.moving:
            raise InvalidInput(f"{track.id} is moving by itself, so it cannot be made movable")
        state.user_says = movable
        if movable and not track.obstacle().movable:
            raise InvalidInput(f"{track.id} has been moved as far as its max_displacement allows")
        return _described(track)

    def _is_in_order(self, time: float) -> bool:
        """Whether to use a scan. One with a wrong stamp is left out, but a run of them is a new clock."""
        self._late_scans = self._late_scans + 1 if time < self._scan_times[0] - CLOCK_JUMP else 0
        if self._late_scans >= CLOCK_RESET_SCANS:
            self.reset()
        if self._late_scans:
            return False
        if time < self._scan_times[1] - CLOCK_JUMP:  # The last scan was stamped in the future.
            self._history = MotionHistory()
            for track in self._table.tracks.values():
                track.limit_times(time)
        self._scan_times = min(self._scan_times[1], time), time
        return True

    def _expire(self, time: float) -> tuple[Obstacle, ...]:
        """Drop what has been out of view for too long, or is one too many, and return the layer."""
        tracks, memory = self._table.tracks, self._settings.forget_after or math.inf
        for track in list(tracks.values()):
            brief = (
                UNCONFIRMED_MEMORY if not track.is_confirmed else MOVING_MEMORY if track.movability.moving else memory
            )
            if time - track.last_seen > min(brief, memory):
                self._table.remove(track)
                self._history.add_lost(track)
        if (surplus := len(tracks) - MAX_TRACKS) > 0:
            for track in sorted(tracks.values(), key=lambda each: (each.movability.is_identified, each.last_seen))[
                :surplus
            ]:
                self._table.remove(track)
        return self.obstacles


def _all_of(kind: type, values: Iterable) -> tuple:
    values = checks.listed(f"the {kind.__name__}s", values)
    for value in values:
        checks.instance("each", value, kind)
    return values


def _described(track: ObstacleTrack) -> TrackedObstacle:
    obstacle, state = track.obstacle(), track.movability
    label = state.entry.name if state.entry else track.label
    return TrackedObstacle(obstacle, track.last_seen, state.state(obstacle.movable), label)
