"""One round of the nonlinear program: the paper's rolling robots, with whole arcs kept clear, on IPOPT."""

from dataclasses import replace
from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy.sparse import csc_matrix

from mod_planner.collision.arrays import spread
from mod_planner.model import Scenario
from mod_planner.optimization.nonlinear import NonlinearProgram
from mod_planner.trajectory.nonlinear.arc_path import MOST_TURN, ArcPath
from mod_planner.trajectory.nonlinear.constraints import ObstacleSeparation, RobotSeparation, SeparationFinder
from mod_planner.trajectory.nonlinear.obstacle_moves import MoveSchedule

_PRICE_RANGE = (0.05, 200.0)
"""The range of a metre of displacement, in metres of path, that the solver handles well."""
_SMOOTHING = 0.02
"""The weight of the squared lengths and turns, which spreads them evenly over the arcs."""
_IPOPT: dict[str, Any] = {
    "max_iter": 200,
    "tol": 1e-5,
    "constr_viol_tol": 1e-8,
    "compl_inf_tol": 1e-7,
    "mu_init": 0.01,
    "mu_strategy": "adaptive",
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    "mumps_pivot_order": 0,  # AMD: METIS has crashed under IPOPT.
}


class RoundResult(NamedTuple):
    """The robot's arcs and the obstacles' offsets after one round."""

    arc_path: ArcPath
    offsets: np.ndarray
    overlap: float
    """Metres, summed over the pairs that could not be kept apart and the arcs that could not be joined."""
    trust_limited: bool
    """Whether the trust region held something back."""


def solve_round(scenario: Scenario, arc_path: ArcPath, offsets: np.ndarray, finder: SeparationFinder) -> RoundResult:
    """Move the poses and the obstacles, each by a part of `finder.reach`, to the cheapest clear arcs."""
    program, trust = NonlinearProgram(), 0.6 * finder.reach
    poses, misses = _add_arcs(program, scenario, arc_path, trust)
    states, highest_price = _add_moves(program, scenario, finder.schedule, offsets, trust / 2)
    robot_separations, obstacle_separations = finder.pairs(arc_path.poses, offsets)
    overlap = 3 * misses
    if robot_separations:
        overlap += _add_robot_separations(
            program, robot_separations, finder.bodies, (poses, arc_path.poses), (states, offsets)
        )
    if obstacle_separations:
        overlap += _add_obstacle_separations(program, obstacle_separations, states)
    program.cost += (100 + 10 * highest_price) * overlap
    found, shifted, left = program.solve(_IPOPT, poses, states, overlap)
    moved = max(np.abs(found - arc_path.poses)[:, :2].max(), 2 * np.abs(shifted - offsets).max())
    return RoundResult(replace(arc_path, poses=found), shifted, left.item(), moved > 0.99 * trust)


def _add_arcs(program: NonlinearProgram, scenario: Scenario, arc_path: ArcPath, trust: float) -> tuple[Any, Any]:
    """The poses, and the metres by which the arcs miss them, in all."""
    leeway = np.tile([trust, trust, np.inf], (len(arc_path.poses), 1))
    leeway[0], leeway[-1] = 0.0, (0.0, 0.0, np.inf if scenario.goal_yaw is None else 0.0)
    poses = program.variable(arc_path.poses, arc_path.poses - leeway, arc_path.poses + leeway)
    chords = program.variable(np.hypot(*np.diff(arc_path.poses[:, :2], axis=0).T), 0.0, 3 * arc_path.step)
    steps = poses[1:, :] - poses[:-1, :]
    turns = steps[:, 2]
    bearings, signed = poses[:-1, 2] + turns / 2, chords * arc_path.gears
    misses = steps[:, :2] - casadi.horzcat(signed * casadi.cos(bearings), signed * casadi.sin(bearings))
    # A first guess may be out of reach of any true arcs, and IPOPT does poorly on an infeasible program.
    over, under = (program.variable(np.zeros((len(arc_path.gears), 2)), 0.0) for _ in range(2))
    program.require(misses + over - under, 0.0, 0.0)
    program.require(turns, -MOST_TURN, MOST_TURN)
    if scenario.robot.model == "car":
        for side in (1, -1):
            program.require(0.998 * scenario.robot.max_curvature * chords + side * turns)
    program.cost += casadi.sum1(chords) + _SMOOTHING * (casadi.sumsqr(chords) / arc_path.step + casadi.sumsqr(turns))
    return poses, casadi.sum1(casadi.vec(over + under))


