"""Turn a search state into a candidate: the path and the moves that lead through it to the goal."""

import math
from dataclasses import replace

import numpy as np

from mod_planner.collision.arrays import take
from mod_planner.collision.outlines import OutlinedWorld, segment_penetrations
from mod_planner.collision.shapes import as_pose
from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Move, Options, Point, Pose, Scenario, wrap
from mod_planner.model.errors import GoalOccupied, NoPlanFound, TimedOut
from mod_planner.planners import search
from mod_planner.planners.push.problem import PushProblem
from mod_planner.planners.push.states import Push, PushState
from mod_planner.scene.endpoints import check_endpoints
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.verifier import geometry_violations

_SAME = 1e-7
"""Metres, or radians, within which two poses are one."""
_CORNER_MARGIN = 0.08
"""Metres by which the body passes a corner, where there is room and the clearance asks for less."""


def candidate_of(problem: PushProblem, state: PushState, entrance: Pose) -> Candidate:
    """The state's pushes, then the path to the goal. Raises `PlanningFailed` if a footprint does not fit a leg."""
    path, moves = _PathBuilder(problem), []
    if not problem.narrow:
        first = (state.pushes[0].before if state.pushes else state).roadmap
        path.slide(first.corners.points[first.robot])
    for push in state.pushes:
        path.travel(push.before, push.way.node, as_pose((*push.primitive.station, push.primitive.contact.yaw)))
        moves += path.push(push)
    goal = problem.scenario.goal
    if entrance[:2] == goal[:2]:
        path.travel(state, state.roadmap.goal, goal)
    else:
        path.travel(state, state.roadmap.goal, entrance)
        path.slide(np.array(goal[:2]))
    return Candidate(tuple(path.poses), tuple(moves))


class _PathBuilder:
    """Builds a path of straight runs and turns on the spot, which any base can drive."""

    def __init__(self, problem: PushProblem) -> None:
        self._problem, self.poses = problem, [problem.scenario.start]

    def slide(self, point: np.ndarray) -> None:
        """Go straight to a point, without turning."""
        if math.dist(point, self.poses[-1][:2]) > _SAME:
            self.poses.append(as_pose((*point, self.poses[-1][2])))

    def push(self, push: Push) -> list[Move]:
        """Add the approach, the push and the retreat. Returns the obstacle's moves."""
        primitive, length = push.primitive, push.stop.length
        self.slide(primitive.contact.station(primitive.pose, 0.0))
        moves = []
        for there, before, after in primitive.chords(length):
            moves.append(Move(primitive.obstacle.id, len(self.poses) - 1, before, after))
            self.poses.append(there)
        self.slide(primitive.robot_after(length))
        return moves

    def travel(self, state: PushState, node: int, end: Pose | Point) -> None:
        """Follow the robot's free path through a node to an end, and turn to the end's yaw if it has one."""
        first = len(self.poses) - 1
        for point in _off_corners(state, state.from_robot.path_to(node), np.array(end[:2])):
            x, y = point - self.poses[-1][:2]
            if math.hypot(x, y) > _SAME:
                self._turn(math.atan2(y, x), len(self.poses) - 1 > first)
                self.slide(point)
        if len(end) == 3:
            self._turn(end[-1], len(self.poses) - 1 > first)
        if self._problem.narrow:
            self.poses[first:] = _fitted(self._problem, state.roadmap.world, self.poses[first:], end)

    def _turn(self, yaw: float, on_the_way: bool) -> None:
        turned = as_pose((*self.poses[-1][:2], yaw))
        if on_the_way and self._problem.robot.shape.is_disc:
            self.poses[-1] = turned
        elif abs(wrap(yaw - self.poses[-1][2])) > _SAME:
            self.poses.append(turned)


def _off_corners(state: PushState, nodes: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The path's points, each moved off its corner, but no further than to the middle of a gap."""
    problem, world, corners = state.roadmap.problem, state.roadmap.world, take(state.roadmap.corners, nodes)
    points, shifts = np.vstack([corners.points, end]), np.zeros((len(nodes) + 1, 2))
    wanted = max(_CORNER_MARGIN - problem.robot.clearance, 0.0)
    for share in (0.2, 0.5, 1.0) if wanted else ():
        shift = share * wanted * corners.normals
        roomy = problem.has_room(world, corners.points + shift) & problem.has_room(world, corners.points + 2 * shift)
        shifts[:-1][roomy] = shift[roomy]
    while shifts.any():
        starts, ends = (points + shifts)[:-1], (points + shifts)[1:]
        blocked = np.ones(len(starts), bool)
        blocked[problem.free_space.clear_segments(starts, ends)] = False
        blocked[segment_penetrations(world, problem.radius, starts, ends).segment] = True
        undone = np.r_[blocked, False] | np.r_[False, blocked]
        if not shifts[undone].any():
            break
        shifts[undone] = 0
    return points + shifts


def _fitted(problem: PushProblem, world: OutlinedWorld, poses: list[Pose], end: Pose | Point) -> list[Pose]:
    """The leg itself if the footprint fits along it, or else a path from the default method with nothing movable."""
    standing = (replace(o, pose=as_pose(pose)) for o, pose in zip(world.obstacles, world.poses))
    leg = _frozen(replace(problem.scenario, start=poses[0], goal=end, obstacles=tuple(standing)))
    if not geometry_violations(leg, Candidate(tuple(poses))):
        return poses
    return list(search.solve(PlanningScene(leg), Options(), replace(problem.context, on_progress=None))[0].path)


def path_moving_nothing(scenario: Scenario, context: PlanningContext) -> Candidate | None:
    """A plan from the default method that moves nothing, if it finds one."""
    frozen = PlanningScene(_frozen(scenario))
    try:
        check_endpoints(frozen)
        return search.solve(frozen, Options(), context)[0]
    except (GoalOccupied, NoPlanFound, TimedOut):
        return None


def _frozen(scenario: Scenario) -> Scenario:
    obstacles = tuple(replace(obstacle, movable=False) for obstacle in scenario.obstacles)
    return replace(scenario, robot=replace(scenario.robot, manipulation="any"), obstacles=obstacles)
