"""The world and the controllers under MuJoCo, with no planner."""

import math

import numpy as np
import pytest
from support import box, disc, room

from mod_planner.execution import STOP, MoveOutcome, MoveResult, PushController, Velocity
from mod_planner.execution.path_follower import PathFollower
from mod_planner.execution.simulation import World
from mod_planner.model import Move, Obstacle, OccupancyMap, Robot, Shape
from mod_planner.model.errors import Unsupported

pytest.importorskip("mujoco")

ROUND, FLAT = Shape(radius=0.3), Shape.box(0.6, 0.5)
AHEAD = Velocity(0.4)
CUP = Shape(polygon=((-1, -0.7), (0.3, -0.7), (0.3, 0.7), (-1, 0.7), (-1, 0.5), (0, 0.5), (0, -0.5), (-1, -0.5)))


def push(world, move, shift=(0.0, 0.0, 0.0)):
    """`shift` is a lasting error in the readings of the obstacle."""
    pusher = PushController(world.scenario.robot, world.scenario.by_id[move.id].shape, move)
    while world.time < 120:
        step = pusher.step(world.robot_pose, tuple(np.add(world.obstacle_pose(move.id), shift)), world.time)
        if isinstance(step, MoveResult):
            return step
        world.step(step)
    pytest.fail("the push did not end")


def test_an_obstacle_moves_by_contact_alone_and_friction_stops_it():
    world = World(room(box("crate", 2.5, 2, 0.6, 0.6), disc("far", 2.5, 3, 0.3)))
    world.step(AHEAD, 2)
    assert (world.obstacle_pose("crate"), world.touches) == ((2.5, 2, 0), set())
    world.step(AHEAD, 3)
    assert world.touches == {(None, "crate")}
    world.step(STOP, 2)
    assert world.obstacle_pose("crate")[0] == pytest.approx(world.robot_pose[0] + 0.6, abs=0.02)
    assert world.robot_pose[0] > 2.8
    assert world.obstacle_pose("far") == (2.5, 3, 0)


@pytest.mark.parametrize(
    ("fields", "moves"),
    [
        ({"mass": 50}, True),
        ({"mass": 80}, False),
        ({"mass": 80, "friction": 0.1}, True),
        ({"mass": 30, "friction": 1.2}, False),
        ({"mass": 1e-6}, True),
        ({"mass": 1e9}, False),
        ({"movable": False}, False),
        ({"axis": (1, 0)}, True),
        ({"axis": (0, 1)}, False),
        ({"axis": (-1, 0), "one_way": True}, False),
    ],
    ids=str,
)
def test_mass_friction_and_rails_decide_what_gives_way(fields, moves):
    world = World(room(box("crate", 1.7, 2, 0.6, 0.6, **fields)))
    world.step(AHEAD, 3)
    assert world.obstacle_pose("crate") == pytest.approx((world.robot_pose[0] + 0.6, 2, 0), abs=0.05)
    assert (world.robot_pose[0] > 1.25) == moves  # The impact alone may shift it by a few centimetres.


def test_the_robot_drives_into_a_concave_obstacles_hollow():
    world = World(room(Obstacle("cup", (3, 2, 0), CUP, movable=False)))
    world.step(AHEAD, 6)
    assert world.robot_pose[:2] == pytest.approx((2.7, 2), abs=0.01)


def test_a_wall_of_a_turned_map_far_from_the_origin_stops_the_robot():
    cells = np.zeros((40, 100), int)
    cells[:, 60:62] = 100
    x, y, yaw = 500_000, 4_000_000, math.pi / 2
    grid = OccupancyMap(cells, 0.1, (x, y, yaw))
    world = World(room(map=grid, bounds=None, start=(x - 2, y + 1, yaw), goal=(x - 2, y + 2)))
    world.step(AHEAD, 15)
    assert world.robot_pose[1] - y == pytest.approx(5.7, abs=0.01)
    assert world.touches == {(None, None)}


def test_an_id_is_text_and_never_markup():
    name = '"/><geom name="world" & </worldbody> \u7bb1'
    world = World(room(disc(name, 1.7, 2, 0.3), disc("world", 2.35, 2, 0.3)))
    world.step(AHEAD, 1)
    assert world.touches == {(None, name), (name, "world")}


@pytest.mark.parametrize(("model", "turns"), [("differential", True), ("car", False)])
def test_wheels_do_not_slide_and_a_car_does_not_spin(model, turns):
    world = World(room(robot=Robot(ROUND, model=model)))
    world.step(Velocity(0, 0.4, 0.5), 1)
    assert world.robot_pose[:2] == pytest.approx((1, 2), abs=1e-3)
    assert (world.robot_pose[2] > 0.4) == turns


