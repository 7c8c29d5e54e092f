"""The obstacle layer of a node: the topics of `obstacle_topics`, merged and checked for age."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from builtin_interfaces.msg import Time
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from mod_planner.formats.fields import text
from mod_planner.model import Obstacle, checks
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.conversions import obstacle_from_message, seconds_from_message
from mod_planner.ros.errors import MissingInput, TransformFailed
from mod_planner.ros.frames import Frames
from mod_planner.ros.layer_topic import History, LayerMessage, LayerTopic
from mod_planner.ros.parameters import Parameters, Spec
from mod_planner_msgs.msg import Obstacle as ObstacleMessage

TF_LAG_SECONDS = 1.0
"""How long an older message may stand in for a newer one that TF has not caught up with."""


def _topic_names(name: str, value: Any) -> tuple[str, ...]:
    topics = tuple(text(name, each) for each in ([value] if isinstance(value, str) else checks.listed(name, value)))
    if not topics:
        raise InvalidInput(f"{name} must name at least one topic")
    for topic in topics:
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException:
            raise InvalidInput(f"{name} holds {checks.shown(topic)}, which is no valid topic name") from None
    return topics


LAYER_SPECS = (
    Spec(
        "obstacle_topics",
        ["movable_obstacles"],
        "The topics whose obstacles are merged.",
        read_only=True,
        parse=_topic_names,
    ),
    Spec("require_obstacles", False, "Refuse goals until a layer has arrived on each of obstacle_topics."),
    Spec(
        "obstacles_max_age", 0.0, "Refuse goals once a topic has been silent for these seconds. 0: never.", (0.0, 1e6)
    ),
)


class Sighting(NamedTuple):
    obstacle: Obstacle
    seconds: float
    """When its pose was measured, on the node's clock."""


class Entry(NamedTuple):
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


class Snapshot(NamedTuple):
    """The merged layer at one moment, in one frame."""

    obstacles: tuple[Obstacle, ...]
    entries: dict[str, Entry]
    """By the ids in `obstacles`."""

    def ids_of(self, names: Collection[str]) -> set[str]:
        """The ids of the obstacles that `names` mean, each as published or behind its topic."""
        return {key for key, entry in self.entries.items() if entry.given.id in names or entry.full_id in names}


class ObstacleLayer:
    """Reads the parameters of `LAYER_SPECS`. Any thread may ask, and messages are converted only then.

    An obstacle keeps the id it was published with. While two topics use one id, both go by `Entry.full_id`.
    """

    def __init__(
        self, node: Node, frames: Frames, settings: Parameters, on_message: Callable[[], None] = lambda: None
    ) -> None:
        self._frames, self._settings, self._clock, self._on_message = frames, settings, node.get_clock(), on_message
        self._holders: dict[str, str] = {}
        """For each id, the topic that last had it alone."""
        names = {node.resolve_topic_name(name): name for name in settings["obstacle_topics"]}
        self._topics = [LayerTopic(node, name, self._note_message) for name in names.values()]

    def destroy(self) -> None:
        for topic in self._topics:
            topic.subscription.destroy()

    @property
    def messages(self) -> tuple[LayerMessage, ...]:
        """The newest of each publisher."""
        return tuple(history[0] for topic in self._topics for history in topic.histories)

    @property
    def frame(self) -> str:
        """The frame of the first topic that has been heard. Empty before any message."""
        return next((each.message.header.frame_id for each in self.messages), "")

    @property
    def silent_topics(self) -> list[str]:
        """Those on which nothing has arrived."""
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
        return self._merged(self._usable(frame, TF_LAG_SECONDS), frame, known_ids).obstacles

    def snapshot(self, frame: str, known_ids: Collection[str] = ()) -> Snapshot:
        """As `obstacles`, with their messages. Only the very newest will do, so TF may have to be waited for."""
        return self._merged(self._usable(frame, 0.0), frame, known_ids)

    def preview(self, frame: str) -> tuple[Obstacle, ...]:
        """Whatever has arrived, however old or incomplete: for display only."""
        return self._merged(self.messages, frame, ()).obstacles

    def sighting(self, name: str, frame: str) -> Sighting | None:
        """One obstacle, or None if the layer lacks it. Raises as `obstacles` does, and if nothing has come at all."""
        messages = self._usable(frame, TF_LAG_SECONDS)
        if not messages:
            raise MissingInput(f"nothing has arrived on {' or '.join(self.silent_topics)}")
        if (entry := self._entries(messages, {name}).get(name)) is None:
            return None
        obstacle = obstacle_from_message(entry.given, entry.source.locate(self._frames, frame))
        return Sighting(_renamed(obstacle, name), seconds_from_message(entry.stamp) or entry.source.received)

    def _usable(self, frame: str, tf_lag: float) -> list[LayerMessage]:
        """A message of each publisher that can be put into `frame`."""
        if self._settings["require_obstacles"] and (silent := self.silent_topics):
            raise MissingInput(f"no obstacle layer has arrived on {' or '.join(silent)}, and require_obstacles is set")
        histories = [history for topic in self._topics for history in topic.histories]
        now, limit = self._clock.now().nanoseconds * 1e-9, self._settings["obstacles_max_age"]
        for newest, *_ in histories:
            # After a jump back in simulated time, a message from before it is no newer for lying ahead.
            if limit and (age := abs(now - newest.received)) > limit:
                raise MissingInput(f"the last layer on {newest.topic} is {age:.1f} s old, past obstacles_max_age")
        return [self._located(history, frame, now, tf_lag) for history in histories]

    def _located(self, history: History, frame: str, now: float, tf_lag: float) -> LayerMessage:
        newest, *older = history
        try:
            newest.locate(self._frames, frame)
        except TransformFailed:
            if not older or abs(now - newest.received) >= tf_lag:
                raise
            return self._located(tuple(older), frame, now, tf_lag)
        return newest

    def _merged(self, messages: Sequence[LayerMessage], frame: str, known_ids: Collection[str]) -> Snapshot:
        converted = {each: {found.id: found for found in each.obstacles(self._frames, frame)} for each in messages}
        entries = self._entries(messages, set(known_ids))
        obstacles = (_renamed(converted[entry.source][entry.given.id], name) for name, entry in entries.items())
        return Snapshot(tuple(obstacles), entries)

    def _entries(self, messages: Sequence[LayerMessage], known_ids: Collection[str]) -> dict[str, Entry]:
        """By their ids in the merged layer. On one topic an id is one obstacle, as it was last reported."""
        latest = {(each.topic, key): Entry(given, each) for each in messages[::-1] for key, given in each.by_id.items()}
        uses = Counter(key for _, key in latest)
        full_ids, holders = {entry.full_id for entry in latest.values()}, self._holders
        entries = {}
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
