"""A plan in a few lines of text."""

import math
from itertools import groupby
from operator import attrgetter

from mod_planner.model import Move, Plan, wrap

MOST_LINES = 20
"""Of moves or violations. The plan file has them all."""
_PRINTED = "as printed    J {J:.2f}, Jr {Jr:.2f}, Jo {Jo:.3f}, {slices_done} of {slices} slices, {outcome}"
_SLICE_NOTES = {
    "improved_slices": "bettered the warm start",
    "optimal_slices": "sides proved optimal for the slice's own model",
    "rerouted_slices": "followed the cost-to-go out of a trap",
    "relocated_slices": "cleared by relocation, not by the motion program",
}
_index = attrgetter("index")


def summary(plan: Plan) -> str:
    moved = len({move.id for move in plan.moves})
    lines = [
        f"status        {plan.status} ({plan.method}, {plan.seconds:.2f} s)",
        f"cost          {plan.cost:.3f}{_certificate(plan)}",
        f"length        {plan.length:.3f} m",
    ]
    if "goal_offset" in plan.details:
        lines.append(f"ends          {plan.details['goal_offset']:.3f} m from the goal, which something fixed covers")
    if plan.removed:
        lines.append(f"removed       {count(len(plan.removed), 'obstacle')}: {', '.join(plan.removed)}")
    elif plan.moves:
        moves = f"{count(len(plan.moves), 'move')} of {count(moved, 'obstacle')}"
        lines.append(f"displacement  {plan.displacement:.3f} m, in {moves}")
        stops = groupby(sorted(plan.moves, key=_index), _index)  # Moves that happen together share a number.
        order = [(number, move) for number, (_, together) in enumerate(stops, 1) for move in together]
        lines += shortened([f"{number:4}. {_describe(move)}" for number, move in order])
    else:
        lines.append("displacement  none: nothing is moved")
    lines += shortened([f"closes        {sentence}" for sentence in closure_sentences(plan)])
    if plan.details.get("formulation") == "paper":
        lines.append(_PRINTED.format_map(plan.details))
    lines += _slice_lines(plan)
    if plan.violations:
        lines += [f"not valid     {count(len(plan.violations), 'violation')}"]
        lines += shortened([f"      {violation}" for violation in plan.violations])
    return "\n".join(lines)


def closure_sentences(plan: Plan) -> list[str]:
    """What the plan closes, a way a line."""
    return [
        (f"{closure['cut_off']:g} m^2 of floor" if closure["cut_off"] else "a door or an aisle")
        + f", by {' and '.join(closure['obstacles'])} at ({closure['at'][0]:g}, {closure['at'][1]:g})"
        for closure in plan.details.get("closes", ())
    ]


def count(number: int, noun: str) -> str:
    """A number with its noun, as '1 move' or '2 moves'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def shortened(lines: list[str]) -> list[str]:
    """The lines, cut to about `MOST_LINES` with a count of the rest."""
    hidden = len(lines) - MOST_LINES
    return lines if hidden <= 1 else [*lines[:MOST_LINES], f"      and {hidden} more"]


def _slice_lines(plan: Plan) -> list[str]:
    """What the slices of `hs4mod` did."""
    lines: list[str] = []
    for key, words in _SLICE_NOTES.items():
        numbers = plan.details.get(key)
        if isinstance(numbers, list | tuple) and (numbers or key in ("improved_slices", "optimal_slices")):
            total = plan.details.get("slices")
            named = "all" if len(numbers) == total else ", ".join(map(str, numbers)) or "none"
            lines.append(f"{'' if lines else 'slices':14}{words}: {named} of {total}")
    return lines


def _certificate(plan: Plan) -> str:
    if plan.status == "optimal" or plan.gap is None:
        return ", optimal" if plan.status == "optimal" else ""
    percent = math.ceil(round(plan.gap * 1000, 9)) / 10  # Rounded up, so that "at most" stays true.
    return f", at most {percent:.1f}% above optimal (lower bound {plan.lower_bound:.3f})"


def _describe(move: Move) -> str:
    distance = math.dist(move.from_pose[:2], move.to_pose[:2])
    turn = math.degrees(wrap(move.to_pose[2] - move.from_pose[2]))
    turning = f", turning {turn:.1f} degrees" if abs(turn) >= 0.05 else ""
    x, y, _ = move.to_pose
    return f"{move.id}: {distance:.3f} m to ({x:.3f}, {y:.3f}){turning}, at waypoint {move.index}"
