"""Solvers work near the origin, so that coordinates in the millions (UTM) cost them no precision."""

from dataclasses import replace
from typing import Any

from mod_planner.model import Candidate, Point, Scenario

TILE = 1024.0
"""Metres. The local origin is a multiple of this, so shifts are exact and goals on one map share it."""


def local_origin(scenario: Scenario) -> Point:
    """The point near the scenario that solvers take for their origin."""
    x, y = (scenario.map.origin if scenario.map is not None else scenario.start)[:2]
    return round(x / TILE) * TILE, round(y / TILE) * TILE


def _shift(place: Any, x: float, y: float) -> Any:
    return None if place is None else (place[0] + x, place[1] + y, *place[2:])


def shift_scenario(scenario: Scenario, x: float, y: float) -> Scenario:
    """The scenario, translated by (x, y)."""
    if not (x or y):
        return scenario
    bounds, grid = scenario.bounds, scenario.map
    return replace(
        scenario,
        start=_shift(scenario.start, x, y),
        goal=_shift(scenario.goal, x, y),
        via=tuple(_shift(point, x, y) for point in scenario.via),
        keep_clear=tuple(tuple(_shift(corner, x, y) for corner in zone) for zone in scenario.keep_clear),
        lane=tuple(_shift(corner, x, y) for corner in scenario.lane),
        bounds=None if bounds is None else _shift(bounds[:2], x, y) + _shift(bounds[2:], x, y),
        map=None if grid is None else replace(grid, origin=_shift(grid.origin, x, y)),
        obstacles=tuple(
            replace(
                obstacle,
                pose=_shift(obstacle.pose, x, y),
                map_pose=_shift(obstacle.map_pose, x, y),
                placements=tuple(_shift(placement, x, y) for placement in obstacle.placements),
            )
            for obstacle in scenario.obstacles
        ),
    )


def shift_candidate(candidate: Candidate, x: float, y: float) -> Candidate:
    """The candidate translated by (x, y), with plain floats in place of numpy's."""
    x, y = float(x), float(y)

    def shifted(pose: Any) -> Any:
        return _shift(tuple(map(float, pose)), x, y)

    return replace(
        candidate,
        path=tuple(shifted(pose) for pose in candidate.path),
        moves=tuple(
            replace(move, index=int(move.index), from_pose=shifted(move.from_pose), to_pose=shifted(move.to_pose))
            for move in candidate.moves
        ),
    )
