"""The `exact` method's work, in the solver's process."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.model import Candidate, Options, Scenario
from mod_planner.model.errors import NoPlanFound
from mod_planner.planners.mip.candidates import valid_candidate
from mod_planner.planners.mip.guide import CostToGo, thin_poses
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.problem import DEFAULT_SIDES, Problem
from mod_planner.planners.mip.scene import Scene
from mod_planner.planners.mip.solver import Budget, Solver
from mod_planner.planners.mip.supervisor import Update

_SEGMENTS = range(3, 41)
"""How many segments the horizon may have, where the caller leaves it open."""
_COLD_TOLERANCE = 0.6
"""Robot radii. A bend of the lattice's route that is smaller gets no segment: each one multiplies SCIP's work."""
_HEADROOM = 1.1
"""The program's polygons make the warm start's route dearer, by less than this factor."""
_FURTHER_NODES, _CLEARLY = 6000, 0.99
"""A larger program has this many nodes in which to get below this share of the cost."""
_SECOND_PATIENCE = 20_000
"""Nodes to spend on finding a plan in a larger program, once a smaller one is proved to have none."""


def updates(
    scenario: Scenario, options: Options, context: PlanningContext, known: Sequence[Candidate]
) -> Iterator[Update]:
    """Solve one program to the end. If it has no path, or its gap closes, go on to a larger one."""
    scene, candidates = Scene(scenario), list(known)
    guesses = [_guess_from(known[0], scene, options)] if known else _cold_guesses(scene, options)
    for attempt, guess in enumerate(guesses):
        solver = Solver(guess, Budget(patience=_SECOND_PATIENCE if attempt else math.inf), context, trusted=bool(known))
        for update in _solve(solver, context):
            candidates += [update.candidate] if update.candidate else []
            yield update
        if candidates:
            break
        if solver.status == "time_limit":
            raise context.timed_out()
    if not candidates:
        raise NoPlanFound(_why_none(solver))
    if solver.status != "time_limit" and options.horizon is None:
        yield from _look_further(min(candidates, key=scene.objective), solver, options)


def _solve(solver: Solver, context: PlanningContext) -> Iterator[Update]:
    yield Update(_details(solver))
    for motion in solver.run():
        candidate = valid_candidate(motion, context, motion.problem.scene.lead) if motion else None
        yield Update(_details(solver), candidate and replace(candidate, details={"found_by": "scip"}))
    yield Update(_details(solver))


def _look_further(best: Candidate, solved: Solver, options: Options) -> Iterator[Update]:
    """A closed gap may only mean too short a horizon. A larger program takes over if it soon does clearly better."""
    problem, context = solved.program.problem, solved.context
    guess = _guess_from(best, problem.scene, options, problem.segments + 2, bends=True)
    solver, better = Solver(guess, Budget(_FURTHER_NODES, _FURTHER_NODES), context), False
    for update in _solve(solver, context):
        if update.candidate and problem.scene.objective(update.candidate) < _CLEARLY * problem.scene.objective(best):
            solver.budget, better = Budget(), True
        if better:
            yield update


def _why_none(solver: Solver) -> str:
    segments = solver.program.problem.segments
    if solver.status == "infeasible":
        return f"SCIP proved that its program has no path of {segments} segments; a larger horizon may have one"
    return f"SCIP found no valid path of {segments} segments; that is no proof that none exists"


def _details(solver: Solver) -> dict[str, Any]:
    """SCIP's bound and gap are about its own discretised program, not about the scenario."""
    problem, best = solver.program.problem, solver.best
    bound = None if solver.status == "infeasible" else min(solver.bound, best.objective if best else math.inf)
    return {
        "horizon": problem.segments,
        "sides": problem.sides,
        "pairs": solver.program.pair_count,
        "nodes": solver.nodes,
        "solver_status": solver.status,
        "solver_objective": best and best.objective,
        "solver_bound": bound,
        "solver_gap": best and bound is not None and (best.objective - bound) / max(best.objective, 1e-9),
    }


def _problem(scene: Scene, options: Options, guide: np.ndarray, **fields: Any) -> Problem:
    return Problem(scene, scene.lead.path[-1], scene.homes, guide, sides=options.sides or DEFAULT_SIDES, **fields)


def _counts(options: Options, least: int = _SEGMENTS.start) -> range:
    if options.horizon:
        return range(options.horizon, options.horizon + 1)
    return range(least, max(_SEGMENTS.stop, least + 1))


def _cold_guesses(scene: Scene, options: Options) -> Iterator[Motion]:
    """The cost-to-go only sizes the horizon, and adds one direction to each pair's. A second program is larger."""
    field, start = CostToGo(scene), scene.lead.path[-1]
    segments = len(field.guide(start, field.route(), True, _counts(options), _COLD_TOLERANCE)[0]) - 1
    for least, bends in ((segments, False), (segments + 3, True)):
        guide, yaws = field.guide(start, field.route(), True, _counts(options, least), _COLD_TOLERANCE)
        yield Motion.along(_problem(scene, options, guide, bends=bends), yaws)


def _guess_from(
    candidate: Candidate, scene: Scene, options: Options, least: int = _SEGMENTS.start, bends: bool = False
) -> Motion:
    """A known plan, cut down to the horizon."""
    shape, path = scene.scenario.robot.shape, np.array([*candidate.path, candidate.path[-1]])
    guide, yaws = thin_poses(path, shape.arm, 0.25 * shape.reach, _counts(options, least))
    ceiling = _HEADROOM * max(scene.objective(candidate), scene.length_price * candidate.figures(scene.scenario).length)
    bends |= len({move.id for move in candidate.moves}) < len(candidate.moves)
    return Motion.along(_problem(scene, options, guide, bends=bends, ceiling=ceiling), yaws, scene.after(candidate))
