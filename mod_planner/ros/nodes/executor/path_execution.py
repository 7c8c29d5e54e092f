"""FollowPath goals, each taking over from the last: Nav2's controller and a mover, acting as one robot."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nav2_msgs.action import FollowPath
from nav_msgs.msg import Path

from mod_planner.execution import Leg, MoveOutcome, MoveResult, PlanMonitor, RunOutcome, RunResult, run_legs
from mod_planner.execution.obstacle_filter import ObstacleFilter
from mod_planner.model import Obstacle, Pose, wrap
from mod_planner.ros.interfaces.conversions import pose_from_message
from mod_planner.ros.interfaces.errors import GoalFailed, MissingInput, TransformFailed
from mod_planner.ros.interfaces.parameters import Values
from mod_planner.ros.nodes.executor.back_off import BackOff
from mod_planner.ros.nodes.executor.costmap_clearing import CostmapClearer
from mod_planner.ros.nodes.executor.moves import make_moves
from mod_planner.ros.nodes.executor.plans import MoveHistory, PlanStore
from mod_planner.ros.nodes.executor.route import Route
from mod_planner.ros.nodes.executor.status import StatusPublisher
from mod_planner.ros.subscriptions.obstacle_layer import ObstacleLayer
from mod_planner.ros.support.action_client import CHECK_PERIOD, BlockingActionClient, Superseded
from mod_planner.ros.support.action_server import ServerGoal
from mod_planner.ros.support.diagnostics import OK, WARN
from mod_planner.ros.support.transforms import Transforms

Result = FollowPath.Result
NEW_DESTINATION = 0.5
"""Metres between the ends of two paths beyond which the newer breaks off a move. A goal near a wall may shift less."""
SAME_END, SAME_END_YAW = 0.05, 0.1
"""Metres and radians within which one path may stand in for another, and finish its goal."""
MOVE_MEMORY = 10.0
"""Seconds for which a goal is checked against the moves of earlier goals: a tree retries with the path that it has."""


@dataclass(frozen=True)
class Connections:
    """The executor's connections, and what it remembers from goal to goal."""

    controller: BlockingActionClient
    mover: BlockingActionClient
    layer: ObstacleLayer
    frames: Transforms
    plans: PlanStore
    history: MoveHistory
    status: StatusPublisher
    costmap: CostmapClearer
    back_off: BackOff


class _NewDestination(Exception):
    """Breaks off a move."""


