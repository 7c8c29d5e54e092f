"""The program that decides a slice: on which side the robot passes each obstacle, and what gives way.

The path crosses a row of gates in turn, so one binary for each convex piece stands for all of its half-planes.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from mod_planner.collision.convex import hull, hull_corners
from mod_planner.collision.separation import at_rest, near_pairs
from mod_planner.collision.shapes import transform
from mod_planner.optimization.mixed_integer import MixedIntegerProgram, quicksum
from mod_planner.planners.mip.gates import Gates
from mod_planner.planners.mip.passing import LEFT, RIGHT, Passing, passing
from mod_planner.planners.mip.pieces import Piece, edge_normals
from mod_planner.planners.mip.scene import GROUND, MipScene
from mod_planner.planners.mip.variables import add_slide, obstacle_directions, slide_directions

GAP = 1e-3
"""The share of a slice's cost within which its sides count as proved optimal."""
_OTHER_MEANS, _BEYOND_LIMITS = 5.0, 25.0
"""Metres of displacement that a metre of room counts for, where a straight shift cannot make it. The obstacle may
still be turned or taken round a corner, which is less likely if it has an axis or a range."""
_SCIP_PARAMETERS = {"limits/gap": GAP, "misc/usesymmetry": 0, "branching/pscost/priority": 100_000}


class ExitPrices(NamedTuple):
    """The price of ending at some rising offsets on the last gate. It is linear between them."""

    offsets: np.ndarray
    prices: np.ndarray


@dataclass(frozen=True)
class SideChoice:
    """A solution: a point on each gate, and each obstacle's shift (obstacles, 2)."""

    line: np.ndarray
    shifts: np.ndarray
    optimal: bool = False
    nodes: int = 0


class _Yielding(NamedTuple):
    """How an obstacle can give way: by a shift, by `slack` metres of other means, or by being `cleared` off."""

    shift: tuple[Any, Any] = (0.0, 0.0)
    reach: float = 0.0
    """Metres that the shift may be long."""
    travel: Any = 0.0
    slack: Any = 0.0
    cleared: Any = 0.0

    def along(self, normal: np.ndarray) -> Any:
        return float(normal[0]) * self.shift[0] + float(normal[1]) * self.shift[1]

    def room(self, wanted: float) -> Any:
        """The most metres of room that it makes, where `wanted` are all that is asked."""
        return self.travel + self.slack + wanted * self.cleared


