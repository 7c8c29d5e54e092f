"""Feed a recording's scans, detections and tags to a tracker, as the node would."""

import math
import warnings
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from mod_planner.model import Point, Pose
from mod_planner.model.errors import InvalidInput
from mod_planner.perception import Catalogue, ObstacleTracker, Pose3D, TagSighting, TrackerSettings
from mod_planner.ros.interfaces.errors import TransformFailed
from mod_planner.ros.interfaces.observations import (
    NANOSECONDS,
    detections_from_message,
    nanoseconds,
    scan_from_message,
)
from mod_planner.ros.launching.overlay.velocity_chain import FILTERED_SUFFIX
from mod_planner.ros.recording.bag import DETECTIONS, SCAN, TF, Bag
from mod_planner.ros.recording.transform_history import TransformHistory


@dataclass(frozen=True)
class ReplayOptions:
    """Which part of a recording is used, and how."""

    scan_topics: Sequence[str] = ()
    """Empty stands for all that are not the scan filter's."""
    map_frame: str = "map"
    base_frame: str = "base_link"
    until: float = math.inf
    """Seconds into the recording."""
    min_score: float = TrackerSettings.min_score


@dataclass
class ReplayLog:
    """What became of the messages, and where the robot went."""

    used: Counter[str] = field(default_factory=Counter)
    """By topic."""
    dropped: Counter[str] = field(default_factory=Counter)
    faults: dict[str, str] = field(default_factory=dict)
    """By topic, why the last message that was dropped was."""
    trail: list[Pose] = field(default_factory=list)
    """The robot's pose at each scan."""
    walkers: list[Point] = field(default_factory=list)
    """Where people, and things that move by themselves, were seen."""


class Replay:
    """One run of a tracker over a recording. Raises `InvalidInput` if that lacks scans or their transforms."""

    def __init__(self, bag: Bag, tracker: ObstacleTracker, catalogue: Catalogue, options: ReplayOptions) -> None:
        self._bag, self._tracker, self._catalogue, self._options = bag, tracker, catalogue, options
        self._lidars, self._detectors = _scan_topics(bag, options.scan_topics), bag.topics(DETECTIONS)
        if self._detectors and not bag.learn(DETECTIONS):
            warnings.warn(f"{bag.path} does not define its detections' type, so they are left out", stacklevel=2)
            self._detectors = []
        self._transforms, self._log = TransformHistory(), ReplayLog()
        self._tags: deque[tuple[int, str]] = deque()

    def run(self, on_progress: Callable[[str, float], None] = lambda stage, seconds: None) -> ReplayLog:
        """`on_progress` is told the stage, and the seconds of the recording that it has reached."""
        for topic, elapsed, message in self._bag.messages(_tf_topics(self._bag, self._lidars[0])):
            for transform in message.transforms:
                self._transforms.add(transform, topic.endswith("_static"))
            on_progress("reading TF", elapsed)
        frames = self._catalogue.tag_frames
        self._tags.extend(sorted((stamp, frame) for frame in frames for stamp in self._transforms.stamps(frame)))
        for topic, elapsed, message in self._bag.messages([*self._lidars, *self._detectors]):
            if elapsed > self._options.until:
                break
            self._use(topic, message)
            on_progress("tracking", elapsed)
        if not self._log.trail:
            cause = "; ".join(f"{topic}: {fault}" for topic, fault in self._log.faults.items())
            raise InvalidInput(f"{self._bag.path}: no scan could be used: {cause or 'none comes early enough'}")
        return self._log

    def _use(self, topic: str, message: Any) -> None:
        try:
            fault = self._use_scan(message) if topic in self._lidars else self._use_detections(message)
        except (InvalidInput, TransformFailed) as error:
            fault = str(error)
        (self._log.dropped if fault else self._log.used)[topic] += 1
        if fault:
            self._log.faults[topic] = fault

    def _use_scan(self, message: Any) -> str:
        scan = scan_from_message(message, self._locate, self._options.base_frame)
        self._use_tags_until(nanoseconds(message.header.stamp))
        self._tracker.update(scan)
        self._log.trail.append(scan.robot_pose or scan.pose)
        seen = (each for each in self._tracker.tracked if each.last_seen == scan.time)
        self._log.walkers += [each.obstacle.pose[:2] for each in seen if each.state in ("person", "moved_by_itself")]
        return ""

    def _use_detections(self, message: Any) -> str:
        found, fault = detections_from_message(message, self._locate, self._catalogue, self._options.min_score)
        self._tracker.update_detections(found)
        return fault

    def _use_tags_until(self, end: int) -> None:
        while self._tags and self._tags[0][0] <= end:
            stamp, frame = self._tags.popleft()
            with suppress(TransformFailed, InvalidInput):
                self._tracker.update_tags([TagSighting(stamp / NANOSECONDS, frame, self._locate(frame, stamp))])
                self._log.used[f"tag {frame}"] += 1

    def _locate(self, frame: str, stamp: int) -> Pose3D:
        return self._transforms.lookup(self._options.map_frame.lstrip("/"), frame.lstrip("/"), stamp)


def _scan_topics(bag: Bag, wanted: Sequence[str]) -> list[str]:
    held = {each.lstrip("/"): each for each in bag.topics(SCAN)}
    topics = wanted or [each for each in held if not each.endswith(FILTERED_SUFFIX)]
    if not topics:
        raise InvalidInput(f"{bag.path} holds no lidar's LaserScan, but {', '.join(bag.topics()) or 'no messages'}")
    for topic in topics:
        if topic.lstrip("/") not in held:
            others = ", ".join(held.values()) or "no topic at all"
            raise InvalidInput(f"{bag.path} holds no LaserScan on {topic}, but on {others}")
    return [held[topic.lstrip("/")] for topic in topics]


def _tf_topics(bag: Bag, lidar: str) -> list[str]:
    """`tf` and `tf_static`. Where several robots have their own, those of the lidar's namespace."""
    topics = [each for each in bag.topics(TF) if each.rpartition("/")[2] in ("tf", "tf_static")]
    if not topics:
        raise InvalidInput(f"{bag.path} holds no transforms: record /tf and /tf_static too")
    own = [each for each in topics if lidar.startswith(f"{each.rpartition('/')[0]}/")]
    return own or topics
