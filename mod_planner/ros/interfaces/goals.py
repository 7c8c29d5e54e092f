"""What a goal asks for, and the settings that then hold."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, TypeAlias

from geometry_msgs.msg import PoseStamped
from rclpy.parameter import parameter_value_to_python

from mod_planner.model import checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.options import METHODS
from mod_planner.ros.interfaces.conversions import pose_to_message, seconds_from_message
from mod_planner.ros.interfaces.errors import NoPosesGiven, UnknownMethod
from mod_planner.ros.interfaces.parameters import Values
from mod_planner.ros.interfaces.planning_parameters import PLANNING
from mod_planner_msgs.action import ComputePathWithDisplacements

ACTION, NAV2_ACTION = "compute_path_with_displacements", "~/compute_path_to_pose"
NAV2_VIA_ACTION = "~/compute_path_through_poses"
Goal: TypeAlias = ComputePathWithDisplacements.Goal
STOCK_PLANNER_ID = "GridBased"
"""What Nav2's stock behaviour trees ask for."""
_OVERRIDABLE = [spec.name for spec in PLANNING]


class Destination(NamedTuple):
    """Where a goal leads, as its client wrote it. Stamps are left out, so that a goal which is sent again is equal."""

    goal: tuple
    via: tuple

    @classmethod
    def of(cls, goal: Goal, via: Sequence[PoseStamped]) -> "Destination":
        place = goal.goal.header.frame_id, goal.goal.pose, goal.any_goal_yaw
        return cls(place, tuple((each.header.frame_id, each.pose.position) for each in via))

    def is_rest_of(self, earlier: "Destination") -> bool:
        """Whether it is `earlier`, perhaps without the first via poses: Nav2's tree drops those that are passed."""
        dropped = len(earlier.via) - len(self.via)
        return self.goal == earlier.goal and dropped >= 0 and self.via == earlier.via[dropped:]


def goal_between(start: Sequence[float], end: Sequence[float], **fields: Any) -> Goal:
    """A goal in the map's frame. An `end` of two numbers may be reached at any yaw."""
    goal = Goal(use_start=True, any_goal_yaw=len(end) == 2, **fields)
    goal.start.pose, goal.goal.pose = pose_to_message(start), pose_to_message(end)
    return goal


def poses_of(goal: Any) -> list[PoseStamped]:
    """The poses that a goal of any of the planner's actions leads through, its end last."""
    # Since Kilted, the list of poses is inside a nav_msgs/Goals.
    return list(getattr(goal.goals, "goals", goal.goals)) if hasattr(goal, "goals") else [goal.goal]


def goal_from_nav2(goal: Any, planner_ids: Collection[str]) -> tuple[Goal, list[PoseStamped]]:
    """The goal of either of Nav2's actions, and its via poses. `planner_ids` stand for the node's own method."""
    if not (poses := poses_of(goal)):
        raise NoPosesGiven("the goal holds no poses")
    method = "" if goal.planner_id in planner_ids else goal.planner_id
    return Goal(goal=poses[-1], start=goal.start, use_start=goal.use_start, method=method), poses[:-1]


def overrides_of(goal: Goal) -> Values:
    """The parameters that a goal sets for itself, through its own fields or its `overrides`."""
    fields = {
        "method": goal.method,
        "objective": goal.objective,
        "slices": goal.slices,
        "weights.displacement": goal.displacement_weight,
        "time_limit": seconds_from_message(goal.time_limit),
    }
    given = {name: value for name, value in fields.items() if value}
    for parameter in goal.overrides:
        name = parameter.name
        if name not in _OVERRIDABLE:
            raise InvalidInput(f"a goal cannot override {checks.shown(name)}{checks.suggestion(name, _OVERRIDABLE)}")
        if name in given or (name == "lane" and goal.lane.points):
            raise InvalidInput(f"the goal sets {name} twice")
        try:
            given[name] = parameter_value_to_python(parameter.value)
        except RuntimeError:
            raise InvalidInput(f"the goal's override of {name} has no known type") from None
    if "robot.radius" in given:
        given.setdefault("robot.footprint", "")  # The node's footprint would otherwise win.
    if "method" in given:
        try:
            checks.choice("method", str(given["method"]).strip().lower(), METHODS)
        except InvalidInput as error:
            raise UnknownMethod(str(error)) from None
    return given
