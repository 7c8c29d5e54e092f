"""What more it takes to open a gate when walls, an axis or neighbours hem its obstacle in."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.bound.anchors import FIXED, Anchors
from mod_planner.bound.chains import Chain
from mod_planner.bound.gates import Gates
from mod_planner.bound.relaxation import FORGIVEN, Relaxation
from mod_planner.collision.shapes import core, signed_distance
from mod_planner.collision.sweeps import TOLERANCE
from mod_planner.collision.world import WALL, World

_GATE_SAMPLES = 16
"""Points along a gate at which the robot's centre is tried."""


class Play(NamedTuple):
    """An obstacle goes at most `slack` metres further than its `neighbours` do in all, as far as its gates need."""

    slack: float
    neighbours: np.ndarray


class Surroundings:
    """The shifts open to one movable obstacle that does not turn, on a grid of `steps` each way up to `reach` metres.

    Each shift stands for all those within `error` of it. What the obstacle overlaps at the outset does not hold it.
    """

    def __init__(self, relaxed: Relaxation, world: World, number: int, reach: float, steps: int) -> None:
        self.relaxed, self.world, self.number, self.reach = relaxed, world, number, reach
        self.obstacle = obstacle = relaxed.movable[number]
        self.overlapped = world.touched_by(obstacle.shape, obstacle.pose)
        if obstacle.direction is None:
            line = np.linspace(-reach, reach, 2 * steps + 1)
            shifts, self.error = np.dstack(np.meshgrid(line, line)).reshape(-1, 2), reach / steps / math.sqrt(2)
        else:
            line, step = np.linspace(0 if obstacle.one_way else -reach, reach, 10 * steps, retstep=True)
            shifts, self.error = np.outer(line, obstacle.direction), float(step) / 2
        self.error += 2 * FORGIVEN + TOLERANCE * obstacle.shape.arm  # The verifier forgives it a slight turn.
        self.shifts = shifts[~self._in_fixed_things(shifts)]
        self.distances = np.hypot(*self.shifts.T)

    def least_travel(self, ends: np.ndarray) -> float:
        """Metres that it must go, at least, for the robot's centre to be anywhere between two points."""
        points, step = np.linspace(ends[0], ends[1], _GATE_SAMPLES), math.dist(*ends) / (_GATE_SAMPLES - 1)
        gaps = signed_distance(self.obstacle.shape, self.obstacle.pose, points[:, None] - self.shifts)
        if self.relaxed.room > step:
            gaps = gaps[~self._hit(shapely.points(points), self.relaxed.room - step / 2, set())]
        clear = (gaps >= self.relaxed.movable_room - self.error - step / 2).any(axis=0)
        return float(self.distances[clear].min(initial=self.reach)) - self.error

    def play(self, anchors: Anchors, needed: float) -> Play:
        """Its play among the other movable obstacles, for travels up to `needed` metres, which is within `reach`."""
        sizes, owners = anchors.radii - self.relaxed.movable_room, anchors.owners
        mine = (owners == self.number) & (sizes > 0)
        apart = np.hypot(*(anchors.centres - self.obstacle.pose[:2]).T) - sizes - self.obstacle.shape.reach
        others = np.flatnonzero((owners != FIXED) & (owners != self.number) & (sizes > 0) & (apart < needed))
        things = [self.world.number[self.relaxed.movable[owner].id] for owner in owners[others]]
        others = others[~np.isin(things, list(self.overlapped))]
        offsets = anchors.centres[mine, None] - anchors.centres[others]
        depths = sizes[mine, None] + sizes[others] - np.hypot(*np.moveaxis(self.shifts[:, None, None] + offsets, -1, 0))
        depths = depths.max(axis=1, initial=0) - self.error
        forced = depths.max(axis=1, initial=0)
        # To get so far from home it passes each smaller distance, at the shift that forces the others least.
        rings = np.arange(0, needed + self.error, self.error)
        least = [forced[np.abs(self.distances - ring) <= self.error].min(initial=np.inf) for ring in rings]
        slack = np.minimum(rings + self.error, needed) - np.maximum.accumulate(least)
        return Play(float(slack.max()), np.unique(owners[others[(depths > 0).any(axis=0)]]))

    def _in_fixed_things(self, shifts: np.ndarray) -> np.ndarray:
        """Which shifts take it so deep into a wall or a fixed obstacle that all those they stand for do."""
        shape = self.obstacle.shape
        poses = self.obstacle.pose + np.pad(shifts, ((0, 0), (0, 1)))
        if shape.is_disc:
            bodies, radius = core(shape, poses), shape.radius - self.error
        else:
            inner = core(shape, self.obstacle.pose).buffer(-self.error, join_style="mitre")
            bodies, radius = np.array([shapely.transform(inner, shift.__add__) for shift in shifts]), 0.0
        if radius < 0 or bodies[0].is_empty:
            return np.zeros(len(shifts), bool)
        return self._hit(bodies, radius, self.overlapped)

    def _hit(self, geometries: np.ndarray, radius: float, excused: set[int]) -> np.ndarray:
        """Which geometries, grown by `radius`, are in one of the relaxation's walls or fixed obstacles."""
        fixed = {self.world.number[each.id] for each in self.relaxed.fixed} | ({WALL} if self.relaxed.walls else set())
        which, thing = self.world.probe(geometries, radius)
        return np.isin(np.arange(len(geometries)), which[np.isin(thing, list(fixed - excused))])


def with_walls_counted(gates: Gates, surroundings: dict[int, Surroundings]) -> Gates:
    """The gates, where each that only one obstacle can open takes as much travel as its surroundings force."""
    openings = gates.openings.copy()
    for gate in np.flatnonzero(gates.owners[:, 0] == gates.owners[:, 1]):
        if (around := surroundings.get(int(gates.owners[gate, 0]))) is not None:
            openings[gate] = max(openings[gate], around.least_travel(gates.ends[gate]))
    return gates._replace(openings=openings)


def chain_through_neighbours(gates: Gates, cut: np.ndarray, plays: dict[int, Play]) -> Chain | None:
    """A cut's chain, with the neighbours of hemmed-in obstacles in their place; None if nothing can open it."""
    rates: dict[int, float] = {}
    for owners, opening in zip(gates.owners[cut].tolist(), gates.openings[cut].tolist()):
        movers: list[int] = []
        for owner in set(owners):
            if owner in plays and plays[owner].slack < opening:
                opening -= plays[owner].slack
                movers += plays[owner].neighbours.tolist()
            else:
                movers.append(owner)
        for mover in set(movers):
            rates[mover] = max(rates.get(mover, 0.0), movers.count(mover) / opening)
    return Chain(np.array(list(rates)), np.array(list(rates.values()))) if rates else None
