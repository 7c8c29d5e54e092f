"""The planner's action result: from a plan or an error, and back to a plan."""

import json
from typing import Any, TypeAlias

from mod_planner.model import Move, Plan, errors
from mod_planner.ros.interfaces import errors as ros_errors
from mod_planner.ros.interfaces.conversions import (
    move_from_message,
    path_from_message,
    seconds_from_message,
)
from mod_planner_msgs.action import ComputePathWithDisplacements
from mod_planner_msgs.msg import PathWithDisplacements

Result: TypeAlias = ComputePathWithDisplacements.Result
_CODES: dict[type, int] = {
    ros_errors.UnknownMethod: Result.INVALID_PLANNER,
    ros_errors.TransformFailed: Result.TF_ERROR,
    errors.StartOutsideMap: Result.START_OUTSIDE_MAP,
    errors.GoalOutsideMap: Result.GOAL_OUTSIDE_MAP,
    errors.StartOccupied: Result.START_OCCUPIED,
    errors.GoalOccupied: Result.GOAL_OCCUPIED,
    errors.TimedOut: Result.TIMEOUT,
    errors.NoPlanFound: Result.NO_VALID_PATH,
    errors.InvalidInput: Result.INVALID_INPUT,
    ros_errors.MissingInput: Result.NO_MAP,
    errors.Cancelled: Result.CANCELED,
    ros_errors.Preempted: Result.PREEMPTED,
    ros_errors.NotActive: Result.NOT_ACTIVE,
    errors.SolverFailed: Result.SOLVER_FAILED,
    ros_errors.WorldChanged: Result.WORLD_CHANGED,
}


def failure(error: BaseException) -> Result:
    """The result with an error's code and text."""
    code = next((_CODES[kind] for kind in type(error).__mro__ if kind in _CODES), Result.UNKNOWN)
    text = str(error) if isinstance(error, errors.ModPlannerError) else f"internal error: {error!r}"
    return Result(error_code=code, error_msg=text)


def for_nav2(result: Result, result_type: Any, cause: object = None) -> object:
    """The result as one of Nav2's. Its trees know only its own codes, and retry on UNKNOWN."""
    code = result.error_code if result.error_code <= Result.NO_VALID_PATH else Result.UNKNOWN
    if isinstance(cause, ros_errors.NoPosesGiven):
        code = result_type.NO_VIAPOINTS_GIVEN
    elif code:
        code += result_type.UNKNOWN - Result.UNKNOWN  # Its actions number the same causes in the same order.
    return result_type(
        path=result.path, planning_time=result.planning_time, error_code=code, error_msg=result.error_msg
    )


def success(message: PathWithDisplacements, plan: Plan) -> Result:
    """The result that holds a plan."""
    shared = message.get_fields_and_field_types().keys() & Result.get_fields_and_field_types().keys()
    details = json.dumps(dict(plan.details), default=str)
    return Result(details=details, **{name: getattr(message, name) for name in shared})


def plan_from_result(result: Result) -> Plan:
    """The plan that a result holds, by its waypoints, without times and controls."""
    poses, indices = path_from_message(result.path), list(result.waypoint_indices)
    moves = map(move_from_message, result.displacements)
    return Plan(
        path=tuple(poses[index] for index in indices),
        moves=tuple(Move(move.id, indices.index(move.index), move.from_pose, move.to_pose) for move in moves),
        removed=tuple(result.removed_ids),
        details=json.loads(result.details),
        status=result.status,
        method=result.method,
        length=result.path_length,
        displacement=result.total_displacement,
        cost=result.cost,
        lower_bound=result.lower_bound if result.lower_bound or result.status == "optimal" else None,
        seconds=seconds_from_message(result.planning_time),
    )
