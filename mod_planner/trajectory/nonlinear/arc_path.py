"""A path of circular arcs, the unknown of the nonlinear program, and initial guesses at it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from mod_planner.model import Candidate, Robot, Scenario, wrap
from mod_planner.trajectory.headings import headings_of
from mod_planner.trajectory.nonlinear.dubins import dubins_paths
from mod_planner.validation.motion_models import arc_change

MOST_TURN = 0.6
"""The most radians that one arc turns."""
_MOST_ARCS = 300
"""About the most arcs in a path. A long path gets longer arcs."""
_DUBINS_REACH, _DUBINS_SLACK = 4.0, 1.05
"""Turning radii from each end at which a Dubins path meets the candidate's, and the factor on its own radius."""


@dataclass(frozen=True)
class ArcPath:
    """Poses, with yaws that do not wrap, joined by arcs. Each arc keeps its gear: 1 forwards, -1 backwards."""

    poses: np.ndarray
    gears: np.ndarray
    step: float
    """The usual length of an arc, in metres."""
    nodes: dict[int, int]
    """The pose that stands for each of the candidate's waypoints that has moves."""


class _TurnStyle(NamedTuple):
    """A corner sharper than `sharp` radians is taken by shunting, with a change of gear every `per_gear` radians."""

    sharp: float
    per_gear: float


_STYLES = (_TurnStyle(1.7, 1.1), _TurnStyle(0.4, 0.7), _TurnStyle(0.25, 0.17))


def initial_guesses(scenario: Scenario, candidate: Candidate) -> Iterator[ArcPath]:
    """Arc paths that follow a candidate, the plainest first: forwards, and with few changes of gear."""
    if scenario.robot.forwards_only:
        yield from _forward_guesses(scenario, candidate)
        return
    seen, ways = set(), _ways_to_face(scenario, candidate)
    for way, style in sorted(product(range(len(ways)), range(len(_STYLES))), key=lambda pair: 1.5 * pair[0] + pair[1]):
        arc_path = _GuessBuilder(scenario.robot, candidate, _STYLES[style]).follow(ways[way], scenario.goal_yaw)
        if (key := arc_path.poses.tobytes()) not in seen:
            seen.add(key)
            yield arc_path


def _forward_guesses(scenario: Scenario, candidate: Candidate) -> Iterator[ArcPath]:
    """Guesses that never reverse. A car joins and leaves the candidate's path by Dubins paths, the shortest first."""
    builder = _GuessBuilder(scenario.robot, candidate, _TurnStyle(math.inf, math.inf))
    plain = builder.follow(headings_of(scenario, candidate, False), scenario.goal_yaw)
    plain = replace(plain, gears=np.ones(len(plain.gears)))
    if scenario.robot.model != "car":
        yield plain
        return
    poses, radius, stops = plain.poses, _DUBINS_SLACK * builder.radius, sorted(plain.nodes.values())
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(poses[:, :2], axis=0).T))]
    joins, leaves = np.searchsorted(along, [_DUBINS_REACH * radius, along[-1] - _DUBINS_REACH * radius])
    joins, leaves = min([joins, *(stop for stop in stops if stop)]), max([leaves, *stops])
    spans = [(0, joins), (leaves, len(poses) - 1)] if joins <= leaves else [(0, len(poses) - 1)]
    choices = [dubins_paths(poses[first], poses[last], radius, plain.step) for first, last in spans]
    for parts in sorted(product(*choices), key=lambda parts: sum(map(len, parts))):
        joined = np.vstack([parts[0], poses[joins + 1 : leaves + 1], parts[1][1:]]) if len(parts) > 1 else parts[0]
        joined[:, 2] = np.unwrap(joined[:, 2])
        nodes = {index: node and node + len(parts[0]) - 1 - joins for index, node in plain.nodes.items()}
        yield ArcPath(joined, np.ones(len(joined) - 1), plain.step, nodes)


def _ways_to_face(scenario: Scenario, candidate: Candidate) -> list[list[float | None]]:
    """Headings for driving forwards or backwards all the way. Backwards is first only if short and straighter."""
    robot, forwards = scenario.robot, headings_of(scenario, candidate, False)
    backwards = [None if heading is None else heading + math.pi for heading in forwards]

    def turning(headings: list[float | None]) -> float:
        yaws = [yaw for yaw in (candidate.path[0][2], *headings, scenario.goal_yaw) if yaw is not None]
        return sum(abs(wrap(b - a)) for a, b in pairwise(yaws))

    short = candidate.figures(scenario).length < 4 * (robot.shape.reach + 1 / robot.max_curvature)
    ways = [backwards, forwards] if short and turning(backwards) < turning(forwards) else [forwards, backwards]
    return ways if robot.shape.is_disc else [ways[0], headings_of(scenario, candidate, True), ways[1]]


