"""What many tests share: small scenarios, and the reference material that a clone may lack."""

import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from mod_planner.model import Obstacle, Robot, Scenario, Shape

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
SCENARIOS = ROOT / "mod_planner" / "scenarios"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the maps and the judge in ../shared")


def disc(name, x, y, radius, **fields):
    return Obstacle(name, (x, y, 0.0), Shape(radius=radius), **fields)


def box(name, x, y, width, height, yaw=0.0, **fields):
    return Obstacle(name, (x, y, yaw), Shape.box(width, height), **fields)


def room(*obstacles, radius=0.3, **fields):
    """A 10 x 4 m room, crossed from left to right."""
    defaults = {"robot": Robot(Shape(radius=radius)), "start": (1, 2, 0), "goal": (9, 2, 0), "bounds": (0, 0, 10, 4)}
    return Scenario(obstacles=obstacles, **{**defaults, **fields})


def assert_judge_accepts(scenario_file, plan_file):
    """Run the independent judge, as a separate program."""
    command = [sys.executable, SHARED / "check_plan.py", scenario_file, plan_file]
    verdict = subprocess.run(command, capture_output=True, text=True, check=False)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def moved_world(scenario, angle=0.0, shift=(0.0, 0.0), mirror=False):
    """The same problem mirrored in the x axis, then turned, then shifted. Bounds turn only by right angles."""
    sign, cos, sin = -1 if mirror else 1, math.cos(angle), math.sin(angle)

    def turned(point):
        return cos * point[0] - sin * sign * point[1], sin * point[0] + cos * sign * point[1]

    def placed(pose):
        x, y = turned(pose)
        return x + shift[0], y + shift[1], *(sign * yaw + angle for yaw in pose[2:])

    def flipped(shape):
        return replace(shape, polygon=tuple((x, sign * y) for x, y in shape.polygon))

    def obstacle(old):
        axis, placements = old.axis and turned(old.axis), tuple(map(placed, old.placements))
        return replace(old, pose=placed(old.pose), shape=flipped(old.shape), axis=axis, placements=placements)

    xs, ys = zip(placed(scenario.bounds[:2]), placed(scenario.bounds[2:]))
    return replace(
        scenario,
        robot=replace(scenario.robot, shape=flipped(scenario.robot.shape)),
        start=placed(scenario.start),
        goal=placed(scenario.goal),
        bounds=(min(xs), min(ys), max(xs), max(ys)),
        lane=tuple(map(placed, scenario.lane)),
        obstacles=tuple(map(obstacle, scenario.obstacles)),
    )
