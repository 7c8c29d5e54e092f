"""A blocking ROS client that starts its own nodes, for the demo, the soak benchmark and the tests."""

import os
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self, TypeVar

import rclpy
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from mod_planner.model.errors import ModPlannerError
from mod_planner.ros.launching.node_process import NodeProcess

_LOST_ANSWER = "client will not receive response"
"""What a node logs when the middleware drops an answer, as it may just after discovery."""
Found = TypeVar("Found")
PATIENCE = 90.0
"""Seconds that a wait may last: far more than anything should take, even on a loaded machine."""


class NoAnswer(ModPlannerError):
    """A node ended, or did not answer in time."""


class ClientSession:
    """A node in a new namespace, and the processes started there. It spins only while it waits."""

    def __init__(self) -> None:
        self.namespace = f"/mod_{uuid.uuid4().hex[:8]}"
        self.processes: list[NodeProcess] = []
        self._stack, self._clients = ExitStack(), dict[str, Any]()
        # Everything here runs on this machine, and a robot on the network should not hear it.
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        context = rclpy.Context()
        quiet = ["--ros-args", "--disable-external-lib-logs"]
        rclpy.init(args=quiet, context=context, signal_handler_options=SignalHandlerOptions.NO)
        self._stack.callback(context.try_shutdown)
        self.node = rclpy.create_node(
            "client", namespace=self.namespace, context=context, start_parameter_services=False
        )
        self._stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._stack.callback(self._executor.shutdown)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def start(self, module: str | Path, parameters: Mapping[str, Any] | None = None, **options: Any) -> NodeProcess:
        """Start a node in this namespace. It is stopped with the session."""
        process = self._stack.enter_context(NodeProcess(module, parameters, self.namespace, **options))
        self.processes.append(process)
        return process

    def until(self, condition: Callable[[], Found], what: str = "a condition", patience: float = PATIENCE) -> Found:
        """Spin until `condition` gives something true, and return that. Gives up if a process fails meanwhile."""
        deadline = time.monotonic() + patience
        running = [each for each in self.processes if each.process.poll() is None]
        while not (found := condition()):
            if time.monotonic() > deadline or any(each.process.poll() for each in running):
                output = "".join(each.output[-3000:] for each in self.processes)
                raise NoAnswer(f"gave up waiting for {what}. The nodes wrote:\n{output}")
            self._executor.spin_once(timeout_sec=0.02)
        return found

    def spin(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() >= end, patience=seconds + PATIENCE)

    def wait(self, future: Future, what: str = "an answer", patience: float = PATIENCE) -> Any:
        self.until(future.done, what, patience)
        return future.result()

    def action(self, kind: type, name: str) -> ActionClient:
        """A client whose server is there."""
        if name not in self._clients:
            self._clients[name] = ActionClient(self.node, kind, name)
            self._stack.callback(self._clients[name].destroy)
        self.until(self._clients[name].server_is_ready, f"the action {name}")
        return self._clients[name]

    def send(self, kind: type, name: str, goal: Any, on_feedback: Callable[[Any], None] | None = None) -> Any:
        """Send a goal, and return its handle once the server has answered."""
        relay = None if on_feedback is None else lambda message: on_feedback(message.feedback)
        client = self.action(kind, name)
        return self._answer(lambda: client.send_goal_async(goal, relay), f"{name} to take a goal")

    def outcome(self, handle: ClientGoalHandle, patience: float = PATIENCE) -> Any:
        """A goal's `status` and `result`."""
        return self.wait(handle.get_result_async(), "a goal's result", patience)

    def call(self, kind: type, name: str, request: Any) -> Any:
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        self.until(self._clients[name].service_is_ready, f"the service {name}")
        return self._answer(lambda: self._clients[name].call_async(request), f"an answer from {name}")

    def _answer(self, request: Callable[[], Future], what: str) -> Any:
        """A request's answer. It is made once more if a node says that it had not yet found the client to answer."""

        def lost() -> int:
            return sum(each.output.count(_LOST_ANSWER) for each in self.processes)

        before, future = lost(), request()
        self.until(lambda: future.done() or lost() > before, what)
        return future.result() if future.done() else self.wait(request(), what)
