"""The benchmark's scenarios: the paper's four domains, and rooms small enough to solve whole."""

from importlib import resources

import numpy as np

from mod_planner.formats.scenario import load_scenario
from mod_planner.model import Obstacle, Robot, Scenario, Shape

DOMAINS = ("square_1", "square_2", "robot", "random")
SMALL = tuple(f"small_{seed}" for seed in range(10))
SMALL_HORIZON = 6
"""Steps of the printed formulation in a small room."""
SMALL_SLICES = (1, 2, 3, 4)


def scenario_of(domain: str) -> Scenario:
    if domain in SMALL:
        return _small_room(SMALL.index(domain))
    return load_scenario(str(resources.files("mod_planner") / "scenarios" / f"{domain}.yaml"))


def _small_room(seed: int) -> Scenario:
    """A passage of 8 x 2.8 m, with three discs that each leave the robot too little room on either side."""
    uniform = np.random.default_rng(seed).uniform
    places = [(x + uniform(-0.1, 0.1), uniform(1.25, 1.55), 0.0) for x in (2.3, 4.0, 5.7)]
    discs = tuple(Obstacle(f"c{at}", pose, Shape(radius=uniform(0.6, 0.75))) for at, pose in enumerate(places))
    start, goal = (0.6, uniform(0.7, 2.1), 0.0), (7.4, uniform(0.7, 2.1))
    return Scenario(Robot(Shape(radius=0.5)), start, goal, bounds=(0, 0, 8, 2.8), obstacles=discs)
