"""The search's heuristics: estimated costs to go, in metres of path, by obstacle, approach and length of push."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mod_planner.collision.sliding import Edges
from mod_planner.planners.push.approaches import line_up_options
from mod_planner.planners.push.contacts import Contact
from mod_planner.planners.push.primitives import PushEnd, PushPrimitive
from mod_planner.planners.push.problem import MARGIN, PUSH_OVERHEAD
from mod_planner.planners.push.roadmap import Links
from mod_planner.planners.push.states import FreePath, PushState, distance_to_placement

_FAR_AWAY = np.array([1e7, 1e7, 0.0])


class BlockedPush(NamedTuple):
    """A push that would cost `cost` and leave `to_go`, if another obstacle were out of its `swept_area`."""

    primitive: PushPrimitive
    swept_area: Edges
    cost: float
    to_go: float


class Subgoal(NamedTuple):
    """An obstacle to push next. `beyond` is each node's estimated cost to the goal without it."""

    state: PushState
    number: int
    beyond: np.ndarray
    enables: BlockedPush | None = None
    """The push that it stands in the way of, if that is the only reason to move it."""
    cleared: bool = False
    """Whether another obstacle has just made way for it."""

    def costs_to_go(self, links: Links, count: int) -> np.ndarray:
        """For each of `count` linked points, the estimated cost from there to the goal."""
        costs, due = self.state.roadmap.cheapest(links, count, self.beyond, self.number), self.state.placement_costs
        return costs + (sum(due.values()) - due.get(self.number, 0))


class Approach(NamedTuple):
    """A contact that the robot can reach. If it varies another one, that has covered pushes up to `least` metres."""

    contact: Contact
    standoff: float
    way: FreePath
    to_go: float
    least: float | None


def obstacle_heuristics(state: PushState) -> np.ndarray:
    """For each obstacle, the estimated cost of the rest of a plan that pushes it next."""
    roadmap, prices = state.roadmap, state.roadmap.problem.prices
    (tails, heads), come, go = roadmap.ends[:, roadmap.penetrations.segment], state.from_robot.costs, state.to_goal
    through = np.minimum(come[tails] + go[heads], come[heads] + go[tails])
    costs = roadmap.edge_costs(roadmap.lengths, roadmap.penetrations)
    through += costs[roadmap.penetrations.segment] + sum(state.placement_costs.values())
    # One that blocks no way may yet be in the way of a push.
    apart = np.hypot(*(roadmap.world.poses[:, :2] - roadmap.corners.points[roadmap.robot]).T)
    reached = np.bincount(roadmap.owners[np.isfinite(come) & (roadmap.owners >= 0)], minlength=len(prices)) > 0
    heuristic = state.estimate + apart + prices * np.where(reached, 0.3, 2.0)
    np.minimum.at(heuristic, roadmap.penetrations.obstacle, through)
    heuristic[list(state.placement_costs)] = state.estimate
    return heuristic


def push_ends(subgoal: Subgoal, approach: Approach, primitive: PushPrimitive) -> list[tuple[PushEnd, float]]:
    """The lengths of push worth trying, each with the estimated cost to go after it."""
    found = _useful_ends(subgoal, approach, primitive)
    return list(_with_zones(primitive, found)) if primitive.problem.scene.zones else found


def _with_zones(primitive: PushPrimitive, found: list[tuple[PushEnd, float]]) -> Iterator[tuple[PushEnd, float]]:
    """The ends. One in a zone is charged for a further push, and is also tried just beyond the zone."""
    zones, shape = primitive.problem.scene.zones, primitive.obstacle.shape
    for stop, to_go in found:
        pose = primitive.end_pose(stop.length)
        if depth := zones.depth(shape, pose):
            for margin, risks in ((MARGIN, 0), (0.0, 1)):
                length = stop.length + zones.exit_distance(shape, pose, primitive.contact.heading, margin)
                if length <= primitive.limit:
                    yield stop._replace(length=length, risks=stop.risks + risks), to_go
                    break
            to_go += PUSH_OVERHEAD + depth * (1 + primitive.problem.prices[primitive.number])
        yield stop, to_go


def _useful_ends(subgoal: Subgoal, approach: Approach, primitive: PushPrimitive) -> list[tuple[PushEnd, float]]:
    """As `push_ends`, without regard to zones."""
    if (blocked := subgoal.enables) is not None:
        station, found = blocked.primitive.station, primitive.ends_clear_of(blocked.swept_area)
        return [(stop, math.dist(primitive.robot_after(stop.length), station) + blocked.to_go) for stop in found]
    if primitive.obstacle.placements:
        return _placed(primitive, approach.to_go, primitive.placement_ends() + primitive.spaced_ends())
    unopened = max(approach.to_go, subgoal.state.estimate - approach.way.length)
    best: dict[tuple[int, bool], tuple[PushEnd, float]] = {}
    spaced = [(stop, unopened) for stop in primitive.spaced_ends()]
    for stop, to_go in spaced + _opened(subgoal, primitive, unopened):
        key = round(stop.length / (0.1 if stop.passage is None else 0.005)), stop.passage is None
        if key not in best or to_go < best[key][1]:
            best[key] = stop, to_go
    return list(best.values())


def best_blocked_push(subgoal: Subgoal, heading: float, blocker: int) -> BlockedPush | None:
    """The best push along a heading, were one other obstacle gone. None if it would gain nothing even so."""
    problem, world = subgoal.state.roadmap.problem, subgoal.state.roadmap.world.after({blocker: _FAR_AWAY})
    for contact, standoff in line_up_options(problem, world, subgoal.number, [heading]):
        primitive = PushPrimitive(problem, world, subgoal.number, contact, standoff)
        if primitive.obstacle.placements:
            to_go = subgoal.costs_to_go(subgoal.state.roadmap.links(primitive.station[None]), 1)[0]
            found = _placed(primitive, to_go, primitive.placement_ends())
        else:
            found = _opened(subgoal, primitive, math.inf)
        if found:
            stop, to_go = min(found, key=lambda pair: primitive.cost(pair[0]) + pair[1])
            return BlockedPush(primitive, primitive.swept_area(stop.length), primitive.cost(stop), to_go)
    return None


def _placed(primitive: PushPrimitive, to_go: float, found: list[PushEnd]) -> list[tuple[PushEnd, float]]:
    """The ends, each with a cost to go that includes bringing the obstacle on to a placement."""
    price, obstacle = 1 + primitive.problem.prices[primitive.number], primitive.obstacle
    return [(stop, to_go + price * distance_to_placement(obstacle, primitive.end_pose(stop.length))) for stop in found]


def _opened(subgoal: Subgoal, primitive: PushPrimitive, unopened: float) -> list[tuple[PushEnd, float]]:
    """The ends at which a gap opens, each with its cost to go: `unopened` if the robot cannot get to the gap yet."""
    roadmap = subgoal.state.roadmap
    openings = primitive.gap_opening_ends(roadmap.corners.points[roadmap.goal])
    found = [(stop, unopened) for stop in openings if stop.passage is None]
    if through := [stop for stop in openings if stop.passage is not None]:
        passages = np.array([stop.passage for stop in through])
        ends = np.array([primitive.robot_after(stop.length) for stop in through])
        found += zip(
            through,
            (np.hypot(*(passages - ends).T) + subgoal.costs_to_go(roadmap.links(passages), len(passages))).tolist(),
        )
    return found
