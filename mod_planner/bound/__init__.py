"""A cost that no valid plan can go below. docs/how-it-works/lower-bound.md has the proof."""

import math
from itertools import pairwise

import numpy as np

from mod_planner.bound.anchors import anchors_of
from mod_planner.bound.chains import Chain, chains_of, least_effort
from mod_planner.bound.gates import gates_of
from mod_planner.bound.length import least_length
from mod_planner.bound.near_goal import with_goal_cleared
from mod_planner.bound.relaxation import FORGIVEN, Relaxation
from mod_planner.bound.tightening import tighter_chains
from mod_planner.collision.shapes import signed_distance
from mod_planner.context import PlanningContext
from mod_planner.graph.shortest_paths import connected_components
from mod_planner.model import Scenario
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.goal import goal_radius

__all__ = ["is_sealed", "lower_bound", "straight_line_bound"]


def lower_bound(
    scene: PlanningScene, known_cost: float, context: PlanningContext, effort: int = 1, moves: bool = True
) -> float:
    """A cost that no valid plan goes below. `known_cost` is that of a valid plan: only cheaper ones need bounding.

    Unless that plan `moves` something, only the length is bounded.
    An `effort` above 1 tightens it. Once the context's time is up, the parts that have not begun are left out.
    """
    scenario = scene.scenario
    removal, weights = scenario.objective == "removal", scenario.weights
    if radius := goal_radius(scenario):
        # Any path can be drawn on to the goal in the cleared scenario, for no more than this.
        last_stretch = 0.0 if removal else weights.path * (radius + FORGIVEN)
        cleared = PlanningScene(with_goal_cleared(scenario, radius + FORGIVEN))
        return max(lower_bound(cleared, known_cost + last_stretch, context, effort, moves) - last_stretch, 0.0)
    plain = straight_line_bound(scenario)
    if known_cost <= plain * (1 + 1e-9) or context.expired():
        return plain
    relaxed = Relaxation.of(scenario, scene.world)
    if removal:
        return _least_effort(relaxed, scene, math.inf, effort, context)
    longest = known_cost / weights.path if weights.path else math.inf
    price = weights.displacement if moves else 0.0
    moving = price and price * _least_effort(relaxed, scene, longest, effort, context)
    if not weights.path or context.expired():
        return plain + moving
    length = least_length(relaxed, max((known_cost - moving) / weights.path, relaxed.straight))
    return max(weights.path * length, plain) + moving


def is_sealed(scene: PlanningScene) -> bool:
    """Whether it is proved that no plan ends exactly at the goal, since obstacles may not move far enough."""
    relaxed = Relaxation.of(scene.scenario, scene.world)
    ranges = np.array([obstacle.max_displacement or math.inf for obstacle in relaxed.movable])
    if (gates := gates_of(relaxed, anchors_of(relaxed, math.inf), ranges + FORGIVEN)) is None:
        return False
    side = connected_components(gates.cell_count, gates.cells)[1]
    return bool(side[gates.start] != side[gates.goal])


def straight_line_bound(scenario: Scenario) -> float:
    """The cost of straight lines from the start through the via points to the goal: a bound that takes no time."""
    if scenario.objective == "removal":
        return 0.0
    stops = [scenario.start[:2], *scenario.via, scenario.goal[:2]]
    length = sum(math.dist(a, b) for a, b in pairwise(stops))
    return scenario.weights.path * max(length - goal_radius(scenario) - 2 * FORGIVEN * len(scenario.via), 0.0)


def _least_effort(
    relaxed: Relaxation, scene: PlanningScene, longest: float, effort: int, context: PlanningContext
) -> float:
    """The least weighted travel of obstacles, or the least weight removed, for paths up to `longest` metres."""
    if not relaxed.movable:
        return 0.0
    weights = np.array([obstacle.weight for obstacle in relaxed.movable])
    removal = scene.scenario.objective == "removal"
    ranges = np.array([math.inf if removal else obstacle.max_displacement or math.inf for obstacle in relaxed.movable])
    chains = _over_goal(relaxed, removal)
    anchors = anchors_of(relaxed, longest)
    gates = gates_of(relaxed, anchors, ranges + FORGIVEN)
    if gates is not None:
        gates = gates._replace(openings=np.ones(len(gates.openings))) if removal else gates
        chains += chains_of(gates, weights)
        if effort > 1 and not context.expired():
            chains += tighter_chains(relaxed, None if removal else scene.world, anchors, gates, effort, context)
    return least_effort(chains, weights)


def _over_goal(relaxed: Relaxation, removal: bool) -> list[Chain]:
    """A chain for each obstacle that stands where the robot ends."""
    chains = []
    for number, obstacle in enumerate(relaxed.movable):
        if math.dist(obstacle.pose[:2], relaxed.goal) < obstacle.shape.reach + relaxed.movable_room:
            depth = relaxed.movable_room - signed_distance(obstacle.shape, obstacle.pose, relaxed.goal[None])[0]
            if depth > FORGIVEN:
                chains.append(Chain(np.array([number]), np.array([1.0 if removal else 1 / depth])))
    return chains
