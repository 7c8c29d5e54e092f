"""The further chains that a higher effort buys: packed by a linear program, and aware of hemmed-in obstacles."""

import numpy as np

from mod_planner.bound.anchors import Anchors
from mod_planner.bound.chains import Chain, chain_across, shares_of
from mod_planner.bound.gates import Gates
from mod_planner.bound.hemming import Surroundings, chain_through_neighbours, with_walls_counted
from mod_planner.bound.packing import packed_cuts
from mod_planner.bound.relaxation import Relaxation
from mod_planner.collision.world import World
from mod_planner.context import PlanningContext

_GATES_AN_EFFORT = 1000
"""Gates that the linear program may have, for each unit of effort."""
_EXAMINED_AN_EFFORT = 2
"""Obstacles whose surroundings are examined, for each unit of effort."""
_MOST_STEPS = 30
"""Steps each way of the grid of an obstacle's shifts, at most."""


def tighter_chains(
    relaxed: Relaxation, world: World | None, anchors: Anchors, gates: Gates, effort: int, context: PlanningContext
) -> list[Chain]:
    """More chains. Without a `world`, as for removal, what hems an obstacle in is not looked at."""
    weights = np.array([obstacle.weight for obstacle in relaxed.movable])
    if len(gates.openings) > _GATES_AN_EFFORT * effort:
        return []
    chains = [chain_across(gates, cut) for cut in packed_cuts(gates, weights, context.remaining)]
    if world is None or not chains:
        return chains
    surroundings, plays = {}, {}
    for number in _weakest_links(relaxed, chains, weights)[: _EXAMINED_AN_EFFORT * effort]:
        if context.expired():
            return chains
        needed = float(gates.openings[(gates.owners == number).any(axis=1)].max())
        reach = max(needed, relaxed.movable[number].shape.reach + relaxed.movable_room)
        surroundings[number] = Surroundings(relaxed, world, number, reach, min(10 + 2 * effort, _MOST_STEPS))
        play = surroundings[number].play(anchors, needed)
        if play.slack < needed and weights[play.neighbours].min(initial=np.inf) > weights[number]:
            plays[number] = play
    walled = with_walls_counted(gates, surroundings)
    for cut in packed_cuts(walled, weights, context.remaining):
        chains.append(chain_across(walled, cut))
        if plays and (hemmed := chain_through_neighbours(gates, cut, plays)):
            chains.append(hemmed)
    return chains


def _weakest_links(relaxed: Relaxation, chains: list[Chain], weights: np.ndarray) -> list[int]:
    """The obstacles that do not turn, in order of how much of their weight the chains use up."""
    spent = np.zeros(len(weights))
    for chain, share in zip(chains, shares_of(chains, weights)):
        spent[chain.members] += share * chain.rates
    order = np.argsort(-spent / np.maximum(weights, 1e-12), kind="stable")
    return [int(number) for number in order if spent[number] > 0 and not relaxed.movable[number].turns]
