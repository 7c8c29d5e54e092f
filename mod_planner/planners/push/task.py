"""What stays the same through one search: the floor, the prices, and the margins."""

import math

import numpy as np

from mod_planner.geometry.walls import walls_of
from mod_planner.model import Obstacle, Scenario
from mod_planner.planners.job import Job
from mod_planner.planners.push.contacts import can_be_pushed
from mod_planner.planners.push.floor import floor_for

MARGIN = 0.05
"""Metres to spare, where there is room: in a gap that a push opens, and between a pushed obstacle and the rest."""
SHORTEST_PUSH = 0.05
"""Metres. Less than this is lost in the noise of a pose."""
RISK = 1.5
"""Metres of path that are worth driving to avoid a slanted push, a grazing one, or one that opens a tight gap."""


class Task:
    """The robot travels as a disc of `radius`, inside which it can turn and still keep its clearance."""

    def __init__(self, scenario: Scenario, job: Job) -> None:
        self.scenario, self.job, self.robot = scenario, job, scenario.robot
        self.radius = self.robot.shape.reach + self.robot.clearance
        self.floor = floor_for(walls_of(scenario), scenario.lane, self.radius)
        weights = scenario.weights
        self.path_weight = weights.path or 1e-4 * weights.displacement or 1.0
        """Above zero, so that length breaks ties."""
        self.prices = np.array([self._price(obstacle) for obstacle in scenario.obstacles])
        """Metres of path that cost as much as a metre of each obstacle's move; infinite if it cannot be pushed."""

    def _price(self, obstacle: Obstacle) -> float:
        if not can_be_pushed(self.robot, obstacle):
            return math.inf
        return self.scenario.weights.displacement * obstacle.weight / self.path_weight
