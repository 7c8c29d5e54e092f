"""What the servers of `displace_obstacle` share."""

from collections.abc import Iterator
from contextlib import contextmanager

from mod_planner.model import Obstacle
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import pose_to_message, seconds_from_message
from mod_planner.ros.interfaces.errors import GoalFailed, MissingInput, TransformFailed
from mod_planner.ros.subscriptions.obstacle_layer import ObstacleLayer, Sighting
from mod_planner.ros.support.action_server import ServerGoal
from mod_planner_msgs.action import DisplaceObstacle

Result = DisplaceObstacle.Result
BLOCKED = 8
"""The result's constant of that name, which an older build of the messages lacks."""
BACK_OFF_ACTION = "mod_pusher/back_off"
"""The pusher's second action. Its goal is a push that was broken off."""


class DisplaceGoal:
    """One `displace_obstacle` goal: its obstacle as the layer shows it, its time limit and its feedback."""

    def __init__(self, task: ServerGoal, layer: ObstacleLayer) -> None:
        self.task, self._layer, self._began = task, layer, task.now()
        self.name: str = task.request.displacement.id
        task.result.pose = task.request.displacement.from_pose

    @property
    def frame(self) -> str:
        return self.task.request.header.frame_id or self._layer.frame

    def observe(self) -> Sighting:
        """The obstacle in the goal's frame. The result keeps the last pose seen."""
        with input_errors_as_codes():
            sighting = self._layer.sighting(self.name, self.frame)
        if sighting is None:
            raise GoalFailed(Result.NO_SUCH_OBSTACLE, f"the obstacle layer has no {self.name!r}")
        self.task.result.pose = pose_to_message(sighting.obstacle.pose)
        return sighting

    def other_obstacles(self) -> list[Obstacle]:
        """Every obstacle of the layer that is not being moved, in the goal's frame."""
        moving = {self.name, *self.task.request.together_with}
        with input_errors_as_codes():
            return [each for each in self._layer.obstacles(self.frame, moving) if each.id not in moving]

    def check_time(self, code: int = Result.TIMEOUT, cause: str = "") -> None:
        """Fail once the goal's time limit has passed. A `code` and `cause` keep a wait from counting as a slow move."""
        limit = seconds_from_message(self.task.request.time_limit)
        if limit and abs(self.task.now() - self._began) > limit:
            raise GoalFailed(code, f"{self.name!r} was not in place after {limit:g} s{cause and ': '}{cause}")

    def publish_feedback(self, distance_remaining: float) -> None:
        self.task.publish_feedback(DisplaceObstacle.Feedback(distance_remaining=float(distance_remaining)))


def require_movable(obstacle: Obstacle) -> None:
    if not obstacle.movable:
        raise GoalFailed(Result.STUCK, "the obstacle layer says that it is not movable")


@contextmanager
def input_errors_as_codes() -> Iterator[None]:
    """Give each fault of the obstacle layer or of TF its code in the action's result."""
    try:
        yield
    except (MissingInput, InvalidInput) as error:
        raise GoalFailed(Result.POSE_STALE, str(error)) from None
    except TransformFailed as error:
        raise GoalFailed(Result.TF_ERROR, str(error)) from None
