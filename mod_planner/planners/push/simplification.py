"""Plans with one push fewer: the search may have got to its plan by way of a push that it did not need."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mod_planner.planners.push.approaches import line_up_options
from mod_planner.planners.push.primitives import PushEnd, PushPrimitive
from mod_planner.planners.push.states import Push, PushState

_Shift = tuple[int, np.ndarray, int]
"""An obstacle's number, its translation, and the risks of stopping there."""


def with_fewer_pushes(state: PushState) -> Iterator[PushState]:
    """The states that follow if one push is left out, or is made part of the next one on its obstacle."""
    pushes = state.pushes
    shifts = [(p.primitive.number, p.stop.length * p.primitive.direction, p.stop.risks) for p in pushes]
    for k, (number, shift, _) in enumerate(shifts):
        if state.roadmap.problem.context.expired():
            return
        later = shifts[k + 1 :]
        variants = [later]
        for at in [at for at, other in enumerate(later) if other[0] == number][:1]:
            both = number, shift + later[at][1], later[at][2]
            variants.append([*later[:at], both, *later[at + 1 :]])
            variants += [[both, *later[:at], *later[at + 1 :]]] if at else []
        yield from filter(None, (_replay(pushes[k].before, variant) for variant in variants))


def _replay(state: PushState, shifts: Sequence[_Shift]) -> PushState | None:
    """The state after making these pushes in order; None if one cannot be made."""
    problem = state.roadmap.problem
    for number, shift, risks in shifts:
        world, length = state.roadmap.world, math.hypot(*shift)
        places = line_up_options(problem, world, number, [math.atan2(shift[1], shift[0])])
        if not places or length < 1e-3:
            return None
        primitive = PushPrimitive(problem, world, number, *places[0])
        (way,) = state.free_paths(state.roadmap.links(primitive.station[None]), 1)
        if way.length == math.inf or not primitive.allows(length):
            return None
        state = Push(state, way, primitive, PushEnd(length, risks=risks)).resulting_state()
    return state
