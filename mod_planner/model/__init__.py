"""Frozen values that check themselves. No solver and no I/O."""

from mod_planner.model.checks import Point, Pose
from mod_planner.model.obstacle import Obstacle
from mod_planner.model.occupancy import OccupancyMap
from mod_planner.model.options import Options
from mod_planner.model.plan import Candidate, Figures, Move, Plan
from mod_planner.model.robot import Robot
from mod_planner.model.scenario import Scenario, Weights
from mod_planner.model.shape import Shape, wrap

__all__ = [
    "Candidate",
    "Figures",
    "Move",
    "Obstacle",
    "OccupancyMap",
    "Options",
    "Plan",
    "Point",
    "Pose",
    "Robot",
    "Scenario",
    "Shape",
    "Weights",
    "wrap",
]
