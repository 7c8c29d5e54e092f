"""The action client: it sends goals from another goal's thread, waits for them, and never leaves one running."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future

from mod_planner.ros.interfaces.errors import GoalFailed
from mod_planner.ros.support.action_server import POLL_PERIOD, ServerGoal
from mod_planner.ros.support.node_thread import NodeThreadQueue
from mod_planner.ros.support.timing import steady_timer

CHECK_PERIOD = 0.1
"""Seconds between two checks on goals that are under way."""
SILENCE = 3.0
"""Seconds without feedback after which a server is asked whether it still knows a goal."""


class Superseded(Exception):
    """Raised by a call's `keep_going`, it ends the call but leaves the goals running, for the next call to preempt."""


class ClientGoal:
    """A goal on another server. Its methods run on the node's thread; any thread may read its attributes."""

    def __init__(self) -> None:
        self.ended = threading.Event()
        self.handle: Any = None
        self.result: Any = None
        """None, once it has ended, means that it was rejected, or that its server was replaced."""
        self.succeeded = self.rejected = False
        self.lost = False
        """Whether its server was restarted while it ran."""
        self._heard = time.monotonic()
        self.cancel_requested = False
        """Whether it was asked to stop before it ended."""

    def send(self, client: ActionClient, goal: Any, on_feedback: Callable[[Any], None]) -> None:
        def relay(message: Any) -> None:
            self._heard = time.monotonic()
            on_feedback(message.feedback)

        client.send_goal_async(goal, relay).add_done_callback(self._on_goal_response)

    def ask_if_silent(self) -> None:
        """Ask for the result again. A server that was restarted never seems gone, but it answers that at once."""
        if self.handle is not None and time.monotonic() - self._heard > SILENCE:
            self._heard = time.monotonic()
            self.handle.get_result_async().add_done_callback(self._on_result)

    def cancel(self) -> None:
        """Ask the server to cancel it: now, or as soon as it has been accepted."""
        self.cancel_requested |= not self.ended.is_set()
        if self.handle is not None and self.result is None:
            self.handle.cancel_goal_async().add_done_callback(self._on_cancel_response)

    def _on_cancel_response(self, future: Future) -> None:
        """End a goal that its server does not know: one that was restarted will never send the result."""
        if future.result().return_code == CancelGoal.Response.ERROR_UNKNOWN_GOAL_ID:
            self.ended.set()

    def _on_goal_response(self, future: Future) -> None:
        if not future.result().accepted:
            self.rejected = True
            self.ended.set()
            return
        self.handle = future.result()
        self.handle.get_result_async().add_done_callback(self._on_result)
        if self.cancel_requested:
            self.cancel()

    def _on_result(self, future: Future) -> None:
        if self.ended.is_set():
            return
        status = future.result().status
        self.lost, self.succeeded = status == GoalStatus.STATUS_UNKNOWN, status == GoalStatus.STATUS_SUCCEEDED
        self.result = None if self.lost else future.result().result
        self.ended.set()


