"""Set aside a candidate's first segments, by which the robot leaves what it starts in, and put them back."""

from dataclasses import replace

from mod_planner.model import Candidate, Scenario


def after_lead(scenario: Scenario, candidate: Candidate, lead: int) -> tuple[Scenario, Candidate]:
    """The scenario and the candidate after the first `lead` segments. What moved during those is now fixed."""
    early = {
        move.id: move.to_pose for move in sorted(candidate.moves, key=lambda move: move.index) if move.index < lead
    }
    obstacles = [replace(o, pose=early[o.id], movable=False) if o.id in early else o for o in scenario.obstacles]
    moves = tuple(replace(move, index=move.index - lead) for move in candidate.moves if move.index >= lead)
    rest = replace(candidate, path=candidate.path[lead:], moves=moves)
    return replace(scenario, start=rest.path[0], obstacles=tuple(obstacles)), rest


def with_lead(candidate: Candidate, lead: int, rest: Candidate) -> Candidate:
    """The inverse of `after_lead`: the candidate's first `lead` segments, and then `rest`."""
    early = [move for move in candidate.moves if move.index < lead]
    later = sorted((replace(move, index=move.index + lead) for move in rest.moves), key=lambda move: move.index)
    return replace(candidate, path=candidate.path[:lead] + rest.path, moves=(*early, *later))
