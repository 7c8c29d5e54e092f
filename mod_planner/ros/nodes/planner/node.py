"""The node `mod_planner`: it takes goals, hands them to the solver's thread, and answers each with a plan or a code."""

import traceback
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle

from mod_planner.context import Progress
from mod_planner.formats.fields import text
from mod_planner.model.errors import Cancelled, ModPlannerError
from mod_planner.ros.interfaces import results
from mod_planner.ros.interfaces.conversions import duration_to_message
from mod_planner.ros.interfaces.errors import NotActive, Preempted
from mod_planner.ros.interfaces.goals import ACTION, NAV2_ACTION, Goal, goal_from_nav2, overrides_of
from mod_planner.ros.interfaces.parameters import Parameters, Spec
from mod_planner.ros.interfaces.planning_parameters import PLANNING, check_planning, options_from
from mod_planner.ros.nodes.planner.inputs import Inputs
from mod_planner.ros.nodes.planner.outputs import Messages, Outputs
from mod_planner.ros.nodes.planner.request import Question
from mod_planner.ros.nodes.planner.worker import Ticket, Worker
from mod_planner.ros.subscriptions.obstacle_layer import LAYER_SPECS
from mod_planner.ros.support.lifecycle import AUTOSTART, ManagedNode
from mod_planner.ros.support.node_thread import Mailbox, run_node
from mod_planner.ros.support.topics import steady_timer
from mod_planner.ros.support.transforms import Frames
from mod_planner_msgs.action import ComputePathWithDisplacements

PARAMETERS = (
    *PLANNING,
    AUTOSTART,
    Spec("map_subscribe_transient_local", True, "False if the map's publisher is volatile.", read_only=True),
    Spec("input_timeout", 2.0, "Seconds that a goal waits for a first map or obstacle layer.", (0.0, 600.0)),
    *LAYER_SPECS,
    Spec("obstacle_tolerance", 0.01, "Metres that an obstacle may waver in mid-solve, and count as still.", (0.0, 1.0)),
    Spec("robot_base_frame", "base_link", "The frame whose pose is the start, where a goal gives none.", parse=text),
    Spec("robot_pose_max_age", 5.0, "Seconds after which that pose is too old to use. 0: never.", (0.0, 1e6)),
    Spec("transform_tolerance", 0.5, "Seconds that a goal waits for a transform.", (0.0, 60.0)),
)
RESULT_SECONDS = 30
"""How long a result waits to be fetched. rclpy's 15 minutes would fill memory with paths."""
FEEDBACK_SECONDS = 0.5