class SideProgram:
    """One slice's SCIP model, for the robot's disc. It always has a solution, since room can be bought at a price."""

    def __init__(
        self, scene: MipScene, poses: np.ndarray, removed: frozenset[int], gates: Gates, exits: ExitPrices | None
    ) -> None:
        self.scene, self.poses, self.removed, self.gates, self.exits = scene, poses, removed, gates, exits
        self.model, self.radius = MixedIntegerProgram(_SCIP_PARAMETERS, lean=True), scene.base.radius
        self.offsets = self.model.variables(gates.low, gates.high)
        self.bodies: dict[int, _Yielding] = {}
        self.passings = self._within_reach()
        self.on_left = {piece: self.model.addVar(vtype="B") for piece in self.passings}
        """For each piece, the binary that is 1 if the robot passes on its left."""
        self._price_path()
        for piece, ways in self.passings.items():
            self._pass(piece, ways)
        self._order_sides()
        self._keep_apart()

    def solve(self, nodes: int, seconds: float) -> SideChoice | None:
        """The best solution within the limits, or None if they end before the first."""
        model = self.model
        model.setParam("limits/totalnodes", nodes)
        optimal = model.solve_for(seconds) in ("optimal", "gaplimit")
        if not model.getNSols():
            return None
        best, shifts = model.getBestSol(), np.zeros((len(self.poses), 2))
        for body, yielding in self.bodies.items():
            shifts[body] = [model.value(best, term) for term in yielding.shift]
        line = self.gates.at(np.array([model.value(best, offset) for offset in self.offsets]))
        return SideChoice(line, shifts.round(9), optimal, model.getNTotalNodes())

    def corners(self, piece: Piece) -> np.ndarray:
        """A piece where it stands as the slice begins."""
        return piece.corners if piece.body == GROUND else transform(piece.corners, self.poses[piece.body])

    def _pieces_near(self, geometry: shapely.Geometry, distance: float) -> list[Piece]:
        """The pieces of the obstacles that may be within `distance` metres of a geometry."""
        near = shapely.distance(geometry, shapely.points(self.poses[:, :2])) <= self.scene.reaches + distance
        bodies = (body for body in np.flatnonzero(near).tolist() if body not in self.removed)
        return [piece for body in bodies for piece in self.scene.obstacles[body]]

    def _within_reach(self) -> dict[Piece, Passing]:
        """The movable pieces that the robot can meet between the gates. No others get a binary."""
        found, reach = {}, 1.5 * self.radius
        for piece in self._pieces_near(shapely.geometrycollections(self.gates.cells), reach):
            corners = self.corners(piece)
            cells = np.flatnonzero(shapely.distance(self.gates.cells, hull(corners)) <= piece.radius + reach)
            if len(cells) and self.scene.base.movable[piece.body]:
                found[piece] = passing(self.gates, cells, corners, piece.radius + self.radius)
        return found

    def _price_path(self) -> None:
        model, gates = self.model, self.gates
        points = [
            (x + dx * offset, y + dy * offset)
            for (x, y), (dx, dy), offset in zip(gates.centres.tolist(), gates.across.tolist(), self.offsets)
        ]
        for (start, end), way in zip(pairwise(points), np.diff(gates.centres, axis=0)):
            add_slide(model, start, end, slide_directions(way[None]), self.scene.length_price)
        if self.exits is not None:
            offsets, prices = self.exits.offsets.tolist(), (self.exits.prices - self.exits.prices.min()).tolist()
            shares = [model.addVar(ub=1.0, obj=price) for price in prices]
            model.addCons(quicksum(shares) == 1)
            model.addCons(quicksum(offset * share for offset, share in zip(offsets, shares)) == self.offsets[-1])
            model.addConsSOS2(shares, offsets)

    def _yielding(self, body: int) -> _Yielding:
        if body == GROUND or not self.scene.base.movable[body]:
            return _Yielding()
        if body not in self.bodies:
            self.bodies[body] = self._obstacle_variables(body)
        return self.bodies[body]

    def _obstacle_variables(self, body: int) -> _Yielding:
        model, obstacle, price = self.model, self.scene.scenario.obstacles[body], self.scene.price(body)
        pose = tuple(self.poses[body])
        if self.scene.removal:
            return _Yielding(cleared=model.addVar(vtype="B", obj=price))
        if obstacle.placements:
            return self._placement_variables(body)
        if least := self.scene.base.zones.depth(obstacle.shape, pose):  # It goes a long way or not at all.
            return _Yielding(cleared=model.addVar(vtype="B", obj=price * least))
        left = (obstacle.max_displacement or math.inf) - obstacle.shape.travel(obstacle.pose, pose)
        reach = max(min(left, obstacle.shape.reach + 2 * self.radius), 0.0)
        x, y = model.variables(np.full(2, -reach), np.full(2, reach))
        travel = quicksum(add_slide(model, (0.0, 0.0), (x, y), obstacle_directions(obstacle, np.zeros((0, 2))), price))
        model.addCons(travel <= reach)
        limited = obstacle.max_displacement or (obstacle.axis and not obstacle.turns)
        return _Yielding((x, y), reach, travel, model.addVar(obj=price * (_BEYOND_LIMITS if limited else _OTHER_MEANS)))

    def _placement_variables(self, body: int) -> _Yielding:
        """A binary for each placement. One that is a short slide away is a shift, and any other clears the way."""
        obstacle, pose, price = self.scene.scenario.obstacles[body], self.poses[body], self.scene.price(body)
        reach, (x, y, travel) = 0.0, list[Any]([0.0] * 3)
        cleared: Any = self.model.addVar(vtype="B", obj=price * self.scene.diagonal)  # Keeps it feasible.
        chosen = [cleared]
        for place in obstacle.placements:
            (dx, dy), distance = (place[:2] - pose[:2]).tolist(), obstacle.shape.travel(tuple(pose), place)
            if distance < 1e-3:
                continue
            chosen.append(taken := self.model.addVar(vtype="B", obj=price * distance))
            if distance < min(math.hypot(dx, dy) + 1e-3, obstacle.shape.reach + 2 * self.radius):
                x, y, travel, reach = x + dx * taken, y + dy * taken, travel + distance * taken, max(reach, distance)
            else:
                cleared = cleared + taken
        self.model.addCons(quicksum(chosen) <= 1)
        return _Yielding((x, y), reach, travel, cleared=cleared)

    def _pass(self, piece: Piece, ways: Passing) -> None:
        """Keep the robot on the chosen side. Each big-M is the most that its gate and the obstacle's reach allow."""
        model, yielding, forced = self.model, self._yielding(piece.body), {}
        taken = {LEFT: self.on_left[piece], RIGHT: 1 - self.on_left[piece]}
        for side, rows in ways.sides.items():
            waived = 1 - taken[side] + yielding.cleared
            for gate, normal, slope, depth, _, most in zip(*(column.tolist() for column in rows)):
                if most > -min(yielding.reach, self.radius / 2):
                    room = slope * self.offsets[gate] - yielding.along(normal) + yielding.slack
                    model.addCons(room + (most + yielding.reach) * waived >= depth)
            forced[side] = max(float(rows.least.max()), 0.0)
        if most := max(forced.values()):  # A cut: between the piece and a gate's end there is only so much room.
            model.addCons(yielding.room(most) >= forced[LEFT] * taken[LEFT] + forced[RIGHT] * taken[RIGHT])

    def _order_sides(self) -> None:
        """Cuts: of two pieces on one gate, passing left of the left one is passing left of the other too."""
        on_gate = defaultdict(list)
        for piece, ways in self.passings.items():
            for gate, middle in ways.middles.items():
                on_gate[gate].append((middle, piece))
        rows = ([piece for _, piece in sorted(row, key=lambda each: each[0])] for row in on_gate.values())
        for right, left in dict.fromkeys(pair for row in rows for pair in pairwise(row)):
            self.model.addCons(self.on_left[left] <= self.on_left[right])

    def _keep_apart(self) -> None:
        """Let no shift go through a neighbour or a wall, and price the gaps that are too narrow for the robot."""
        pairs, reach, done = [], 2 * self.radius, set()
        for piece in self.passings:
            done.add(piece)
            core, distance = hull(self.corners(piece)), piece.radius + reach
            walls = self.scene.walls_near(core, distance) + self.scene.zones if self._yielding(piece.body).reach else []
            pairs += [(piece, other) for other in self._pieces_near(core, distance) + walls if other not in done]
            self._keep_in_room(piece)
        reaches = [first.radius + second.radius + reach for first, second in pairs]
        for near in near_pairs([(at_rest(self.corners(a)), self.corners(b)) for a, b in pairs], reaches):
            first, second = pairs[near.number]
            gap = max(near.gap - first.radius - second.radius, 0.0)
            if first.body != second.body and not self.scene.removal:
                self._part(self._yielding(first.body), self._yielding(second.body), near.normal, gap)
            if second in self.passings and self.gates.span(np.r_[self.corners(first), self.corners(second)]):
                self._widen_gap(first, second, reach - gap)

    def _part(self, first: _Yielding, second: _Yielding, normal: np.ndarray, gap: float) -> None:
        if reach := first.reach + second.reach:
            waived = reach * (first.cleared + second.cleared)
            self.model.addCons(first.along(normal) - second.along(normal) + waived >= -gap)

    def _keep_in_room(self, piece: Piece) -> None:
        yielding, normals = self._yielding(piece.body), edge_normals(hull_corners(self.scene.room))
        gaps = (self.scene.room @ normals.T).max(axis=0) - (self.corners(piece) @ normals.T).max(axis=0) - piece.radius
        for normal, gap in zip(normals, np.maximum(gaps, 0).tolist()):
            if gap < yielding.reach:
                self.model.addCons(yielding.along(normal) <= gap)

    def _widen_gap(self, first: Piece, second: Piece, lacking: float) -> None:
        """Cuts: to pass two pieces on different sides is to go between them, which takes the metres `lacking`.

        The relaxation then holds a minimum cut through the clutter, where big-M rows alone would price nothing.
        """
        made = self._yielding(first.body).room(lacking) + self._yielding(second.body).room(lacking)
        for sign in (1, -1):
            self.model.addCons(made >= sign * lacking * (self.on_left[first] - self.on_left[second]))
