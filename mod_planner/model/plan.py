"""A path with its moves, and the figures that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from mod_planner.model.checks import Pose
from mod_planner.model.scenario import Scenario

STATUSES = ("optimal", "feasible", "unverified")


@dataclass(frozen=True)
class Move:
    """An obstacle going in a straight line, while the robot rests at `path[index]` (or pushes from there)."""

    id: str
    index: int
    from_pose: Pose
    to_pose: Pose


class Figures(NamedTuple):
    """A plan's path length, displacement and cost."""

    length: float
    displacement: float
    cost: float

    @property
    def rank(self) -> tuple[float, float]:
        """The sort key of plans, best first: by cost, and length breaks ties."""
        return self.cost, self.length


@dataclass(frozen=True)
class Candidate:
    """A path and its moves, as a method proposes them. A caller gets one only as a `Plan`, once it is verified."""

    path: tuple[Pose, ...]
    moves: tuple[Move, ...] = ()
    removed: tuple[str, ...] = ()
    times: tuple[float, ...] = ()
    """Seconds from the start, one a waypoint."""
    controls: tuple[tuple[float, ...], ...] = ()
    """The robot model's inputs, one a segment."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """What the method has to say about its run, as JSON values."""

    @property
    def final_poses(self) -> dict[str, Pose]:
        """Where each moved obstacle ends, by its id."""
        return {move.id: move.to_pose for move in sorted(self.moves, key=lambda move: move.index)}

    def figures(self, scenario: Scenario) -> Figures:
        """Length, displacement and cost, computed from the path and the moves."""
        length = math.fsum(math.dist(a[:2], b[:2]) for a, b in pairwise(self.path))
        moved = [scenario.by_id[move.id] for move in self.moves]
        distances = [obstacle.shape.travel(move.from_pose, move.to_pose) for obstacle, move in zip(moved, self.moves)]
        if scenario.objective == "removal":
            cost = math.fsum(scenario.by_id[name].weight for name in self.removed)
        else:
            effort = math.fsum(obstacle.weight * distance for obstacle, distance in zip(moved, distances))
            cost = scenario.weights.path * length + scenario.weights.displacement * effort
        return Figures(length, math.fsum(distances), cost)


@dataclass(frozen=True, kw_only=True)
class Plan(Candidate):
    """The planner's answer."""

    status: str
    method: str
    length: float
    displacement: float
    cost: float
    lower_bound: float | None = None
    """No valid plan for the scenario costs less."""
    seconds: float = 0.0
    violations: tuple[str, ...] = ()
    """Empty, but for the paper's printed formulation, whose status is `unverified`."""

    @property
    def gap(self) -> float | None:
        """The plan costs at most this fraction more than the best one; None where that is not known."""
        if self.lower_bound is not None and self.cost <= self.lower_bound:
            return 0.0
        return self.cost / self.lower_bound - 1 if self.lower_bound else None
