"""Join detections and tags with the lidar's tracks, so that a thing that both see is one obstacle."""

import math

import numpy as np

from mod_planner.model import Pose, Shape, wrap
from mod_planner.perception.catalogue import CatalogueEntry
from mod_planner.perception.motion import OWN_MOTION, SETTLING_TIME
from mod_planner.perception.observations import Detection
from mod_planner.perception.outline import Kind, Outline
from mod_planner.perception.recognition import placements
from mod_planner.perception.shaping import NEWS, PERSON_RADIUS
from mod_planner.perception.surface import NO_SURFACE
from mod_planner.perception.track import ObstacleTrack, TrackTable

DETECTOR_ERROR = 0.2
"""Metres outside a detection at which the lidar may see the same thing."""
COVERED = 0.75
"""The share of a track's surface that must lie within a detection for them to be one thing."""
DETECTION_GATE, PERSON_GATE = 0.4, 0.8
"""Metres that a thing, and a person, may have moved since the last detection."""
LIDAR_LEADS = 0.7
"""Seconds after a scan of a thing in which the lidar, which is the more exact, says where it is."""
UNKNOWN_SIZE = Shape(radius=0.25)
"""The outline of a detection that has neither a size nor an entry."""
LEAST_SIDE = 0.05
"""Metres across a detection, at the least."""


def bounding_box(detection: Detection) -> tuple[Outline, float]:
    """The rectangle on the floor below a detection's box, and the metres of the box's top above the floor."""
    pose = detection.pose.planar
    if detection.size is None:
        return Outline.of(UNKNOWN_SIZE, pose), math.inf
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    *size, height = (
        np.abs(np.array([(cos, sin, 0), (-sin, cos, 0), (0, 0, 1)]) @ detection.pose.rotation) @ detection.size
    )
    top = detection.pose.position[2] + height / 2 if height else math.inf
    return Outline.box(pose, np.maximum(size, LEAST_SIDE)), top


def known_outline(entry: CatalogueEntry, box: Outline) -> Outline:
    """An entry's shape where a detection's box is. A detector may call either side of a box its x."""
    outline = Outline.of(entry.shape, box.pose)
    if outline.kind is Kind.BOX and box.kind is Kind.BOX:
        turned = outline.at((*box.pose[:2], box.pose[2] + math.pi / 2))
        return turned if turned.differs_by(box) < outline.differs_by(box) - NEWS else outline
    return outline


def fuse_person(table: TrackTable, box: Outline, time: float, label: str) -> None:
    """Mark every track that is part of a detected person, or start one."""
    outline = Outline.disc(box.pose, max(box.reach, PERSON_RADIUS), Kind.SPECK)
    tracks = [track for track in table.near(outline.pose, PERSON_GATE + outline.reach) if _is_person(track, outline)]
    if not tracks:
        others = [track for track in table.near(outline.pose, PERSON_GATE) if track.movability.person]
        stale = [track for track in others if track.last_detected < time and time - track.last_scanned > LIDAR_LEADS]
        tracks = sorted(stale, key=lambda track: math.dist(track.pose[:2], outline.pose[:2]))[:1]
    keeper, *parts = tracks or [table.add(outline, time)]
    for part in parts:
        keeper.absorb(part)
        table.remove(part)
    if time - keeper.last_scanned > LIDAR_LEADS:
        keeper.surface = NO_SURFACE
    if not keeper.surface.size or not keeper.movability.person or parts:
        keeper.reshape(outline, take_frame=True)
    keeper.movability.person, keeper.movability.entry, keeper.rigid, keeper.map_pose = True, None, False, None
    _stamp(keeper, time, label)


def fuse_object(
    table: TrackTable, outline: Outline, time: float, label: str, entry: CatalogueEntry | None, tagged: bool = False
) -> ObstacleTrack | None:
    """Update or start the track of a detected or tagged thing. None if it is a person's, or the news is old."""
    near = table.near(outline.pose, DETECTION_GATE + outline.reach)
    covered = [track for track in near if _covered_share(track, outline, DETECTOR_ERROR) >= COVERED]
    track = _track_of(table, near, covered, outline, time, label, tagged)
    if track is None and any(other.movability.person or other.movability.moving for other in covered):
        return None
    track = track or table.add(outline, time)
    if track.movability.person or time < track.last_detected:
        return None
    for part in covered:
        state = part.movability
        inside = _covered_share(part, outline, 2 * NEWS) >= COVERED
        if part is not track and inside and not (state.person or state.moved or part.label not in ("", label)):
            track.absorb(part)
            table.remove(part)
    # A tag names the very thing, so a detector's class does not overrule it.
    if tagged or track.tagged_as is None or track.movability.entry is None:
        _place(track, outline, time, entry, exact=tagged)
        state = track.movability
        if entry is not None or state.by_shape:
            state.entry, state.by_shape, state.home = entry, False, state.home or track.pose
        elif label != track.label:
            state.entry = None
        track.tagged_as = label if tagged else track.tagged_as
    _stamp(track, time, track.tagged_as or label)
    return track


