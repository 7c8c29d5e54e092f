"""An action server whose goals are plain blocking functions, each on a thread of its own."""

import threading
import traceback
from collections.abc import Callable, Hashable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.node import Node
from rclpy.task import Future

from mod_planner.model.errors import ModPlannerError
from mod_planner.ros.support.node_thread import Mailbox

POLL = 0.01
"""Seconds between two looks at something that a goal waits for."""


class GoalFailed(ModPlannerError):
    """Ends a goal with one of its action's error codes."""

    def __init__(self, code: int, reason: str) -> None:
        super().__init__(reason)
        self.code = code


class Task:
    """One goal, as its work sees it. The work fills in `result`, which is sent however the goal ends."""

    def __init__(self, handle: ServerGoalHandle, result: Any, node: Node, mailbox: Mailbox) -> None:
        self.request, self.result = handle.request, result
        self._handle, self._clock, self._mailbox = handle, node.get_clock(), mailbox
        self._interrupted, self._reason = threading.Event(), ""

    def now(self) -> float:
        """Seconds on the node's clock, which may be simulated."""
        return self._clock.now().nanoseconds * 1e-9

    def pause(self, seconds: float = POLL) -> None:
        """Sleep by the steady clock. Raises as soon as the goal is cancelled or preempted."""
        if self._interrupted.wait(seconds):
            raise GoalFailed(self.result.UNKNOWN, self._reason)

    def interrupt(self, reason: str) -> None:
        self._reason = self._reason or reason
        self._interrupted.set()

    def report(self, feedback: Any) -> None:
        self._mailbox.post(lambda: self._handle.is_active and self._handle.publish_feedback(feedback))


class GoalServer:
    """Runs `work` for each goal. A goal preempts the one before it of the same `subject`, and waits for its end."""

    def __init__(
        self,
        node: Node,
        kind: Any,
        name: str,
        work: Callable[[Task], None],
        subject: Callable[[Any], Hashable] = lambda request: None,
    ) -> None:
        self._node, self._kind, self._work, self._subject = node, kind, work, subject
        self._mailbox, self._closed = Mailbox(node), False
        self._tasks: dict[bytes, Task] = {}
        self._latest: dict[Hashable, tuple[Task, threading.Thread]] = {}
        self._server = ActionServer(node, kind, name, self._execute, cancel_callback=self._cancel)

    def close(self, patience: float = 0.0) -> None:
        """End every goal, and wait up to `patience` seconds for the work of each."""
        self._closed = True
        for task, _ in self._latest.values():
            task.interrupt("the node is shutting down")
        for _, thread in self._latest.values():
            thread.join(patience)

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if task := self._tasks.get(bytes(handle.goal_id.uuid)):
            task.interrupt("cancelled")
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> Any:
        task, ended = Task(handle, self._kind.Result(), self._node, self._mailbox), Future()
        key, subject = bytes(handle.goal_id.uuid), self._subject(handle.request)
        if handle.is_cancel_requested or self._closed:
            task.interrupt("the node is shutting down" if self._closed else "cancelled")
        earlier, earlier_thread = self._latest.get(subject, (None, None))
        if earlier is not None:
            earlier.interrupt("preempted by a newer goal")
        thread = threading.Thread(target=self._run, args=(task, earlier_thread, ended), daemon=True)
        self._tasks[key], self._latest[subject] = task, (task, thread)
        thread.start()
        await ended
        del self._tasks[key]
        if self._latest.get(subject) == (task, thread):
            del self._latest[subject]
        self._conclude(handle, task.result)
        return task.result

    def _run(self, task: Task, earlier: threading.Thread | None, ended: Future) -> None:
        try:
            if earlier is not None:
                earlier.join()
            task.pause(0)
            self._work(task)
        except Exception as error:
            if not isinstance(error, ModPlannerError):
                self._node.get_logger().error(traceback.format_exc())
            task.result.error_code = error.code if isinstance(error, GoalFailed) else task.result.UNKNOWN
            task.result.error_msg = str(error) or repr(error)
        self._mailbox.post(ended.set_result, None)

    def _conclude(self, handle: ServerGoalHandle, result: Any) -> None:
        if handle.is_cancel_requested:
            result.error_code, result.error_msg = result.NONE, ""
            handle.canceled()
        elif result.error_code == result.NONE:
            handle.succeed()
        else:
            self._node.get_logger().warning(f"Aborted: {result.error_msg}")
            handle.abort()
