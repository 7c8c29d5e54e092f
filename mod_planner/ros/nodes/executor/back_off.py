"""Part the robot from the obstacle of a push that was broken off: in contact, a collision monitor lets nothing move."""

from collections.abc import Callable

from nav2_msgs.action import FollowPath
from rclpy.node import Node
from std_msgs.msg import Header

from mod_planner.ros.interfaces.errors import GoalFailed
from mod_planner.ros.nodes.displace_goal import BACK_OFF_ACTION, BLOCKED
from mod_planner.ros.support.action_client import BlockingActionClient
from mod_planner.ros.support.action_server import ServerGoal
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement


class BackOff:
    """Remembers a push until it is done. Only our own pusher backs off: with another mover, nothing is asked."""

    def __init__(self, node: Node, timeout: Callable[[], float]) -> None:
        self.client = BlockingActionClient(node, DisplaceObstacle, BACK_OFF_ACTION, timeout)
        self._unfinished: DisplaceObstacle.Goal | None = None

    def push_begins(self, header: Header, push: Displacement) -> None:
        self._unfinished = DisplaceObstacle.Goal(header=header, displacement=push)

    def push_is_done(self) -> None:
        self._unfinished = None

    def before_driving(self, task: ServerGoal) -> None:
        """Have the pusher back off from an unfinished push. Fails while something stands behind the robot."""
        self.client.await_idle(task)
        if self._unfinished is None or not self.client.is_served:
            return
        [ended] = self.client.call(task, [self._unfinished])
        if ended.result is not None and ended.result.error_code == BLOCKED:
            raise GoalFailed(FollowPath.Result.NO_VALID_CONTROL, f"the robot cannot back off: {ended.result.error_msg}")
        self._unfinished = None
