"""The node `mod_executor`: it serves FollowPath, with Nav2's controller for each leg and a mover for each obstacle."""

import sys

from nav2_msgs.action import FollowPath
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from mod_planner.execution import RunOutcome
from mod_planner.execution.stuck import MAX_MISSES
from mod_planner.ros.interfaces.errors import GoalFailed
from mod_planner.ros.interfaces.parameters import Parameters, ParameterSpec
from mod_planner.ros.nodes.executor.path_execution import Connections, PathExecution, Result
from mod_planner.ros.nodes.executor.stuck_obstacles import StuckPublisher
from mod_planner.ros.subscriptions.obstacle_layer import LAYER_PARAMETERS, ObstacleLayer
from mod_planner.ros.support.action_client import BlockingActionClient
from mod_planner.ros.support.action_server import ServerGoal, ThreadedActionServer
from mod_planner.ros.support.node_thread import run_node
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import PathWithDisplacements

KEPT_PLANS = 8
"""Plans that are remembered: other clients may ask the planner between a plan and its FollowPath goal."""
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
        self._connections = Connections(controller, mover, ObstacleLayer(self, frames, self._settings), frames)
        self._stuck = StuckPublisher(self, self._settings)
        self._plans: tuple[PathWithDisplacements, ...] = ()
        latched = QoSProfile(depth=KEPT_PLANS, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._plan_topic = self.create_subscription(
            PathWithDisplacements, "mod_planner/plan_with_displacements", self._store_plan, latched
        ).topic_name
        self._server = ThreadedActionServer(self)
        self._server.add_action(FollowPath, "~/follow_path", self._serve)

    def close(self) -> None:
        self._server.close()
        self._connections.controller.cancel_all()
        self._connections.mover.cancel_all()

    def _store_plan(self, plan: PathWithDisplacements) -> None:
        self._plans = (plan, *self._plans[: KEPT_PLANS - 1])

    def _serve(self, task: ServerGoal) -> None:
        """Execute one goal. It fails with codes for which Nav2's trees try again, and so plan afresh."""
        plan = self._plan_of(task)
        self._connections.mover.await_idle(task)
        self._connections.controller.await_idle(task)
        self.get_logger().info(f"Following {len(plan.path.poses)} poses, with {len(plan.displacements)} moves")
        ending = PathExecution(task, plan, self._connections, self._settings.values).run()
        if ending.outcome in (RunOutcome.STUCK, RunOutcome.OFF_TARGET):
            self._stuck.record(ending)
            raise GoalFailed(Result.FAILED_TO_MAKE_PROGRESS, ending.reason)
        if ending.outcome is not RunOutcome.ARRIVED:
            raise GoalFailed(Result.NO_VALID_CONTROL, ending.reason)

    def _plan_of(self, task: ServerGoal) -> PathWithDisplacements:
        """The plan with the stamp of the goal's path. A path without one is refused: it may lead through obstacles."""
        path = task.request.path
        if not path.poses:
            raise GoalFailed(Result.INVALID_PATH, "the path is empty")
        plan = task.wait_for(
            lambda: next((each for each in self._plans if each.path.header.stamp == path.header.stamp), None),
            self._settings["plan_timeout"],
        )
        if plan is None:
            raise GoalFailed(Result.INVALID_PATH, f"no plan on {self._plan_topic} has this path's stamp")
        if plan.removed_ids:
            raise GoalFailed(Result.INVALID_PATH, "a removal plan cannot be followed: plan with objective displacement")
        reshaped = plan.displacements and [each.pose for each in path.poses] != [each.pose for each in plan.path.poses]
        if reshaped or path.header.frame_id != plan.path.header.frame_id:
            raise GoalFailed(Result.INVALID_PATH, "the path was changed after planning, so its moves no longer fit")
        return plan


def main() -> int:
    return run_node(Executor)


if __name__ == "__main__":
    sys.exit(main())
