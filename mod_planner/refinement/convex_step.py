"""One convex step: the second-order cone program over the changes to a layout's poses."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from mod_planner.optimization.conic import solve_conic
from mod_planner.refinement.contacts import ContactRows
from mod_planner.refinement.pairs import PoseTable
from mod_planner.scene.planning_scene import PlanningScene

_OVERLAP_PRICE = 30.0
"""What a metre of the robot's overlap with a movable obstacle costs, in metres of the costliest displacement."""
_FIXED_OVERLAP_FACTOR = 10.0
"""Any other overlap costs this many times more, so that what cannot be mended stays on the obstacle in the way."""
_TURN_PRICE = 0.01
"""Metres of path that a metre swept by the robot's turning costs: a token price, against needless turns."""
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
    scene: PlanningScene, table: PoseTable, rows: ContactRows, trust: float, exact: bool
) -> ConvexStep | None:
    """The cheapest change that moves no coordinate by more than `trust` metres; None if the solver gives up."""
    program = _StepProgram(scene, table)
    if not program.count:
        return None
    program.add_lengths()
    program.add_obstacle_limits()
    program.add_trust_region(trust)
    slack_rows, slack = program.add_contacts(rows, trust)
    solution = program.solve(1e-7 if exact else 1e-4, _DAMPING / trust)
    if solution is None:
        return None
    overlaps = np.zeros(len(rows.gap))
    overlaps[slack_rows] = solution[slack]
    prices = np.concatenate(program.prices)
    prices[slack] = 0
    change = np.where(program.column >= 0, solution[program.column], 0) * program.scale
    return ConvexStep(change, float(prices @ solution), overlaps, float(np.abs(solution[: program.free]).max()) / trust)


