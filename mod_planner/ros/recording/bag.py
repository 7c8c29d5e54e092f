"""A rosbag2 recording, in MCAP or SQLite."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

from mod_planner.model.errors import InvalidInput, Unsupported

SCAN, TF, DETECTIONS = "sensor_msgs/msg/LaserScan", "tf2_msgs/msg/TFMessage", "vision_msgs/msg/Detection3DArray"
_INDEX, _STORAGE_SUFFIXES = "metadata.yaml", (".mcap", ".db3")


class Recorded(NamedTuple):
    """One message."""

    topic: str
    elapsed: float
    """Seconds from the start of the recording to its arrival."""
    message: Any


class Bag:
    """A recording's folder, or one of its files. Use it in a `with` block. Whatever is broken is `InvalidInput`."""

    def __init__(self, path: Path) -> None:
        try:
            from rosbags import rosbag2, typesys
        except ImportError as error:
            raise Unsupported(f"reading a bag needs rosbags: pip install 'mod_planner[bag]' ({error})") from None
        self.path, self._typesys = _checked(path), typesys
        with self._reading():
            self._reader = rosbag2.Reader(self.path)
            self._reader.open()
        # Only the types that are read are known, so that an odd definition of any other does no harm.
        self._types = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
        self._connections = [each for each in self._reader.connections if each.msgcount]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._reader.close()

    @property
    def duration(self) -> float:
        """Seconds."""
        return self._reader.duration * 1e-9

    def topics(self, kind: str | None = None) -> list[str]:
        """Those that hold messages, of one type or of any."""
        return sorted({each.topic for each in self._connections if kind in (None, each.msgtype)})

    def learn(self, kind: str) -> bool:
        """Read a type's definition from the recording. False if it has none, as before Iron."""
        given = (each.msgdef for each in self._connections if each.msgtype == kind)
        if (text := next((each.data for each in given if each.format.name == "MSG"), None)) is None:
            return False
        with self._reading():
            found = self._typesys.get_types_from_msg(text, kind)
            self._types.register({name: each for name, each in found.items() if name not in self._types.fielddefs})
        return True

    def messages(self, topics: Collection[str]) -> Iterator[Recorded]:
        """The messages of some topics, as they arrived."""
        connections = [each for each in self._connections if each.topic in topics]
        with self._reading():
            for connection, arrival, data in self._reader.messages(connections) if connections else ():
                message = self._types.deserialize_cdr(data, connection.msgtype)
                yield Recorded(connection.topic, (arrival - self._reader.start_time) * 1e-9, message)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Damaged bytes bring the errors of SQLite, the decompressors and struct too.
            cause = str(error).splitlines()[0] if str(error) else type(error).__name__
            hint = "If the recorder was killed, try `ros2 bag reindex` or `mcap recover`"
            raise InvalidInput(f"{self.path}: the bag cannot be read: {cause.rstrip('.')}. {hint}") from None


def _checked(path: Path) -> Path:
    if not path.exists():
        raise InvalidInput(f"there is no bag {path}")
    if path.name == _INDEX:
        return path.parent
    if path.is_dir() and not (path / _INDEX).exists():
        raise InvalidInput(f"{path} has no {_INDEX}: name a bag's own folder, or its .mcap or .db3 file")
    if not path.is_dir() and path.suffix not in _STORAGE_SUFFIXES:
        advice = "; convert a ROS 1 bag with rosbags-convert" * (path.suffix == ".bag")
        raise InvalidInput(f"{path} is no rosbag2 recording: name its folder, or its .mcap or .db3 file{advice}")
    return path
