"""What a goal asks for, and the settings that then hold."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from rclpy.parameter import parameter_value_to_python

from mod_planner.model import checks
from mod_planner.model.errors import InvalidInput
from mod_planner.model.options import METHODS
from mod_planner.ros.interfaces.conversions import pose_to_message, seconds_from_message
from mod_planner.ros.interfaces.errors import UnknownMethod
from mod_planner.ros.interfaces.parameters import Values
from mod_planner.ros.interfaces.planning_parameters import PLANNING
from mod_planner_msgs.action import ComputePathWithDisplacements

ACTION, NAV2_ACTION = "compute_path_with_displacements", "~/compute_path_to_pose"
Goal: TypeAlias = ComputePathWithDisplacements.Goal
STOCK_PLANNER_ID = "GridBased"
"""What Nav2's stock behaviour trees ask for. It stands for the node's own method."""
_OVERRIDABLE = [spec.name for spec in PLANNING]


def goal_between(start: Sequence[float], end: Sequence[float], **fields: Any) -> Goal:
    """A goal in the map's frame. An `end` of two numbers may be reached at any yaw."""
    goal = Goal(use_start=True, any_goal_yaw=len(end) == 2, **fields)
    goal.start.pose, goal.goal.pose = pose_to_message(start), pose_to_message(end)
    return goal


def goal_from_nav2(goal: Any) -> Goal:
    method = "" if goal.planner_id == STOCK_PLANNER_ID else goal.planner_id
    return Goal(goal=goal.goal, start=goal.start, use_start=goal.use_start, method=method)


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
