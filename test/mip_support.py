"""Run the mixed-integer methods' work in the test's own process, which saves starting one for each case."""

import importlib
from dataclasses import replace

from support import ROOT

from mod_planner import load_scenario
from mod_planner.context import PlanningContext
from mod_planner.model import Options
from mod_planner.validation.verifier import geometry_violations


def shipped(name):
    return load_scenario(ROOT / "mod_planner" / "scenarios" / f"{name}.yaml")


def solved(scenario, method, known=(), **settings):
    """The method's best candidate, warm-started only by `known`. Every candidate that it offers must be valid."""
    worker = importlib.import_module(
        "mod_planner.planners.mip." + {"exact": "full_horizon", "hs4mod": "horizon_slicing"}[method]
    )
    updates = list(worker.updates(scenario, Options(method, **settings), PlanningContext(), known))
    candidates = [update.candidate for update in updates if update.candidate]
    assert [geometry_violations(scenario, candidate) for candidate in candidates] == [[]] * len(candidates)
    best = min([*known, *candidates], key=lambda candidate: candidate.figures(scenario).rank)
    return replace(best, details={**best.details, **updates[-1].details})


def moved(candidate):
    """Each moved obstacle's last pose."""
    return {move.id: move.to_pose for move in sorted(candidate.moves, key=lambda move: move.index)}
