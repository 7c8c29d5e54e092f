"""Lay out a slice's gates, have its program choose the sides, and cut the answer to the slice's share of the way."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.polylines import distances_along
from mod_planner.collision.shapes import signed_distance
from mod_planner.context import PlanningContext
from mod_planner.planners.mip.cost_to_go import CostToGo
from mod_planner.planners.mip.gates import Gates, gates_along, pulled_taut
from mod_planner.planners.mip.side_program import ExitPrices, SideChoice, SideProgram
from mod_planner.planners.mip.slice_state import SliceState

_NODES = 2000
"""Branch-and-bound nodes for one program, at an effort of 1."""
_MOST_REACH = 6.0
"""The most grains that the gates reach to each side."""
_OBSTACLES = 24
"""The gates reach further than the least while they take in no more obstacles than this."""
_GATES_A_GRAIN, _WIDEST_SPACING = 3.0, 1.5
"""How closely gates follow each other, and the most robot radii between two: no wall may fit there unseen."""
_SHARE_SLACK = 0.35
"""The part of its share by which a slice may be longer or shorter, to end where there is room."""


class Sight(NamedTuple):
    """The grains that a slice's program sees."""

    ahead: float
    """Beyond its share, so that it does not end just short of something dear."""
    aside: float
    """To each side, at least."""


NEAR_SIGHT, FAR_SIGHT = Sight(2.0, 3.0), Sight(6.0, 4.5)


@dataclass(frozen=True)
class Course:
    """Where a slice is to go, roughly: points for the robot's pivot, and each obstacle's shift."""

    line: np.ndarray
    shifts: np.ndarray | float = 0.0
    optimal: bool = False
    """Whether the program that chose it closed its gap."""


class SideChooser:
    """Gives slices their courses, and counts SCIP's `nodes`."""

    def __init__(self, cost_to_go: CostToGo, effort: int) -> None:
        self.cost_to_go, self.scene, self.effort, self.nodes = cost_to_go, cost_to_go.scene, effort, 0
        self.sight = NEAR_SIGHT
        self._radius, self._free_space = cost_to_go.radius, self.scene.base.lattice.free_space
        sizes = self.scene.reaches[self.scene.base.movable]
        self.grain = self._radius + (float(np.median(sizes)) if len(sizes) else 3 * self._radius)
        """Metres from a usual obstacle's middle to the centre of a robot that passes it."""

    def onward(self, state: SliceState, share: float, context: PlanningContext) -> Course:
        """The course for a share of the way from a state to the goal."""
        line = pulled_taut(self._free_space, self.cost_to_go.line_from(state.pose, state.node))
        length = share * distances_along(line)[-1]
        course, stations = self._choose(state, line, length + self.sight.ahead * self.grain, context)
        if share >= 1:
            return course
        end = roomiest(self.penalties(state, course.line), stations, length, self.grain)
        return replace(course, line=course.line[: max(end, 1) + 1])

    def between(self, state: SliceState, line: np.ndarray, context: PlanningContext) -> Course:
        """The course from one end of a line to the other, on its side of the fixed things."""
        return self._choose(state, pulled_taut(self._free_space, line), np.inf, context)[0]

    def solve(self, program: SideProgram, context: PlanningContext) -> SideChoice | None:
        """A program's answer."""
        return program.solve(self.effort * _NODES, context.remaining)

    def _choose(
        self, state: SliceState, line: np.ndarray, length: float, context: PlanningContext
    ) -> tuple[Course, np.ndarray]:
        """The course through gates on `length` metres of a line, and the metres along that line to each point."""
        along = distances_along(line)
        if along[-1] < self._radius / 10:  # There are no sides to a turn on the spot.
            return Course(line, optimal=True), along
        spacing = min(self.grain / _GATES_A_GRAIN, _WIDEST_SPACING * self._radius)
        gates = gates_along(self._free_space, line, length, spacing, self._reach(state, line, length))
        choice = None
        if not context.expired():
            program = SideProgram(self.scene, state.poses, state.removed, gates, self._exit_prices(gates))
            choice = self.solve(program, context)
        choice = choice or SideChoice(gates.centres, np.zeros((len(state.poses), 2)))
        self.nodes += choice.nodes
        return Course(choice.line, choice.shifts, choice.optimal), distances_along(gates.centres)

    def _reach(self, state: SliceState, line: np.ndarray, length: float) -> float:
        whole = shapely.LineString(line)
        part = shapely.linestrings(
            shapely.get_coordinates(whole.interpolate(np.linspace(0, min(length, whole.length))))
        )
        distances = np.sort(shapely.distance(part, shapely.points(state.poses[self.scene.base.movable, :2])))
        roomy = distances[_OBSTACLES] if len(distances) > _OBSTACLES else np.inf
        return min(max(float(roomy), self.sight.aside * self.grain), _MOST_REACH * self.grain)

    def _exit_prices(self, gates: Gates) -> ExitPrices | None:
        """The cost-to-go on the last gate, fitted by straight pieces that are too long to show any one obstacle."""
        low, high = gates.low[-1], gates.high[-1]
        if high - low < self._radius:
            return None
        knots = np.linspace(low, high, max(int((high - low) / (2 * self.grain)), 1) + 1)
        offsets = np.linspace(low, high, 20 * len(knots))
        hats = np.column_stack([np.interp(offsets, knots, unit) for unit in np.eye(len(knots))])
        prices = self.cost_to_go.beyond(gates.centres[-1] + offsets[:, None] * gates.across[-1])
        return ExitPrices(knots, np.linalg.lstsq(hats, prices, rcond=None)[0])

    def penalties(self, state: SliceState, points: np.ndarray) -> np.ndarray:
        """Metres of path that making room at each point is worth."""
        scene, penalties = self.scene, np.zeros(len(points))
        near = np.linalg.norm(state.poses[:, None, :2] - points, axis=2).min(axis=1) < scene.reaches + self._radius
        for body in np.flatnonzero(near & scene.base.movable).tolist():
            gaps = signed_distance(scene.scenario.obstacles[body].shape, state.poses[body], points)
            penalties += np.maximum(self._radius - gaps, 0) * scene.price(body) / scene.length_price
        return penalties


def roomiest(penalties: np.ndarray, stations: np.ndarray, wanted: float, slack: float = 0.0) -> int:
    """Of some places, `stations` metres along a way, the one with most room about `wanted` metres along.

    It may be off by a share of that, or by `slack` metres.
    """
    off = np.abs(stations - wanted)
    near = np.flatnonzero(off <= max(_SHARE_SLACK * wanted, slack, off.min()))
    return int(near[(penalties[near] + 0.1 * off[near]).argmin()])