class PlannerNode(ManagedNode):
    def __init__(self) -> None:
        super().__init__("mod_planner")
        self._values = Parameters(self, PARAMETERS, check_planning)
        self._frames, self._mailbox = Frames(self), Mailbox(self)
        self._worker = Worker(self._mailbox)
        self._tickets: dict[bytes, Ticket] = {}
        if self._values["autostart"]:
            self.autostart()

    def set_up(self) -> None:
        self._inputs = Inputs(self, self._frames, self._values)
        self._outputs = Outputs(self, self._inputs)
        self._servers = [self._server(ComputePathWithDisplacements, ACTION, self._serve)]
        try:
            from nav2_msgs.action import ComputePathToPose
        except ImportError:
            self.get_logger().warning(f"nav2_msgs is not installed: {NAV2_ACTION} is not served")
            return

        async def serve_nav2(handle: ServerGoalHandle) -> Any:
            result = await self._answer(handle, goal_from_nav2(handle.request), lambda *_: None)
            return results.for_nav2(result, ComputePathToPose.Result)

        self._servers.append(self._server(ComputePathToPose, NAV2_ACTION, serve_nav2))

    def halt(self) -> None:
        self._worker.interrupt(NotActive("the planner was deactivated or shut down in mid-solve"))

    def tear_down(self) -> None:
        for server in self._servers:
            server.destroy()
        self._outputs.destroy()
        self._inputs.destroy()

    def close(self) -> None:
        super().close()
        self._worker.close()

    def _server(self, kind: type, name: str, serve: Callable[[ServerGoalHandle], Any]) -> ActionServer:
        # Every goal is accepted: Nav2 reads a rejection as the error code 0.
        return ActionServer(self, kind, name, serve, cancel_callback=self._cancel, result_timeout=RESULT_SECONDS)

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if ticket := self._tickets.get(bytes(handle.goal_id.uuid)):
            ticket.end(Cancelled("the goal was cancelled"))
        return CancelResponse.ACCEPT

    async def _serve(self, handle: ServerGoalHandle) -> results.Result:
        latest = ComputePathWithDisplacements.Feedback(slice=1, slices=1)

        def tell(ticket: Ticket | None, progress: Progress | None = None) -> None:
            if progress is not None:
                latest.slice, latest.slices = int(progress.slice), int(progress.slices)
                latest.best_cost = float(progress.best_cost or 0.0)
            if ticket is not None and not ticket.ended():
                latest.elapsed = duration_to_message(ticket.elapsed)
                handle.publish_feedback(latest)

        timer = steady_timer(self, FEEDBACK_SECONDS, lambda: tell(self._tickets.get(bytes(handle.goal_id.uuid))))
        try:
            return await self._answer(handle, handle.request, tell)
        finally:
            self.destroy_timer(timer)

    async def _answer(
        self, handle: ServerGoalHandle, goal: Goal, tell: Callable[[Ticket, Progress], None]
    ) -> results.Result:
        ticket = Ticket(self, lambda ticket: self._solve(goal, ticket, tell))
        if self.active and not handle.is_cancel_requested:
            self._worker.interrupt(Preempted("a newer goal took this one's place"))
            self._inputs.layer.match_publishers()
            self._worker.submit(ticket)
            self._tickets[bytes(handle.goal_id.uuid)] = ticket
            await ticket.outcome
            del self._tickets[bytes(handle.goal_id.uuid)]
        else:
            ticket.end(NotActive("the planner is not active"))
        result = self._conclude(handle, ticket.outcome.result())
        result.planning_time = duration_to_message(ticket.elapsed)
        return result

    def _solve(self, goal: Goal, ticket: Ticket, tell: Callable[[Ticket, Progress], None]) -> Messages:
        """Runs on the solver's thread."""
        overrides, outputs = overrides_of(goal), self._outputs
        values = self._values.changed(overrides)
        answer = Question(
            goal,
            values,
            options_from(values, overrides),
            self._inputs,
            cancelled=ticket.ended,
            on_progress=lambda progress: self._mailbox.post(tell, ticket, progress),
        ).answer()
        if silent := " or ".join(self._inputs.layer.silent_topics):
            among = "without some obstacles" if self._inputs.layer.messages else "among walls alone"
            self.get_logger().warning(f"planned {among}: nothing has come on {silent}")
        return outputs.prepare(answer)

    def _conclude(self, handle: ServerGoalHandle, outcome: Messages | BaseException) -> results.Result:
        if handle.is_cancel_requested:
            handle.canceled()
            return results.failure(Cancelled("the goal was cancelled"))
        if isinstance(outcome, Messages) and not self.active:
            outcome = NotActive("the planner was deactivated as the solve ended")
        if isinstance(outcome, Messages):
            self._outputs.publish(outcome)
            handle.succeed()
            plan = outcome.plan
            self.get_logger().info(f"planned {plan.path_length:.2f} m, with {len(plan.displacements)} displacement(s)")
            return outcome.result
        if not isinstance(outcome, ModPlannerError):
            self.get_logger().error("".join(traceback.format_exception(outcome)))
        result = results.failure(outcome)
        self.get_logger().warning(f"no plan (code {result.error_code}): {result.error_msg}")
        handle.abort()
        return result


def main() -> int:
    return run_node(PlannerNode)
