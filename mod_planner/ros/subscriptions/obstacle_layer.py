"""The obstacle layer of a node: the topics of `obstacle_topics`, merged and checked for age."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from builtin_interfaces.msg import Time
from rclpy.node import Node

from mod_planner.model import Obstacle
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import obstacle_from_message, seconds_from_message
from mod_planner.ros.interfaces.errors import MissingInput, TransformFailed
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec, topic_names
from mod_planner.ros.subscriptions.obstacle_noise import STEP_SIGMAS, differs_within, estimate
from mod_planner.ros.subscriptions.obstacle_topic import History, LayerMessage, LayerTopic
from mod_planner.ros.support.timing import now_seconds
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.msg import Obstacle as ObstacleMessage

MAX_TF_LAG = 1.0
"""Seconds for which an older message may stand in for a newer one that TF has not caught up with."""
NOISE_SECONDS = 5.0
"""Seconds of age up to which messages count towards an obstacle's noise, and its typical pose."""


def required_topic_names(name: str, value: Any) -> tuple[str, ...]:
    if not (topics := topic_names(name, value)):
        raise InvalidInput(f"{name} must name at least one topic")
    return topics


LAYER_PARAMETERS = (
    ParameterSpec(
        "obstacle_topics",
        ["movable_obstacles"],
        "The topics whose obstacles are merged.",
        read_only=True,
        parse=required_topic_names,
    ),
    ParameterSpec("require_obstacles", False, "Refuse goals until a layer has arrived on each of obstacle_topics."),
    ParameterSpec(
        "obstacles_max_age", 0.0, "Refuse goals once a topic has been silent for these seconds. 0: never.", (0.0, 1e6)
    ),
)


class Sighting(NamedTuple):
    """An obstacle, and when it was seen."""

    obstacle: Obstacle
    seconds: float
    """When its pose was measured, on the node's clock."""


class LayerEntry(NamedTuple):
    """One obstacle as it was published, and the message that held it."""

    given: ObstacleMessage
    source: LayerMessage

    @property
    def full_id(self) -> str:
        """Its id behind its topic, as in `/carts/7`. No other obstacle of the layer has it."""
        return f"{self.source.topic}/{self.given.id}"

    @property
    def stamp(self) -> Time:
        """When its pose was measured. Zero if the publisher does not say."""
        return self.given.last_seen if seconds_from_message(self.given.last_seen) else self.source.message.header.stamp


class LayerSnapshot(NamedTuple):
    """The merged layer at one moment, in one frame."""

    obstacles: tuple[Obstacle, ...]
    entries: dict[str, LayerEntry]
    """By the ids in `obstacles`."""
    noise: dict[str, float]
    """Metres of standard deviation in the measurements of each. Only `ObstacleLayer.snapshot` fills it."""

    def ids_of(self, names: Collection[str]) -> set[str]:
        """The ids of the obstacles that `names` mean, each as published or behind its topic."""
        return {key for key, entry in self.entries.items() if entry.given.id in names or entry.full_id in names}


