"""One goal's solve, repeated until its plan fits the map and obstacles as they are at its end."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TypeVar

from geometry_msgs.msg import PoseStamped

from mod_planner.context import Progress
from mod_planner.model import Obstacle, Options, Plan, Point, Pose, Scenario, checks
from mod_planner.model.errors import (
    GoalOccupied,
    InvalidInput,
    ModPlannerError,
    NoPlanFound,
    StartOccupied,
)
from mod_planner.pipeline import plan
from mod_planner.ros.interfaces.conversions import lane_from_message, pose_from_message
from mod_planner.ros.interfaces.errors import TransformFailed, WorldChanged
from mod_planner.ros.interfaces.goals import Destination, Goal
from mod_planner.ros.interfaces.parameters import Values
from mod_planner.ros.interfaces.planning_parameters import robot_from, weights_from
from mod_planner.ros.nodes.planner.free_endpoints import with_free_start, with_free_via
from mod_planner.ros.nodes.planner.history import PlanHistory
from mod_planner.ros.nodes.planner.inputs import Inputs
from mod_planner.ros.nodes.planner.map_noise import without_noise
from mod_planner.ros.nodes.planner.maps import MapReader
from mod_planner.ros.subscriptions.obstacle_layer import LayerSnapshot
from mod_planner.ros.subscriptions.obstacle_noise import differs_within, without_jitter
from mod_planner.ros.support.action_server import ServerGoal
from mod_planner.scene.remaining import into_lane
from mod_planner.validation.verifier import violations

Found = TypeVar("Found")
MAX_SOLVES = 3
"""Solves for one goal, if the world changes under each."""
MAX_SOLVES_UNDER_NOISE = 10
"""Solves that a goal may lose to changes that look like noise."""
NOISY_SHIFT = 0.2
"""Metres up to which an obstacle's shift looks like noise, whether or not its measurements have shown any yet."""
NEXT_MAP_TIMEOUT = 0.6
"""Seconds that a plan which a new map has spoilt waits for the next. If none comes, the map is not noisy."""
WATCHED_MAPS = 5
"""Maps in a row that must spoil a plan before it is given up."""


@dataclass(frozen=True)
class Solution:
    """A plan, with the scenario, frame and obstacle layer in which it is valid."""

    plan: Plan
    scenario: Scenario
    frame: str
    layer: LayerSnapshot
    is_outdated: bool = False
    """Whether something has come into the plan's way since its solve began."""


