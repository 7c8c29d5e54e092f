"""A FollowPath request with its plan, cut into legs, and how far along it the robot is."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from nav2_msgs.action import FollowPath
from nav_msgs.msg import Path

from mod_planner.collision.polylines import distances_along
from mod_planner.collision.rigid_motion import carried
from mod_planner.collision.sweeps import Swept
from mod_planner.execution import Leg, legs_of
from mod_planner.execution.plan_monitor import obstacles_too_close
from mod_planner.execution.runner import Watch
from mod_planner.model import Candidate, Obstacle, Pose, Robot, Shape, wrap
from mod_planner.ros.interfaces import conversions
from mod_planner.ros.interfaces.conversions import move_from_message, path_from_message
from mod_planner.ros.interfaces.errors import GoalFailed
from mod_planner.validation.move_rules import PUSH_REACH
from mod_planner_msgs.msg import Displacement, PathWithDisplacements

Result = FollowPath.Result
SEARCH_AHEAD = 20
"""Poses of a leg among which the robot is looked for, so that it is not found on a later part that passes nearby."""
AIM = 0.4
"""Metres from the robot to the pose of a leg that it turns to face."""
LEAST_TURN = 0.4
"""Radians below which that turn is left to the controller."""


class Route:
    """One plan under execution. The robot is on leg number `leg`, and has passed its pose number `passed`."""

    def __init__(self, request: FollowPath.Goal, plan: PathWithDisplacements) -> None:
        self.request, self.plan, self.header = request, plan, request.path.header
        self.robot = Robot(
            Shape(plan.robot_radius, conversions.polygon_from_message(plan.robot_footprint)), plan.robot_clearance
        )
        self.planned = [conversions.obstacle_from_message(each) for each in plan.obstacles]
        self.planned_ids = {each.id for each in self.planned}
        self.poses = path_from_message(request.path)
        self.legs = _legs(self.poses, plan.displacements)
        self.leg = self.passed = 0
        self.outdated: str | None = None
        """Why a move that was made since it was planned rules it out."""
        self._legs_begun: set[int] = set()
        self.watch: Watch = lambda leg, passed: None
        self._along = distances_along(self.poses)

    @property
    def next_moves(self) -> list[Displacement]:
        """The moves that end the present leg."""
        made = sum(len(leg.moves) for leg in self.legs[: self.leg])
        return list(self.plan.displacements[made : made + len(self.legs[self.leg].moves)])

    @property
    def length_after_leg(self) -> float:
        moves = self.next_moves
        return float(self._along[-1] - self._along[moves[0].path_index]) if moves else 0.0

    def advance_to(self, robot: Pose) -> None:
        path = self.legs[self.leg].path
        ahead = range(self.passed, min(self.passed + SEARCH_AHEAD, len(path)))
        self.passed = min(ahead, key=lambda index: math.dist(path[index][:2], robot[:2]))

    def push_is_within(self, distance: float, robot: Pose) -> bool:
        """Whether the leg ends in a push, less than `distance` metres away both along the path and in a line."""
        leg = self.legs[self.leg]
        if leg.contact is None or math.dist(robot[:2], leg.path[-1][:2]) >= distance:
            return False
        return bool(distances_along(leg.path[self.passed :])[-1] < distance)

    def controller_goal(self) -> FollowPath.Goal:
        """The goal for the leg, or for the rest of one that was begun. A path with no moves is passed on as it came."""
        path = self.request.path
        first = max(self.passed - 1, 0) if self.leg in self._legs_begun else 0
        self._legs_begun.add(self.leg)
        if self.plan.displacements or first:
            path = conversions.path_to_message(self.legs[self.leg].path[first:], self.header)
        return self._goal_for(path)

    def turning_goal(self, robot: Pose) -> FollowPath.Goal | None:
        """The goal that turns the robot where it stands to face along the leg. None if it does, or the leg is short."""
        ahead = (pose for pose in self.legs[self.leg].path[self.passed :] if math.dist(pose[:2], robot[:2]) >= AIM)
        if (aim := next(ahead, None)) is None:
            return None
        yaw = math.atan2(aim[1] - robot[1], aim[0] - robot[0])
        if abs(wrap(yaw - robot[2])) < LEAST_TURN:
            return None
        return self._goal_for(conversions.path_to_message([(robot[0], robot[1], yaw)], self.header))

    def _goal_for(self, path: Path) -> FollowPath.Goal:
        request = self.request
        return FollowPath.Goal(
            path=path,
            controller_id=request.controller_id,
            goal_checker_id=request.goal_checker_id,
            progress_checker_id=request.progress_checker_id,
        )

    def check_if_altered(self, known: Callable[[], Sequence[Obstacle]]) -> None:
        """Refuse a path that was led into an obstacle after planning. Keep in `planned` those it stays clear of."""
        planned_path = path_from_message(self.plan.path)
        if self.poses == planned_path:
            return
        if struck := obstacles_too_close(self.poses, planned_path, self.robot, known()):
            name, shape, pose = struck[0].id, struck[0].shape, struck[0].pose
            if Swept(self.robot.shape, planned_path).hits(shape, pose):
                raise GoalFailed(Result.NO_VALID_CONTROL, f"{name!r} blocks the path")
            raise GoalFailed(Result.INVALID_PATH, f"the path was changed after planning, and is too close to {name!r}")
        # One that has left the altered path is checked afresh if it comes back.
        left = obstacles_too_close(self.poses, planned_path, self.robot, self.planned)
        self.planned = [each for each in self.planned if each not in left]


def _legs(poses: Sequence[Pose], displacements: Sequence[Displacement]) -> list[Leg]:
    """The legs of a dense path. `legs_of` takes a push as one segment, so the poses that fill each in are dropped."""
    free = 0
    path: list[Pose] = []
    moves = []
    pushing = any(each.path_end_index > each.path_index for each in displacements)
    if pushing and _shoves(displacements):
        raise GoalFailed(
            Result.INVALID_PATH, "the plan shoves, which no mover here carries out: set robot.shove_mass to 0"
        )
    for each in displacements:
        if not free <= each.path_index <= each.path_end_index - pushing < len(poses) - pushing:
            raise GoalFailed(Result.INVALID_PATH, f"the indices of the move of {each.id!r} do not fit the path")
        path += poses[free : each.path_index]
        moves.append(replace(move_from_message(each), index=len(path)))
        path += [poses[each.path_index]] * pushing
        free = each.path_end_index
    return legs_of(Candidate((*path, *poses[free:]), tuple(moves)), pushing)


def _shoves(pushes: Sequence[Displacement]) -> bool:
    """Whether two pushes begin at one pose, or an obstacle does not go along with the robot that drives."""
    for each in pushes:
        here, there = map(conversions.pose_from_message, (each.robot_from_pose, each.robot_to_pose))
        move = move_from_message(each)
        if here != there and math.dist(carried(here, move.from_pose, move.to_pose)[:2], there[:2]) > PUSH_REACH:
            return True
    return len({each.path_index for each in pushes}) < len(pushes)