class _GuessBuilder:
    """Lays arcs along a candidate's segments, and takes its corners in one style."""

    def __init__(self, robot: Robot, candidate: Candidate, style: _TurnStyle) -> None:
        self.candidate, self.style, self.radius = candidate, style, 1 / robot.max_curvature
        length = np.hypot(*np.diff(np.array(candidate.path)[:, :2], axis=0).T).sum()
        self.step = max(min(robot.shape.reach, 0.35), 0.3 * self.radius, length / _MOST_ARCS)
        self.poses = [np.array(candidate.path[0], float)]
        self.gears: list[int] = []
        self.nodes: dict[int, int] = {}

    def follow(self, headings: list[float | None], goal_yaw: float | None) -> ArcPath:
        stops, gear, path = {move.index for move in self.candidate.moves}, 1, np.array(self.candidate.path, float)
        for index, heading in enumerate(headings):
            if index in stops:
                self._stop(index, gear)
            if heading is not None:
                way = path[index + 1, :2] - path[index, :2]
                gear = 1 if way @ (math.cos(heading), math.sin(heading)) > 0 else -1
                self._run(path[index], path[index + 1], heading, gear, index + 1 in stops or index + 2 == len(path))
        if len(headings) in stops:
            self._stop(len(headings), gear)
        self._arrive(path[-1], goal_yaw, gear)
        return ArcPath(np.array(self.poses), np.array(self.gears, float), self.step, self.nodes)

    def _add(self, pose: np.ndarray, gear: int) -> None:
        self.poses.append(pose)
        self.gears.append(gear)

    def _stop(self, index: int, gear: int) -> None:
        if len(self.gears) in self.nodes.values():
            self._add(self.poses[-1], gear)
        self.nodes[index] = len(self.gears)

    def _run(self, here: np.ndarray, there: np.ndarray, heading: float, gear: int, needed: bool) -> None:
        """A candidate's short segments are skipped, unless they end at a pose that is `needed`."""
        length = math.dist(self.poses[-1][:2], there[:2])
        if length < self.step / 2 and not needed:
            return
        self._turn(heading, gear)
        start, count = self.poses[-1], max(1, round(length / self.step))
        yaw = start[2] + wrap(heading - start[2])
        origin = here if math.dist(here[:2], there[:2]) > self.step else start
        for share in np.linspace(0, 1, count + 1)[1:]:
            self._add(np.array([*origin[:2] + share * (there[:2] - origin[:2]), yaw]), gear)

    def _turn(self, yaw: float, gear: int) -> None:
        """Shunt through a sharp turn. For a gentler one add arcs of no length, which the solver draws out."""
        turn = wrap(yaw - self.poses[-1][2])
        if abs(turn) <= self.style.sharp:
            count = int(abs(turn) / (MOST_TURN / 2))
            for _ in range(count):
                self._add(self.poses[-1] + (0, 0, turn / (count + 1)), gear)
            return
        legs = max(2, math.ceil(abs(turn) / self.style.per_gear))
        each = math.ceil(self.style.per_gear / (MOST_TURN / 2))
        part = np.array(turn / legs / each)
        for leg in range(legs):
            way = -gear if leg % 2 == 0 else gear
            for _ in range(each):
                self._add(self.poses[-1] + arc_change(self.poses[-1][2], way * abs(part) * self.radius, part), way)

    def _arrive(self, goal: np.ndarray, yaw: float | None, gear: int) -> None:
        if yaw is not None:
            self._turn(yaw, gear)
        last = self.poses[-1]
        end = np.array([*goal[:2], last[2] + (0.0 if yaw is None else wrap(yaw - last[2]))])
        # Spare arcs leave even the shortest path enough freedom to meet the goal exactly.
        spare = (
            [gear, gear] if len(self.gears) > 8 and self.style is _STYLES[0] else [gear] * 3 + [-gear] * 4 + [gear] * 3
        )
        for way in spare:
            self._add(end, way)
