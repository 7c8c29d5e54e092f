"""A plan as messages, and an error as a code."""

import json
from collections.abc import Iterator
from typing import TypeAlias

from geometry_msgs.msg import Twist, Vector3
from std_msgs.msg import Header

from mod_planner.model import Move, Obstacle, Plan, errors
from mod_planner.ros.interfaces import errors as ros_errors
from mod_planner.ros.interfaces.conversions import (
    move_from_message,
    obstacle_to_message,
    path_from_message,
    path_to_message,
    polygon_to_message,
    pose_to_message,
    seconds_from_message,
)
from mod_planner.ros.interfaces.dense_path import Trajectory, trajectory
from mod_planner.ros.nodes.planner.request import Answer
from mod_planner.ros.subscriptions.obstacle_layer import Entry
from mod_planner_msgs.action import ComputePathWithDisplacements
from mod_planner_msgs.msg import Displacement, PathWithDisplacements
from mod_planner_msgs.msg import Obstacle as ObstacleMessage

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
    code = next((_CODES[kind] for kind in type(error).__mro__ if kind in _CODES), Result.UNKNOWN)
    text = str(error) if isinstance(error, errors.ModPlannerError) else f"internal error: {error!r}"
    return Result(error_code=code, error_msg=text)


def for_nav2(result: Result, kind: type) -> object:
    """Nav2's trees know only its own codes, and retry on UNKNOWN."""
    code = result.error_code if result.error_code <= Result.NO_VALID_PATH else Result.UNKNOWN
    return kind(path=result.path, planning_time=result.planning_time, error_code=code, error_msg=result.error_msg)


def plan_to_message(answer: Answer, header: Header) -> PathWithDisplacements:
    plan, robot, grid = answer.plan, answer.scenario.robot, answer.scenario.map
    assert grid is not None
    dense = trajectory(robot, plan, grid.resolution)
    described = {
        obstacle.id: _describe(obstacle, answer.layer.entries[obstacle.id]) for obstacle in answer.scenario.obstacles
    }
    return PathWithDisplacements(
        path=path_to_message(dense.poses.tolist(), header),
        displacements=list(_displacements(answer, dense, described)),
        removed_ids=list(plan.removed),
        waypoint_indices=dense.waypoint_indices,
        times=dense.times.tolist(),
        velocities=[Twist(linear=Vector3(x=x, y=y), angular=Vector3(z=turn)) for x, y, turn in dense.twists.tolist()],
        status=plan.status,
        method=plan.method,
        path_length=float(plan.length),
        total_displacement=float(plan.displacement),
        cost=float(plan.cost),
        lower_bound=float(plan.lower_bound or 0.0),
        obstacles=list(described.values()),
        robot_radius=robot.shape.radius,
        robot_footprint=polygon_to_message(robot.shape.polygon),
        robot_clearance=robot.clearance,
    )


def _describe(obstacle: Obstacle, entry: Entry) -> ObstacleMessage:
    """As it was planned for, with what only the layer knows."""
    message = obstacle_to_message(obstacle)
    message.last_seen, message.attributes = entry.stamp, entry.given.attributes
    return message


def _displacements(answer: Answer, dense: Trajectory, described: dict[str, ObstacleMessage]) -> Iterator[Displacement]:
    for move in sorted(answer.plan.moves, key=lambda move: move.index):
        obstacle = answer.scenario.by_id[move.id]
        first, last = (dense.waypoint_indices[move.index + step] for step in (0, answer.scenario.robot.pushes))
        yield Displacement(
            id=move.id,
            path_index=first,
            path_end_index=last,
            from_pose=pose_to_message(move.from_pose),
            to_pose=pose_to_message(move.to_pose),
            distance=float(obstacle.shape.travel(move.from_pose, move.to_pose)),
            robot_from_pose=pose_to_message(dense.poses[first]),
            robot_to_pose=pose_to_message(dense.poses[last]),
            obstacle=described[move.id],
        )


def success(message: PathWithDisplacements, plan: Plan) -> Result:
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
