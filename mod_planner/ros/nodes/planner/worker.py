"""One thread that solves, one goal at a time, while the node's own thread goes on answering."""

import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.task import Future

from mod_planner.model.errors import ModPlannerError
from mod_planner.ros.support.node_thread import Mailbox

PATIENCE = 10.0
"""Seconds that a solve has to notice that the node is ending."""


class Ticket:
    """A goal's place with the worker. `outcome` gets the work's value, or the exception that ended it."""

    def __init__(self, node: Node, work: Callable[["Ticket"], Any]) -> None:
        assert node.executor is not None
        self.work, self.outcome, self._executor = work, Future(executor=node.executor), node.executor
        self._started = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def ended(self) -> bool:
        """Whether the goal has its answer, so that further work is wasted."""
        return self.outcome.done()

    def end(self, outcome: Any) -> None:
        """Only the first outcome counts. Call this on the node's thread."""
        if not self.ended():
            self.outcome.set_result(outcome)
            self._executor.wake()


class Worker:
    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox
        self._newest: Ticket | None = None
        self._tickets: queue.SimpleQueue[Ticket | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="solver", daemon=True)
        self._thread.start()

    def submit(self, ticket: Ticket) -> None:
        self._newest = ticket
        self._tickets.put(ticket)

    def interrupt(self, reason: ModPlannerError) -> None:
        """Answer the goal in progress at once. Its solve stops at its next check."""
        if self._newest is not None:
            self._newest.end(reason)

    def close(self) -> None:
        self._tickets.put(None)
        self._thread.join(PATIENCE)

    def _serve(self) -> None:
        while (ticket := self._tickets.get()) is not None:
            if not ticket.ended():
                self._mailbox.post(ticket.end, _attempt(ticket))


def _attempt(ticket: Ticket) -> Any:
    try:
        return ticket.work(ticket)
    except ModPlannerError as error:
        # The traceback would keep the solve's arrays alive, in a cycle.
        error.__context__ = None
        return error.with_traceback(None)
    except BaseException as error:  # A panic in a Rust solver is no Exception, and must not end this thread.
        return error
