"""Set the verifier against the oracle and the lower bound, on plans at the edge of what is valid."""

import argparse
from collections import Counter
from typing import NamedTuple

from mod_planner.benchmarks.crosscheck.scenes import KINDS, scene
from mod_planner.benchmarks.markdown import table
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.bound import lower_bound
from mod_planner.context import PlanningContext
from mod_planner.model import checks
from mod_planner.scene.planning_scene import PlanningScene
from mod_planner.validation.verifier import geometry_violations


class Verdict(NamedTuple):
    """What the verifier, the oracle and the bound make of one scene's plan."""

    kind: str
    accepted: bool
    """By the verifier."""
    objections: list[str]
    """The oracle's, to a plan that the verifier accepts."""
    overshoot: float
    """By how much the bound, before any clamp, is above the cost of a plan that the verifier accepts."""


def crosscheck(seed: int) -> Verdict:
    """The verdict on the scene of a seed."""
    kind, scenario, candidate = scene(seed)
    if geometry_violations(scenario, candidate):
        return Verdict(kind, False, [], 0.0)
    cost = candidate.figures(scenario).cost
    # As if the plan in hand were a dearer one, so that the bound has no reason to stop at this cost.
    bound = lower_bound(
        PlanningScene(scenario), 1.5 * cost, PlanningContext(), effort=10 if seed // len(KINDS) % 7 == 0 else 1
    )
    return Verdict(kind, True, oracle_faults(scenario, candidate), max(bound - cost * (1 + 1e-9), 0.0))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scenes", type=int, default=10_000, help="how many scenes (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="the first scene's seed (default: %(default)s)")


def run(args: argparse.Namespace) -> int:
    checks.positive("--scenes", args.scenes)
    checks.non_negative("--seed", args.seed)
    counts = {kind: Counter[str]() for kind in KINDS}
    heads = ("Scenes", "Verifier accepts", "Only the verifier accepts", "Bound above the cost")
    for seed in range(args.seed, args.seed + args.scenes):
        kind, accepted, objections, overshoot = crosscheck(seed)
        counts[kind].update(head for head, true in zip(heads, (True, accepted, objections, overshoot)) if true)
        if objections or overshoot:
            print(f"seed {seed} ({kind}): {'; '.join(objections) or f'the bound is {overshoot:.4g} too high'}")
    print(table(["Kind", *heads], [[kind, *(count[head] for head in heads)] for kind, count in counts.items()]))
    return int(any(count[head] for count in counts.values() for head in heads[2:]))
