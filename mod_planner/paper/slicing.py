"""The paper's horizon slicing: each slice aims straight at the goal, and hands its last state to the next."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mod_planner.context import PlanningContext
from mod_planner.paper.dynamics import first_state
from mod_planner.paper.problem import Problem, Stretch
from mod_planner.paper.rounding import round_off

_ROUNDING_SHARE = 0.3


@dataclass(frozen=True)
class Report:
    """All steps so far."""

    stretch: Stretch
    slices: int
    rounding_seconds: float
    """CPU time that went on answers in reserve, and is no part of the printed method."""


def solve_slices(problem: Problem, horizon: int, slices: int, context: PlanningContext) -> Iterator[Report]:
    """Each slice gets an equal share of the time that is left. Runs in the solver's process."""
    done, rounding = Stretch(first_state(problem)[None], problem.homes[None]), 0.0
    for number, part in enumerate(np.array_split(range(horizon), slices), 1):
        share, stretch = PlanningContext(context.remaining / (slices - number + 1)), None
        for stretch, seconds in _answers(problem, done.end, len(part), share):
            rounding += seconds
            yield Report(done.then(stretch), number, rounding)
        if stretch is None:
            raise share.timed_out()
        done = done.then(stretch)


def _answers(problem: Problem, origin: Stretch, steps: int, share: PlanningContext) -> Iterator[tuple[Stretch, float]]:
    """Ever better answers for one slice, each with the CPU seconds of rounding that it took."""
    if not problem.linear:
        from mod_planner.paper.nlp import solve_nlp

        yield solve_nlp(problem, origin, steps, share), 0.0
        return
    from mod_planner.paper.miqp import solve_miqp

    began = time.process_time()
    reserve = round_off(problem, origin, steps, PlanningContext(_ROUNDING_SHARE * share.remaining))
    if reserve is not None:
        yield reserve, time.process_time() - began
    # Polishing SCIP's incumbent will take about as long as the rounding did.
    found = solve_miqp(problem, origin, steps, PlanningContext(share.remaining - share.elapsed))
    if found is not None and found.outcome == "solved":
        yield found, 0.0
    elif found is not None:
        began = time.process_time()
        answers = [each for each in (reserve, found, round_off(problem, origin, steps, share, found)) if each]
        yield min(answers, key=problem.objective), time.process_time() - began
