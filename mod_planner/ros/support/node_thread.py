"""A node's process, from start to a clean end. Callbacks run on one thread, and other threads post to it."""

import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from mod_planner.model.errors import InvalidInput

SHUTDOWN_SPIN_SECONDS = 0.3
"""Seconds that a node goes on spinning after `close`, so that its last results are sent."""
_SHUTDOWN_CALLBACKS = 50
"""Callbacks that run before those seconds count: on a loaded machine, one callback can use them up."""


def run_node(make: Callable[[], Node], args: Sequence[str] | None = None) -> int:
    """Spin a node until SIGINT or SIGTERM, and return the exit status: 2 for a bad parameter or file.

    If the node has a `close` method, that is called at the end, while it can still publish.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    # rclpy gives up the GIL many times in each callback, and a busy thread would keep it for 5 ms each time.
    sys.setswitchinterval(0.0005)
    # rclpy's own handlers would shut the context down at once, with goals unanswered.
    rclpy.init(args=None if args is None else list(args), signal_handler_options=SignalHandlerOptions.NO)
    try:
        _spin(make(), until=lambda: bool(signals))
    except InvalidInput as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


def _spin(node: Node, until: Callable[[], bool]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not until():
            executor.spin_once(timeout_sec=0.2)
    finally:
        getattr(node, "close", lambda: None)()
    for _ in range(_SHUTDOWN_CALLBACKS):
        executor.spin_once(timeout_sec=0.001)
    deadline = time.monotonic() + SHUTDOWN_SPIN_SECONDS
    while time.monotonic() < deadline:
        executor.spin_once(timeout_sec=0.05)
    executor.shutdown()
    node.destroy_node()


class NodeThreadQueue:
    """Lets any thread have a function called on the node's own thread, where goals and futures are safe to touch."""

    def __init__(self, node: Node) -> None:
        self._calls: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._guard, self._thread = node.create_guard_condition(self._run_queued), threading.current_thread()

    def call(self, function: Callable[[], object]) -> None:
        """Queue the function, or call it now if this is the node's thread."""
        if threading.current_thread() is self._thread:
            function()
        else:
            self._calls.put(function)
            self._guard.trigger()

    def _run_queued(self) -> None:
        while not self._calls.empty():
            self._calls.get()()
