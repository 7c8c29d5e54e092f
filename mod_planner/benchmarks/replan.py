"""`mod-planner bench replan`: repairing a plan after a little progress and noise, beside planning afresh."""

import argparse
import statistics
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mod_planner.benchmarks.general import SHIPPED
from mod_planner.benchmarks.general.families import FAMILIES, generate
from mod_planner.benchmarks.markdown import table
from mod_planner.benchmarks.pushable_rooms import pushable_room
from mod_planner.collision.shapes import as_pose, between
from mod_planner.formats.scenario import load_scenario
from mod_planner.model import Plan, Scenario
from mod_planner.model.errors import InvalidInput, PlanningFailed
from mod_planner.pipeline import plan
from mod_planner.scene.remaining import remaining

_HEADER = ("Cases", "Count", "Without a search", "Time / first plan", "Time / afresh", "Cost / afresh", "Worst cost")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With no SCENARIO, it runs the shipped scenarios, and generated fields, rooms and pushing rooms."
    parser.add_argument("scenarios", nargs="*", type=Path, metavar="SCENARIO")
    parser.add_argument("--count", type=int, default=10, metavar="N", help="generated cases of each kind (default: 10)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the first of them (default: 0)")
    parser.add_argument("--progress", type=float, default=0.5, metavar="M", help="along the path (default: 0.5)")
    parser.add_argument("--noise", type=float, default=0.01, metavar="M", help="of each obstacle (default: 0.01)")


def run(args: argparse.Namespace) -> int:
    if min(args.count, args.seed, args.progress, args.noise) < 0:
        raise InvalidInput("--count, --seed, --progress and --noise must not be negative")
    groups: dict[str, list[tuple[float, ...]]] = {}
    for group, name, scenario in _cases(args):
        try:
            first = plan(scenario)
            later = after_progress(scenario, first, args.progress, args.noise, np.random.default_rng(args.seed))
            again, afresh = plan(later, previous=first), plan(later)
        except PlanningFailed as error:
            print(f"{name}: left out: {error}", file=sys.stderr)
            continue
        times, cost = (again.seconds / first.seconds, again.seconds / afresh.seconds), again.cost / (afresh.cost or 1)
        print(f"{name}: time {times[0]:.2f} of the first plan's, cost {cost:.3f} of a new one's", file=sys.stderr)
        for key in (group, "all"):
            groups.setdefault(key, []).append((not again.details.get("searched", True), *times, cost))
    print(table(_HEADER, [_row(key, groups[key]) for key in sorted(groups, key="all".__eq__)]))
    print("Times, and the first cost, are medians of ratios.")
    return 0


def after_progress(scenario: Scenario, made: Plan, metres: float, noise: float, rng: np.random.Generator) -> Scenario:
    """The scenario once the robot has followed a plan for some metres, with each movable obstacle seen anew.

    It stops short of a push. Each obstacle is off by `noise` metres, in a random direction.
    """
    along = np.r_[0, np.hypot(*np.diff(np.array(made.path)[:, :2], axis=0).T).cumsum()]
    limit = along[max(made.moves[0].index - 1, 0)] if scenario.robot.pushes and made.moves else along[-1]
    place = float(np.interp(min(metres, limit), along, np.arange(len(along))))
    segment = min(int(place), len(along) - 2)
    pose = as_pose(between(made.path[segment], made.path[segment + 1], np.array(place - segment)))
    poses = {move.id: move.to_pose for move in sorted(made.moves, key=lambda move: move.index) if move.index < place}
    seen = []
    for obstacle, angle in zip(scenario.obstacles, rng.uniform(0, 2 * np.pi, len(scenario.obstacles))):
        error = noise * obstacle.movable * np.array([np.cos(angle), np.sin(angle), 0.0])
        seen.append(replace(obstacle, pose=as_pose(poses.get(obstacle.id, obstacle.pose) + error)))
    return remaining(scenario, pose, seen, ())


def _cases(args: argparse.Namespace) -> Iterator[tuple[str, str, Scenario]]:
    for path in args.scenarios or sorted(SHIPPED.glob("*.yaml")):
        yield "files", path.stem, load_scenario(path)
    for seed in () if args.scenarios else range(args.seed, args.seed + args.count):
        yield from ((family, f"{family} {seed}", generate(family, seed)[0]) for family in FAMILIES)
        yield "pushing", f"pushing {seed}", pushable_room(seed)


def _row(name: str, runs: list[tuple[float, ...]]) -> list[str]:
    quick, *ratios = zip(*runs)
    medians = (f"{statistics.median(column):.3f}" for column in ratios)
    return [name, str(len(runs)), str(sum(quick)), *medians, f"{max(ratios[-1]):.3f}"]
