"""Build a scenario around a valid plan, its witness, so that it is known to be solvable."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from mod_planner.collision.shapes import as_pose, solid
from mod_planner.collision.sweeps import Swept
from mod_planner.collision.walls import walls_of
from mod_planner.model import Candidate, Move, Obstacle, Scenario, Shape

_SPARE = 0.01
"""Metres that the witness keeps beyond what it must."""
_TRIES = 40
"""Random tracks that are tried, to move one obstacle out of the way."""


class WitnessBuilder:
    """Adds obstacles to a scenario that has a free `path`. Each new one moves before all that were added earlier."""

    def __init__(self, scenario: Scenario, path: np.ndarray, random: np.random.Generator) -> None:
        self.scenario, self.path, self.random = scenario, path, random
        robot = scenario.robot
        self.needed = _swept(robot.shape, path, robot.clearance)
        """What the robot, and the obstacles that move later, sweep."""
        self._standing = [solid(each.shape, each.pose) for each in scenario.obstacles]
        self._standing.append(solid(robot.shape, path[0], robot.clearance))
        self._walls = walls_of(scenario)
        self._obstacles = list(scenario.obstacles)
        self._legs: list[tuple[str, np.ndarray, np.ndarray]] = []

    def add(self, shape: Shape, home: np.ndarray, farthest: float, limited: bool = False) -> bool:
        """Stand an obstacle at `home`, if it fits there, and is out of the way or can be moved out of it."""
        body = solid(shape, home, _SPARE)
        if not self._is_free(body):
            return False
        obstacle = Obstacle(f"o{len(self._obstacles)}", as_pose(home), shape)
        if body.intersects(self.needed):
            tracks = (self._track(shape, home, farthest * (1 + tried) / _TRIES, limited) for tried in range(_TRIES))
            track = next((track for track in tracks if self._clears(shape, track)), None)
            if track is None:
                return False
            obstacle = replace(obstacle, rotatable=bool(np.ptp(track[:, 2])))
            obstacle = self._with_limits(obstacle, track) if limited else obstacle
            self._legs[:0] = [(obstacle.id, start, end) for start, end in pairwise(track)]
            self.needed = self.needed.union(_swept(shape, track))
        self._obstacles.append(obstacle)
        self._standing.append(body)
        return True

    def random_pose_on_path(self) -> np.ndarray:
        """A random place on the path, with the path's direction as its yaw."""
        line = shapely.LineString(self.path[:, :2])
        along = self.random.uniform(0.1, 1) * line.length
        before, here = shapely.get_coordinates(line.interpolate([along - 1e-3, along]))
        return np.r_[here, np.arctan2(*(here - before)[::-1])]

    def finished(self) -> tuple[Scenario, Candidate]:
        """The scenario, and its witness plan."""
        moves = [Move(name, index, as_pose(start), as_pose(end)) for index, (name, start, end) in enumerate(self._legs)]
        path = [self.path[0]] * len(moves) + list(self.path)
        return replace(self.scenario, obstacles=tuple(self._obstacles)), Candidate(
            tuple(map(as_pose, path)), tuple(moves)
        )

    def _is_free(self, body: shapely.Geometry) -> bool:
        return not (len(self._walls.tree.query(body, "intersects")) or shapely.intersects(body, self._standing).any())

    def _clears(self, shape: Shape, track: np.ndarray) -> bool:
        return not solid(shape, track[-1], _SPARE).intersects(self.needed) and self._is_free(_swept(shape, track))

    def _track(self, shape: Shape, home: np.ndarray, reach: float, may_turn: bool) -> np.ndarray:
        """Random poses that move an obstacle away: straight off, or first along its own length, as out of a door."""
        random, track = self.random, [home]
        if random.random() < 0.5:
            track.append(home + random.choice([-1, 1]) * reach * np.array([np.cos(home[2]), np.sin(home[2]), 0]))
            reach = random.uniform(0.5, 2.5) * (shape.reach + self.scenario.robot.shape.reach)
        direction = home[2] + random.choice([-1, 1]) * np.pi / 2 + random.normal(0, 0.5)
        turn = random.uniform(-1.5, 1.5) if may_turn and shape.arm and random.random() < 0.3 else 0.0
        return np.array([*track, track[-1] + (reach * np.cos(direction), reach * np.sin(direction), turn)])

    def _with_limits(self, obstacle: Obstacle, track: np.ndarray) -> Obstacle:
        """The obstacle with a random weight, and a random limit that its track keeps."""
        obstacle, kind = replace(obstacle, weight=float(self.random.choice([0.5, 1, 1, 3]))), self.random.integers(6)
        if kind == 0:
            return replace(obstacle, placements=(as_pose(track[-1]), as_pose(track[0] + (0, 0.05, 0))))
        if kind == 1:
            farthest = max(obstacle.shape.travel(track[0], pose) for pose in track)
            return replace(obstacle, max_displacement=farthest + _SPARE)
        if kind in (2, 3) and len(track) == 2:
            return replace(obstacle, axis=tuple(track[1, :2] - track[0, :2]), one_way=bool(kind == 3))
        return obstacle


def _swept(shape: Shape, poses: np.ndarray, margin: float = 0.0) -> shapely.Geometry:
    return Swept(shape, poses, spacing=0.1).core().buffer(shape.radius + margin + _SPARE)
