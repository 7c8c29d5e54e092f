"""A cost that no valid plan can go below. docs/how-it-works/lower-bound.md has the proof."""

import math
from itertools import pairwise

import numpy as np

from mod_planner.bound.anchors import anchors_of
from mod_planner.bound.chains import Chain, chains_of, least_effort
from mod_planner.bound.gates import gates_of
from mod_planner.bound.length import least_length
from mod_planner.bound.mesh import Mesh, mesh_of
from mod_planner.bound.near_goal import with_goal_cleared
from mod_planner.bound.relaxation import FORGIVEN, Relaxation
from mod_planner.bound.sleeve_program import SleeveProgram
from mod_planner.bound.sleeves import least_cost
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

    At an `effort` of 1, only the length is bounded unless that plan `moves` something. More effort tightens the bound.
    Once the context's time is up, the parts that have not begun are left out.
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
    obstacle_weights = np.array([obstacle.weight for obstacle in relaxed.movable])
    if removal:
        return least_effort(_chains(relaxed, scene, math.inf, effort, context)[0], obstacle_weights)
    longest = known_cost / weights.path if weights.path else math.inf
    price = weights.displacement if moves or effort > 1 else 0.0
    chains, mesh = _chains(relaxed, scene, longest, effort, context) if price else ([], None)
    moving = price * least_effort(chains, obstacle_weights)
    if not weights.path or context.expired():
        return plain + moving
    longest = max((known_cost - moving) / weights.path, relaxed.straight)
    length = least_length(relaxed, longest)
    apart = max(weights.path * length, plain) + moving
    if effort == 1 or mesh is None:
        return apart
    program = SleeveProgram(relaxed, mesh, chains, price / weights.path * obstacle_weights, (length, longest))
    return weights.path * least_cost(program, apart / weights.path, known_cost / weights.path, effort, context)


def is_sealed(scene: PlanningScene) -> bool:
    """Whether it is proved that no plan ends exactly at the goal, since obstacles may not move far enough."""
    relaxed = Relaxation.of(scene.scenario, scene.world)
    ranges = np.array([obstacle.max_displacement or math.inf for obstacle in relaxed.movable])
    if (mesh := mesh_of(relaxed, anchors_of(relaxed, math.inf))) is None:
        return False
    gates = gates_of(mesh, ranges + FORGIVEN)
    side = connected_components(gates.cell_count, gates.cells)[1]
    return bool(side[gates.start] != side[gates.goal])


def straight_line_bound(scenario: Scenario) -> float:
    """The cost of straight lines from the start through the via points to the goal: a bound that takes no time."""
    if scenario.objective == "removal":
        return 0.0
    stops = [scenario.start[:2], *scenario.via, scenario.goal[:2]]
    length = sum(math.dist(a, b) for a, b in pairwise(stops))
    return scenario.weights.path * max(length - goal_radius(scenario) - 2 * FORGIVEN * len(scenario.via), 0.0)


def _chains(
    relaxed: Relaxation, scene: PlanningScene, longest: float, effort: int, context: PlanningContext
) -> tuple[list[Chain], Mesh | None]:
    """Chains that every path of up to `longest` metres opens, and the mesh that they were found in."""
    if not relaxed.movable:
        return [], None
    weights = np.array([obstacle.weight for obstacle in relaxed.movable])
    removal = scene.scenario.objective == "removal"
    ranges = np.array([math.inf if removal else obstacle.max_displacement or math.inf for obstacle in relaxed.movable])
    chains = _over_goal(relaxed, removal)
    anchors = anchors_of(relaxed, longest)
    if (mesh := mesh_of(relaxed, anchors)) is not None:
        gates = gates_of(mesh, ranges + FORGIVEN)
        gates = gates._replace(openings=np.ones(len(gates.openings))) if removal else gates
        chains += chains_of(gates, weights)
        if effort > 1 and not context.expired():
            chains += tighter_chains(relaxed, None if removal else scene.world, anchors, gates, effort, context)
    return chains, mesh


def _over_goal(relaxed: Relaxation, removal: bool) -> list[Chain]:
    """A chain for each obstacle that stands where the robot ends."""
    chains = []
    for number, obstacle in enumerate(relaxed.movable):
        if math.dist(obstacle.pose[:2], relaxed.goal) < obstacle.shape.reach + relaxed.movable_room:
            depth = relaxed.movable_room - signed_distance(obstacle.shape, obstacle.pose, relaxed.goal[None])[0]
            if depth > FORGIVEN:
                chains.append(Chain(np.array([number]), np.array([1.0 if removal else 1 / depth])))
    return chains
