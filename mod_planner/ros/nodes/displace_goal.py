"""What the servers of `displace_obstacle` share."""

from collections.abc import Iterator
from contextlib import contextmanager

from mod_planner.model import Obstacle
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import pose_to_message, seconds_from_message
from mod_planner.ros.interfaces.errors import MissingInput, TransformFailed
from mod_planner.ros.subscriptions.obstacle_layer import ObstacleLayer, Sighting
from mod_planner.ros.support.action_server import GoalFailed, Task
from mod_planner_msgs.action import DisplaceObstacle

Result = DisplaceObstacle.Result
BLOCKED = 8
"""The result's constant of that name, which an older build of the messages lacks."""


class Displacing:
    """One goal's obstacle, and its time limit."""

    def __init__(self, task: Task, layer: ObstacleLayer) -> None:
        self._task, self._layer, self._began = task, layer, task.now()
        self.name: str = task.request.displacement.id
        task.result.pose = task.request.displacement.from_pose

    @property
    def frame(self) -> str:
        return self._task.request.header.frame_id or self._layer.frame

    def look(self) -> Sighting:
        """The obstacle in the goal's frame. The result keeps the last pose seen."""
        with _layer_errors():
            sighting = self._layer.sighting(self.name, self.frame)
        if sighting is None:
            raise GoalFailed(Result.NO_SUCH_OBSTACLE, f"the obstacle layer has no {self.name!r}")
        self._task.result.pose = pose_to_message(sighting.obstacle.pose)
        return sighting

    def bystanders(self) -> list[Obstacle]:
        """Every obstacle of the layer that is not being moved, in the goal's frame."""
        moving = {self.name, *self._task.request.together_with}
        with _layer_errors():
            return [each for each in self._layer.obstacles(self.frame, moving) if each.id not in moving]

    def check_time(self, code: int = Result.TIMEOUT, cause: str = "") -> None:
        """Fail once the time is up. A `code` and `cause` of the caller's keep a wait from counting as a slow move."""
        limit = seconds_from_message(self._task.request.time_limit)
        if limit and abs(self._task.now() - self._began) > limit:
            raise GoalFailed(code, f"{self.name!r} was not in place after {limit:g} s{cause and ': '}{cause}")

    def report(self, distance_remaining: float) -> None:
        self._task.report(DisplaceObstacle.Feedback(distance_remaining=float(distance_remaining)))


@contextmanager
def _layer_errors() -> Iterator[None]:
    """Give each fault of the layer its code in the action's result."""
    try:
        yield
    except (MissingInput, InvalidInput) as error:
        raise GoalFailed(Result.POSE_STALE, str(error)) from None
    except TransformFailed as error:
        raise GoalFailed(Result.TF_ERROR, str(error)) from None
