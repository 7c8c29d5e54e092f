"""Write out the path and the moves that lead through a state to the goal."""

import math
from dataclasses import replace

import numpy as np

from mod_planner.collision.arrays import take
from mod_planner.collision.disc_depth import segment_penetrations
from mod_planner.collision.shapes import as_pose
from mod_planner.collision.world import World
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Move, Options, Point, Pose, Scenario, wrap
from mod_planner.model.errors import GoalOccupied, NoPlanFound, TimedOut
from mod_planner.planners import search
from mod_planner.planners.push.problem import Task
from mod_planner.planners.push.states import Push, State
from mod_planner.scene.endpoints import check_endpoints
from mod_planner.validation.verifier import geometry_violations

_SAME = 1e-7
_BERTH = 0.08
"""Metres by which the body passes a corner, where there is room and the clearance asks for less."""


def candidate_of(task: Task, state: State, entrance: Pose) -> Candidate:
    """In a narrow task, raises `PlanningFailed` if the footprint cannot be brought along one of the legs."""
    path, moves = _Path(task), []
    if not task.narrow:
        first = (state.pushes[0].before if state.pushes else state).roadmap
        path.slide(first.corners.points[first.robot])
    for push in state.pushes:
        path.travel(push.before, push.way.node, as_pose((*push.stroke.station, push.stroke.contact.yaw)))
        moves.append(path.push(push))
    goal = task.scenario.goal
    if entrance[:2] == goal[:2]:
        path.travel(state, state.roadmap.goal, goal)
    else:
        path.travel(state, state.roadmap.goal, entrance)
        path.slide(np.array(goal[:2]))
    return Candidate(tuple(path.poses), tuple(moves))


class _Path:
    """A footprint either turns on the spot or goes straight, so that any base can drive it."""

    def __init__(self, task: Task) -> None:
        self._task, self.poses = task, [task.scenario.start]

    def slide(self, point: np.ndarray) -> None:
        if math.dist(point, self.poses[-1][:2]) > _SAME:
            self.poses.append(as_pose((*point, self.poses[-1][2])))

    def push(self, push: Push) -> Move:
        """The approach, the push and the retreat."""
        stroke, length = push.stroke, push.stop.length
        self.slide(stroke.contact.station(stroke.pose, 0.0))
        move = Move(stroke.obstacle.id, len(self.poses) - 1, as_pose(stroke.pose), as_pose(stroke.end_pose(length)))
        self.slide(stroke.contact.station(stroke.pose, -length))
        self.slide(stroke.robot_after(length))
        return move

    def travel(self, state: State, node: int, end: Pose | Point) -> None:
        """Follow the robot's way through a node to an end, and turn to the end's yaw if it has one."""
        first = len(self.poses) - 1
        for point in _with_berth(state, state.from_robot.path_to(node), np.array(end[:2])):
            x, y = point - self.poses[-1][:2]
            if math.hypot(x, y) > _SAME:
                self._turn(math.atan2(y, x), len(self.poses) - 1 > first)
                self.slide(point)
        if len(end) == 3:
            self._turn(end[-1], len(self.poses) - 1 > first)
        if self._task.narrow:
            self.poses[first:] = _fitted(self._task, state.roadmap.world, self.poses[first:], end)

    def _turn(self, yaw: float, on_the_way: bool) -> None:
        turned = as_pose((*self.poses[-1][:2], yaw))
        if on_the_way and self._task.robot.shape.is_disc:
            self.poses[-1] = turned
        elif abs(wrap(yaw - self.poses[-1][2])) > _SAME:
            self.poses.append(turned)


def _with_berth(state: State, nodes: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The way's points, each moved off its corner, but no further than to the middle of a gap."""
    task, world, corners = state.roadmap.task, state.roadmap.world, take(state.roadmap.corners, nodes)
    points, shifts = np.vstack([corners.points, end]), np.zeros((len(nodes) + 1, 2))
    wanted = max(_BERTH - task.robot.clearance, 0.0)
    for share in (0.2, 0.5, 1.0) if wanted else ():
        shift = share * wanted * corners.normals
        roomy = task.has_room(world, corners.points + shift) & task.has_room(world, corners.points + 2 * shift)
        shifts[:-1][roomy] = shift[roomy]
    while shifts.any():
        starts, ends = (points + shifts)[:-1], (points + shifts)[1:]
        blocked = np.ones(len(starts), bool)
        blocked[task.free_space.clear_segments(starts, ends)] = False
        blocked[segment_penetrations(world, task.radius, starts, ends).segment] = True
        undone = np.r_[blocked, False] | np.r_[False, blocked]
        if not shifts[undone].any():
            break
        shifts[undone] = 0
    return points + shifts


def _fitted(task: Task, world: World, poses: list[Pose], end: Pose | Point) -> list[Pose]:
    """The leg itself if the footprint fits along it. Else one from the default method, with nothing movable."""
    standing = (replace(o, pose=as_pose(pose)) for o, pose in zip(world.obstacles, world.poses))
    leg = _frozen(replace(task.scenario, start=poses[0], goal=end, obstacles=tuple(standing)))
    if not geometry_violations(leg, Candidate(tuple(poses))):
        return poses
    return list(search.solve(leg, Options(), replace(task.context, on_progress=None))[0].path)


def free_way(scenario: Scenario, context: PlanningContext) -> Candidate | None:
    """A plan from the default method that moves nothing, if it finds one."""
    frozen = _frozen(scenario)
    try:
        check_endpoints(frozen)
        return search.solve(frozen, Options(), context)[0]
    except (GoalOccupied, NoPlanFound, TimedOut):
        return None


def _frozen(scenario: Scenario) -> Scenario:
    obstacles = tuple(replace(obstacle, movable=False) for obstacle in scenario.obstacles)
    return replace(scenario, robot=replace(scenario.robot, manipulation="any"), obstacles=obstacles)
