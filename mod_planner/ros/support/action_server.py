"""The action server of every node: each goal's work is a blocking function, with cancel and preemption."""

import threading
import time
import traceback
from collections.abc import Callable, Hashable
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.node import Node
from rclpy.task import Future

from mod_planner.model.errors import Cancelled, ModPlannerError
from mod_planner.ros.interfaces.errors import GoalFailed, NotActive, Preempted
from mod_planner.ros.support.node_thread import NodeThreadQueue
from mod_planner.ros.support.timing import now_seconds

Value = TypeVar("Value")
POLL_PERIOD = 0.01
"""Seconds between two checks of something that a goal waits for."""


class ServerGoal:
    """One accepted goal, as its work sees it. Timeouts are on the steady clock, and an interruption ends every wait."""

    def __init__(self, handle: ServerGoalHandle, result: Any, node: Node, node_thread: NodeThreadQueue) -> None:
        self.handle, self.request, self.result = handle, handle.request, result
        self.outcome = Future(executor=node.executor)
        """Gets what the work returned, or the exception that ended the goal."""
        self.interrupted = threading.Event()
        self._reason: ModPlannerError | None = None
        self._taken = self.request
        self._node, self._node_thread, self._began = node, node_thread, time.monotonic()

    @property
    def elapsed(self) -> float:
        """Seconds since it was accepted."""
        return time.monotonic() - self._began

    @property
    def has_update(self) -> bool:
        """Whether a newer goal has taken this one's place, with a `request` that the work has not yet taken."""
        return self.request is not self._taken

    def take_request(self) -> Any:
        """The newest goal's request, which the work answers for from now on."""
        self._taken = request = self.request
        return request

    def now(self) -> float:
        """Seconds on the node's clock, which may be simulated."""
        return now_seconds(self._node)

    def interrupt(self, reason: ModPlannerError) -> None:
        """Have the work's next wait raise `reason`. Only the first reason counts."""
        self._reason = self._reason or reason
        self.interrupted.set()

    def raise_if_interrupted(self) -> None:
        if self._reason is not None:
            raise self._reason

    def sleep(self, seconds: float = POLL_PERIOD) -> None:
        self.interrupted.wait(seconds)
        self.raise_if_interrupted()

    def wait_for(self, condition: Callable[[], Value], timeout: float, period: float = POLL_PERIOD) -> Value:
        """The first true value of `condition`, or its false one after `timeout` seconds."""
        deadline = time.monotonic() + timeout
        while not (value := condition()) and time.monotonic() < deadline:
            self.sleep(period)
        return value

    def retry(self, attempt: Callable[[], Value], on: type[Exception], timeout: float) -> Value:
        """What `attempt` returns. While it raises `on`, it is tried again for up to `timeout` seconds."""
        deadline = time.monotonic() + timeout
        while True:
            try:
                return attempt()
            except on:
                if time.monotonic() >= deadline:
                    raise
            self.sleep()

    def publish_feedback(self, feedback: Any) -> None:
        """Send feedback from any thread, unless the goal has ended."""
        self._node_thread.call(lambda: self.outcome.done() or self.handle.publish_feedback(feedback))


def result_with_error_code(goal: ServerGoal, outcome: Any) -> Any:
    """The `result` that the work filled in, with the code and text of its failure. A cancelled goal has neither."""
    if isinstance(outcome, BaseException) and not goal.handle.is_cancel_requested:
        goal.result.error_code = outcome.code if isinstance(outcome, GoalFailed) else goal.result.UNKNOWN
        goal.result.error_msg = str(outcome) or repr(outcome)
    return goal.result


