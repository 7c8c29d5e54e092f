"""`mod-planner bench floors`: whether plans leave a floor of several rooms usable, with and without `keep_open`."""

import argparse
import random
import statistics
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from mod_planner.benchmarks.markdown import table
from mod_planner.benchmarks.room_frame import wall_between
from mod_planner.collision.shapes import solid
from mod_planner.model import Candidate, Move, Obstacle, Point, Robot, Scenario, Shape
from mod_planner.model.errors import InvalidInput, PlanningFailed
from mod_planner.pipeline import plan
from mod_planner.validation.verifier import geometry_violations

_WALL = 0.15
"""Metres of thickness."""
_HEADER = ("Plans", "Solved", "Left connected", "Closures not reported", "Cost / cheapest", "Worst", "Time / cheapest")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--count", type=int, default=50, metavar="N", help="generated floors (default: 50)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the first of them (default: 0)")
    parser.add_argument("--push", action="store_true", help="plan for a robot that pushes")


def run(args: argparse.Namespace) -> int:
    if min(args.count - 1, args.seed) < 0:
        raise InvalidInput("--count must be positive, and --seed must not be negative")
    runs: dict[str, list[tuple[bool, bool, float, float]]] = {"Cheapest": [], "`keep_open`": []}
    for seed in range(args.seed, args.seed + args.count):
        scenario, witness = multi_room_floor(seed, args.push)
        try:
            cheapest = plan(scenario)
            # The share is one that the witness keeps to, so that a plan which closes nothing is known to exist.
            careful = plan(replace(scenario, keep_open=max(witness.figures(scenario).cost / cheapest.cost - 1, 0.01)))
        except PlanningFailed as error:
            print(f"floor {seed}: {error}", file=sys.stderr)
            continue
        for rows, made in zip(runs.values(), (cheapest, careful)):
            whole = is_connected(scenario, made)
            silent = made is careful and not whole and "closes" not in made.details
            rows.append((whole, silent, made.cost / cheapest.cost, made.seconds / cheapest.seconds))
        print(f"floor {seed}: connected: {whole}, cost {rows[-1][2]:.2f} of the cheapest", file=sys.stderr)
    print(table(_HEADER, [_row(name, rows, args.count) for name, rows in runs.items() if rows]))
    return 0


def _row(name: str, rows: list[tuple[bool, bool, float, float]], count: int) -> list[str]:
    whole, silent, costs, times = zip(*rows)
    figures = statistics.median(costs), max(costs), statistics.median(times)
    return [name, f"{len(rows)} of {count}", str(sum(whole)), str(sum(silent)), *(f"{each:.2f}" for each in figures)]


def is_connected(scenario: Scenario, candidate: Candidate) -> bool:
    """Whether, after the moves, all floor but small pockets is one piece. It shares nothing with the planner's test."""
    radius, ends = scenario.robot.shape.radius + scenario.robot.clearance - 0.003, candidate.final_poses
    things = shapely.union_all([solid(each.shape, ends.get(each.id, each.pose), radius) for each in scenario.obstacles])
    assert scenario.bounds is not None
    parts = shapely.get_parts(shapely.box(*scenario.bounds).buffer(-radius) - things)
    return int((shapely.area(parts) > 1.0).sum()) == 1


def multi_room_floor(seed: int, pushes: bool = False) -> tuple[Scenario, Candidate]:
    """Rooms along both sides of a corridor that a cart blocks, and a witness plan that leaves them all connected.

    The cart stands near the doors, so the least move often leaves it in one. The witness takes it on into a hall.
    """
    rng = random.Random(seed)
    while True:
        scenario, witness = _attempt(rng, pushes)
        if not geometry_violations(scenario, witness) and is_connected(scenario, witness):
            return scenario, witness


def _attempt(rng: random.Random, pushes: bool) -> tuple[Scenario, Candidate]:
    radius, size = rng.uniform(0.22, 0.32), rng.uniform(0.6, 0.9)
    half, depth, length = (size + rng.uniform(0.2, 1.9 * radius)) / 2, rng.uniform(2.5, 3.5), rng.uniform(8, 11)
    cart = Obstacle("cart", (length - rng.uniform(1.5, 3.5), 0.0, 0.0), Shape.box(rng.uniform(0.6, 1.0), size))
    hall, top = length + rng.uniform(4, 5), half + depth
    walls: list[tuple[Point, Point]] = []
    for side in (1, -1):
        splits = [0.0, *sorted(rng.uniform(at - 0.5, at + 0.5) for at in (length / 3, 2 * length / 3 - 1)), length]
        edges = [0.0]
        for left, right in pairwise(splits):
            width = rng.uniform(max(2 * radius + 0.2, 1.0), 1.4)
            door = rng.uniform(max(left + 0.3, right - width - 2.5), right - width - 0.3)
            edges += [door, door + width]
            walls.append(((right - _WALL, side * half), (right, side * top)))
        walls += [((a, side * half), (b, side * (half + _WALL))) for a, b in zip(edges[::2], [*edges[1::2], length])]
    fixed = [wall_between(f"wall_{number}", *np.sort(ends, axis=0).tolist()) for number, ends in enumerate(walls)]
    robot = Robot(Shape(radius=radius), manipulation="push" if pushes else "any")
    start, goal = (0.7, 0.0, 0.0), (hall - 0.7, rng.choice([-1, 1]) * rng.uniform(1.5, 2.2), 0.0)
    scenario = Scenario(robot, start, goal, (*fixed, cart), bounds=(0, -top, hall, top))
    ahead = cart.shape.polygon[2][0]
    behind, shift = cart.pose[0] - ahead - radius - 1e-3, length + ahead + 2 * radius + 0.1 - cart.pose[0]
    stops = [(behind, 0), (behind + shift, 0), (length + radius + 0.05, 0), (length + radius + 0.05, goal[1])]
    path = (start, *((x, y, 0.0) for x, y in stops), goal)
    return scenario, Candidate(path, (Move("cart", 1, cart.pose, (cart.pose[0] + shift, 0.0, 0.0)),))
