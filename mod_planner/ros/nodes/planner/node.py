"""The node `mod_planner`: it solves each goal off its own thread, and answers with a plan or an error code."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from mod_planner.context import Progress
from mod_planner.formats.fields import each, text
from mod_planner.formats.summary import closure_sentences
from mod_planner.model.errors import Cancelled, PlanningFailed
from mod_planner.ros.interfaces import results
from mod_planner.ros.interfaces.conversions import duration_to_message
from mod_planner.ros.interfaces.errors import NotActive, WorldChanged
from mod_planner.ros.interfaces.goals import (
    ACTION,
    NAV2_ACTION,
    NAV2_VIA_ACTION,
    STOCK_PLANNER_ID,
    Destination,
    Goal,
    goal_from_nav2,
    overrides_of,
)
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec
from mod_planner.ros.interfaces.planning_parameters import PLANNING, check_planning, options_from
from mod_planner.ros.nodes.planner.costmap.subscriptions import COSTMAP_PARAMETERS
from mod_planner.ros.nodes.planner.health import Health
from mod_planner.ros.nodes.planner.history import PlanHistory
from mod_planner.ros.nodes.planner.inputs import Inputs
from mod_planner.ros.nodes.planner.outputs import Outputs, PlanMessages
from mod_planner.ros.nodes.planner.request import PlanRequest, Solution
from mod_planner.ros.nodes.planner.status_display import StatusDisplay, failure_of
from mod_planner.ros.subscriptions.obstacle_layer import LAYER_PARAMETERS
from mod_planner.ros.support.action_server import ServerGoal, ThreadedActionServer
from mod_planner.ros.support.diagnostics import Diagnostics
from mod_planner.ros.support.lifecycle import AUTOSTART, ManagedNode
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.timing import steady_timer
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.action import ComputePathWithDisplacements

PARAMETERS = (
    *PLANNING,
    AUTOSTART,
    ParameterSpec("map_subscribe_transient_local", True, "False if the map's publisher is volatile.", read_only=True),
    ParameterSpec("input_timeout", 2.0, "Seconds that a goal waits for a first map, layer or costmap.", (0.0, 600.0)),
    *LAYER_PARAMETERS,
    *COSTMAP_PARAMETERS,
    ParameterSpec(
        "obstacle_tolerance", 0.01, "Metres that an obstacle may waver in mid-solve, and count as still.", (0.0, 1.0)
    ),
    ParameterSpec(
        "robot_base_frame", "base_link", "The frame whose pose is the start, where a goal gives none.", parse=text
    ),
    ParameterSpec("robot_pose_max_age", 5.0, "Seconds after which that pose is too old to use. 0: never.", (0.0, 1e6)),
    ParameterSpec(
        "start_tolerance", 0.0, "Metres from that pose at which a path may begin, if it is not free.", (0.0, 1.0)
    ),
    ParameterSpec("transform_tolerance", 0.5, "Seconds that a goal waits for a transform.", (0.0, 60.0)),
    ParameterSpec(
        "planner_ids", [STOCK_PLANNER_ID], "Nav2's planner ids that stand for the node's method.", parse=each(text)
    ),
)
Outcome: TypeAlias = PlanMessages | Path | BaseException
"""A new plan, the path of the one that is being executed, or the cause of a failure."""
MOVE_POLL_PERIOD = 0.1
"""Seconds between two checks of whether a move has ended."""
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
        self._display = StatusDisplay(self, self._inputs, self._values)
        self._history, self._health = PlanHistory(), Health(self._inputs)
        self._diagnostics = Diagnostics(self, lambda: self._health.status(self.active))
        self._server.add_action(
            ComputePathWithDisplacements,
            ACTION,
            lambda task: self._solve(task, task.request),
            self._make_result,
            result_timeout=RESULT_TIMEOUT,
        )
        try:
            from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose
        except ImportError:
            self.get_logger().warning(f"nav2_msgs is not installed: {NAV2_ACTION} is not served, nor {NAV2_VIA_ACTION}")
            return
        self._add_nav2_action(ComputePathToPose, NAV2_ACTION)
        self._add_nav2_action(ComputePathThroughPoses, NAV2_VIA_ACTION)

    def halt(self) -> None:
        self._server.interrupt_all(NotActive("the planner was deactivated or shut down in mid-solve"))

    def tear_down(self) -> None:
        self._server.remove_actions()
        self._diagnostics.destroy()
        self._display.destroy()
        self._outputs.destroy()
        self._inputs.destroy()

    def close(self) -> None:
        super().close()
        self._server.close(SHUTDOWN_TIMEOUT)

    def _add_nav2_action(self, action_type: Any, name: str) -> None:
        def make_result(task: ServerGoal, outcome: Outcome) -> object:
            return results.for_nav2(self._make_result(task, outcome), action_type.Result, outcome)

        self._server.add_action(action_type, name, self._solve_for_nav2, make_result, result_timeout=RESULT_TIMEOUT)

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

    def _solve(self, task: ServerGoal, goal: Goal, via: Sequence[PoseStamped] = ()) -> PlanMessages:
        """Plan, on the goal's thread."""

        def on_progress(progress: Progress) -> None:
            self._server.node_thread.call(partial(self._publish_feedback, task, progress))

        overrides, inputs, outputs = overrides_of(goal), self._inputs, self._outputs
        values = self._values.changed(overrides)
        options = options_from(values, overrides)
        request = PlanRequest(goal, via, values, options, inputs, self._history, task, on_progress)
        solution = request.solve()
        self._warn_of_gaps(solution)
        if closed := closure_sentences(solution.plan):
            self.get_logger().warning(f"the plan closes {'; '.join(closed)}", throttle_duration_sec=10.0)
        messages = outputs.prepare(solution)
        stamp = messages.plan.path.header.stamp
        self._history.record(request.destination, values, stamp, solution.plan, solution.scenario)
        return messages

    def _solve_for_nav2(self, task: ServerGoal) -> PlanMessages | Path:
        """Plan, unless a move is under way: the tree would break it off for a failure."""
        goal, via = goal_from_nav2(task.request, self._values["planner_ids"])
        if goal.use_start:
            return self._solve(task, goal, via)
        inputs, destination = self._inputs, Destination.of(goal, via)

        def executed_path() -> Path | None:
            plan = inputs.move_under_way
            return plan.path if plan and self._history.was_made_for(plan.path.header.stamp, destination) else None

        if path := executed_path():
            return path
        try:
            return self._solve(task, goal, via)
        except (PlanningFailed, WorldChanged):
            if path := executed_path():
                return path
            if not inputs.move_under_way:
                raise
        # A new destination, which cannot be planned for while the robot touches what it moves.
        task.wait_for(lambda: not inputs.move_under_way, self._values["time_limit"] or math.inf, MOVE_POLL_PERIOD)
        return self._solve(task, goal, via)

    def _warn_of_gaps(self, solution: Solution) -> None:
        """Log what a plan has not taken into account."""
        layer, log = self._inputs.layer, self.get_logger()
        if silent := " or ".join(layer.silent_topics):
            among = "without some obstacles" if layer.messages else "among walls alone"
            log.warning(f"planned {among}: nothing has come on {silent}")
        if silent := " or ".join(self._inputs.costmap.masks.silent_topics):
            log.warning(f"no keepout mask has come by way of {silent}", throttle_duration_sec=30.0)
        if solution.is_outdated:
            log.warning("something moved into the way during each solve: the plan is for the world as the last began")

    def _make_result(self, task: ServerGoal, outcome: Outcome) -> results.Result:
        """The result for a goal's outcome. A new plan that is still wanted is also published."""
        if task.handle.is_cancel_requested:
            result = results.failure(Cancelled("the goal was cancelled"))
        elif isinstance(outcome, BaseException):
            result = results.failure(outcome)
        elif not self.active:
            result = results.failure(NotActive("the planner was deactivated as the solve ended"))
        elif isinstance(outcome, Path):
            result = results.Result(path=outcome)
        else:
            self._outputs.publish(outcome)
            result, plan = outcome.result, outcome.plan
            self.get_logger().info(f"planned {plan.path_length:.2f} m, with {len(plan.displacements)} displacement(s)")
        result.planning_time = duration_to_message(task.elapsed)
        if result.error_code not in (result.CANCELED, result.PREEMPTED, result.NOT_ACTIVE):
            self._health.record(result)
            self._display.failure = failure_of(task.request, result)
        return result


def main() -> int:
    return run_node(PlannerNode)
