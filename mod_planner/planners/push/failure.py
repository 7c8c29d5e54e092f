"""Say what stands in the way when no plan was found."""

import copy
from dataclasses import replace

import numpy as np

from mod_planner.collision.outlines import OutlinedWorld
from mod_planner.collision.walls import walls_of
from mod_planner.context import PlanningContext
from mod_planner.model import Options, Scenario
from mod_planner.model.errors import NoPlanFound, TimedOut
from mod_planner.planners import search as default_method
from mod_planner.planners.push.primitives import LANE, OWN_LIMIT
from mod_planner.planners.push.problem import SHORTEST_PUSH
from mod_planner.planners.push.roadmap import Roadmap
from mod_planner.planners.push.search import PushSearch
from mod_planner.scene.planning_scene import PlanningScene

_LAST_RESORT = 1e6
"""The price at which a way leads through what cannot be pushed. It is higher still for what is fixed."""
_NAMED = 3
"""Obstacles that a message names at most."""


def cause_without_pushing(scenario: Scenario, context: PlanningContext) -> str | None:
    """The default method's error, if it finds no way even with every movable obstacle gone."""
    fixed = tuple(obstacle for obstacle in scenario.obstacles if not obstacle.movable)
    grid = scenario.map
    if grid is not None and any(each.movable and each.map_pose for each in scenario.obstacles):
        grid = grid.with_walls(walls_of(scenario).blocked)
    emptied = replace(scenario, robot=replace(scenario.robot, manipulation="any"), obstacles=fixed, map=grid)
    try:
        default_method.solve(PlanningScene(emptied), Options(), context)
    except NoPlanFound as error:
        return str(error)
    except TimedOut:
        pass
    return None


def explain(
    search: PushSearch, world: OutlinedWorld, start: np.ndarray, goal: np.ndarray, only_fixed: bool = False
) -> str | None:
    """What blocks the most promising path, as a clause; None if nothing does, or with `only_fixed` nothing fixed."""
    problem = copy.copy(search.problem)
    last_resorts = [_LAST_RESORT if obstacle.movable else _LAST_RESORT**1.5 for obstacle in world.obstacles]
    problem.prices = np.minimum(problem.prices, last_resorts)
    blockers = Roadmap(problem, world, goal).after(start).blockers()
    if blockers is None:
        limits = "the walls and the lane" if problem.scenario.lane else "the walls"
        return f"{limits} leave no way to the goal that is {2 * problem.radius:.2f} m wide"
    if only_fixed:
        blockers = [number for number in blockers if not world.obstacles[number].movable]
    if not blockers:
        return None
    blockers = [number for number in blockers if np.isinf(search.problem.prices[number])] or blockers
    named = [f"{world.name(number)} ({_why(search, world, number)})" for number in blockers[:_NAMED]]
    more = f" and {len(blockers) - _NAMED} more" if len(blockers) > _NAMED else ""
    advice = "" if search.exhausted else "; the search was cut short, so a higher effort may help"
    return f"the most promising way is blocked by {', '.join(named)}{more}{advice}"


def _why(search: PushSearch, world: OutlinedWorld, number: int) -> str:
    if not world.obstacles[number].movable:
        return "it is fixed"
    if np.isinf(search.problem.prices[number]):
        return "no stable push suits its shape, its axis and its placements"
    if number not in search.longest:
        return "the robot found no way to line up behind it"
    length, thing = search.longest[number]
    ending = {LANE: "the lane's edge", OWN_LIMIT: "its max_displacement"}.get(thing) or world.name(thing)
    if length < SHORTEST_PUSH:
        return f"{ending} leaves no room to push it"
    return f"its longest push, {length:.2f} m, ends at {ending}"