class ThreadedActionServer:
    """Serves a node's actions, running the goals' work off the node's thread. Its methods are for the node's thread.

    A goal preempts the earlier ones, of any action, that need the same `resource`, and starts once their work has
    returned. An interrupted goal is answered only then, so that its result means that the robot has stopped; with
    `answer_at_once` it is answered first. `on_goal` sees each new goal, and may refuse it with a `ModPlannerError`.

    With `updates`, as in Nav2's servers, a new goal does not interrupt the work. The old goal is answered as preempted,
    and the work finds the new one with `has_update` and `take_request`. Work that ends before taking it is run again.
    """

    def __init__(
        self,
        node: Node,
        resource: Callable[[Any], Hashable] = lambda request: None,
        on_goal: Callable[[ServerGoal], None] = lambda goal: None,
        answer_at_once: bool = False,
        updates: bool = False,
    ) -> None:
        self._updates = updates
        self._node, self._resource, self._on_goal, self._answer_at_once = node, resource, on_goal, answer_at_once
        self.node_thread, self._closed = NodeThreadQueue(node), False
        self._actions: list[ActionServer] = []
        self._queues: dict[Hashable, dict[ServerGoal, threading.Thread]] = {}
        """For each resource, the goal whose work runs, then those that wait."""

    def add_action(
        self,
        action_type: Any,
        name: str,
        work: Callable[[ServerGoal], Any],
        make_result: Callable[[ServerGoal, Any], Any] = result_with_error_code,
        **options: Any,
    ) -> None:
        """Serve an action. `make_result` gets a goal's outcome on the node's thread; an `error_code` aborts it."""

        async def execute(handle: ServerGoalHandle) -> Any:
            context = self._node, self.node_thread
            goal = ServerGoal(handle, action_type.Result(), *context)
            outcome = goal.outcome
            self._enqueue(goal, work)
            await outcome
            # After an update, the `ServerGoal` that the work holds stands for the newer goal.
            answered = goal if goal.handle is handle else ServerGoal(handle, action_type.Result(), *context)
            updated = self._updates and isinstance(outcome.result(), Preempted)
            return self._conclude(handle, make_result(answered, outcome.result()), updated)

        # Every goal is accepted: Nav2 reads a rejection as the error code 0.
        server = ActionServer(self._node, action_type, name, execute, cancel_callback=self._on_cancel, **options)
        self._actions.append(server)

    def remove_actions(self) -> None:
        """Stop serving. Work that still runs keeps its resource from the goals of actions added later."""
        while self._actions:
            self._actions.pop().destroy()

    def interrupt_all(self, reason: ModPlannerError) -> None:
        for goal in chain(*self._queues.values()):
            self._interrupt(goal, reason)

    def close(self, timeout: float = 0.0) -> None:
        """End every goal, later ones too, and wait up to `timeout` seconds for each work that runs."""
        self._closed = True
        self.interrupt_all(NotActive("the node is shutting down"))
        for queue in self._queues.values():
            next(iter(queue.values())).join(timeout)

    def _enqueue(self, goal: ServerGoal, work: Callable[[ServerGoal], Any]) -> None:
        try:
            self._on_goal(goal)
        except ModPlannerError as refusal:
            return self._end(goal, refusal)
        if self._closed:
            self._interrupt(goal, NotActive("the node is shutting down"))
        resource = self._resource(goal.request)
        queue = self._queues.setdefault(resource, {})
        preempted, last = Preempted("preempted by a newer goal"), next(reversed(queue), None)
        if self._updates and last is not None and not last.interrupted.is_set():
            self._end(last, preempted)
            last.handle, last.result, last.outcome, last.request = goal.handle, goal.result, goal.outcome, goal.request
        else:
            for earlier in queue:
                self._interrupt(earlier, preempted)
            queue[goal] = self._thread(goal, work, resource)
        if goal.handle.is_cancel_requested:
            self._on_cancel(goal.handle)
        if list(queue) == [goal]:
            queue[goal].start()

    def _thread(self, goal: ServerGoal, work: Callable[[ServerGoal], Any], resource: Hashable) -> threading.Thread:
        return threading.Thread(target=self._run, args=(goal, work, resource), daemon=True)

    def _run(self, goal: ServerGoal, work: Callable[[ServerGoal], Any], resource: Hashable) -> None:
        """The body of a goal's thread."""
        try:
            goal.raise_if_interrupted()
            goal.take_request()
            outcome = work(goal)
        except BaseException as error:  # A panic in a Rust solver is no Exception, and its goal needs an answer too.
            if not isinstance(error, ModPlannerError):
                self._node.get_logger().error(traceback.format_exc())
            error.__context__ = None  # Tracebacks would keep a solve's arrays alive, in a cycle.
            outcome = error.with_traceback(None)
        self.node_thread.call(partial(self._on_work_done, goal, work, outcome, resource))

    def _on_work_done(
        self, goal: ServerGoal, work: Callable[[ServerGoal], Any], outcome: Any, resource: Hashable
    ) -> None:
        queue = self._queues[resource]
        if goal.has_update and not goal.interrupted.is_set():
            queue[goal] = self._thread(goal, work, resource)
            return queue[goal].start()
        self._end(goal, outcome)
        del queue[goal]
        if queue:
            next(iter(queue.values())).start()
        else:
            del self._queues[resource]

    def _on_cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        for goal in chain(*self._queues.values()):
            if goal.handle is handle:
                self._interrupt(goal, Cancelled("the goal was cancelled"))
        return CancelResponse.ACCEPT

    def _interrupt(self, goal: ServerGoal, reason: ModPlannerError) -> None:
        goal.interrupt(reason)
        if self._answer_at_once:
            self._end(goal, reason)

    def _end(self, goal: ServerGoal, outcome: Any) -> None:
        """Let the goal be answered. Only its first outcome counts."""
        if not goal.outcome.done():
            goal.outcome.set_result(outcome)
            if executor := self._node.executor:
                executor.wake()

    def _conclude(self, handle: ServerGoalHandle, result: Any, updated: bool) -> Any:
        if handle.is_cancel_requested:
            handle.canceled()
        elif result.error_code:
            if not updated:  # A tree that replans updates its goal every second.
                self._node.get_logger().warning(f"Aborted with code {result.error_code}: {result.error_msg}")
            handle.abort()
        else:
            handle.succeed()
        return result
