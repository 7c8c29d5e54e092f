"""The printed problem: its constants, a scenario as it reads it, and one slice's result."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.separation import right_normals
from mod_planner.collision.shapes import transform
from mod_planner.model import Obstacle, Scenario
from mod_planner.model.errors import Unsupported

PATH_WEIGHT, GOAL_WEIGHT, DISPLACEMENT_WEIGHT = 0.5, 10.0, 100.0
"""The paper's w^x, w^g and w^d."""
ROBOT_STEP, OBSTACLE_STEP = 1.8, 0.5
"""The most metres a step, on each axis."""
USUAL_HORIZON = 25
"""Steps, as in the paper's experiments."""
_BIG_M_MARGIN = 10.0
"""Metres by which big-M exceeds the room's longer side."""
_SQUARE = np.array([(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)])


@dataclass(frozen=True)
class Keepout:
    """A convex region that the robot stays out of: a row of `normals @ (robot - obstacle) >= offsets` must hold."""

    obstacle: int
    normals: np.ndarray
    offsets: np.ndarray


@dataclass(frozen=True)
class StateSequence:
    """K steps, with the state that they start from: `states` (K + 1, n), x and y first, and `centres` (K + 1, N, 2)."""

    states: np.ndarray
    centres: np.ndarray
    outcome: str = "solved"
    """Or `time_limit`, or `failed`, where the solver gave up."""
    gap: float = 0.0
    """The largest share of a slice's J that SCIP had not proved necessary when it was stopped."""

    @property
    def points(self) -> np.ndarray:
        """The robot's positions."""
        return self.states[:, :2]

    @property
    def end(self) -> "StateSequence":
        """The sequence of no steps that begins where this one stops."""
        return StateSequence(self.states[-1:], self.centres[-1:])

    def then(self, later: "StateSequence") -> "StateSequence":
        """This sequence followed by another, with the worse of their outcomes."""
        outcome = min(self.outcome, later.outcome, key=["failed", "time_limit", "solved"].index)
        states, centres = np.r_[self.states, later.states[1:]], np.r_[self.centres, later.centres[1:]]
        return StateSequence(states, centres, outcome, max(self.gap, later.gap))


class PrintedProblem:
    """A scenario in the terms of the printed formulation. Raises `Unsupported` if it cannot be stated in them."""

    def __init__(self, scenario: Scenario) -> None:
        if refused := next(_unsupported_features(scenario), None):
            raise Unsupported(f"the paper's printed formulation cannot state {refused}")
        assert scenario.bounds is not None
        self.robot, self.obstacles, self.linear = scenario.robot, scenario.obstacles, not scenario.robot.rolls
        self.start, self.goal = np.array(scenario.start), np.array(scenario.goal[:2])
        self.radius = scenario.robot.shape.radius + scenario.robot.clearance
        self.homes = np.array([obstacle.pose[:2] for obstacle in self.obstacles]).reshape(-1, 2)
        self.weights = np.array([obstacle.weight for obstacle in self.obstacles])
        self.step_limits = OBSTACLE_STEP * np.array([obstacle.movable for obstacle in self.obstacles])
        low, high = np.reshape(scenario.bounds, (2, 2))
        self.big_m = float((high - low).max()) + _BIG_M_MARGIN
        self.robot_box = np.minimum(low + self.radius, self.start[:2]), np.maximum(high - self.radius, self.start[:2])
        self.centre_box = np.minimum(low, self.homes), np.maximum(high, self.homes)
        self.lane = _faces(np.array(scenario.lane)) if scenario.lane else (np.zeros((0, 2)), np.zeros(0))
        """Outward normals and offsets."""

    @property
    def horizon(self) -> int:
        """The least multiple of 25 steps that can reach the goal."""
        return USUAL_HORIZON * (1 + int(np.abs(self.goal - self.start[:2]).max() / (ROBOT_STEP * USUAL_HORIZON)))

    @cached_property
    def keepouts(self) -> list[Keepout]:
        """Each convex piece of each obstacle, grown by the robot's radius."""
        return [
            Keepout(number, normals, offsets + self.radius)
            for number, obstacle in enumerate(self.obstacles)
            for normals, offsets in _outlines(obstacle)
        ]

    @cached_property
    def distances(self) -> np.ndarray:
        """The least distance from the robot's centre to each disc's."""
        return self.radius + np.array([obstacle.shape.radius for obstacle in self.obstacles])

    def terms(self, sequence: StateSequence) -> tuple[float, float]:
        """Jr, with its penalty on missing the goal, and Jo, in square metres."""
        miss = sequence.points[-1] - self.goal
        path = (np.diff(sequence.points, axis=0) ** 2).sum() + GOAL_WEIGHT * miss @ miss
        return float(path), float((np.diff(sequence.centres, axis=0) ** 2).sum(axis=(0, 2)) @ self.weights)

    def objective(self, sequence: StateSequence) -> float:
        """The paper's J."""
        return objective(*self.terms(sequence))


def objective(path: Any, displacement: Any) -> Any:
    """J, from Jr and Jo, as numbers or as a solver's expressions."""
    return PATH_WEIGHT * path + DISPLACEMENT_WEIGHT * displacement


def _outlines(obstacle: Obstacle) -> list[tuple[np.ndarray, np.ndarray]]:
    """The faces of each convex piece, about the obstacle's centre. A disc becomes a square."""
    if obstacle.shape.is_disc:
        return [(_SQUARE, np.full(4, obstacle.shape.radius))]
    return [_faces(transform(piece, (0, 0, obstacle.pose[2]))) for piece in convex_pieces(obstacle.shape)]


def _faces(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    edges = np.roll(corners, -1, axis=0) - corners
    normals = right_normals(edges) / np.hypot(*edges.T)[:, None]
    return normals, (normals * corners).sum(axis=1)


def _unsupported_features(scenario: Scenario) -> Iterator[str]:
    robot, lane = scenario.robot, shapely.Polygon(scenario.lane)
    features = {
        "a map: give bounds, and walls as fixed obstacles": scenario.map is not None,
        "a robot that is no disc": not robot.shape.is_disc,
        "pushing": robot.pushes,
        "via points": bool(scenario.via),
        "keep_clear or keep_open": bool(scenario.keep_clear or scenario.keep_open),
        "a robot that may not reverse": robot.forwards_only,
        "the removal objective": scenario.objective == "removal",
        "a concave lane": lane.area < (1 - 1e-9) * lane.convex_hull.area,
    }
    yield from (feature for feature, used in features.items() if used)
    for obstacle in scenario.obstacles:
        for limit in ("max_displacement", "axis", "placements"):
            if obstacle.movable and getattr(obstacle, limit):
                yield f"the {limit} of {obstacle.id!r}"
        if robot.rolls and not obstacle.shape.is_disc:
            yield f"a polygon ({obstacle.id!r}) for the {robot.model} model"
