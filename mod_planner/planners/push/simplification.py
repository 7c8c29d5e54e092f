"""Plans with one push fewer: the search may have got to its plan by way of a push that it did not need."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mod_planner.planners.push.approaches import with_room
from mod_planner.planners.push.primitives import PushEnd
from mod_planner.planners.push.states import Push, PushState
from mod_planner.planners.push.turning import TurningContact, primitive_for


class _Shift(NamedTuple):
    """A push to be made again: a translation, unless it `turns` from a contact for as many metres as that is long."""

    number: int
    shift: np.ndarray
    risks: int
    turns: TurningContact | None


def with_fewer_pushes(state: PushState) -> Iterator[PushState]:
    """The states that follow if one push is left out, or is made part of the next one on its obstacle."""
    pushes, shifts = state.pushes, [_shift_of(push) for push in state.pushes]
    for k, (number, shift, _, turns) in enumerate(shifts):
        if state.roadmap.problem.context.expired():
            return
        later = shifts[k + 1 :]
        variants = [later]
        for at in [at for at, other in enumerate(later) if other.number == number][:1]:
            if turns is None and later[at].turns is None:
                both = later[at]._replace(shift=shift + later[at].shift)
                variants.append([*later[:at], both, *later[at + 1 :]])
                variants += [[both, *later[:at], *later[at + 1 :]]] if at else []
            elif turns is not None:
                variants = []  # What follows was planned for the turned obstacle.
        yield from filter(None, (_replay(pushes[k].before, variant) for variant in variants))


def _shift_of(push: Push) -> _Shift:
    primitive, contact = push.primitive, push.primitive.contact
    turns = contact if isinstance(contact, TurningContact) else None
    return _Shift(primitive.number, push.stop.length * primitive.direction, push.stop.risks, turns)


def _replay(state: PushState, shifts: Sequence[_Shift]) -> PushState | None:
    """The state after making these pushes in order; None if one cannot be made."""
    problem = state.roadmap.problem
    for number, shift, risks, turns in shifts:
        world, length = state.roadmap.world, math.hypot(*shift)
        contacts = [turns] if turns else problem.contacts(world, number, [math.atan2(shift[1], shift[0])])
        places = with_room(problem, world, number, contacts)
        if not places or length < 1e-3:
            return None
        primitive = primitive_for(problem, world, number, *places[0])
        (way,) = state.free_paths(state.roadmap.links(primitive.station[None]), 1)
        if way.length == math.inf or not primitive.allows(length):
            return None
        state = Push(state, way, primitive, PushEnd(length, risks=risks)).resulting_state()
    return state
