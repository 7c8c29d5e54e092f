"""What the servers of `displace_obstacle` share."""

from mod_planner.ros.acting.layer import Layer, Sighting
from mod_planner.ros.acting.serving import GoalFailed, Task
from mod_planner.ros.conversions import pose_to_message, seconds_from_message
from mod_planner.ros.errors import MissingInput, TransformFailed
from mod_planner_msgs.action import DisplaceObstacle

Result = DisplaceObstacle.Result


class Displacing:
    """One goal's obstacle, and its time limit."""

    def __init__(self, task: Task, layer: Layer) -> None:
        self._task, self._layer, self._began = task, layer, task.now()
        self.name: str = task.request.displacement.id
        task.result.pose = task.request.displacement.from_pose

    @property
    def frame(self) -> str:
        return self._task.request.header.frame_id or self._layer.frame

    def look(self) -> Sighting:
        """The obstacle in the goal's frame. The result keeps the last pose seen."""
        try:
            sighting = self._layer.sighting(self.name, self.frame)
        except MissingInput as error:
            raise GoalFailed(Result.POSE_STALE, str(error)) from None
        except TransformFailed as error:
            raise GoalFailed(Result.TF_ERROR, str(error)) from None
        if sighting is None:
            raise GoalFailed(Result.NO_SUCH_OBSTACLE, f"the obstacle layer has no {self.name!r}")
        self._task.result.pose = pose_to_message(sighting.obstacle.pose)
        return sighting

    def check_time(self) -> None:
        limit = seconds_from_message(self._task.request.time_limit)
        if limit and self._task.now() - self._began > limit:
            raise GoalFailed(Result.TIMEOUT, f"{self.name!r} was not in place after {limit:g} s")

    def report(self, distance_remaining: float) -> None:
        self._task.report(DisplaceObstacle.Feedback(distance_remaining=float(distance_remaining)))