def _track_of(
    table: TrackTable,
    near: list[ObstacleTrack],
    covered: list[ObstacleTrack],
    outline: Outline,
    time: float,
    label: str,
    tagged: bool,
) -> ObstacleTrack | None:
    if tagged and (same := [track for track in table.tracks.values() if track.tagged_as == label]):
        return same[0]

    def distance(track: ObstacleTrack) -> float:
        return math.dist(track.outline.pose[:2], outline.pose[:2])

    # Two detections of one class at one time are two things, unless they coincide.
    same_place = min(outline.support.min(), DETECTION_GATE)
    candidates = [track for track in covered if not track.label or distance(track) < same_place]
    candidates += [
        track
        for track in near
        if distance(track) < (DETECTION_GATE if track.label == label and track.last_detected < time else same_place)
        and (track.label == label or not track.surface.size)
    ]
    free = [track for track in candidates if not (track.movability.person or (tagged and track.tagged_as))]
    return min(free, key=lambda track: (track.label != label, distance(track)), default=None)


def _place(track: ObstacleTrack, outline: Outline, time: float, entry: CatalogueEntry | None, exact: bool) -> None:
    """Give a track the detected outline, put on the lidar's faces where they fit it."""
    state, scanned = track.movability, time - track.last_scanned <= LIDAR_LEADS
    shift = np.subtract(outline.pose[:2], track.outline.pose[:2])
    if state.moving and scanned:
        return
    if state.moving and time - track.last_moved > SETTLING_TIME:
        state.moving = False
    if entry is None and scanned and track.outline.is_regular and not track.rigid:
        return
    known = track.rigid and (entry is None or entry is state.entry)
    if scanned and entry is not None:
        fits = [fit for fit in placements(entry.shape, track.surface) if fit.differs_by(outline) < DETECTOR_ERROR]
        fit = min(fits, key=outline.differs_by, default=None)
        if fit is not None:
            outline = fit.at(
                _turned_like(fit.pose, outline.pose[2]) if fit.kind is Kind.BOX else (*fit.pose[:2], outline.pose[2])
            )
        if known and outline.differs_by(track.outline) < (NEWS if fit or exact else DETECTOR_ERROR):
            return
    elif scanned and known and math.hypot(*shift) < DETECTOR_ERROR:
        return
    if known and not scanned:
        _follow(track, outline, shift, time, exact)
    else:
        track.reshape(outline, take_frame=True)
        track.rigid, track.map_pose = True, track.map_pose and track.pose


def _follow(track: ObstacleTrack, outline: Outline, shift: np.ndarray, time: float, exact: bool) -> None:
    """Move a track that only the detector sees."""
    yaw, old_yaw = outline.pose[2], track.outline.pose[2]
    if not exact and outline.kind is not Kind.POLYGON:
        yaw = old_yaw if outline.radius else _turned_like(outline.pose, old_yaw)[2]
    track.move(np.array([*shift, wrap(yaw - old_yaw)]))
    if track.movability.entry is None:
        if (resized := outline.at(track.outline.pose)).differs_by(track.outline) > 2 * NEWS:
            track.reshape(resized)
        track.own_motion = track.own_motion + shift
        if math.hypot(*track.own_motion) > OWN_MOTION + DETECTOR_ERROR:
            track.start_moving(time)


def _turned_like(pose: Pose, yaw: float) -> Pose:
    """A box's pose, or the same half a turn on, whichever is nearer to a yaw."""
    return pose[0], pose[1], yaw + math.remainder(pose[2] - yaw, math.pi)


def _is_person(track: ObstacleTrack, outline: Outline) -> bool:
    if track.outline.distance(np.array([outline.pose[:2]]))[0] < 0 and track.outline.reach < 2 * outline.reach:
        return True
    return _covered_share(track, outline, DETECTOR_ERROR / 2) >= COVERED


def _covered_share(track: ObstacleTrack, outline: Outline, tolerance: float) -> float:
    return float(np.mean(outline.distance(track.surface.points) < tolerance)) if track.surface.size else 0.0


def _stamp(track: ObstacleTrack, time: float, label: str) -> None:
    track.label, track.last_detected, track.last_seen = (
        label,
        max(time, track.last_detected),
        max(time, track.last_seen),
    )