class PathExecution:
    """The `Actor` for a goal and for those that update it. Every method runs on the goal's thread.

    The newest request waits until its plan has come and fits. Meanwhile the robot keeps to the route that it has.
    """

    def __init__(self, task: ServerGoal, connections: Connections, settings: Values) -> None:
        self._task, self._connections, self._settings = task, connections, settings
        self._filter = ObstacleFilter()
        self._request = task.take_request()
        self._requested_at = time.monotonic()
        self._located = False
        self._route: Route
        self._newest: Route | None = None
        """The route of `_request`, once its plan has come."""
        self._declined: Route | None = None
        """A route that did not fit. It is not looked at again, as the robot drives on and leaves its start behind."""

    def run(self) -> RunResult:
        connections = self._connections
        connections.history.forget(MOVE_MEMORY if self._settings["replan_patience"] else 0.0)
        _require_poses(self._request.path)
        self._route = self._await_route(None)
        connections.status.log_start(self._route.plan)
        connections.controller.await_idle(self._task)
        try:
            return self._follow_routes()
        finally:
            connections.controller.stop()

    def drive(self, path: Sequence[Pose], keep_going: Callable[[int], bool]) -> bool:
        route, controller, handed_over = self._route, self._connections.controller, False
        request, beyond = route.request, route.length_after_leg

        def still_wanted() -> bool:
            nonlocal handed_over
            self._check_layer()
            robot = self._locate(route)
            if self._adopt_newest() or _plugins(route.request) != _plugins(request):
                raise Superseded
            handed_over = robot is not None and route.push_is_within(self._settings["handover_distance"], robot)
            return keep_going(route.passed) and not handed_over

        def relay(feedback: FollowPath.Feedback) -> None:
            feedback.distance_to_goal += beyond
            self._task.publish_feedback(feedback)

        self._connections.back_off.before_driving(self._task)
        self._connections.status.report(
            OK, "driving", moves_ahead=sum(len(leg.moves) for leg in route.legs[route.leg :])
        )
        ended = controller.call(self._task, [route.controller_goal()], still_wanted, relay)
        if not ended or ended[0].cancel_requested:
            return handed_over
        if not ended[0].succeeded:
            result = ended[0].result
            reason = result.error_msg or f"{controller.name} failed with code {result.error_code}"
            raise GoalFailed(result.error_code or Result.UNKNOWN, reason)
        return True

    def displace(self, leg: Leg) -> list[MoveResult]:
        connections, route, moves = self._connections, self._route, self._route.next_moves
        feedback = FollowPath.Feedback(distance_to_goal=route.length_after_leg)
        connections.controller.await_idle(self._task)
        if leg.contact is not None:
            connections.back_off.push_begins(route.header, moves[0])
        with connections.status.moving(route.plan, moves):
            results = make_moves(
                connections.mover,
                self._task,
                route.header,
                moves,
                self._settings,
                self._check_move,
                lambda _: self._task.publish_feedback(feedback),
            )
            self._filter = ObstacleFilter()  # It would take a short move for noise.
            if done := all(result.outcome is MoveOutcome.DONE for result in results):
                connections.back_off.push_is_done()
                if self._settings["watch"]:
                    self._await_layer({each.id: result.pose for each, result in zip(moves, results)})
            for move, result in zip(leg.moves, results):
                connections.history.record(move.id, move.from_pose, result.pose, (route.plan, *connections.plans.plans))
        connections.costmap.clear(self._task)
        route.leg, route.passed = route.leg + 1, 0
        if done and leg.contact is not None and self._settings["turn_after_push"]:
            self._face_leg(route)
        return results

    def stop(self) -> None:
        """Nothing: the controller drives on from one route to the next, and `run` stops it at the end."""

    def _face_leg(self, route: Route) -> None:
        """Turn on the spot: pure pursuit would set off half turned, on an arc into what it has just pushed."""

        def still_wanted() -> bool:
            self._check_move()
            return True

        robot = self._locate(route) if route.leg < len(route.legs) else None
        if robot is not None and (goal := route.turning_goal(robot)):
            self._connections.controller.call(self._task, [goal], still_wanted)

    def _follow_routes(self) -> RunResult:
        while True:
            self._connections.mover.await_idle(self._task)
            route, tolerance = self._route, self._settings["tolerance"]
            try:
                ending = run_legs(route.legs, self, watch=self._watch, first=route.leg, tolerance=tolerance)
            except Superseded:
                continue
            except _NewDestination:
                self._filter = ObstacleFilter()
                self._route = self._await_route(route)
                continue
            if ending.outcome is RunOutcome.ARRIVED and not self._ends_as_requested():
                self._route = self._await_route(route)
            elif ending.outcome is not RunOutcome.OUTDATED or not self._hold(ending.reason):
                return ending

    def _hold(self, reason: str) -> bool:
        """Stand until a path fits, a new one or the present one. Says whether that was within `replan_patience`."""
        self._connections.controller.await_idle(self._task)
        self._connections.status.report(WARN, f"waiting for a new path: {reason}")
        began = self._task.now()
        while abs(self._task.now() - began) < self._settings["replan_patience"]:
            self._check_layer()
            self._adopt_newest()
            if not self._conflict(self._route):
                return True
            self._task.wait_for(lambda: self._task.has_update, CHECK_PERIOD)
        return self._adopt_newest()

    def _watch(self, leg: int, passed: int) -> str | None:
        """The `Watch` of the present route. A newer route takes over before a leg, even one that needs no driving."""
        route = self._route
        if not passed and self._adopt_newest():
            raise Superseded
        return route.outdated or route.watch(leg, max(passed, route.passed))

    def _await_route(self, present: Route | None) -> Route:
        """Wait, at rest, for the route of the newest request."""
        while (route := self._newest_route(present)) is None:
            self._task.sleep()
        if route is not present:
            route.outdated = self._outdated(route)
        return route

    def _take_update(self) -> None:
        if not self._task.has_update:
            return
        earlier, self._request = self._request, self._task.take_request()
        _require_poses(self._request.path)
        if self._request.path.header.stamp != earlier.path.header.stamp:
            self._requested_at = time.monotonic()
        self._newest = None

    def _newest_route(self, present: Route | None) -> Route | None:
        """The route of the newest request, or None while its plan may still come."""
        self._take_update()
        if self._newest is not None:
            return self._newest
        path, plans = self._request.path, self._connections.plans
        if present is not None and path == present.request.path:
            present.request, self._newest = self._request, present
        elif (plan := plans.plan_of(path)) is not None:
            self._newest = self._prepare(Route(self._request, plan), first=present is None)
        elif time.monotonic() - self._requested_at > self._settings["plan_timeout"]:
            raise GoalFailed(Result.INVALID_PATH, f"no plan on {plans.topic} has this path's stamp")
        return self._newest

    def _prepare(self, route: Route, first: bool) -> Route:
        """Check a new route against the layer, and give it its watch."""
        if first:
            self._task.retry(lambda: self._check_layer(route), GoalFailed, self._settings["layer_timeout"])
        route.check_if_altered(lambda: self._obstacles(route) if self._connections.layer.messages else route.planned)
        if self._settings["watch"]:
            route.watch = PlanMonitor(
                route.legs,
                route.robot,
                route.planned,
                lambda: self._filter.update(self._obstacles(route), time.monotonic()),
                horizon=self._horizon,
            )
        return route

    def _adopt_newest(self) -> bool:
        """Take the newest route if it fits, or if the present one leads elsewhere. Says whether the route changed."""
        newest = self._newest_route(self._route)
        if newest is None or newest is self._route or newest is self._declined:
            return False
        newest.outdated = self._outdated(newest)
        if not self._destination_changed() and self._conflict(newest):
            self._declined = newest
            return False
        self._route = newest
        return True

    def _destination_changed(self) -> bool:
        return not _ends_near(self._route.request.path, self._request.path, NEW_DESTINATION)

    def _ends_as_requested(self) -> bool:
        self._take_update()
        return _ends_near(self._route.request.path, self._request.path, SAME_END, SAME_END_YAW)

    def _conflict(self, route: Route) -> str | None:
        """Why the robot cannot set off on a route now, or None."""
        self._locate(route)
        return route.outdated or route.watch(route.leg, route.passed)

    def _outdated(self, route: Route) -> str | None:
        seen = {each.id: each.pose for each in self._obstacles(route)} if self._settings["watch"] else {}
        return self._connections.history.outdates(route.plan, seen, self._locate(route))

    def _horizon(self) -> float:
        """Metres of path that are watched. What lies beyond is left to the next plan, if one comes."""
        return self._settings["hold_distance"] if self._settings["replan_patience"] and self._located else math.inf

    def _locate(self, route: Route) -> Pose | None:
        """The robot's pose, to which the route is advanced. Without TF it is None, and more of the plan is watched."""
        try:
            pose = self._connections.frames.lookup(route.header.frame_id, self._settings["robot_base_frame"])
        except TransformFailed:
            self._located = False
            return None
        self._located = True
        route.advance_to(pose)
        return pose

    def _check_move(self) -> None:
        self._check_layer()
        self._take_update()
        if self._destination_changed():
            raise _NewDestination

    def _check_layer(self, route: Route | None = None) -> None:
        """Fail if the layer is missing or too old, where the settings forbid that. `watch` has no say in it."""
        if self._settings["require_obstacles"] or self._settings["obstacles_max_age"]:
            self._obstacles(route or self._route)

    def _obstacles(self, route: Route) -> Sequence[Obstacle]:
        try:
            return self._connections.layer.obstacles(route.header.frame_id, route.planned_ids)
        except MissingInput as error:
            raise GoalFailed(Result.NO_VALID_CONTROL, str(error)) from None
        except TransformFailed as error:
            raise GoalFailed(Result.TF_ERROR, f"the obstacle layer: {error}") from None

    def _await_layer(self, poses: dict[str, Pose]) -> None:
        """Wait until the obstacle layer shows these poses: perception lags behind a move."""
        route, near = self._route, self._route.robot.clearance / 2 + 0.01
        self._task.wait_for(
            lambda: all(
                math.dist(each.pose[:2], poses[each.id][:2]) <= near
                for each in self._obstacles(route)
                if each.id in poses
            ),
            self._settings["layer_timeout"],
            CHECK_PERIOD,
        )


def _require_poses(path: Path) -> None:
    if not path.poses:
        raise GoalFailed(Result.INVALID_PATH, "the path is empty")


def _plugins(request: FollowPath.Goal) -> tuple[str, str, str]:
    return request.controller_id, request.goal_checker_id, request.progress_checker_id


def _ends_near(path: Path, other: Path, distance: float, angle: float = math.inf) -> bool:
    here, there = (pose_from_message(each.poses[-1].pose) for each in (path, other))
    near = math.dist(here[:2], there[:2]) <= distance and abs(wrap(here[2] - there[2])) <= angle
    return near and path.header.frame_id == other.header.frame_id
