"""A sensor's topic: its messages wait for TF, and it knows whether the sensor is alive."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import seconds_from_message
from mod_planner.ros.interfaces.errors import MissingInput, TransformFailed
from mod_planner.ros.support.timing import now_seconds

MAX_WAITING = 100
"""Messages of one topic that may wait for TF."""
LOOKAHEAD = 3
"""Waiting messages that are tried, so that one that TF will never place does not hold up the rest."""
FAULT_MEMORY = 5.0
"""Seconds for which a message that could not be used is reported."""


@dataclass
class _Waiting:
    stamp: float
    message: Any
    awaited: str = ""
    """What it waits for."""


class SensorTopic:
    """Hands each message to `use`, in order. That raises `TransformFailed` or `MissingInput` to have it again later.

    The subscription is best effort, which hears every publisher. A message that is stale by its stamp is dropped.
    """

    def __init__(
        self, node: Node, kind: type, topic: str, use: Callable[[Any], str | None], on_message: Callable[[], None]
    ) -> None:
        """`use` may return what was wrong with a part of a message that it used."""
        self._node, self._use, self._on_message = node, use, on_message
        self.name: str = node.create_subscription(kind, topic, self._receive, qos_profile_sensor_data).topic_name
        self.stamp = -math.inf
        """Seconds, of the last message that was used."""
        self.used = self.dropped = 0
        self._waiting: deque[_Waiting] = deque(maxlen=MAX_WAITING)
        self._fault, self._fault_time = "", -math.inf

    def is_alive(self, timeout: float) -> bool:
        return abs(now_seconds(self._node) - self.stamp) <= timeout

    @property
    def fault(self) -> str:
        """Why a recent message could not be used, if one could not."""
        is_recent = abs(now_seconds(self._node) - self._fault_time) <= FAULT_MEMORY
        return f"{self.name}: {self._fault}" if is_recent else ""

    def use_waiting(self, timeout: float) -> bool:
        """Use the messages that are ready, and say whether there were any."""
        before, index = self.used, 0
        while index < min(len(self._waiting), LOOKAHEAD):
            used = self.used
            if not self._settle(self._waiting[index], timeout):
                index += 1
                continue
            del self._waiting[index]
            if self.used > used:  # Those before it would now be out of order.
                for _ in range(index):
                    self._drop(self._waiting.popleft().awaited)
                index = 0
        return self.used > before

    def _settle(self, waiting: _Waiting, timeout: float) -> bool:
        """Use or drop a message. False if it has to wait."""
        age = now_seconds(self._node) - waiting.stamp
        if abs(age) > timeout:
            when = f"{age:.1f} s old" if age > 0 else f"dated {-age:.1f} s ahead"
            stale = f"a message is {when}, past sensor_timeout (is use_sim_time right?)"
            return self._drop(waiting.awaited or stale)
        try:
            fault = self._use(waiting.message)
        except (TransformFailed, MissingInput) as error:
            for each in self._waiting:  # Those that are not tried yet may go stale for the same cause.
                each.awaited = each.awaited or str(error)
            waiting.awaited = str(error)
            return False
        except InvalidInput as error:
            return self._drop(f"a message was dropped: {error}")
        self.stamp, self.used = waiting.stamp, self.used + 1
        if fault:
            self._report(fault)
        return True

    def _drop(self, reason: str) -> bool:
        self.dropped += 1
        self._report(reason)
        return True

    def _report(self, fault: str) -> None:
        self._fault, self._fault_time = fault, now_seconds(self._node)

    def _receive(self, message: Any) -> None:
        # Some detectors stamp each detection, and not the array.
        stamps = (seconds_from_message(each.header.stamp) for each in (message, *getattr(message, "detections", ())))
        self._waiting.append(_Waiting(next(filter(None, stamps), 0.0), message))
        self._on_message()