@dataclass(frozen=True)
class PlanRequest:
    """One goal, with the parameters as they were when its solve began. It runs on the goal's thread."""

    goal: Goal
    via: Sequence[PoseStamped]
    values: Values
    options: Options
    inputs: Inputs
    history: PlanHistory
    task: ServerGoal
    on_progress: Callable[[Progress], None]

    def solve(self) -> Solution:
        """A plan that is valid for the newest inputs. Raises the cause if there is none."""
        frame, reader = self._await_inputs(), self._map_reader
        asked, reader.outcome = self._scenario_without_inputs(frame), self.history.newest(self.destination)
        scenario, planned_layer = self._scenario_to_solve(asked, frame)
        for name in self.goal.fixed_ids:
            if not planned_layer.ids_of({name}):
                raise InvalidInput(f"fixed_ids names {checks.shown(name)}, which is not in the obstacle layer")
        options, began, previous = self.options, time.monotonic(), self._plan_to_repair(scenario)
        lost: Counter[str] = Counter()
        while True:
            planned_map = reader.last_map
            found = reader.outcome = self._plan(scenario, options, previous)
            newest, layer = self._with_newest_inputs(scenario, frame, earlier=scenario.by_id)
            noisy = False
            if isinstance(found, Plan):
                if kept := _if_still_valid(found, scenario, newest):
                    return Solution(kept, newest, frame, layer)
                flickers = reader.last_map != planned_map and self._await_other_map(newest, frame)
                if flickers and (solution := self._check_against_later_maps(found, scenario, newest, frame)):
                    return solution
                noisy = flickers or _only_shifted(scenario, newest)
                previous = found if self.values["costmap_topic"] else previous
            lost["to noise" if noisy else "to change"] += 1
            left = (self.options.time_limit or math.inf) - (time.monotonic() - began)
            if (
                newest == scenario
                or left <= 0
                or lost["to change"] >= MAX_SOLVES
                or lost["to noise"] >= MAX_SOLVES_UNDER_NOISE
            ):
                break
            scenario, planned_layer = self._scenario_to_solve(asked, frame)
            options = replace(options, time_limit=left if math.isfinite(left) else None)
        if not isinstance(found, Plan):
            raise found
        if self.values["costmap_topic"] and reader.last_map == planned_map:
            # People walk on whatever the planner does. Nav2's own planners also answer for the costmap as it was.
            return Solution(found, scenario, frame, planned_layer, is_outdated=True)
        raise WorldChanged(
            "the map or the obstacles changed during each solve, so that its plan no longer fitted; "
            "if their poses only waver, raise obstacle_tolerance"
        )

    @cached_property
    def destination(self) -> Destination:
        return Destination.of(self.goal, self.via)

    @cached_property
    def _map_reader(self) -> MapReader:
        return MapReader(self.inputs.maps, self.inputs.costmap, self.values, self.goal.use_start)

    def _plan_to_repair(self, scenario: Scenario) -> Plan | None:
        if self.goal.use_start and self.options.method != "search":
            return None  # It is that method's own answer that is asked for.
        return self.history.to_repair(self.destination, self.values, scenario, self.goal.use_start)

    def _scenario_to_solve(self, asked: Scenario, frame: str) -> tuple[Scenario, LayerSnapshot]:
        """The scenario in the newest world, with a start from TF and the via poses moved to where the robot fits."""
        scenario, layer = self._with_newest_inputs(asked, frame)
        if not self.goal.use_start:
            scenario = with_free_start(scenario, self.values["start_tolerance"])
        return with_free_via(scenario) if self.via else scenario, layer

    def _plan(self, scenario: Scenario, options: Options, previous: Plan | None) -> Plan | ModPlannerError:
        """A plan, or the failure if a change of the world may cure it. Other failures are raised."""
        self.on_progress(Progress(1, options.slices or 1, None, 0.0))
        cancelled = self.task.interrupted.is_set
        try:
            return plan(
                scenario, previous=previous, cancelled=cancelled, on_progress=self.on_progress, **asdict(options)
            )
        except (NoPlanFound, StartOccupied, GoalOccupied) as error:
            return error.with_traceback(None)

    def _await_other_map(self, scenario: Scenario, frame: str) -> bool:
        """Whether the scenario's map is soon replaced by a different one."""
        return self.task.wait_for(lambda: self._map_reader.read(scenario, frame) != scenario.map, NEXT_MAP_TIMEOUT)

    def _check_against_later_maps(
        self, found: Plan, planned_for: Scenario, newest: Scenario, frame: str
    ) -> Solution | None:
        """The plan, if it fits one of the next maps, or the last of them without the noise that they show."""
        maps = [newest.map]
        while True:
            newest, layer = self._with_newest_inputs(planned_for, frame, earlier=planned_for.by_id)
            maps.append(newest.map)
            if kept := _if_still_valid(found, planned_for, newest):
                return Solution(kept, newest, frame, layer)
            if len(maps) == WATCHED_MAPS:
                break
            if not self._await_other_map(newest, frame):
                return None  # It has settled, so what it shows is no noise.
        assert planned_for.map is not None
        newest = replace(newest, map=without_noise(planned_for.map, list(filter(None, maps))))
        kept = _if_still_valid(found, planned_for, newest)
        return Solution(kept, newest, frame, layer) if kept else None

    def _await_inputs(self) -> str:
        """Wait for a first map, obstacle layer and costmap, and return the map's frame."""
        inputs = self.inputs
        self.task.wait_for(
            lambda: inputs.maps.frame and not (inputs.layer.expects_message or inputs.costmap.expects_message),
            self.values["input_timeout"],
        )
        return inputs.maps.required_frame()

    def _scenario_without_inputs(self, frame: str) -> Scenario:
        """The goal as a scenario with no map or obstacles yet. Its start, goal and lane are transformed here, once."""
        goal, values = self.goal, self.values
        goal_frame = self._locate("the goal", frame, goal.goal)
        if goal.use_start:
            start = pose_from_message(goal.start.pose, self._locate("the start", frame, goal.start), "the start")
        else:
            start = self._robot_pose(frame)
        target = goal.goal.pose
        if goal.any_goal_yaw:
            target = type(target)(position=target.position)
        end: Pose | Point = pose_from_message(target, goal_frame, "the goal")
        scenario = Scenario(
            robot_from(values),
            start,
            end[:2] if goal.any_goal_yaw else end,
            bounds=(0.0, 0.0, 1.0, 1.0),
            lane=lane_from_message(goal.lane, goal_frame) or values["lane"],
            objective=values["objective"],
            weights=weights_from(values),
            goal_tolerance=values["goal_tolerance"],
            keep_clear=values["keep_clear"],
            keep_open=values["keep_open"],
            via=tuple(self._via_point(number, frame, pose) for number, pose in enumerate(self.via, 1)) or values["via"],
        )
        return scenario if goal.use_start else replace(scenario, start=into_lane(scenario, start))

    def _with_newest_inputs(
        self, scenario: Scenario, frame: str, earlier: dict[str, Obstacle] | None = None
    ) -> tuple[Scenario, LayerSnapshot]:
        """The scenario in the newest world. Obstacles that have only wavered since `earlier` stay as they were."""
        inputs = self.inputs
        layer = self._await_transform(lambda: inputs.layer.snapshot(frame, earlier or ()))
        fixed = layer.ids_of(inputs.stuck.union(self.goal.fixed_ids))
        obstacles = [replace(each, movable=False) if each.id in fixed else each for each in layer.obstacles]
        if earlier is not None:
            tolerance = self.values["obstacle_tolerance"]
            obstacles = [
                without_jitter(each, earlier.get(each.id), tolerance, layer.noise[each.id]) for each in obstacles
            ]
        # By id, so that the order of a layer changes neither the plan nor whether the world counts as changed.
        scenario = replace(scenario, obstacles=tuple(sorted(obstacles, key=lambda each: each.id)))
        grid = self._await_transform(lambda: self._map_reader.read(scenario, frame))
        return replace(scenario, map=grid, bounds=None), layer

    def _via_point(self, number: int, frame: str, pose: PoseStamped) -> Point:
        name, place = f"via point {number}", type(pose.pose)(position=pose.pose.position)
        return pose_from_message(place, self._locate(name, frame, pose), name)[:2]

    def _locate(self, name: str, frame: str, pose: PoseStamped) -> Pose:
        """The pose, in `frame`, of the frame that `pose` is given in."""
        try:
            return self._await_transform(
                lambda: self.inputs.frames.lookup(frame, pose.header.frame_id, pose.header.stamp)
            )
        except TransformFailed as error:
            raise TransformFailed(f"{name}: {error}") from None

    def _robot_pose(self, frame: str) -> Pose:
        def fresh() -> Pose:
            pose, stamp = self.inputs.frames.lookup_stamped(frame, self.values["robot_base_frame"])
            age, limit = self.task.now() - stamp, self.values["robot_pose_max_age"]
            if stamp and limit and age > limit:
                raise TransformFailed(f"it is {age:.1f} s old, past robot_pose_max_age (is use_sim_time right?)")
            return pose

        try:
            return self._await_transform(fresh)
        except TransformFailed as error:
            raise TransformFailed(f"use_start is false, so the start is the robot's pose in TF: {error}") from None

    def _await_transform(self, look_up: Callable[[], Found]) -> Found:
        """What `look_up` returns, once TF can answer it within `transform_tolerance`."""
        return self.task.retry(look_up, TransformFailed, self.values["transform_tolerance"])


def _if_still_valid(found: Plan, planned_for: Scenario, newest: Scenario) -> Plan | None:
    """The plan if it is valid in `newest`, else None."""
    if newest == planned_for:
        return found
    unbounded = replace(found, status="feasible", lower_bound=None)  # The bound was proved for the world as it was.
    return None if violations(newest, unbounded) else unbounded


def _only_shifted(before: Scenario, now: Scenario) -> bool:
    """Whether the world has changed only by small shifts of obstacles."""
    same_things = before.map == now.map and before.by_id.keys() == now.by_id.keys()
    return same_things and all(differs_within(each, before.by_id[each.id], NOISY_SHIFT) for each in now.obstacles)
