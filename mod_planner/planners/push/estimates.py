"""What a plan may cost if it goes on with one obstacle, one side of it, or one length of push. In metres of path."""

import math
from typing import NamedTuple

import numpy as np

from mod_planner.collision.sliding import Edges
from mod_planner.planners.push.approaches import stations
from mod_planner.planners.push.contacts import Contact
from mod_planner.planners.push.primitives import Stop, Stroke
from mod_planner.planners.push.states import State, Way, off_placement

_NOWHERE = np.array([1e7, 1e7, 0.0])


class Wish(NamedTuple):
    """A push that would cost `cost` and leave `rest`, if another obstacle were out of its track."""

    stroke: Stroke
    track: Edges
    cost: float
    rest: float


class Target(NamedTuple):
    """An obstacle to push next. `beyond` is each node's estimated cost to the goal without it."""

    state: State
    number: int
    beyond: np.ndarray
    wish: Wish | None = None
    """What it is to make way for, if that is the only reason to push it."""
    cleared: bool = False
    """Whether another obstacle has just made way for it."""

    def rests(self, points: np.ndarray) -> tuple[np.ndarray, list[Way]]:
        """For each point, the estimated cost from there to the goal, and the robot's way to it."""
        links, owed = self.state.roadmap.links(points), self.state.owed
        rests = self.state.roadmap.cheapest(links, len(points), self.beyond, self.number)
        return rests + sum(owed.values()) - owed.get(self.number, 0), self.state.ways(links, len(points))


class Side(NamedTuple):
    """A contact that the robot can reach. If it varies another one, that has covered pushes up to `least` metres."""

    contact: Contact
    standoff: float
    way: Way
    rest: float
    least: float | None


def promises(state: State) -> np.ndarray:
    """For each obstacle, the estimated cost of the rest of a plan that pushes it next."""
    roadmap, prices = state.roadmap, state.roadmap.task.prices
    (tails, heads), come, go = roadmap.ends[:, roadmap.penetrations.segment], state.from_robot.costs, state.to_goal
    through = np.minimum(come[tails] + go[heads], come[heads] + go[tails])
    through += roadmap.tolled(roadmap.lengths, roadmap.penetrations)[roadmap.penetrations.segment] + sum(
        state.owed.values()
    )
    # One that blocks no way may yet be in the way of a push.
    apart = np.hypot(*(roadmap.world.poses[:, :2] - roadmap.corners.points[roadmap.robot]).T)
    reached = np.isin(np.arange(len(prices)), roadmap.owners[np.isfinite(come)])
    promise = state.estimate + apart + prices * np.where(reached, 0.3, 2.0)
    np.minimum.at(promise, roadmap.penetrations.obstacle, through)
    promise[list(state.owed)] = state.estimate
    return promise


def stops(target: Target, side: Side, stroke: Stroke) -> list[tuple[Stop, float]]:
    """The lengths worth trying, each with an estimate of what the plan costs after it."""
    if target.wish is not None:
        station, found = target.wish.stroke.station, stroke.clearing(target.wish.track)
        return [(stop, math.dist(stroke.robot_after(stop.length), station) + target.wish.rest) for stop in found]
    if stroke.obstacle.placements:
        return _placed(stroke, side.rest, stroke.placings() + stroke.steps())
    unopened = max(side.rest, target.state.estimate - side.way.length)
    best: dict[tuple[int, bool], tuple[Stop, float]] = {}
    for stop, rest in [*((stop, unopened) for stop in stroke.steps()), *_opened(target, stroke, unopened)]:
        key = round(stop.length / (0.1 if stop.passage is None else 0.005)), stop.passage is None
        best[key] = min(best.get(key, (stop, rest)), (stop, rest), key=lambda pair: pair[1])
    return list(best.values())


def wish_for(target: Target, heading: float, hindrance: int) -> Wish | None:
    """The best push along a heading, were one other obstacle gone. None if it would gain nothing even so."""
    task, world = target.state.roadmap.task, target.state.roadmap.world.after({hindrance: _NOWHERE})
    for contact, standoff in stations(task, world, target.number, [heading]):
        stroke = Stroke(task, world, target.number, contact, standoff)
        if stroke.obstacle.placements:
            found = _placed(stroke, target.rests(stroke.station[None])[0][0], stroke.placings())
        else:
            found = _opened(target, stroke, math.inf)
        if found:
            stop, rest = min(found, key=lambda pair: stroke.cost(pair[0]) + pair[1])
            return Wish(stroke, stroke.track(stop.length), stroke.cost(stop), rest)
    return None


def _placed(stroke: Stroke, rest: float, found: list[Stop]) -> list[tuple[Stop, float]]:
    price = 1 + stroke.task.prices[stroke.number]
    return [(stop, rest + price * off_placement(stroke.obstacle, stroke.end_pose(stop.length))) for stop in found]


def _opened(target: Target, stroke: Stroke, unopened: float) -> list[tuple[Stop, float]]:
    roadmap = target.state.roadmap
    openings = stroke.openings(roadmap.corners.points[roadmap.goal])
    found = [(stop, unopened) for stop in openings if stop.passage is None]
    if through := [stop for stop in openings if stop.passage is not None]:
        passages = np.array([stop.passage for stop in through])
        ends = np.array([stroke.robot_after(stop.length) for stop in through])
        found += zip(through, (np.hypot(*(passages - ends).T) + target.rests(passages)[0]).tolist())
    return found
