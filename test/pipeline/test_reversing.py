"""robot.allow_reversing."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import box, room

from mod_planner import Robot, Shape, plan, verify
from mod_planner.model.errors import NoPlanFound
from mod_planner.trajectory.nonlinear.dubins import dubins_paths
from mod_planner.validation.dynamics import velocities

CAR = Robot(Shape.box(1.2, 0.7), model="car", wheelbase=1.0, max_steering=0.46)
CART = Robot(Shape.box(0.9, 0.5), model="differential")


def forwards_only(scenario):
    return replace(scenario, robot=replace(scenario.robot, allow_reversing=False))


def slowest(scenario, result):
    return min(forward for forward, _, _ in velocities(scenario.robot, result))


@pytest.mark.parametrize("goal", [(4, 10, 0), (21, 10, math.pi)])
def test_a_car_whose_goal_is_behind_it_drives_round(goal):
    scenario = forwards_only(room(robot=CAR, start=(22, 10, 0), goal=goal, bounds=(0, 0, 30, 20)))
    result = plan(scenario)
    assert slowest(scenario, result) > -1e-6
    assert result.length < math.dist(goal[:2], (22, 10)) + 2.5 * math.pi / CAR.max_curvature


def test_a_dead_end_can_be_left_only_backwards():
    scenario = room(robot=CART, start=(8, 0.4, 0), goal=(2, 0.4, 0), bounds=(0, 0, 10, 0.8))
    backwards = plan(scenario)
    assert backwards.controls[0][0] < 0
    assert verify(forwards_only(scenario), backwards) == [
        "the robot reverses after index 0, but robot.allow_reversing is false"
    ]
    with pytest.raises(NoPlanFound, match="allow_reversing"):
        plan(forwards_only(scenario))


@pytest.mark.parametrize("shape", [Shape(radius=0.3), Shape.box(0.6, 0.4)])
def test_backing_off_from_a_push_is_no_reversing(shape):
    door = (box("low", 5, 0.7, 0.2, 1.4, movable=False), box("high", 5, 3.3, 0.2, 1.4, movable=False))
    robot = Robot(shape, 0.05, "differential", "push", allow_reversing=False)
    scenario = room(*door, box("crate", 5, 2, 0.5, 0.8), robot=robot)
    result = plan(scenario)
    reversing = [index for index, (speed, _) in enumerate(result.controls) if speed < -1e-9]
    assert reversing == [move.index + 1 for move in result.moves] != []


def test_a_robot_that_can_go_sideways_ignores_it():
    scenario = room(robot=Robot(Shape.box(0.9, 0.5)), start=(8, 0.4, 0), goal=(2, 0.4, 0), bounds=(0, 0, 10, 0.8))
    assert plan(forwards_only(scenario)).length == pytest.approx(6)


def test_dubins_paths_end_at_the_pose_and_keep_the_radius():
    for start, end in np.random.default_rng(0).uniform(-3, 3, (30, 2, 3)):
        for poses in dubins_paths(start, end, 1.0, 0.1):
            assert poses[-1, :2] == pytest.approx(end[:2], abs=1e-5)
            assert math.remainder(poses[-1, 2] - end[2], math.tau) == pytest.approx(0, abs=1e-5)
            steps = np.diff(poses, axis=0)
            assert (np.abs(steps[:, 2]) <= 1.001 * np.hypot(steps[:, 0], steps[:, 1]) + 1e-9).all()
