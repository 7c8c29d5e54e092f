"""Send goals to another node's action from a worker thread, and never leave one running."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future

from mod_planner.ros.acting.serving import GoalFailed, Task
from mod_planner.ros.running import Mailbox

CHECK = 0.1
"""Seconds between two checks on goals that are under way."""


class RemoteGoal:
    """A goal on another server. Its methods run on the node's thread; any thread may read its attributes."""

    def __init__(self) -> None:
        self.ended = threading.Event()
        self.handle: Any = None
        self.result: Any = None
        """None, once it has ended, means that it was rejected."""
        self.succeeded = self._unwanted = False

    def send(self, client: ActionClient, goal: Any, on_feedback: Callable[[Any], None]) -> None:
        sent = client.send_goal_async(goal, lambda message: on_feedback(message.feedback))
        sent.add_done_callback(self._on_answer)

    def cancel(self) -> None:
        """A goal that has not been answered yet is cancelled when it is."""
        self._unwanted = True
        if self.handle is not None and not self.ended.is_set():
            self.handle.cancel_goal_async()

    def _on_answer(self, future: Future) -> None:
        if not future.result().accepted:
            self.ended.set()
            return
        self.handle = future.result()
        self.handle.get_result_async().add_done_callback(self._on_result)
        if self._unwanted:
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

    def call(
        self,
        task: Task,
        goals: Sequence[Any],
        keep_going: Callable[[], bool] = lambda: True,
        on_feedback: Callable[[Any], None] = lambda feedback: None,
    ) -> list[RemoteGoal] | None:
        """Run the goals together to their end. None means that `keep_going` said no, and that they were cancelled."""
        self._await_server(task)
        self._running = running = [RemoteGoal() for _ in goals]
        for remote, goal in zip(running, goals):
            self._mailbox.post(remote.send, self._client, goal, on_feedback)
        try:
            finished = self._await_results(task, running, keep_going)
        finally:
            self._stop(running)
        if finished and any(remote.result is None for remote in running):
            raise GoalFailed(task.result.UNKNOWN, f"{self.name} rejected the goal")
        return running if finished else None

    def cancel_all(self) -> None:
        """Call this on the node's thread."""
        for remote in self._running:
            remote.cancel()

    def _await_server(self, task: Task) -> None:
        deadline = time.monotonic() + self._patience()
        while not self._client.server_is_ready():
            if time.monotonic() > deadline:
                raise GoalFailed(task.result.UNKNOWN, f"nothing serves the action {self.name}")
            task.pause(CHECK)

    def _await_results(self, task: Task, running: Sequence[RemoteGoal], keep_going: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + self._patience()
        while waiting := [remote for remote in running if not remote.ended.is_set()]:
            task.pause(0)
            if not keep_going():
                return False
            if time.monotonic() > deadline and any(remote.handle is None for remote in waiting):
                raise GoalFailed(task.result.UNKNOWN, f"{self.name} did not answer in {self._patience():g} s")
            if not self._client.server_is_ready():
                raise GoalFailed(task.result.UNKNOWN, f"the server of {self.name} has gone")
            waiting[0].ended.wait(CHECK)
        return True

    def _stop(self, running: Sequence[RemoteGoal]) -> None:
        """Wait for the end too: the controller and the pusher must never drive at the same time."""
        deadline = time.monotonic() + self._patience()
        for remote in running:
            self._mailbox.post(remote.cancel)
        for remote in running:
            if self._client.server_is_ready():
                remote.ended.wait(max(0.0, deadline - time.monotonic()))