def _add_moves(
    program: NonlinearProgram, scenario: Scenario, schedule: MoveSchedule, offsets: np.ndarray, trust: float
) -> tuple[Any, float]:
    """Every state's offset, and the highest price of a metre of any."""
    leeway = np.full(offsets.shape, trust)
    leeway[0] = 0.0
    states, highest_price = program.variable(offsets, offsets - leeway, offsets + leeway), 1.0
    ratio = scenario.weights.displacement / max(scenario.weights.path, 1e-9)
    for state, shift in enumerate(schedule.adjustable, 1):
        obstacle, change = schedule.world.obstacles[shift.obstacle], (states[state, :] - states[shift.before, :]).T
        if not len(shift.directions):
            program.require(change, shift.initial, shift.initial)
            continue
        along = shift.directions @ (offsets[state] - offsets[shift.before])
        lengths = program.variable(np.where(np.arange(len(along)) == along.argmax(), along.clip(0), 0.0), 0.0)
        program.require(change - casadi.mtimes(shift.directions.T, lengths), 0.0, 0.0)
        price = float(np.clip(ratio * obstacle.weight, *_PRICE_RANGE))
        program.cost += price * casadi.sum1(lengths)
        highest_price = max(highest_price, price)
        if obstacle.max_displacement is not None:
            most = obstacle.max_displacement - obstacle.shape.travel(obstacle.pose, (*obstacle.pose[:2], shift.yaws[1]))
            program.require(casadi.sumsqr(states[state, :]), -np.inf, (most + 1e-4) ** 2)
    return states, highest_price


def _add_robot_separations(
    program: NonlinearProgram,
    robot_separations: list[RobotSeparation],
    bodies: list[np.ndarray],
    poses: tuple[Any, np.ndarray],
    states: tuple[Any, np.ndarray],
) -> Any:
    """Keep a line of free angle between each pair, and return the sum of the overlaps that remain.

    `poses` and `states` hold the unknowns and their present values.
    """
    arcs, starts = len(poses[1]) - 1, np.cumsum([0, *map(len, bodies)])
    corners = casadi.vertcat(*(_corner_points(corner, poses[0]) for body in bodies for corner in body))
    rows = [
        (pair, corner * (2 * arcs + 1) + point)
        for pair, separation in enumerate(robot_separations)
        for corner in range(starts[separation.body], starts[separation.body + 1])
        for point in (separation.node, separation.node + 1, arcs + 1 + separation.node)[
            : 1 if separation.resting else 3
        ]
    ]
    mine, point = np.array(rows).T
    point_sets = [separation.other_points for separation in robot_separations]
    theirs = spread(np.array([len(other_points.corners) for other_points in point_sets]))[0]
    mix = np.concatenate([np.broadcast_to(other_points.mix, len(other_points.corners)) for other_points in point_sets])
    first, second = np.array([(other_points.first, other_points.second) for other_points in point_sets])[theirs].T
    riding = _weighted(states[0], (first, 1 - mix), (second, mix)) + np.concatenate([c.corners for c in point_sets])

    # Heights are measured from a point near the pair, so that turning a line hardly shifts it.
    normals, rooms = np.array([p.normal for p in robot_separations]), np.array([p.room for p in robot_separations])
    pivots = poses[1][[separation.node for separation in robot_separations], :2]
    tops = np.array([((c.at(states[1]) - p) @ n).max() for c, p, n in zip(point_sets, pivots, normals)])
    angles, levels = program.variable(np.arctan2(normals[:, 1], normals[:, 0])), program.variable(tops)
    overlaps = program.variable(np.zeros(len(robot_separations)), 0.0)
    lines = casadi.horzcat(casadi.cos(angles), casadi.sin(angles), levels, overlaps)

    def heights(points: Any, pair: np.ndarray) -> Any:
        line = lines[pair.tolist(), :]
        return casadi.sum2((points - pivots[pair]) * line[:, :2]) - line[:, 2]

    program.require(heights(corners[point.tolist(), :], mine) + lines[mine.tolist(), 3], rooms[mine])
    program.require(-heights(riding, theirs))
    return casadi.sum1(overlaps)


def _corner_points(corner: np.ndarray, poses: Any) -> Any:
    """A corner of the robot at each pose, then the tip of the triangle that holds its way along each arc."""
    cos, sin = casadi.cos(poses[:, 2]), casadi.sin(poses[:, 2])
    x, y = poses[:, 0] + corner[0] * cos - corner[1] * sin, poses[:, 1] + corner[0] * sin + corner[1] * cos
    rise = casadi.tan((poses[1:, 2] - poses[:-1, 2]) / 2) / 2
    tips = (x[1:] + x[:-1]) / 2 + rise * (y[1:] - y[:-1]), (y[1:] + y[:-1]) / 2 - rise * (x[1:] - x[:-1])
    return casadi.vertcat(casadi.horzcat(x, y), casadi.horzcat(*tips))


def _add_obstacle_separations(
    program: NonlinearProgram, obstacle_separations: list[ObstacleSeparation], states: Any
) -> Any:
    """Keep each pair beyond its fixed line, and return the sum of the overlaps that remain."""
    mover, other, normals, least = map(np.array, zip(*obstacle_separations))
    overlaps = program.variable(np.zeros(len(obstacle_separations)), 0.0)
    apart = _weighted(states, (mover, np.ones(len(mover))), (other, -np.ones(len(other))))
    program.require(casadi.sum2(apart * normals) + overlaps, least)
    return casadi.sum1(overlaps)


def _weighted(states: Any, *terms: tuple[np.ndarray, np.ndarray]) -> Any:
    """For each row, the sum over `terms` of a state's offset times a factor."""
    count = len(terms[0][0])
    columns, factors = map(np.concatenate, zip(*terms))
    matrix = csc_matrix((factors, (np.tile(np.arange(count), len(terms)), columns)), (count, states.shape[0]))
    matrix.eliminate_zeros()
    return casadi.mtimes(casadi.DM(matrix), states)