class ObstacleLayer:
    """The merged obstacles, as `LAYER_PARAMETERS` set them up. Any thread may ask; messages are converted then.

    An obstacle keeps the id it was published with. While two topics use one id, both go by their `full_id`.
    Without `trusts_stamps`, a publisher that keeps publishing is never too old, whatever its stamps say.
    """

    def __init__(
        self,
        node: Node,
        frames: Transforms,
        settings: Parameters,
        on_message: Callable[[], None] = lambda: None,
        trusts_stamps: bool = True,
    ) -> None:
        self._frames, self._settings, self._node, self._on_message = frames, settings, node, on_message
        self._trusts_stamps = trusts_stamps
        self._holders: dict[str, str] = {}
        """For each id, the topic that last had it alone."""
        names = {node.resolve_topic_name(name): name for name in settings["obstacle_topics"]}
        self._topics = [LayerTopic(node, name, self._note_message) for name in names.values()]

    def destroy(self) -> None:
        for topic in self._topics:
            topic.subscription.destroy()

    @property
    def messages(self) -> tuple[LayerMessage, ...]:
        """The newest message of each publisher."""
        return tuple(history[0] for topic in self._topics for history in topic.histories)

    @property
    def frame(self) -> str:
        """The frame of the first topic that has been heard. Empty before any message."""
        return next((each.message.header.frame_id for each in self.messages), "")

    @property
    def silent_topics(self) -> list[str]:
        """The topics on which nothing has arrived."""
        return [topic.name for topic in self._topics if not topic.histories]

    @property
    def expects_message(self) -> bool:
        """Whether a first message is worth waiting for: it is required, or its topic has a publisher."""
        required = self._settings["require_obstacles"]
        return any(not topic.histories and (required or topic.subscription.has_publisher) for topic in self._topics)

    def match_publishers(self) -> None:
        """Look for new publishers now, and not at the next tick. Only for the node's thread."""
        for topic in self._topics:
            topic.subscription.match()

    def locate(self, frame: str) -> None:
        """Transform the newest messages while TF still remembers their stamps. A failure shows when they are read."""
        for message in self.messages:
            with suppress(TransformFailed):
                message.locate(self._frames, frame)

    def obstacles(self, frame: str, known_ids: Collection[str] = ()) -> tuple[Obstacle, ...]:
        """Every obstacle, in `frame`. Those that a plan knows by `known_ids` keep these ids, whatever has come since.

        Raises `MissingInput` if a required topic is silent or any is too old, `TransformFailed`, or `InvalidInput`.
        """
        return self._merged(self._usable(frame), frame, known_ids).obstacles

    def snapshot(self, frame: str, known_ids: Collection[str] = ()) -> LayerSnapshot:
        """As `obstacles`, to plan for: a noisy obstacle that stands still is where it is typically measured.

        Only the very newest messages will do, so TF may have to be waited for.
        """
        histories = {history[0]: history for history in self._histories()}
        newest = self._merged([self._located(each, frame, 0.0) for each in histories.values()], frame, known_ids)
        since = now_seconds(self._node) - NOISE_SECONDS
        recent = {key: [each for each in history if each.received >= since] for key, history in histories.items()}
        obstacles = []
        for obstacle in newest.obstacles:
            entry = newest.entries[obstacle.id]
            typical, newest.noise[obstacle.id] = self._typical(obstacle, entry.given.id, recent[entry.source], frame)
            obstacles.append(typical)
        return newest._replace(obstacles=tuple(obstacles))

    def preview(self, frame: str) -> tuple[Obstacle, ...]:
        """Whatever has arrived, however old or incomplete: for display only."""
        return self._merged(self.messages, frame, ()).obstacles

    def sighting(self, name: str, frame: str) -> Sighting | None:
        """One obstacle, or None if the layer lacks it. Raises as `obstacles` does, and if nothing has come at all."""
        messages = self._usable(frame)
        if not messages:
            raise MissingInput(f"nothing has arrived on {' or '.join(self.silent_topics)}")
        if (entry := self._entries(messages, {name}).get(name)) is None:
            return None
        obstacle = obstacle_from_message(entry.given, *entry.source.locate(self._frames, frame))
        return Sighting(_renamed(obstacle, name), seconds_from_message(entry.stamp) or entry.source.received)

    def _histories(self) -> list[History]:
        """Every publisher's recent messages. Raises `MissingInput` if a topic is missing or too old."""
        if self._settings["require_obstacles"] and (silent := self.silent_topics):
            raise MissingInput(f"no obstacle layer has arrived on {' or '.join(silent)}, and require_obstacles is set")
        histories = [history for topic in self._topics for history in topic.histories]
        now, limit = now_seconds(self._node), self._settings["obstacles_max_age"]
        for newest, *earlier in histories:
            # After a jump back in simulated time, a message from before it is no newer for lying ahead.
            if limit and (age := abs(now - newest.received)) > limit:
                raise MissingInput(f"the last layer on {newest.topic} is {age:.1f} s old, past obstacles_max_age")
            # A first message may have been latched long before this node started.
            stamp = seconds_from_message(newest.message.header.stamp) if self._trusts_stamps or not earlier else 0.0
            if limit and stamp and now - stamp > limit:
                raise MissingInput(
                    f"the last layer on {newest.topic} is {now - stamp:.1f} s old by its stamp, "
                    "past obstacles_max_age (is use_sim_time right?)"
                )
        return histories

    def _usable(self, frame: str) -> list[LayerMessage]:
        return [self._located(history, frame, MAX_TF_LAG) for history in self._histories()]

    def _located(self, history: History, frame: str, tf_lag: float) -> LayerMessage:
        """The newest message that can be put into `frame`, passing over those of the last `tf_lag` seconds."""
        try:
            history[0].locate(self._frames, frame)
        except TransformFailed:
            if len(history) == 1 or abs(now_seconds(self._node) - history[0].received) >= tf_lag:
                raise
            return self._located(history[1:], frame, tf_lag)
        return history[0]

    def _typical(self, newest: Obstacle, name: str, recent: list[LayerMessage], frame: str) -> tuple[Obstacle, float]:
        """The most typical of an obstacle's `recent` measurements, and their noise."""
        samples = []
        with suppress(KeyError, InvalidInput, TransformFailed):  # Its history ends at a message that lacks it.
            for message in recent:
                samples.append(message.footprint(name, self._frames, frame))
        index, noise = estimate(samples)
        if index:
            with suppress(InvalidInput):
                source = recent[index]
                typical = _renamed(
                    obstacle_from_message(source.by_id[name], *source.locate(self._frames, frame)), newest.id
                )
                # Not if it has since been fixed, say, or changed in a way that its extents do not show.
                if differs_within(typical, newest, 2 * STEP_SIGMAS * noise):
                    return typical, noise
        return newest, noise

    def _merged(self, messages: Sequence[LayerMessage], frame: str, known_ids: Collection[str]) -> LayerSnapshot:
        converted = {each: {found.id: found for found in each.obstacles(self._frames, frame)} for each in messages}
        entries = self._entries(messages, set(known_ids))
        obstacles = (_renamed(converted[entry.source][entry.given.id], name) for name, entry in entries.items())
        return LayerSnapshot(tuple(obstacles), entries, {})

    def _entries(self, messages: Sequence[LayerMessage], known_ids: Collection[str]) -> dict[str, LayerEntry]:
        """The obstacles by their ids in the merged layer. On one topic an id is one obstacle, as last reported."""
        latest = {
            (each.topic, key): LayerEntry(given, each) for each in messages[::-1] for key, given in each.by_id.items()
        }
        uses = Counter(key for _, key in latest)
        full_ids, holders = {entry.full_id for entry in latest.values()}, self._holders
        entries: dict[str, LayerEntry] = {}
        for (topic, key), entry in latest.items():
            unambiguous = uses[key] == 1 or (key in known_ids and holders.get(key) == topic)
            name = key if unambiguous and key not in full_ids and entry.full_id not in known_ids else entry.full_id
            if name in entries:
                raise InvalidInput(f"the obstacle id {name!r} is used on {topic} and on {entries[name].source.topic}")
            entries[name] = entry
        return entries

    def _note_message(self) -> None:
        if len(self._topics) > 1:
            holders: dict[str, str] = {}
            for message in self.messages:
                for key in message.by_id:
                    alone = holders.get(key, message.topic) == message.topic
                    holders[key] = message.topic if alone else self._holders.get(key, "")
            self._holders = holders
        self._on_message()


def _renamed(obstacle: Obstacle, name: str) -> Obstacle:
    return obstacle if obstacle.id == name else replace(obstacle, id=name)
