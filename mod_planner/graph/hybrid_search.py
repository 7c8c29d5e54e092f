"""A way of arcs for a rolling robot, near a guide line: Hybrid A*, and then shortcuts."""

import math

import numpy as np
from scipy import ndimage

from mod_planner.collision.arc_sweep import SQUEEZE_ANY
from mod_planner.collision.arc_sweep_kernel import ArcSweep
from mod_planner.collision.disc_cover import inscribed_disc
from mod_planner.collision.polylines import densify
from mod_planner.collision.shapes import transform
from mod_planner.context import PlanningContext
from mod_planner.graph.hybrid_kernel import HybridSearch
from mod_planner.graph.shortcut_kernel import Shortcutter
from mod_planner.graph.shortest_paths import GRID_STEPS, Graph, grid_neighbours
from mod_planner.graph.steering_kernel import Steering
from mod_planner.graph.way import Way
from mod_planner.model import Robot

_CELLS_PER_RADIUS, _MOST_CELLS = 2.5, 250_000
"""Cells across the robot's inscribed radius, and about the most in a tube."""
_YAWS, _GOAL_YAWS = {"differential": 32, "car": 48}, 16
"""Headings of a state, and those tried at a goal that has none."""
_STAGES = (1.25, 20_000), (1.9, 250_000)
"""The factor on the heuristic, and the most nodes: of a careful search, and of the hasty one that may follow it."""
_STEPS, _STEPS_ALONE = 4000, 40_000
"""Steps between looks at the clock; and steps that one tree goes on after the other has ended."""
_TIGHT_FACTOR = 6.0
"""The factor on the heuristic's metres through cells where the robot's disc may not fit."""
_STEERING_SPARE = 1.01
"""A car's arcs are this much wider than its tightest, which leaves refinement a valid way to begin from."""
_TRIALS_PER_ARC, _MOST_ROUNDS, _SETTLED = 40, 30, 5e-4
"""A round of shortcuts has this many trials for each arc. They end when two rounds gain under this share of the cost."""
_ROOM_PRICE = 6.0
"""Metres that a metre with no room at all costs, for each metre of preferred clearance."""


def turning_radius(robot: Robot) -> float:
    """The radius of the robot's usual arcs. One that can spin rolls round a corner with its side against it."""
    if robot.model == "car":
        return _STEERING_SPARE / robot.max_curvature
    return 1.03 * (robot.shape.radius + max((abs(y) for _, y in robot.shape.polygon), default=0) + robot.clearance)


def search_way(
    robot: Robot,
    sweep: ArcSweep,
    guide: np.ndarray,
    any_yaw: bool,
    squeeze: int,
    width: float,
    context: PlanningContext,
) -> Way | None:
    """A rough way between the ends of the poses `guide`, within `width` metres of them; None if none is found."""
    steering, radius = _steering(robot, sweep, squeeze), turning_radius(robot)
    # Reversing must cost more than the heuristic can gain, or the robot would never turn round.
    steering.reverse_factor, steering.stop_price, steering.arc_price, sweep.fixed_price = 2.2, 0.0, 0.0, 30.0
    pivot, inradius = inscribed_disc(robot.shape)
    line = transform(pivot[None], guide).reshape(-1, 2)
    tube = _Tube(line, width, (inradius + robot.clearance) / _CELLS_PER_RADIUS)
    goals = guide[-1] + np.outer(np.arange(_GOAL_YAWS if any_yaw else 1), (0, 0, math.tau / _GOAL_YAWS))
    if any_yaw and not (blocked := sweep.blocked(goals, np.zeros((len(goals), 2)))).all():
        goals = goals[~blocked]
    ends = [transform(pivot[None], poses).reshape(-1, 2) for poses in (goals, guide[:1])]
    to_go = tube.distances(sweep, inradius + robot.clearance, ends)
    primitives, lead = _primitives(robot, tube.spacing), 2 * (radius + robot.shape.reach)
    frame, yaws = (*tube.low, tube.spacing), _YAWS[robot.model]
    for greed, most_nodes in _STAGES:
        search = HybridSearch(steering, tube.blocks, frame, to_go, pivot, primitives, yaws, lead, most_nodes)
        search.greed, steps_alone = greed, 0
        search.begin(guide[0], goals)
        while (trees := search.run(_STEPS)) and steps_alone < _STEPS_ALONE and not context.expired():
            steps_alone += _STEPS * (trees == 1)
        if (arcs := search.arcs()) is not None:
            return Way(guide[0], arcs)
        if search.count < most_nodes - 1:
            break
    return None


