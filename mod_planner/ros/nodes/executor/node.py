"""The node `mod_executor`: it serves FollowPath, with Nav2's controller for each leg and a mover for each obstacle."""

import sys

from nav2_msgs.action import FollowPath
from rclpy.node import Node

from mod_planner.execution import RunOutcome
from mod_planner.execution.stuck import MAX_MISSES
from mod_planner.ros.interfaces.errors import GoalFailed
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec
from mod_planner.ros.nodes.executor.back_off import BackOff
from mod_planner.ros.nodes.executor.costmap_clearing import CostmapClearer
from mod_planner.ros.nodes.executor.path_execution import Connections, PathExecution, Result
from mod_planner.ros.nodes.executor.plans import MoveHistory, PlanStore
from mod_planner.ros.nodes.executor.status import StatusPublisher
from mod_planner.ros.nodes.executor.stuck_obstacles import StuckPublisher
from mod_planner.ros.subscriptions.obstacle_layer import LAYER_PARAMETERS, ObstacleLayer
from mod_planner.ros.support.action_client import BlockingActionClient
from mod_planner.ros.support.action_server import ServerGoal, ThreadedActionServer
from mod_planner.ros.support.diagnostics import ERROR, OK
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.action import DisplaceObstacle

_SECONDS = (0.0, 1e6)
PARAMETERS = (
    *LAYER_PARAMETERS,
    ParameterSpec("robot_base_frame", "base_link", "The robot's frame in TF."),
    ParameterSpec("plan_timeout", 3.0, "Seconds to wait for the plan whose path has the goal's stamp.", _SECONDS),
    ParameterSpec(
        "server_timeout", 10.0, "Seconds for the controller or the mover to appear, accept or stop.", (0.01, 1e6)
    ),
    ParameterSpec("move_time_limit", 0.0, "Seconds after which a move is cancelled. 0: the mover decides.", _SECONDS),
    ParameterSpec("tolerance", 0.1, "Metres from its target within which an obstacle must end.", (0.001, 10.0)),
    ParameterSpec("watch", True, "Whether to abort when the obstacle layer no longer fits the plan."),
    ParameterSpec(
        "layer_timeout", 3.0, "Seconds to wait for the obstacle layer to arrive, or to show a move.", _SECONDS
    ),
    ParameterSpec("max_misses", MAX_MISSES, "Moves off target after which an obstacle counts as stuck.", (1, 1000)),
    ParameterSpec("stuck_memory", 300.0, "Seconds for which an obstacle counts as stuck.", (0.1, 1e9)),
    ParameterSpec("replan_patience", 0.0, "Seconds to stand and wait for a path that fits. 0: fail at once.", _SECONDS),
    ParameterSpec("hold_distance", 1.0, "Metres of path ahead that are watched, with replan_patience.", (0.1, 1e6)),
    ParameterSpec("handover_distance", 0.0, "Metres before a push from which the mover drives.", (0.0, 10.0)),
    ParameterSpec("turn_after_push", False, "Whether the controller first turns the robot to face the next leg."),
    ParameterSpec("clear_costmap_service", "", "A ClearEntireCostmap service to call after a move.", read_only=True),
)


class Executor(Node):
    """Serves FollowPath for paths that the planner node made."""

    def __init__(self) -> None:
        super().__init__("mod_executor")
        self._settings, frames = Parameters(self, PARAMETERS), Transforms(self)
        controller, mover = (
            BlockingActionClient(self, kind, name, lambda: self._settings["server_timeout"])
            for kind, name in ((FollowPath, "follow_path"), (DisplaceObstacle, "displace_obstacle"))
        )
        self._connections = Connections(
            controller,
            mover,
            ObstacleLayer(self, frames, self._settings),
            frames,
            PlanStore(self),
            MoveHistory(),
            StatusPublisher(self),
            CostmapClearer(self, self._settings["clear_costmap_service"]),
            BackOff(self, lambda: self._settings["server_timeout"]),
        )
        self._stuck = StuckPublisher(self, self._settings)
        self._server = ThreadedActionServer(self, updates=True)
        self._server.add_action(FollowPath, "~/follow_path", self._serve)

    def close(self) -> None:
        self._server.close()
        self._connections.controller.cancel_all()
        self._connections.mover.cancel_all()
        self._connections.back_off.client.cancel_all()

    def _serve(self, task: ServerGoal) -> None:
        status = self._connections.status
        try:
            self._execute(task)
        except GoalFailed as failure:
            status.report(ERROR, f"the last goal failed: {failure}", error_code=failure.code)
            raise
        except BaseException:
            status.report(OK, "idle")
            raise
        status.report(OK, "idle")

    def _execute(self, task: ServerGoal) -> None:
        """Execute a goal and its updates. It fails with codes for which Nav2's trees try again, and so plan afresh."""
        ending = PathExecution(task, self._connections, self._settings.values).run()
        if ending.outcome in (RunOutcome.STUCK, RunOutcome.OFF_TARGET):
            self._stuck.record(ending)
            raise GoalFailed(Result.FAILED_TO_MAKE_PROGRESS, ending.reason)
        if ending.outcome is not RunOutcome.ARRIVED:
            raise GoalFailed(Result.NO_VALID_CONTROL, ending.reason)


def main() -> int:
    return run_node(Executor)


if __name__ == "__main__":
    sys.exit(main())
