"""The mixed-integer program: each body's poses, and for each pair and step, a half-plane that separates the two."""

from functools import partial
from typing import Any

import numpy as np

from mod_planner.collision.convex import hull_corners
from mod_planner.collision.separation import gaps_along, near_pairs, parting_direction, separating_plane
from mod_planner.optimization.mixed_integer import MixedIntegerProgram, quicksum
from mod_planner.planners.mip.branching import CollisionBranching, HalfPlaneChoice
from mod_planner.planners.mip.motion import STILL, Motion, Pair
from mod_planner.planners.mip.pieces import Piece, distinct, edge_normals, even_directions, outline
from mod_planner.planners.mip.scene import GROUND, ROBOT
from mod_planner.planners.mip.variables import BodyVariables, obstacle_variables, robot_variables

TOUCHING = 4e-4
"""Metres of overlap forgiven where neither piece is free to move: a little less than the verifier forgives."""
_MOST_FACES = 8
"""How many of a piece's edges, the longest, give a pair its half-planes."""
_SCIP_PARAMETERS = {
    "misc/usesymmetry": 0,
    "presolving/donotmultaggr": True,  # The branching rule needs its binaries.
    "branching/pscost/priority": 100_000,
}


class MotionProgram:
    """A problem's SCIP model, built lazily: an obstacle gets its variables with the first pair that it is in."""

    def __init__(self, guess: Motion) -> None:
        self.problem, self.guess = guess.problem, guess
        # Cuts and strong branching do little for big-M rows, and take most of the time.
        self.model = MixedIntegerProgram(_SCIP_PARAMETERS, lean=True)
        self.home = Motion.along(self.problem, np.full(self.problem.segments, self.problem.start[2]))
        self.bodies = {
            GROUND: BodyVariables.at((0, 0, 0), len(self.problem.steps)),
            ROBOT: robot_variables(self.model, guess),
        }
        self.choices: dict[tuple[Pair, int], HalfPlaneChoice | None] = {}
        self._branching = CollisionBranching()
        self.model.includeBranchrule(self._branching, "collisions", "the deepest collision", 1_000_000, -1, 1.0)
        scene = self.problem.scene
        self._confine(scene.robot, scene.room)
        if scene.scenario.lane:
            self._confine([Piece(ROBOT, np.zeros((1, 2)))], np.array(scene.scenario.lane))

    @property
    def pair_count(self) -> int:
        """How many pairs of pieces have constraints."""
        return len({pair for (pair, _), choice in self.choices.items() if choice is not None})

    def separate(self, pair: Pair, step: int, guess: Motion) -> None:
        """Keep a pair apart through a step. If `guess` does so, it stays a solution."""
        if (pair, step) in self.choices:
            return
        self.choices[pair, step] = None
        first, second = (self._variables_of(piece.body) for piece in pair)
        zone = pair[1] in self.problem.scene.zones
        if not (step == self.problem.after_moves if zone else first.moves_in(step) or second.moves_in(step)):
            return
        room = pair[0].radius + pair[1].radius + self._clearance(pair[0], step)
        parting, waiver = (None, first.stays) if zone else (self._parting(pair, step, room), second.removed)
        normals, rooms = parting or (self._normals(pair, step, guess), np.array([[room], [room]]))
        if not len(normals):
            return
        gaps = _Gaps(pair, first, second, step, normals, rooms)
        if gaps.always.any():
            return
        usable = np.flatnonzero(gaps.possible).tolist()
        chosen = [self.model.addVar(vtype="B") for _ in usable]
        self.model.addCons(quicksum([*chosen, *([] if waiver is None else [waiver])]) == 1)
        rows = [gaps.require(self.model, normal, one) or [quicksum([])] for normal, one in zip(usable, chosen)]
        self.choices[pair, step] = choice = HalfPlaneChoice(normals[usable], chosen, rows, waiver)
        if chosen:
            self._branching.add(choice)

    def follow(self, guess: Motion | None) -> None:
        """Allow each pair only the half-plane that suits `guess` best; or, given None, all of them again."""
        self.model.freeTransform()
        for (pair, step), choice in self.choices.items():
            if choice is not None and choice.chosen:
                # Rounded, so that a tie is not broken by noise.
                best = (
                    None if guess is None else gaps_along(*guess.in_step(pair, step), choice.normals).round(9).argmax()
                )
                for number, one in enumerate(choice.chosen):
                    self.model.chgVarUb(one, float(best is None or number == best))

    def motion(self, solution: Any) -> Motion:
        """One of SCIP's solutions as poses."""
        value = partial(self.model.value, solution)
        poses, removed = self.home.poses.copy(), set(self.problem.removed)
        for body, body_variables in self.bodies.items():
            for step, (place, turns) in enumerate(zip(body_variables.places[1:], body_variables.turns)):
                poses[body, step + 1] = poses[body, step]
                if body_variables.moves_in(step):
                    pose = value(place.x), value(place.y), max(turns, key=lambda turn: value(turn.chosen)).next_yaw
                    if np.abs(pose - poses[body, step]).max() > STILL:
                        poses[body, step + 1] = pose
            if body_variables.removed is not None and value(body_variables.removed) > 0.5:
                removed.add(body)
        return Motion(self.problem, poses, frozenset(removed), self.model.getSolObjVal(solution))

    def _variables_of(self, body: int) -> BodyVariables:
        if body not in self.bodies:
            self.bodies[body] = obstacle_variables(self.model, self.guess, body)
            self._confine(self.problem.scene.obstacles[body], self.problem.scene.room)
        return self.bodies[body]

    def _clearance(self, piece: Piece, step: int) -> float:
        return self.problem.clearance(step) if piece in self.problem.scene.robot else 0.0

    def _confine(self, pieces: list[Piece], area: np.ndarray) -> None:
        """Keep a body in the hull of `area`. One that sticks out at the outset may go no further out."""
        body_variables, normals = self.bodies[pieces[0].body], -edge_normals(hull_corners(area))
        outside = Piece(GROUND, area)
        for piece in pieces:
            for step in filter(body_variables.moves_in, range(len(body_variables.turns))):
                # A gap is measured from the area's far side, so the area's width along each normal is taken off.
                rooms = np.tile(piece.radius + self._clearance(piece, step) - np.ptp(area @ normals.T, axis=0), (2, 1))
                if step <= self.problem.first_segment:
                    at_home = gaps_along(*self.home.standing((piece, outside), 0), normals)
                    ends = 1 if step == self.problem.first_segment else 2
                    rooms[:ends] = np.minimum(rooms[:ends], at_home)
                gaps = _Gaps((piece, outside), body_variables, self.bodies[GROUND], step, normals, rooms)
                for normal in range(len(normals)):
                    gaps.require(self.model, normal, 1.0)

    def _parting(self, pair: Pair, step: int, room: float) -> tuple[np.ndarray, np.ndarray] | None:
        """For a pair that overlaps at the outset, the one normal along which it may part, and the room at each end."""
        if step > self.problem.first_segment:
            return None
        first, second = self.home.standing(pair, 0)
        if separating_plane(first, second).gap >= room - TOUCHING:
            return None
        normals = parting_direction(first[0], room - pair[1].radius, second, pair[1].radius)[None]
        now = gaps_along(first, second, normals)[0]
        return normals, np.array([[now], [room if step == self.problem.first_segment else now]])

    def _normals(self, pair: Pair, step: int, guess: Motion) -> np.ndarray:
        """The directions from the second piece to the first that a separating half-plane may face."""
        moments = [guess.in_step(pair, step)]
        yaws = [{guess.poses[piece.body, step + 1, 2], self.home.poses[piece.body, 0, 2]} for piece in pair]
        # A start or a goal in a tight place is clear in one direction only.
        if step <= self.problem.first_segment:
            moments.append(self.home.standing(pair, 0))
        if step >= len(self.problem.steps) - 2 and not self.problem.subgoals:
            moments.append(guess.standing(pair, -1))
            yaws[0].add(guess.poses[pair[0].body, -1, 2])
        normals = [near.normal[None] for near in near_pairs(moments)]
        for sign, piece, its_yaws in zip((-1, 1), pair, yaws):
            normals += [sign * edge_normals(outline(piece, yaw, yaw), _MOST_FACES) for yaw in sorted(its_yaws)]
        return distinct(np.concatenate([*normals, even_directions(self.problem.sides)]))


