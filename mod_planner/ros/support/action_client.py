"""Send goals to another node's action from a worker thread, and never leave one running."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future

from mod_planner.ros.support.action_server import POLL, GoalFailed, Task
from mod_planner.ros.support.node_thread import Mailbox
from mod_planner.ros.support.topics import steady_timer

CHECK = 0.1
"""Seconds between two checks on goals that are under way."""


class RemoteGoal:
    """A goal on another server. Its methods run on the node's thread; any thread may read its attributes."""

    def __init__(self) -> None:
        self.ended = threading.Event()
        self.handle: Any = None
        self.result: Any = None
        """None, once it has ended, means that it was rejected, or that its server was replaced."""
        self.succeeded = self.rejected = False
        self.called_off = False
        """Whether it was asked to stop before it ended."""

    def send(self, client: ActionClient, goal: Any, on_feedback: Callable[[Any], None]) -> None:
        sent = client.send_goal_async(goal, lambda message: on_feedback(message.feedback))
        sent.add_done_callback(self._on_answer)

    def cancel(self) -> None:
        """A goal that has not been answered yet is cancelled when it is."""
        self.called_off |= not self.ended.is_set()
        if self.handle is not None and self.result is None:
            self.handle.cancel_goal_async().add_done_callback(self._on_cancel_answer)

    def _on_cancel_answer(self, future: Future) -> None:
        """A server that was restarted does not know the goal, and will never send its result."""
        if future.result().return_code == CancelGoal.Response.ERROR_UNKNOWN_GOAL_ID:
            self.ended.set()

    def _on_answer(self, future: Future) -> None:
        if not future.result().accepted:
            self.rejected = True
            self.ended.set()
            return
        self.handle = future.result()
        self.handle.get_result_async().add_done_callback(self._on_result)
        if self.called_off:
            self.cancel()

    def _on_result(self, future: Future) -> None:
        self.result, self.succeeded = future.result().result, future.result().status == GoalStatus.STATUS_SUCCEEDED
        self.ended.set()


class Caller:
    """A client of one action. `patience` gives the seconds that its server has to appear, to accept and to stop."""

    def __init__(self, node: Node, kind: type, name: str, patience: Callable[[], float]) -> None:
        self._client, self._mailbox, self._patience = ActionClient(node, kind, name), Mailbox(node), patience
        self.name = node.resolve_topic_name(name)
        self._running: list[RemoteGoal] = []
        self._logger = node.get_logger()
        steady_timer(node, 1.0, self._forget_unanswered)

    def call(
        self,
        task: Task,
        goals: Sequence[Any],
        keep_going: Callable[[], bool] = lambda: True,
        on_feedback: Callable[[Any], None] = lambda feedback: None,
        failed: Callable[[int, RemoteGoal], bool] = lambda number, remote: not remote.succeeded,
    ) -> list[RemoteGoal]:
        """Run the goals together. When `keep_going` says no, or one ends and has `failed`, the rest are called off.

        None is sent, and none returned, if `keep_going` says no at the outset.
        """
        self._await_server(task)
        if not keep_going():
            return []
        running = [RemoteGoal() for _ in goals]
        self._running = [*self._unfinished(), *running]
        for remote, goal in zip(running, goals):
            self._mailbox.post(remote.send, self._client, goal, on_feedback)
        try:
            self._await_results(task, running, keep_going, failed)
        finally:
            self._stop(running)
        if any(remote.rejected for remote in running):
            raise GoalFailed(task.result.UNKNOWN, f"{self.name} rejected the goal")
        return running

    def await_rest(self, task: Task) -> None:
        """Fail, unless every earlier goal has ended or ends now. A server may reject a cancel, or ignore it."""
        if self._stop(self._unfinished(), task.pause):
            raise GoalFailed(task.result.UNKNOWN, f"{self.name} has not stopped: an earlier goal still runs there")

    def cancel_all(self) -> None:
        """Call this on the node's thread."""
        for remote in self._running:
            remote.cancel()

    def _unfinished(self) -> list[RemoteGoal]:
        return [remote for remote in self._running if not remote.ended.is_set()]

    def _forget_unanswered(self) -> None:
        """A goal that was never answered cannot be asked after. It is taken to end with its server."""
        unanswered = [remote for remote in self._unfinished() if remote.handle is None and remote.called_off]
        if unanswered and not self._client.server_is_ready():
            for remote in unanswered:
                remote.ended.set()

    def _await_server(self, task: Task) -> None:
        deadline = time.monotonic() + self._patience()
        while not self._client.server_is_ready():
            if time.monotonic() > deadline:
                raise GoalFailed(task.result.UNKNOWN, f"nothing serves the action {self.name}")
            task.pause(CHECK)

    def _await_results(
        self,
        task: Task,
        running: Sequence[RemoteGoal],
        keep_going: Callable[[], bool],
        failed: Callable[[int, RemoteGoal], bool],
    ) -> None:
        deadline = time.monotonic() + self._patience()
        while waiting := [remote for remote in running if not remote.ended.is_set()]:
            task.pause(0)
            if any(each.ended.is_set() and failed(number, each) for number, each in enumerate(running)):
                return
            if not keep_going():
                return
            if time.monotonic() > deadline and any(remote.handle is None for remote in waiting):
                raise GoalFailed(task.result.UNKNOWN, f"{self.name} did not answer in {self._patience():g} s")
            if not self._client.server_is_ready():
                raise GoalFailed(task.result.UNKNOWN, f"the server of {self.name} has gone")
            waiting[0].ended.wait(CHECK)

    def _stop(self, running: Sequence[RemoteGoal], sleep: Callable[[float], None] = time.sleep) -> bool:
        """Cancel, wait for the end, and say whether a goal still runs. One whose server has gone does not."""
        deadline = time.monotonic() + self._patience()
        for remote in running:
            if not remote.ended.is_set():
                remote.called_off = True
                self._mailbox.post(remote.cancel)
        while not all(remote.ended.is_set() for remote in running) and self._client.server_is_ready():
            if time.monotonic() > deadline:
                self._logger.error(f"{self.name} has not stopped. No other motion starts until it has")
                return True
            sleep(POLL)
        return False
