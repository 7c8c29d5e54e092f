"""One convex step: the second-order cone program over the changes to a layout's poses."""

from typing import NamedTuple

import numpy as np

from mod_planner.optimization.interior_point_kernel import InteriorPoint
from mod_planner.refinement.contacts import ContactRows
from mod_planner.refinement.pairs import PoseTable
from mod_planner.refinement.step_kernel import ConeRows
from mod_planner.scene.planning_scene import PlanningScene

_OVERLAP_PRICE = 30.0
"""What a metre of the robot's overlap with a movable obstacle costs, in metres of the costliest displacement."""
_FIXED_OVERLAP_FACTOR = 10.0
"""Any other overlap costs this many times more, so that what cannot be mended stays on the obstacle in the way."""
_TURN_PRICE = 0.01
"""Metres of path that a metre swept by the robot's turning costs: a token price, against needless turns."""
_LEEWAY = 0.1
"""The share of the trust radius by which a rough step may break a constraint that is much like a tighter one."""
_DAMPING = 0.02
"""The weight of the squared change over the trust radius. It keeps waypoints from drifting along the path."""


class ConvexStep(NamedTuple):
    """The solution of one step's program, with its cost in metres of path."""

    change: np.ndarray
    """To add to the pose table."""
    cost: float
    slack: np.ndarray
    """Metres of overlap that the step leaves in each row."""
    trust_used: float
    """The largest change, as a share of the trust region."""


def convex_step(
    scene: PlanningScene, table: PoseTable, rows: ContactRows, trust: float, exact: bool, arm: float = 0.0
) -> ConvexStep | None:
    """The cheapest change that moves no coordinate by more than `trust` metres; None if the solver gives up.

    A radian of the robot's turning counts for `arm` metres, or else its shape's arm. With neither, its yaws stay.
    """
    program = _StepProgram(scene, table, arm or scene.shape.arm)
    if not program.rows.free:
        return None
    program.add_lengths()
    program.add_obstacle_limits()
    program.rows.add_trust_region(trust)
    slack = program.add_contacts(rows, trust, 0.0 if exact else _LEEWAY)
    solution, prices = program.solve(1e-7 if exact else 1e-4, trust)
    if solution is None:
        return None
    padded = np.append(solution, 0.0)  # For the variable -1.
    overlaps, change = padded[slack], padded[program.column] * program.scale
    prices[slack[slack >= 0]] = 0
    trust_used = float(np.abs(solution[: program.rows.free]).max()) / trust
    return ConvexStep(change, float(prices @ solution), overlaps, trust_used)


