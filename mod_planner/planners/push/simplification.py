"""Plans with one push fewer: the search may have got to its plan by way of a push that it did not need."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mod_planner.planners.push.approaches import stations
from mod_planner.planners.push.primitives import Stop, Stroke
from mod_planner.planners.push.states import Push, State

_Shift = tuple[int, np.ndarray, int]
"""An obstacle's number, its translation, and the risks of stopping there."""


def simpler(state: State) -> Iterator[State]:
    """The states that follow if one push is left out, or is made part of the next one on its obstacle."""
    pushes = state.pushes
    shifts = [(p.stroke.number, p.stop.length * p.stroke.direction, p.stop.risks) for p in pushes]
    for k, (number, shift, _) in enumerate(shifts):
        if state.roadmap.task.context.expired():
            return
        later = shifts[k + 1 :]
        variants = [later]
        for at in [at for at, other in enumerate(later) if other[0] == number][:1]:
            both = number, shift + later[at][1], later[at][2]
            variants.append([*later[:at], both, *later[at + 1 :]])
            variants += [[both, *later[:at], *later[at + 1 :]]] if at else []
        yield from filter(None, (_replay(pushes[k].before, variant) for variant in variants))


def _replay(state: State, shifts: Sequence[_Shift]) -> State | None:
    task = state.roadmap.task
    for number, shift, risks in shifts:
        world, length = state.roadmap.world, math.hypot(*shift)
        places = stations(task, world, number, [math.atan2(shift[1], shift[0])])
        if not places or length < 1e-3:
            return None
        stroke = Stroke(task, world, number, *places[0])
        (way,) = state.ways(state.roadmap.links(stroke.station[None]), 1)
        if way.length == math.inf or not stroke.allows(length):
            return None
        state = Push(state, way, stroke, Stop(length, risks=risks)).made()
    return state
