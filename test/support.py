"""What many tests share: small scenarios, and the reference material that a clone may lack."""

import subprocess
import sys
from pathlib import Path

import pytest

from mod_planner.model import Obstacle, Robot, Scenario, Shape

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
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
