"""`hs4mod` with a warm start: each slice tries to better its stretch of a plan, between that stretch's two ends."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mod_planner.collision.polylines import densify, distances_along
from mod_planner.collision.shapes import as_pose
from mod_planner.model import Candidate, wrap
from mod_planner.planners.mip.candidates import joined, smoothed_whole
from mod_planner.planners.mip.side_choice import roomiest
from mod_planner.planners.mip.slice_solver import SliceSolver
from mod_planner.planners.mip.slice_state import SliceState
from mod_planner.planners.mip.supervisor import SolverUpdate
from mod_planner.validation.verifier import geometry_violations

_CLEAR_GAIN = 1e-3
"""The share of the plan's cost that a slice must save. Less is only the smoothing's rounding."""


def improvements(solver: SliceSolver, best: Candidate) -> Iterator[SolverUpdate]:
    """Progress before each slice, and a candidate after each that betters the plan `best`."""
    scene, improved, optimal = solver.scene, list[int](), list[int]()

    def update(number: int, candidate: Candidate | None = None) -> SolverUpdate:
        details = {"programs": number, "dead_ends": 0, "improved_slices": improved[:], "optimal_slices": optimal[:]}
        return SolverUpdate(solver.details() | details, candidate, number, solver.slices)

    begin = float(distances_along(scene.lead.path)[-1])
    for number in range(1, solver.slices + 1):
        yield update(number)
        if solver.context.expired():
            solver.cut_short = True
            break
        before, rest = _cut(best, begin) if number > 1 else _split(best, len(scene.lead.path) - 1)
        state = SliceState(before, scene.after(before), slices=number - 1)
        last, length = number == solver.slices, _slice_length(solver, state, rest)
        stretch, after = _split(rest, len(rest.path) - 1) if last else _cut(rest, length)
        state = replace(state, removed=_removed_for(solver, best, [before, after]))
        reached, proved = solver.solve_between(state, stretch.path)
        optimal += [number] * proved
        if reached and (better := _spliced(solver, best, reached, None if last else after)):
            best, length = better, _length(reached.candidate) - begin
            improved.append(number)
            yield update(number, replace(best, details={"found_by": "scip"}))
        begin += length
    yield update(number)


def _length(candidate: Candidate) -> float:
    return float(distances_along(candidate.path)[-1])


def _slice_length(solver: SliceSolver, state: SliceState, rest: Candidate) -> float:
    """Metres of the rest of the plan that the next slice takes: about an equal share, ending where there is room."""
    points = densify(np.array([*rest.path, rest.path[-1]])[:, :2], solver.cost_to_go.radius / 2)[0]
    stations, share = distances_along(points), _length(rest) / (solver.slices - state.slices)
    return float(stations[roomiest(solver.chooser.penalties(state, points), stations, share)])


def _cut(candidate: Candidate, metres: float) -> tuple[Candidate, Candidate]:
    """A candidate in two parts, some metres along its path."""
    along, path = distances_along(candidate.path), candidate.path
    at = min(int(np.searchsorted(along, metres - 1e-9)), len(path) - 1)
    if at and along[at] > metres + 1e-9:
        step = np.subtract(path[at], path[at - 1])
        step[2] = wrap(step[2])
        pose = as_pose(path[at - 1] + step * (metres - along[at - 1]) / (along[at] - along[at - 1]))
        moves = tuple(replace(move, index=move.index + (move.index >= at)) for move in candidate.moves)
        candidate = Candidate((*path[:at], pose, *path[at:]), moves)
    return _split(candidate, at)


def _split(candidate: Candidate, at: int) -> tuple[Candidate, Candidate]:
    """A candidate in two parts, which share a waypoint. The moves made there belong to the second."""
    earlier = tuple(move for move in candidate.moves if move.index < at)
    later = tuple(replace(move, index=move.index - at) for move in candidate.moves if move.index >= at)
    return Candidate(candidate.path[: at + 1], earlier), Candidate(candidate.path[at:], later)


def _removed_for(solver: SliceSolver, best: Candidate, parts: list[Candidate]) -> frozenset[int]:
    """The obstacles that a plan removes, and that some of its parts need gone."""
    world, robot = solver.scene.world, solver.scene.scenario.robot
    paths = (np.array([*part.path, part.path[-1]]) for part in parts if best.removed)
    hit = {thing for path in paths for thing in world.hit_by(robot.shape, path[:-1], path[1:], robot.clearance)[:, 1]}
    return frozenset(world.number[name] for name in best.removed if world.number[name] in hit)


def _spliced(solver: SliceSolver, best: Candidate, reached: SliceState, after: Candidate | None) -> Candidate | None:
    """The plan with a slice's solution in the place of a stretch, if that is valid and clearly cheaper."""
    scene, whole = solver.scene, reached.candidate
    if after is not None:
        poses, moves = dict(zip(scene.scenario.by_id, map(as_pose, reached.poses))), []
        for move in sorted(after.moves, key=lambda move: move.index):
            if poses[move.id] != move.to_pose:
                moves.append(replace(move, from_pose=poses[move.id], index=move.index + 1))
                poses[move.id] = move.to_pose
        whole = joined(whole, Candidate((reached.pose, *after.path), tuple(moves), whole.removed))
    limit = (1 - _CLEAR_GAIN) * scene.objective(best)
    if scene.objective(whole) >= limit:
        return None
    tried = smoothed_whole(scene, whole, solver.context), None if geometry_violations(scene.scenario, whole) else whole
    cheapest = min(filter(None, tried), key=scene.objective, default=None)
    return cheapest if cheapest and scene.objective(cheapest) < limit else None