class _Gaps:
    """The gap between two pieces along each normal, less the room they need, as a step starts and as it ends.

    A slide changes the gap linearly, so a gap at both ends is a gap throughout.
    """

    def __init__(
        self, pair: Pair, first: BodyVariables, second: BodyVariables, step: int, normals: np.ndarray, rooms: Any
    ) -> None:
        self.normals, self.rooms = normals, np.broadcast_to(rooms, (2, len(normals)))
        self.places = [(first.places[at], second.places[at]) for at in (step, step + 1)]
        self.turns = first.turns[step], second.turns[step]
        self.supports = first.supports(pair[0], step, -normals), second.supports(pair[1], step, normals)
        middle = np.array([(a.low + a.high - b.low - b.high) / 2 for a, b in self.places]) @ normals.T - self.rooms
        spread = np.array([(a.high - a.low + b.high - b.low) / 2 for a, b in self.places]) @ np.abs(normals.T)
        self.least = middle - spread - sum(support.max(axis=0) for support in self.supports)
        self.most = middle + spread - sum(support.min(axis=0) for support in self.supports)
        self.always = (self.least >= 0).all(axis=0)
        self.possible = (self.most >= -TOUCHING).all(axis=0)

    def require(self, model: MixedIntegerProgram, normal: int, chosen: Any) -> list[Any]:
        """Add big-M rows that keep the gaps along one normal from being negative if `chosen`. Returns the gaps.

        Each big-M is the least that the variables' bounds allow.
        """
        gaps = []
        x, y = self.normals[normal].tolist()
        still = all(a is b for a, b in zip(*self.places))
        for end in (1,) if still else (0, 1):
            least, most = float(self.least[end, normal]), float(self.most[end, normal])
            floor = max(min(most, 0.0), -TOUCHING)
            if least >= floor - 1e-9:
                continue
            (first, second), room = self.places[end], float(self.rooms[end, normal])
            terms = [x * first.x, y * first.y, -x * second.x, -y * second.y]
            for turns, supports in zip(self.turns, self.supports):
                terms += [-support * turn.chosen for turn, support in zip(turns, supports[:, normal].tolist())]
            gaps.append(quicksum(terms) - room - floor)
            model.addCons(gaps[-1] >= (least - floor) * (1 - chosen))
        return gaps
