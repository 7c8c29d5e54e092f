"""Tell what moves by itself from what stands, what the robot pushes, and what only seems to move."""

import math
from collections import deque

import numpy as np

from mod_planner.perception.beams import Beams
from mod_planner.perception.track import ObstacleTrack

OWN_MOTION = 0.22
"""Metres from its place of rest at which a thing has moved. Localisation errors are less."""
KEEPS_MOVING = 0.1
"""Metres that a moving thing must cover in `SETTLING_TIME` to be moving still."""
SETTLING_TIME = 1.0
"""Seconds."""
CONTACT, CONTACT_WITHOUT_FOOTPRINT = 0.1, 0.5
"""Metres from the robot within which a thing may be being pushed."""
PUSH_RATIO = 1.5
"""Metres that a pushed thing may move for each that the robot does."""
ARRIVAL_CLEARANCE = 0.12
"""Metres around a return that must have been free for it to be a new arrival."""
KEYFRAME_INTERVALS, KEYFRAMES = (0.4, 5.0), 3
"""Seconds between the scans that are kept, in a short and a long history, and how many each holds."""
WALKING_SPEED, WALKER_REACH, WALKER_MEMORY = 1.5, 3.0, 30.0
"""A walker who was lost may turn up at so many m/s, within so many metres and seconds."""

_AROUND = ARRIVAL_CLEARANCE * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])


class MotionHistory:
    """A few earlier scans, and the places where moving things were lost."""

    def __init__(self) -> None:
        self._keyframes: list[deque[Beams]] = [deque(maxlen=KEYFRAMES) for _ in KEYFRAME_INTERVALS]
        self._lost: deque[tuple[float, tuple[float, ...]]] = deque(maxlen=64)

    def add_scan(self, beams: Beams) -> None:
        """Keep a scan, if one is due."""
        for interval, kept in zip(KEYFRAME_INTERVALS, self._keyframes):
            if not kept or beams.time - kept[-1].time >= interval:
                kept.append(beams)

    def add_lost(self, track: ObstacleTrack) -> None:
        """Note a track that is being forgotten."""
        if track.movability.moved or track.movability.person:
            self._lost.append((track.last_seen, track.pose[:2]))

    def was_free(self, point: np.ndarray) -> bool:
        """Whether an earlier scan saw through a point and all around it."""
        around = point + _AROUND
        return any(beams.pass_through(around).all() for kept in self._keyframes for beams in kept)

    def walker_could_reach(self, point: np.ndarray, time: float) -> bool:
        """Whether a moving thing that was lost could be at a point by now."""
        return any(
            time - then < WALKER_MEMORY
            and math.dist(place, point) < min(WALKING_SPEED * (time - then + 0.3), WALKER_REACH)
            for then, place in self._lost
        )


def judge_motion(track: ObstacleTrack, shift: np.ndarray, correction: np.ndarray, beams: Beams) -> None:
    """Account for a track's shift in a scan. `correction` is what matching the scan to the map adds to its returns."""
    if track.rest_correction is None:
        track.rest_correction = correction
    if shift.any():
        track.own_motion = track.own_motion + shift
        if (length := math.hypot(*track.own_motion)) > 0.01:
            track.own_motion *= max(1 - _pushed_distance(track, beams) / length, 0.0)
    # When the robot's pose jumps, the walls jump with the obstacle.
    distance = min(math.hypot(*track.own_motion), math.hypot(*(track.own_motion + correction - track.rest_correction)))
    if distance > (KEEPS_MOVING if track.movability.moving else OWN_MOTION):
        track.start_moving(beams.time)
    elif track.movability.moving and beams.time - track.last_moved > SETTLING_TIME:
        track.movability.moving, track.own_motion = False, np.zeros(2)
    track.robot_pose = beams.robot_pose


def is_in_reach(track: ObstacleTrack, beams: Beams) -> bool:
    """Whether the robot is near enough to a track to be pushing it."""
    contact = CONTACT if beams.knows_footprint else CONTACT_WITHOUT_FOOTPRINT
    return bool(beams.from_robot(track.surface.points).min(initial=math.inf) <= contact)


def _pushed_distance(track: ObstacleTrack, beams: Beams) -> float:
    """The most metres that the robot can have pushed a track since it was last scanned."""
    if track.robot_pose is None or track.is_deforming or not is_in_reach(track, beams):
        return 0.0
    return PUSH_RATIO * beams.footprint.travel(track.robot_pose, beams.robot_pose)
