"""All that feeds the tracker: the map, lidars, detectors, and tags in TF."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from mod_planner.model import Point
from mod_planner.model.errors import InvalidInput
from mod_planner.perception import ObstacleTracker, Pose3D, TagSighting
from mod_planner.ros.interfaces.conversions import map_from_message, seconds_from_message
from mod_planner.ros.interfaces.errors import MissingInput, TransformFailed
from mod_planner.ros.interfaces.observations import NANOSECONDS, detections_from_message, pose_3d, scan_from_message
from mod_planner.ros.interfaces.parameters import Parameters
from mod_planner.ros.nodes.tracker.parameters import catalogue_from, settings_from
from mod_planner.ros.nodes.tracker.sensor_topic import SensorTopic
from mod_planner.ros.subscriptions.occupancy_grid import GridSubscription
from mod_planner.ros.support.timing import now_seconds
from mod_planner.ros.support.transforms import Transforms


class TrackerInputs:
    """Owns the `ObstacleTracker`, which is made when the first map comes, and anew for a map in another frame."""

    def __init__(self, node: Node, settings: Parameters, on_message: Callable[[], None]) -> None:
        self._node, self._settings = node, settings
        self._tracker_settings, self._catalogue = settings_from(settings.values), catalogue_from(settings.values)
        self._tracker: ObstacleTracker | None = None
        self.frame = self._map_fault = ""
        self._frames = Transforms(node)
        self._map = GridSubscription(node, "map", settings["map_subscribe_transient_local"], self._on_map)
        self._tag_stamps = dict.fromkeys(self._catalogue.tag_frames, 0.0)
        self._tag_faults: dict[str, str] = {}

        def subscribe(kind: type | None, parameter: str, use: Callable[[Any], str | None]) -> list[SensorTopic]:
            topics = {node.resolve_topic_name(topic): topic for topic in settings[parameter]}
            return [SensorTopic(node, kind, topic, use, on_message) for topic in topics.values()] if kind else []

        self.lidars = subscribe(LaserScan, "scan_topics", self._use_scan)
        self.detectors = subscribe(self._detection_type(), "detection_topics", self._use_detections)

    @property
    def tracker(self) -> ObstacleTracker:
        """Raises `MissingInput` until there is a map."""
        if self._tracker is None:
            raise MissingInput(self._map_fault or f"no map has arrived on {self._map.topic}")
        return self._tracker

    @property
    def faults(self) -> list[str]:
        """What has lately been wrong with any input."""
        topics = (each.fault for each in (*self.lidars, *self.detectors))
        return list(filter(None, [self._map_fault, *topics, *self._tag_faults.values()]))

    def layer_time(self) -> float:
        """Seconds up to which the whole layer is known: the newest message of the slowest sensor that it rests on.

        It rests on the lidars, or else on the detectors. Raises `MissingInput` if one of those is stale.
        """
        _ = self.tracker
        needed = self.lidars or self.detectors
        for topic in needed:
            if not topic.is_alive(self._settings["sensor_timeout"]):
                silence = f"{topic.name} has fallen silent" if topic.used else f"nothing has come on {topic.name}"
                raise MissingInput(topic.fault or silence)
        return min((topic.stamp for topic in needed), default=now_seconds(self._node))

    def use_waiting(self) -> bool:
        """Give the tracker the messages that TF has caught up with, and say whether there were any."""
        used = [each.use_waiting(self._settings["sensor_timeout"]) for each in (*self.lidars, *self.detectors)]
        return any(used)

    def look_for_tags(self) -> bool:
        """Give the tracker the tags that TF has news of. True if there are any, or if tags are all that it has."""
        if self._tracker is None:
            return False
        if sightings := list(filter(None, map(self._sighting, self._tag_stamps))):
            self._tracker.update_tags(sightings)
        return bool(sightings) or not (self.lidars or self.detectors)

    def on_the_map(self, message: PointStamped) -> Point:
        """A point, by the latest transform. Raises `TransformFailed` or `InvalidInput`."""
        point = Pose3D((message.point.x, message.point.y, message.point.z))
        return (self._locate(message.header.frame_id, 0) @ point).planar[:2]

    def _on_map(self) -> None:
        message, frame, values = self._map.message, self._map.frame or "", self._settings
        try:
            grid = map_from_message(message, values["allow_unknown"])
            grid = replace(grid, lethal_cost_threshold=values["lethal_cost_threshold"])
        except InvalidInput as error:
            self._map_fault = f"the map on {self._map.topic} is ignored: {error}"
            return
        if self._tracker is None or frame != self.frame:
            self._tracker = ObstacleTracker(grid, self._tracker_settings, self._catalogue)
        self._tracker.set_map(grid)
        self.frame, self._map_fault = frame, ""

    def _use_scan(self, message: LaserScan) -> None:
        self.tracker.update(scan_from_message(message, self._locate, self._settings["robot_base_frame"]))

    def _use_detections(self, message: Any) -> str:
        tracker = self.tracker
        found, fault = detections_from_message(message, self._locate, self._catalogue, self._settings["min_score"])
        if fault and not found:
            raise InvalidInput(fault)
        tracker.update_detections(found)
        return fault

    def _sighting(self, frame: str) -> TagSighting | None:
        self._tag_faults.pop(frame, None)
        try:
            found = self._frames.lookup_3d(self.frame, frame)
            pose = pose_3d(found.transform.translation, found.transform.rotation)
        except TransformFailed:  # It is out of view.
            return None
        except InvalidInput as error:
            self._tag_faults[frame] = f"the tag {frame!r} is ignored: {error}"
            return None
        stamp = seconds_from_message(found.header.stamp)
        if not stamp:
            self._tag_faults[frame] = f"the tag {frame!r} is ignored: it is static in TF, so nothing measures it"
        if stamp == self._tag_stamps[frame] or abs(now_seconds(self._node) - stamp) > self._settings["sensor_timeout"]:
            return None
        self._tag_stamps[frame] = stamp
        return TagSighting(stamp, frame, pose)

    def _locate(self, frame: str, nanoseconds: int) -> Pose3D:
        sec, nanosec = divmod(nanoseconds, NANOSECONDS)
        found = self._frames.lookup_3d(self.frame, frame, Stamp(sec=sec, nanosec=nanosec)).transform
        return pose_3d(found.translation, found.rotation)

    def _detection_type(self) -> type | None:
        try:
            from vision_msgs.msg import Detection3DArray
        except ImportError:
            if self._settings["detection_topics"]:
                if not self._settings["scan_topics"]:
                    raise InvalidInput("vision_msgs is not installed, so detection_topics cannot be read") from None
                self._node.get_logger().warning("vision_msgs is not installed: detections are not read")
            return None
        return Detection3DArray
