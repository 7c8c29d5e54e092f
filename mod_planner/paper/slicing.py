"""The paper's horizon slicing: each slice aims straight at the goal, and hands its last state to the next."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.paper.dynamics import first_state
from mod_planner.paper.problem import PrintedProblem, StateSequence
from mod_planner.paper.rounding import at_rest, solve_with_fixed_faces, standing_still

_ROUNDING_SHARE = 0.3
"""The share of a slice's time that its fallback solution may take."""


@dataclass(frozen=True)
class SlicingReport:
    """All the steps so far, and how many slices they make."""

    sequence: StateSequence
    slices: int
    rounding_seconds: float
    """CPU time that went on fallback solutions, and is no part of the printed method."""


def solve_slices(
    problem: PrintedProblem, horizon: int, slices: int, context: PlanningContext
) -> Iterator[SlicingReport]:
    """A report after each better solution of each slice. The slices share the time that is left equally."""
    done, rounding = StateSequence(first_state(problem)[None], problem.homes[None]), 0.0
    for number, part in enumerate(np.array_split(range(horizon), slices), 1):
        share, sequence = context.share(1 / (slices - number + 1)), None
        for sequence, seconds in _solutions(problem, done.end, len(part), share):
            rounding += seconds
            yield SlicingReport(done.then(sequence), number, rounding)
        if sequence is None:
            raise context.timed_out()
        done = done.then(sequence)


def _solutions(
    problem: PrintedProblem, origin: StateSequence, steps: int, share: PlanningContext
) -> Iterator[tuple[StateSequence, float]]:
    """Ever better answers for one slice, each with the CPU seconds of rounding that it took."""
    if not problem.linear:
        from mod_planner.paper.nlp import solve_nlp

        yield solve_nlp(problem, origin, steps, share), 0.0
        return
    from mod_planner.paper.miqp import solve_miqp

    began, still = time.process_time(), standing_still(problem, origin, steps)
    if still is not None:
        yield replace(still, gap=1.0), 0.0
    early, before = share.share(_ROUNDING_SHARE), share.elapsed
    fallback = solve_with_fixed_faces(problem, origin, steps, early)
    if fallback is None:
        # Where the robot begins inside an obstacle's faces, this has that obstacle step aside.
        fallback = solve_with_fixed_faces(problem, origin, steps, early, at_rest(origin, steps)) or still
    if fallback is not None:
        yield replace(fallback, gap=1.0), time.process_time() - began
    # Polishing SCIP's incumbent will take about as long as the rounding did.
    limit = None if share.time_limit is None else share.time_limit - (share.elapsed - before)
    found, bound = solve_miqp(problem, origin, steps, replace(share, time_limit=limit))
    if found is not None and found.outcome == "solved":
        yield found, 0.0
        return
    began = time.process_time()
    polished = found and solve_with_fixed_faces(problem, origin, steps, share, found)
    if best := min(filter(None, (fallback, found, polished)), key=problem.objective, default=None):
        gap = max(1 - bound / max(problem.objective(best), 1e-9), 0.0)
        yield replace(best, gap=gap), time.process_time() - began
