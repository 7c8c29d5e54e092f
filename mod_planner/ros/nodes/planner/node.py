"""The node `mod_planner`: it solves each goal off its own thread, and answers with a plan or an error code."""

from collections.abc import Callable
from functools import partial
from typing import Any

from mod_planner.context import Progress
from mod_planner.formats.fields import text
from mod_planner.model.errors import Cancelled
from mod_planner.ros.interfaces import results
from mod_planner.ros.interfaces.conversions import duration_to_message
from mod_planner.ros.interfaces.errors import NotActive
from mod_planner.ros.interfaces.goals import ACTION, NAV2_ACTION, Goal, goal_from_nav2, overrides_of
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec
from mod_planner.ros.interfaces.planning_parameters import PLANNING, check_planning, options_from
from mod_planner.ros.nodes.planner.inputs import Inputs
from mod_planner.ros.nodes.planner.outputs import Outputs, PlanMessages
from mod_planner.ros.nodes.planner.request import PlanRequest
from mod_planner.ros.subscriptions.obstacle_layer import LAYER_PARAMETERS
from mod_planner.ros.support.action_server import ServerGoal, ThreadedActionServer
from mod_planner.ros.support.lifecycle import AUTOSTART, ManagedNode
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.timing import steady_timer
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.action import ComputePathWithDisplacements

PARAMETERS = (
    *PLANNING,
    AUTOSTART,
    ParameterSpec("map_subscribe_transient_local", True, "False if the map's publisher is volatile.", read_only=True),
    ParameterSpec("input_timeout", 2.0, "Seconds that a goal waits for a first map or obstacle layer.", (0.0, 600.0)),
    *LAYER_PARAMETERS,
    ParameterSpec(
        "obstacle_tolerance", 0.01, "Metres that an obstacle may waver in mid-solve, and count as still.", (0.0, 1.0)
    ),
    ParameterSpec(
        "robot_base_frame", "base_link", "The frame whose pose is the start, where a goal gives none.", parse=text
    ),
    ParameterSpec("robot_pose_max_age", 5.0, "Seconds after which that pose is too old to use. 0: never.", (0.0, 1e6)),
    ParameterSpec("transform_tolerance", 0.5, "Seconds that a goal waits for a transform.", (0.0, 60.0)),
)
RESULT_TIMEOUT = 30
"""Seconds that a result waits to be fetched. rclpy's 15 minutes would fill memory with paths."""
FEEDBACK_PERIOD = 0.5
"""Seconds between two feedback messages, while a solve reports no progress."""
SHUTDOWN_TIMEOUT = 10.0
"""Seconds that a solve has to notice that the node is ending."""


class PlannerNode(ManagedNode):
    """Solves one goal at a time, whichever of its actions that came on."""

    def __init__(self) -> None:
        super().__init__("mod_planner")
        self._values, self._frames = Parameters(self, PARAMETERS, check_planning), Transforms(self)
        self._server = ThreadedActionServer(self, on_goal=self._on_goal, answer_at_once=True)
        self._newest: ServerGoal | None = None
        self._feedback_timer = steady_timer(self, FEEDBACK_PERIOD, lambda: self._publish_feedback(self._newest))
        if self._values["autostart"]:
            self.autostart()

    def set_up(self) -> None:
        self._inputs = Inputs(self, self._frames, self._values)
        self._outputs = Outputs(self, self._inputs)
        self._add_action(ComputePathWithDisplacements, ACTION, lambda goal: goal, lambda result: result)
        try:
            from nav2_msgs.action import ComputePathToPose
        except ImportError:
            self.get_logger().warning(f"nav2_msgs is not installed: {NAV2_ACTION} is not served")
            return
        to_nav2 = partial(results.for_nav2, result_type=ComputePathToPose.Result)
        self._add_action(ComputePathToPose, NAV2_ACTION, goal_from_nav2, to_nav2)

    def halt(self) -> None:
        self._server.interrupt_all(NotActive("the planner was deactivated or shut down in mid-solve"))

    def tear_down(self) -> None:
        self._server.remove_actions()
        self._outputs.destroy()
        self._inputs.destroy()

    def close(self) -> None:
        super().close()
        self._server.close(SHUTDOWN_TIMEOUT)

    def _add_action(
        self, action_type: type, name: str, to_goal: Callable[[Any], Goal], from_result: Callable[[results.Result], Any]
    ) -> None:
        """Serve an action whose goal and result convert to and from those of ComputePathWithDisplacements."""
        self._server.add_action(
            action_type,
            name,
            lambda task: self._solve(task, to_goal(task.request)),
            lambda task, outcome: from_result(self._make_result(task, outcome)),
            result_timeout=RESULT_TIMEOUT,
        )

    def _on_goal(self, task: ServerGoal) -> None:
        if not self.active:
            raise NotActive("the planner is not active")
        self._inputs.layer.match_publishers()
        self._newest, self._feedback = task, ComputePathWithDisplacements.Feedback(slice=1, slices=1)
        self._feedback_timer.reset()

    def _publish_feedback(self, task: ServerGoal | None, progress: Progress | None = None) -> None:
        """Send the newest goal its latest progress, on the node's thread. Nav2's actions have no feedback."""
        if task is None or task is not self._newest or not isinstance(task.request, ComputePathWithDisplacements.Goal):
            return
        if progress is not None:
            self._feedback.slice, self._feedback.slices = int(progress.slice), int(progress.slices)
            self._feedback.best_cost = float(progress.best_cost or 0.0)
        self._feedback.elapsed = duration_to_message(task.elapsed)
        task.publish_feedback(self._feedback)

    def _solve(self, task: ServerGoal, goal: Goal) -> PlanMessages:
        """Plan, on the goal's thread."""

        def on_progress(progress: Progress) -> None:
            self._server.node_thread.call(partial(self._publish_feedback, task, progress))

        overrides, outputs = overrides_of(goal), self._outputs
        values = self._values.changed(overrides)
        request = PlanRequest(goal, values, options_from(values, overrides), self._inputs, task, on_progress)
        solution = request.solve()
        if silent := " or ".join(self._inputs.layer.silent_topics):
            among = "without some obstacles" if self._inputs.layer.messages else "among walls alone"
            self.get_logger().warning(f"planned {among}: nothing has come on {silent}")
        return outputs.prepare(solution)

    def _make_result(self, task: ServerGoal, outcome: PlanMessages | BaseException) -> results.Result:
        """The result for a goal's outcome. A plan that is still wanted is also published."""
        if task.handle.is_cancel_requested:
            result = results.failure(Cancelled("the goal was cancelled"))
        elif isinstance(outcome, BaseException):
            result = results.failure(outcome)
        elif not self.active:
            result = results.failure(NotActive("the planner was deactivated as the solve ended"))
        else:
            self._outputs.publish(outcome)
            result, plan = outcome.result, outcome.plan
            self.get_logger().info(f"planned {plan.path_length:.2f} m, with {len(plan.displacements)} displacement(s)")
        result.planning_time = duration_to_message(task.elapsed)
        return result


def main() -> int:
    return run_node(PlannerNode)
