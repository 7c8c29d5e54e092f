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
from mod_planner.planners.mip.cost_to_go import CostToGo, guide_from_poses
from mod_planner.planners.mip.lazy_solver import Budget, LazySolver
from mod_planner.planners.mip.motion import Motion
from mod_planner.planners.mip.problem import DEFAULT_SIDES, MotionProblem
from mod_planner.planners.mip.scene import MipScene
from mod_planner.planners.mip.supervisor import SolverUpdate

_SEGMENTS = range(3, 41)
"""How many segments the horizon may have, where the caller leaves it open."""
_COLD_TOLERANCE = 0.6
"""Robot radii. A bend of the lattice's route that is smaller gets no segment: each one multiplies SCIP's work."""
_HEADROOM = 1.1
"""The program's polygons make the warm start's route cost more, by less than this factor."""
_FURTHER_NODES, _CLEAR_GAIN = 6000, 0.99
"""A larger program has this many nodes in which to get below this share of the cost."""
_RETRY_NODES = 20_000
"""Nodes to spend on finding a plan in a larger program, once a smaller one is proved to have none."""


def updates(
    scenario: Scenario, options: Options, context: PlanningContext, known: Sequence[Candidate]
) -> Iterator[SolverUpdate]:
    """Progress and ever better candidates from one program, and from a larger one if that ends early."""
    scene, candidates = MipScene(scenario), list(known)
    guesses = [_guess_from(known[0], scene, options)] if known else _cold_guesses(scene, options)
    for attempt, guess in enumerate(guesses):
        solver = LazySolver(
            guess, Budget(nodes_to_first=_RETRY_NODES if attempt else math.inf), context, follow_guess=bool(known)
        )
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
        yield from _try_longer_horizon(min(candidates, key=scene.objective), solver, options)


def _solve(solver: LazySolver, context: PlanningContext) -> Iterator[SolverUpdate]:
    yield SolverUpdate(_details(solver))
    for motion in solver.run():
        candidate = valid_candidate(motion, context, motion.problem.scene.lead) if motion else None
        yield SolverUpdate(_details(solver), candidate and replace(candidate, details={"found_by": "scip"}))
    yield SolverUpdate(_details(solver))


def _try_longer_horizon(best: Candidate, solved: LazySolver, options: Options) -> Iterator[SolverUpdate]:
    """Updates from a larger program, if it soon does clearly better: a closed gap may mean too short a horizon."""
    problem, context = solved.program.problem, solved.context
    guess = _guess_from(best, problem.scene, options, problem.segments + 2, bends=True)
    solver, better = LazySolver(guess, Budget(_FURTHER_NODES, _FURTHER_NODES), context), False
    for update in _solve(solver, context):
        if update.candidate and problem.scene.objective(update.candidate) < _CLEAR_GAIN * problem.scene.objective(best):
            solver.budget, better = Budget(), True
        if better:
            yield update


def _why_none(solver: LazySolver) -> str:
    segments = solver.program.problem.segments
    if solver.status == "infeasible":
        return f"SCIP proved that its program has no path of {segments} segments; a larger horizon may have one"
    return f"SCIP found no valid path of {segments} segments; that is no proof that none exists"


def _details(solver: LazySolver) -> dict[str, Any]:
    """The figures for `Plan.details`. SCIP's bound and gap are about its discretised program, not the scenario."""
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


def _problem(scene: MipScene, options: Options, guide: np.ndarray, **fields: Any) -> MotionProblem:
    return MotionProblem(scene, scene.lead.path[-1], scene.homes, guide, sides=options.sides or DEFAULT_SIDES, **fields)


def _segment_counts(options: Options, least: int = _SEGMENTS.start) -> range:
    if options.horizon:
        return range(options.horizon, options.horizon + 1)
    return range(least, max(_SEGMENTS.stop, least + 1))


def _cold_guesses(scene: MipScene, options: Options) -> Iterator[Motion]:
    """Two guesses from the lattice's route, the second larger. They size the horizon, and add a normal to each pair."""
    cost_to_go, start = CostToGo(scene), scene.lead.path[-1]
    route = cost_to_go.points[cost_to_go.route()]
    segments = len(cost_to_go.guide(start, route, True, _segment_counts(options), _COLD_TOLERANCE)[0]) - 1
    for least, bends in ((segments, False), (segments + 3, True)):
        guide, yaws = cost_to_go.guide(start, route, True, _segment_counts(options, least), _COLD_TOLERANCE)
        yield Motion.along(_problem(scene, options, guide, bends=bends), yaws)


def _guess_from(
    candidate: Candidate, scene: MipScene, options: Options, least: int = _SEGMENTS.start, bends: bool = False
) -> Motion:
    """A guess made of a known plan, cut down to the horizon."""
    shape, path = scene.scenario.robot.shape, np.array([*candidate.path, candidate.path[-1]])
    guide, yaws = guide_from_poses(path, shape.arm, 0.25 * shape.reach, _segment_counts(options, least))
    cost_bound = _HEADROOM * max(
        scene.objective(candidate), scene.length_price * candidate.figures(scene.scenario).length
    )
    bends |= len({move.id for move in candidate.moves}) < len(candidate.moves)
    return Motion.along(
        _problem(scene, options, guide, bends=bends, cost_bound=cost_bound), yaws, scene.after(candidate)
    )
