"""Write out the path and the moves that lead through a state to the goal."""

import math

import numpy as np

from mod_planner.geometry.shapes import as_pose
from mod_planner.model import Draft, Move, Pose, wrap
from mod_planner.planners.push.states import State
from mod_planner.planners.push.task import Task

_SAME = 1e-7


def draft_of(task: Task, state: State, entrance: Pose) -> Draft:
    path, moves = _Path(task), []
    first = (state.pushes[0].before if state.pushes else state).roadmap
    path.slide(first.corners.points[first.robot])
    for push in state.pushes:
        stroke, length = push.stroke, push.stop.length
        path.follow(_leg(push.before, push.way.node, stroke.station))
        path.turn(stroke.contact.yaw)
        path.slide(stroke.station + stroke.standoff * stroke.direction)
        poses = as_pose(stroke.pose), as_pose(stroke.end_pose(length))
        moves.append(Move(stroke.obstacle.id, len(path.poses) - 1, *poses))
        path.slide(stroke.station + (stroke.standoff + length) * stroke.direction)
        path.slide(stroke.station + length * stroke.direction)
    path.follow(_leg(state, state.roadmap.goal, np.array(entrance[:2])))
    goal, yaw = task.scenario.goal, task.scenario.goal_yaw
    if entrance[:2] != goal[:2]:
        path.turn(entrance[2])
        path.slide(np.array(goal[:2]))
    elif yaw is not None:
        path.turn(yaw)
    return Draft(tuple(path.poses), tuple(moves))


def _leg(state: State, node: int, end: np.ndarray) -> np.ndarray:
    """The points after the robot's own, through a node to an end."""
    return np.array([*state.roadmap.corners.points[state.nodes_to(node)[1:]], end])


class _Path:
    """Poses that either turn on the spot or go straight, so that any base can drive them."""

    def __init__(self, task: Task) -> None:
        self.poses = [task.scenario.start]

    def slide(self, point: np.ndarray) -> None:
        if math.dist(point, self.poses[-1][:2]) > _SAME:
            self.poses.append(as_pose((*point, self.poses[-1][2])))

    def turn(self, yaw: float) -> None:
        if abs(wrap(yaw - self.poses[-1][2])) > _SAME:
            self.poses.append(as_pose((*self.poses[-1][:2], yaw)))

    def follow(self, points: np.ndarray) -> None:
        for point in points:
            x, y = point - self.poses[-1][:2]
            if math.hypot(x, y) > _SAME:
                self.turn(math.atan2(y, x))
                self.slide(point)