@pytest.mark.parametrize("model", ["holonomic", "differential"])
@pytest.mark.parametrize("body", [ROUND, FLAT], ids=["round", "flat"])
@pytest.mark.parametrize(
    "obstacle", [box("it", 3, 2.02, 0.8, 0.8, 0.03), disc("it", 3, 2.02, 0.25)], ids=["box", "disc"]
)
def test_feedback_brings_a_misplaced_obstacle_to_its_target(model, body, obstacle):
    world = World(room(obstacle, robot=Robot(body, model=model), start=(1.9, 2.2, 0.6)))
    result = push(world, Move("it", 0, (3, 2, 0), (4.5, 2, 0)))
    assert result.outcome is MoveOutcome.DONE
    assert math.dist(world.obstacle_pose("it")[:2], (4.5, 2)) < 0.04
    assert not world.touches


@pytest.mark.parametrize("error", [-0.03, 0.03])
@pytest.mark.parametrize(("mass", "outcome"), [(10, MoveOutcome.DONE), (500, MoveOutcome.STUCK)])
def test_a_push_is_judged_right_when_contact_comes_early_or_late(error, mass, outcome):
    world = World(room(box("it", 3, 2, 0.8, 0.8, mass=mass), start=(2, 2, 0)))
    result = push(world, Move("it", 0, (3, 2, 0), (3.5, 2, 0)), (error, 0, 0))
    assert result.outcome is outcome
    assert result.pose[0] == pytest.approx(3.5 if mass == 10 else 3 + error, abs=0.01)


def test_an_obstacle_that_jams_on_the_way_is_not_called_stuck():
    world = World(room(box("it", 3, 2, 0.8, 0.8), box("post", 4, 2, 0.2, 2, movable=False), start=(2, 2, 0)))
    result = push(world, Move("it", 0, (3, 2, 0), (4.5, 2, 0)))
    assert (result.outcome, result.reason) == (MoveOutcome.OFF_TARGET, "it jammed after 0.50 m")


def test_a_car_is_refused_a_push():
    with pytest.raises(Unsupported, match="car cannot push"):
        PushController(Robot(ROUND, model="car"), ROUND, Move("it", 0, (3, 2, 0), (4, 2, 0)))


@pytest.mark.parametrize("blocked", [False, True])
def test_the_follower_says_whether_it_arrived(blocked):
    world = World(room(box("post", 2, 2 if blocked else 3.5, 0.2, 0.8, movable=False)))
    follower = PathFollower(world.scenario.robot, [(1, 2, 0), (3, 2, 0), (3, 1, 2)], world.robot_pose)
    while (command := follower.step(world.robot_pose, world.time)) is not None:
        world.step(command)
    assert follower.arrived != blocked
    assert world.robot_pose == pytest.approx((1.6, 2, 0) if blocked else (3, 1, 2), abs=0.01)


@pytest.mark.parametrize(("slant", "course"), [(0.2, 0.2), (0.5, math.atan(0.3))])
def test_the_bumper_grips_within_its_cone_of_friction_and_slips_outside(slant, course):
    start = (1.8, 2 + 0.5 * math.tan(course))
    world = World(room(box("crate", *start, 1, 1)))
    world.step(Velocity(0.2 * math.cos(slant), 0.2 * math.sin(slant)), 1)
    x, y, _ = world.obstacle_pose("crate")
    assert math.atan2(y - start[1], x - start[0]) == pytest.approx(course, abs=0.03)


@pytest.mark.parametrize("heading", [0, math.pi / 4])
def test_floor_friction_is_the_same_in_every_direction(heading):
    def slid(mass):
        drum = disc("drum", 1 + 0.6 * math.cos(heading), 2 + 0.6 * math.sin(heading), 0.3, mass=mass)
        world = World(room(drum, start=(1, 2, heading)))
        world.step(Velocity(0.1), 3)
        return math.dist(world.obstacle_pose("drum")[:2], drum.pose[:2])

    assert slid(60) > 0.15  # 235 N of the base's 250.
    assert slid(68) < 0.02


def test_a_wheeled_robot_takes_a_new_grip_on_a_box_that_turns():
    world = World(room(box("it", 3, 2, 0.7, 0.7), robot=Robot(ROUND, model="differential"), start=(2.2, 2, 0)))
    result = push(world, Move("it", 0, (3, 2, 0), (7, 2, 0)), (0, 0.015, 0))
    assert result.outcome is MoveOutcome.DONE
    assert abs(world.obstacle_pose("it")[2]) < 0.2