class BlockingActionClient:
    """A client of one action. `timeout` gives the seconds that its server has to appear, to accept and to stop."""

    def __init__(self, node: Node, action_type: type, name: str, timeout: Callable[[], float]) -> None:
        self._client, self._node_thread, self._timeout = (
            ActionClient(node, action_type, name),
            NodeThreadQueue(node),
            timeout,
        )
        self.name = node.resolve_topic_name(name)
        self._running: list[ClientGoal] = []
        self._logger = node.get_logger()
        steady_timer(node, 1.0, self._check_goals)

    @property
    def is_served(self) -> bool:
        return bool(self._client.server_is_ready())

    def call(
        self,
        parent: ServerGoal,
        goals: Sequence[Any],
        keep_going: Callable[[], bool] = lambda: True,
        on_feedback: Callable[[Any], None] = lambda feedback: None,
        failed: Callable[[int, ClientGoal], bool] = lambda number, remote: not remote.succeeded,
    ) -> list[ClientGoal]:
        """Run the goals together. When `keep_going` says no, or one ends and has `failed`, the rest are cancelled.

        None is sent, and none returned, if `keep_going` says no at the outset. Whoever raises `Superseded` must see
        to it that another call, `await_idle` or `stop` follows.
        """
        if not parent.wait_for(self._client.server_is_ready, self._timeout(), CHECK_PERIOD):
            raise GoalFailed(parent.result.UNKNOWN, f"nothing serves the action {self.name}")
        if not keep_going():
            return []
        running = [ClientGoal() for _ in goals]
        self._running = [*self._unfinished(), *running]
        for remote, goal in zip(running, goals):
            self._node_thread.call(partial(remote.send, self._client, goal, on_feedback))
        superseded = False
        try:
            self._await_results(parent, running, keep_going, failed)
        except Superseded:
            superseded = True
            raise
        finally:
            if not superseded:
                self._stop(self._unfinished())
        if any(remote.rejected for remote in running):
            raise GoalFailed(parent.result.UNKNOWN, f"{self.name} rejected the goal")
        if any(remote.lost for remote in running):
            raise GoalFailed(parent.result.UNKNOWN, f"the server of {self.name} was restarted, and lost the goal")
        return running

    def stop(self) -> None:
        """Cancel the goals that nothing has cancelled yet, and wait for their end."""
        self._stop([remote for remote in self._unfinished() if not remote.cancel_requested])

    def await_idle(self, parent: ServerGoal) -> None:
        """Fail, unless every earlier goal has ended or ends now. A server may reject a cancel, or ignore it."""
        if self._stop(self._unfinished(), parent.sleep):
            raise GoalFailed(parent.result.UNKNOWN, f"{self.name} has not stopped: an earlier goal still runs there")

    def cancel_all(self) -> None:
        """Cancel every goal without waiting. Call this on the node's thread."""
        for remote in self._running:
            remote.cancel()

    def _unfinished(self) -> list[ClientGoal]:
        return [remote for remote in self._running if not remote.ended.is_set()]

    def _check_goals(self) -> None:
        self._forget_unanswered()
        for remote in self._unfinished():
            remote.ask_if_silent()

    def _forget_unanswered(self) -> None:
        """End the cancelled goals that got no response from a server that has since gone."""
        unanswered = [remote for remote in self._unfinished() if remote.handle is None and remote.cancel_requested]
        if unanswered and not self._client.server_is_ready():
            for remote in unanswered:
                remote.ended.set()

    def _await_results(
        self,
        parent: ServerGoal,
        running: Sequence[ClientGoal],
        keep_going: Callable[[], bool],
        failed: Callable[[int, ClientGoal], bool],
    ) -> None:
        deadline = time.monotonic() + self._timeout()
        while waiting := [remote for remote in running if not remote.ended.is_set()]:
            parent.raise_if_interrupted()
            if any(each.ended.is_set() and failed(number, each) for number, each in enumerate(running)):
                return
            if not keep_going():
                return
            if time.monotonic() > deadline and any(remote.handle is None for remote in waiting):
                raise GoalFailed(parent.result.UNKNOWN, f"{self.name} did not answer in {self._timeout():g} s")
            if not self._client.server_is_ready():
                raise GoalFailed(parent.result.UNKNOWN, f"the server of {self.name} has gone")
            parent.wait_for(lambda: waiting[0].ended.is_set() or parent.has_update, CHECK_PERIOD)

    def _stop(self, running: Sequence[ClientGoal], sleep: Callable[[float], None] = time.sleep) -> bool:
        """Cancel, wait for the end, and say whether a goal still runs. One whose server has gone does not."""
        deadline = time.monotonic() + self._timeout()
        for remote in running:
            if not remote.ended.is_set():
                remote.cancel_requested = True
                self._node_thread.call(remote.cancel)
        while not all(remote.ended.is_set() for remote in running) and self._client.server_is_ready():
            if time.monotonic() > deadline:
                self._logger.error(f"{self.name} has not stopped. No other motion starts until it has")
                return True
            sleep(POLL_PERIOD)
        return False