def shortened(
    robot: Robot, sweep: ArcSweep, way: Way, any_yaw: bool, squeeze: int, context: PlanningContext, room: float = 0.0
) -> Way:
    """The way, made shorter and smoother. It keeps `room` metres beyond the clearance where that is cheap."""
    sweep.room, sweep.room_price, sweep.fixed_price = room, _ROOM_PRICE / (room or 1.0), 200.0
    shortcutter = Shortcutter(_steering(robot, sweep, squeeze), way.start, way.arcs, any_yaw, 1)
    costs = [math.inf, math.inf, shortcutter.cost()]
    while len(costs) < _MOST_ROUNDS and costs[-3] - costs[-1] > _SETTLED * costs[-1] and not context.expired():
        shortcutter.run(_TRIALS_PER_ARC * min(shortcutter.count + 5, 60))
        costs.append(shortcutter.cost())
    sweep.room = 0.0
    return Way(way.start, shortcutter.arcs())


def _steering(robot: Robot, sweep: ArcSweep, squeeze: int = SQUEEZE_ANY) -> Steering:
    """With the prices that make it drive as a person would: forwards, smoothly, and with few changes of gear."""
    radius, spins = turning_radius(robot), robot.model == "differential"
    steering = Steering(sweep, radius, spins, robot.allow_reversing)
    steering.reverse_factor, steering.gear_price = (1.3, radius) if spins else (1.12, 0.1 * radius + 0.1)
    steering.turn_price, steering.stop_price, steering.arc_price = 0.03 * radius, 0.1 * radius, 0.003
    steering.squeeze = squeeze
    return steering


def _primitives(robot: Robot, spacing: float) -> np.ndarray:
    """Arcs that each lead to another state."""
    step, turn = 1.45 * spacing, math.tau / _YAWS[robot.model]
    if robot.model == "differential":
        return np.array([*((way, side * turn) for way in (step, -step) for side in (0, 1, -1)), (0, turn), (0, -turn)])
    radius = turning_radius(robot)
    step = min(max(step, radius * turn), 4 * spacing)
    sides = (0, 1, -1, 0.5, -0.5) if step / radius > 1.5 * turn else (0, 1, -1)
    return np.array([(way, side * step / radius) for way in (step, -step) for side in sides])


class _Tube:
    """The cells within about `width` metres of a line, in `blocks` of 4 x 4."""

    def __init__(self, line: np.ndarray, width: float, spacing: float) -> None:
        extent, length = np.ptp(line, axis=0) + 2 * width, np.hypot(*np.diff(line, axis=0).T).sum()
        area = min(extent.prod(), (length + 2 * width) * 2 * width)
        self.spacing = max(spacing, math.sqrt(area / _MOST_CELLS), math.sqrt(extent.prod() / (40 * _MOST_CELLS)))
        reach = int(width / (4 * self.spacing)) + 1
        self.low = line.min(axis=0) - (4 * reach + 0.5) * self.spacing
        self._line = ((densify(line, self.spacing)[0] - self.low) / self.spacing).astype(int)
        marked = np.zeros(self._line.max(axis=0) // 4 + reach + 1, bool)
        marked[tuple(self._line.T // 4)] = True
        places = np.argwhere(ndimage.maximum_filter(marked, 2 * reach + 1))
        self.blocks = np.full(marked.shape, -1, np.intc)
        self.blocks[tuple(places.T)] = np.arange(len(places))
        self._cells = (4 * places[:, None] + np.indices((4, 4)).reshape(2, -1).T).reshape(-1, 2)

    def distances(self, sweep: ArcSweep, radius: float, ends: list[np.ndarray]) -> np.ndarray:
        """For each of `ends`, the metres that a disc goes from each cell to the nearest of those points."""
        gaps = sweep.gaps(np.ascontiguousarray(self.low + (self._cells + 0.5) * self.spacing), radius)
        roots = [self._number(((points - self.low) / self.spacing).astype(int)) for points in ends]
        factors = np.where(gaps >= radius, 1.0, np.where(gaps >= radius - 1.2 * self.spacing, _TIGHT_FACTOR, np.inf))
        line = np.concatenate([self._number(self._line), *roots])
        factors[line] = np.where(gaps[line] >= radius - 1.2 * self.spacing, 1.0, _TIGHT_FACTOR)
        # A cell's centre may lack room where the robot has it: such cells cost little to leave, but much to cross.
        kept = np.flatnonzero(np.isfinite(factors))
        heads, factors = grid_neighbours(self._cells[kept], GRID_STEPS), factors[kept]
        tails, step = np.nonzero(heads >= 0)
        heads = heads[tails, step]
        weights = self.spacing * np.hypot(*GRID_STEPS.T)[step] * np.minimum(factors[tails], factors[heads])
        graph, distances = Graph(len(kept), tails, heads), np.full((len(ends), len(gaps)), np.inf)
        for row, cells in zip(distances, roots):
            row[kept] = graph.shortest_paths(weights, np.searchsorted(kept, cells)).costs
        return distances

    def _number(self, cells: np.ndarray) -> np.ndarray:
        cells = np.clip(cells, 0, 4 * np.array(self.blocks.shape) - 1)
        return 16 * np.maximum(self.blocks[tuple(cells.T // 4)], 0) + cells % 4 @ (4, 1)
