"""Refuse a start or a goal that no method could use, with the cause; or offer free spots near the goal."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import shapely

from mod_planner.collision.map_window import MapWindow
from mod_planner.collision.shapes import into_frame
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.world import ESCAPE_DEPTH, WALL, World
from mod_planner.context import PlanningContext
from mod_planner.model import Scenario
from mod_planner.model.errors import GoalOccupied, GoalOutsideMap, StartOccupied, StartOutsideMap
from mod_planner.scene.goal_spots import goal_spots
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.goal import goal_blocker

_MOST_SPOTS = 6
"""Spots near a covered goal that are tried, each by a solve of its own."""


def goal_choices(scene: PlanningScene, context: PlanningContext) -> Iterator[PlanningScene]:
    """The scenes to try in turn, each with a goal where the robot fits. Raises the cause if there is none."""
    scenario = scene.scenario
    try:
        check_endpoints(scene)
    except GoalOccupied:
        spots = goal_spots(scenario, scene.world, context) if scenario.goal_tolerance else iter(())
        if (first := next(spots, None)) is None:
            raise
    else:
        yield scene
        return
    for spot in chain([first], islice(spots, _MOST_SPOTS - 1)):
        yield scene.with_goal_at(spot)


def check_endpoints(scene: PlanningScene) -> None:
    """Raise the cause if the robot cannot stand at the start, or at the goal."""
    scenario, world, robot = scene.scenario, scene.world, scene.scenario.robot
    if outside := _outside(scenario, world, scenario.start):
        raise StartOutsideMap(f"the start is outside {outside}")
    if outside := _outside(scenario, world, scenario.goal):
        raise GoalOutsideMap(f"the goal is outside {outside}")
    if things := world.burying(robot.shape, scenario.start):
        what, remedy = world.name(min(things)), ""
        if min(things) == WALL:
            what, remedy = _walls_at(
                scenario, scenario.start, lambda part: WALL in World(part).burying(robot.shape, part.start)
            )
        raise StartOccupied(f"at the start, the robot is more than {ESCAPE_DEPTH} m inside {what}{remedy}")
    if not scene.at_goal and (cover := _cover(scenario, world)):
        if scenario.goal_tolerance:
            nearby = f", and no spot within goal_tolerance ({scenario.goal_tolerance:g} m) is free"
        else:
            nearby = "; goal_tolerance is 0, so the path may not end at a free spot nearby"
        raise GoalOccupied(f"at the goal, the robot would be {cover[0]}{nearby}{cover[1]}")


def check_via(scene: PlanningScene) -> None:
    """Raise the cause if the robot cannot stand at one of the via points."""
    for number, point in enumerate(scene.scenario.via, 1):
        if outside := _outside(scene.scenario, scene.world, point):
            raise GoalOutsideMap(f"via point {number} is outside {outside}")
        if cover := _cover(replace(scene.scenario, goal=point), scene.world):
            raise GoalOccupied(f"at via point {number}, the robot would be {cover[0]}{cover[1]}")


def _outside(scenario: Scenario, world: World, place: Sequence[float]) -> str:
    point = shapely.Point(place[:2])
    if not world.walls.room.covers(point):
        return "the map" if scenario.bounds is None else "the bounds" if scenario.map is None else "the map or bounds"
    if scenario.lane and shapely.Polygon(scenario.lane).distance(point) > TOLERANCE / 2:
        return "the lane"
    return ""


def _cover(scenario: Scenario, world: World) -> tuple[str, str] | None:
    """What fixed thing covers the goal, as 'in a wall', and the end of a message with a remedy; None if none does."""
    robot, blocker = scenario.robot, goal_blocker(scenario, world)
    if blocker is None:
        return None
    what, remedy = f"the fixed obstacle {world.name(blocker)}", ""
    if blocker == WALL:
        what, remedy = _walls_at(scenario, scenario.goal, lambda part: goal_blocker(part, World(part)) == WALL)
    return f"within its clearance ({robot.clearance} m) of {what}" if robot.clearance else f"in {what}", remedy


def _walls_at(scenario: Scenario, place: Sequence[float], is_walled: Callable[[Scenario], bool]) -> tuple[str, str]:
    """What to call the blocked cells at a place, and the end of a message that says what would free them."""
    if scenario.map is None or scenario.map.allow_unknown:
        return "a wall", ""
    near = MapWindow.around(scenario.map, place, scenario.robot.shape.reach + scenario.robot.clearance).map
    remedy = "; set allow_unknown to plan through unknown space"
    if not is_walled(replace(scenario, map=replace(near, allow_unknown=True))):
        return "unknown space", remedy
    column, row = (into_frame(np.array(place[:2]), near.origin) // near.resolution).astype(int)
    on_unknown = (near.cells[row : row + 1, column : column + 1] < 0).any()
    return ("unknown space and a wall", remedy) if on_unknown else ("a wall", "")
