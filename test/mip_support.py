"""Run the mixed-integer methods' work in the test's own process, which saves starting one for each case."""

import importlib
from dataclasses import replace

from support import ROOT

from mod_planner import load_scenario
from mod_planner.geometry.verifier import geometry_violations
from mod_planner.model import Options
from mod_planner.planners.job import Job


def shipped(name):
    return load_scenario(ROOT / "mod_planner" / "scenarios" / f"{name}.yaml")


def solved(scenario, method, **settings):
    """The method's best draft, with no warm start. Every draft that it offers must be valid."""
    worker = importlib.import_module("mod_planner.planners.mip." + {"exact": "whole", "hs4mod": "sliced"}[method])
    updates = list(worker.updates(scenario, Options(method, **settings), Job(), ()))
    drafts = [update.draft for update in updates if update.draft]
    assert [geometry_violations(scenario, draft) for draft in drafts] == [[]] * len(drafts)
    return replace(min(drafts, key=lambda draft: draft.figures(scenario).cost), details=updates[-1].details)


def moved(draft):
    """Each moved obstacle's last pose."""
    return {move.id: move.to_pose for move in sorted(draft.moves, key=lambda move: move.index)}