class _StepProgram:
    """One step's cone program, under construction in `rows`."""

    def __init__(self, scene: PlanningScene, table: PoseTable, arm: float) -> None:
        self.scene, self.table, self.arm = scene, table, arm
        self.column, self.scale = _variable_layout(scene, table, arm)
        self.rows = ConeRows(table.poses, self.column, self.scale)

    def add_lengths(self) -> None:
        """The cost: each segment's length, and each leg's translation and turn."""
        scene, table, segments = self.scene, self.table, np.arange(self.table.waypoints - 1)
        self.rows.add_norms(segments, segments + 1, np.ones(len(segments)))
        if self.arm:
            self.rows.add_turns(segments, segments + 1, np.full(len(segments), _TURN_PRICE * self.arm))
        prices, turns = scene.prices[table.leg_body], scene.turns[table.leg_body]
        self.rows.add_norms(table.leg_start, table.leg_end, prices)
        if turns.any():
            self.rows.add_turns(
                table.leg_start[turns], table.leg_end[turns], (prices * scene.arms[table.leg_body])[turns]
            )

    def add_obstacle_limits(self) -> None:
        """Each obstacle's `one_way` and `max_displacement`."""
        table = self.table
        legs = np.flatnonzero(self.scene.limited[table.leg_body])
        obstacles = [self.scene.obstacles[body] for body in table.leg_body[legs].tolist()]
        if one_way := [k for k, each in enumerate(obstacles) if each.one_way and each.direction is not None]:
            rows = np.column_stack([table.leg_start, table.leg_end])[legs[one_way]]
            gradient = np.pad(np.array([obstacles[k].direction for k in one_way]), ((0, 0), (0, 1)))[:, None] * [
                [-1],
                [1],
            ]
            self.add_linear(np.maximum((gradient * table.poses[rows]).sum(axis=(1, 2)), 0), rows, gradient)
        if ranged := [k for k, each in enumerate(obstacles) if each.max_displacement is not None]:
            bodies, free = table.leg_body[legs[ranged]], np.zeros(len(ranged))
            ends = table.homes[bodies], table.leg_end[legs[ranged]], free
            self.rows.add_linear(
                np.array([obstacles[k].max_displacement for k in ranged], float),
                np.column_stack([self.rows.add_norms(*ends), self.rows.add_turns(*ends)]),
                np.column_stack([free - 1, -self.scene.arms[bodies]]),
            )

    def add_linear(self, constants: np.ndarray, pose_rows: np.ndarray, gradient: np.ndarray) -> None:
        """Ask that `constant + sum(gradient * change of pose_rows) >= 0`, for rows (R, N) and gradients (R, N, 3)."""
        shape = len(pose_rows), 3 * pose_rows.shape[1]
        coefficients = (gradient * self.scale[pose_rows]).reshape(shape)
        self.rows.add_linear(constants, self.column[pose_rows].reshape(shape), coefficients)

    def add_contacts(self, rows: ContactRows, trust: float, leeway: float) -> np.ndarray:
        """Add the collision constraints, and return the slack variable of each that is broken now, or -1."""
        scene = self.scene
        yielding = (rows.mover == scene.robot) & np.append(scene.movable, [False] * 3)[rows.other]
        price = _OVERLAP_PRICE * (1 + scene.prices[self.table.leg_body].max(initial=0))
        prices = np.where(yielding, price, _FIXED_OVERLAP_FACTOR * price)
        return self.rows.add_contacts(rows.pose_rows, rows.gradient, rows.gap, prices, trust, leeway)

    def solve(self, tolerance: float, trust: float) -> tuple[np.ndarray | None, np.ndarray]:
        """The variables' values, or None, and their prices."""
        first, variables, values, constants, linear, prices = self.rows.assembled()
        damping = np.zeros(len(prices))
        damping[: self.rows.free] = _DAMPING / trust
        usual_price = 1 + self.scene.prices[self.table.leg_body].max(initial=0)
        solver = InteriorPoint(first, variables, values, constants, linear, prices, damping, self.rows.free)
        return solver.solve(tolerance, trust, usual_price), prices


def _variable_layout(scene: PlanningScene, table: PoseTable, arm: float) -> tuple[np.ndarray, np.ndarray]:
    """For each coordinate of the pose table, its variable (or -1), and how far a unit of that variable moves it."""
    free, scale = np.zeros(table.poses.shape, bool), np.ones(table.poses.shape)
    last = table.waypoints - 1
    free[1:last, :2] = free[table.leg_end, :2] = True
    if arm:
        free[1 : last + (scene.scenario.goal_yaw is None), 2] = True
        scale[: table.waypoints, 2] = 0.5 / arm
    on_axis = []
    for leg in np.flatnonzero((scene.limited | scene.turns)[table.leg_body]).tolist():
        body, row = table.leg_body[leg], table.leg_end[leg]
        obstacle = scene.obstacles[body]
        if table.leg_is_last[leg] and obstacle.placements:
            free[row] = False
            continue
        free[row] = True, obstacle.axis is None, obstacle.turns and not scene.wedged(body)
        scale[row, 2] = 0.5 / (obstacle.shape.arm or 1)
        if obstacle.direction is not None:
            scale[row, :2] = obstacle.direction
            on_axis.append(row)
    column = np.full(free.shape, -1)
    column[free] = np.arange(np.count_nonzero(free))
    if on_axis:
        column[on_axis, 1] = column[on_axis, 0]
    return column, scale