class _StepProgram:
    """One step's cone program, under construction.

    Rows have the form `constant + coefficients . variables`, and are either not negative or form cones of three.
    """

    def __init__(self, scene: PlanningScene, table: PoseTable) -> None:
        self.scene, self.table = scene, table
        self.column, self.scale = _variable_layout(scene, table)
        self.count = self.free = int(self.column.max()) + 1
        self.prices = [np.zeros(self.count)]
        self._linear: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._cones: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add_lengths(self) -> None:
        """The cost: each segment's length, and each leg's translation and turn."""
        table, segments = self.table, np.arange(self.table.waypoints - 1)
        self._norm(segments, segments + 1, np.ones(len(segments)))
        if self.scene.shape.arm:
            self._turn(segments, segments + 1, np.full(len(segments), _TURN_PRICE * self.scene.shape.arm))
        prices = self.scene.prices[table.leg_body]
        self._norm(table.leg_start, table.leg_end, prices)
        turns = np.array([self.scene.obstacles[body].turns for body in table.leg_body], bool)
        arms = self.scene.arms[table.leg_body]
        self._turn(table.leg_start[turns], table.leg_end[turns], (prices * arms)[turns])

    def add_obstacle_limits(self) -> None:
        """Each obstacle's `one_way` and `max_displacement`."""
        table = self.table
        for body, start, end in zip(table.leg_body, table.leg_start, table.leg_end):
            obstacle, rows = self.scene.obstacles[body], np.array([[start, end]])
            if obstacle.one_way and obstacle.direction is not None:
                gradient = np.array([[-1], [1]]) * (*obstacle.direction, 0)
                done = float((gradient * table.poses[rows[0]]).sum())
                self._linear.append((np.array([max(done, 0)]), *self._terms(rows, gradient[None])))
            if obstacle.max_displacement is not None:
                home, free = table.homes[[body]], np.zeros(1)
                columns = np.r_[self._norm(home, rows[:, 1], free), self._turn(home, rows[:, 1], free)]
                coefficients = np.array([[-1, -obstacle.shape.arm]])
                self._linear.append((np.array([obstacle.max_displacement]), columns[None], coefficients))

    def add_trust_region(self, trust: float) -> None:
        columns = np.arange(self.free)[:, None]
        self._linear += [(np.full(self.free, trust), columns, np.full(columns.shape, sign)) for sign in (-1.0, 1.0)]

    def add_contacts(self, rows: ContactRows, trust: float) -> tuple[np.ndarray, np.ndarray]:
        """Add the collision constraints, and return those that are broken now and their slack variables.

        The rest need no slack: for them, no change at all is a solution.
        """
        scene, broken = self.scene, np.flatnonzero(rows.gap < -1e-6)
        movable = np.r_[scene.movable, [False] * 3]
        yielding = (rows.mover[broken] == scene.robot) & movable[rows.other[broken]]
        highest_price = 1 + scene.prices[self.table.leg_body].max(initial=0)
        slack = self._variables(_OVERLAP_PRICE * highest_price * np.where(yielding, 1, _FIXED_OVERLAP_FACTOR))
        slack_column = np.full((len(rows.gap), 1), -1)
        slack_column[broken, 0] = slack
        columns, coefficients = self._terms(rows.pose_rows, rows.gradient)
        gap = np.where(slack_column[:, 0] < 0, np.maximum(rows.gap, 0), rows.gap)
        closable = gap < trust * (np.abs(coefficients) * (columns >= 0)).sum(axis=1)
        block = gap, np.c_[columns, slack_column], np.c_[coefficients, np.ones(len(gap))]
        self._linear.append((block[0][closable], block[1][closable], block[2][closable]))
        self._linear.append((np.zeros(len(slack)), slack[:, None], np.ones((len(slack), 1))))
        return broken, slack

    def solve(self, tolerance: float, damping: float) -> np.ndarray | None:
        blocks = self._linear + self._cones
        constants = np.concatenate([block[0] for block in blocks])
        widths = np.concatenate([np.full(len(block[0]), block[1].shape[1]) for block in blocks])
        row = np.repeat(np.arange(len(constants)), widths)
        column, value = (np.concatenate([block[part].ravel() for block in blocks]) for part in (1, 2))
        used = (column >= 0) & (value != 0)
        matrix = csc_matrix((-value[used], (row[used], column[used])), shape=(len(constants), self.count))
        diagonal = np.arange(self.free), np.minimum(np.arange(self.count + 1), self.free)
        quadratic = csc_matrix((np.full(self.free, damping), *diagonal), shape=(self.count, self.count))
        cones = sum(len(block[0]) for block in self._cones) // 3
        return solve_conic(quadratic, np.concatenate(self.prices), matrix, constants, cones, tolerance)

    def _variables(self, prices: np.ndarray) -> np.ndarray:
        self.prices.append(prices)
        self.count += len(prices)
        return np.arange(self.count - len(prices), self.count)

    def _terms(self, rows: np.ndarray, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = len(rows), 3 * rows.shape[1]
        return self.column[rows].reshape(shape), (gradient * self.scale[rows]).reshape(shape)

    def _norm(self, start: np.ndarray, end: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """New variables, each at least the distance between two rows."""
        bound, count = self._variables(prices), len(start)
        constants, columns, coefficients = np.zeros((count, 3)), np.full((count, 3, 2), -1), np.ones((count, 3, 2))
        columns[:, 0, 0] = bound
        constants[:, 1:] = self.table.poses[end, :2] - self.table.poses[start, :2]
        columns[:, 1:, 0], coefficients[:, 1:, 0] = self.column[end, :2], self.scale[end, :2]
        columns[:, 1:, 1], coefficients[:, 1:, 1] = self.column[start, :2], -self.scale[start, :2]
        self._cones.append((constants.ravel(), columns.reshape(-1, 2), coefficients.reshape(-1, 2)))
        return bound

    def _turn(self, start: np.ndarray, end: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """New variables, each at least the angle between two rows."""
        bound, turn = self._variables(prices), self.table.poses[end, 2] - self.table.poses[start, 2]
        columns = np.column_stack([bound, self.column[end, 2], self.column[start, 2]])
        for sign in (-1, 1):
            coefficients = np.column_stack(
                [np.ones(len(bound)), sign * self.scale[end, 2], -sign * self.scale[start, 2]]
            )
            self._linear.append((sign * turn, columns, coefficients))
        return bound


def _variable_layout(scene: PlanningScene, table: PoseTable) -> tuple[np.ndarray, np.ndarray]:
    """For each coordinate of the pose table, its variable (or -1), and how far a unit of that variable moves it."""
    free, scale = np.zeros(table.poses.shape, bool), np.ones(table.poses.shape)
    last = table.waypoints - 1
    free[1:last, :2] = True
    if scene.shape.arm:
        free[1 : last + (scene.scenario.goal_yaw is None), 2] = True
        scale[: table.waypoints, 2] = 0.5 / scene.shape.arm
    on_axis = []
    for body, row, is_last in zip(table.leg_body, table.leg_end, table.leg_is_last):
        obstacle = scene.obstacles[body]
        if is_last and obstacle.placements:
            continue
        free[row] = True, obstacle.axis is None, obstacle.turns and not scene.wedged(body)
        scale[row, 2] = 0.5 / (obstacle.shape.arm or 1)
        if obstacle.direction is not None:
            scale[row, :2] = obstacle.direction
            on_axis.append(row)
    column = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
    column[on_axis, 1] = column[on_axis, 0]
    return column, scale
