"""Turning pushes and shoves under MuJoCo's physics, and what stops them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import box, disc, room

from mod_planner.collision.rigid_motion import turned_about
from mod_planner.collision.shapes import as_pose
from mod_planner.execution import STOP, MoveOutcome, MoveResult, PushSettings, Velocity
from mod_planner.execution.shoving import ShoveController, parted
from mod_planner.execution.simulation import Conditions, World, simulate
from mod_planner.execution.simulation.mjcf import Friction
from mod_planner.execution.turning import TurnController
from mod_planner.model import Move, Robot, Shape
from mod_planner.planners.push.turning import turning_contacts

pytest.importorskip("mujoco")
ROUND = Shape(radius=0.3)
CART = box("cart", 3, 2, 0.7, 0.7, rotatable=True)
DRUMS = disc("near", 3.0, 0.5, 0.4), disc("far", 3.85, 0.5, 0.4)
ALLEY = room(
    *DRUMS, robot=Robot(ROUND, 0.03, "differential", "push", shove_mass=25), start=(2, 0.5, 0), bounds=(0, 0, 7, 1)
)


def turn(body=ROUND, model="differential", spread=1.0, others=lambda world: (), cart=CART):
    """Push the cart along a planned arc. Returns the result, the move, and the commands."""
    robot = Robot(body, 0.03, model, "push", turning_pushes=True)
    contact = turning_contacts(robot, CART.shape, 0.0)[2 if body.is_disc or model == "holonomic" else 0]
    angle = math.copysign(min(1.0, 1.2 * abs(contact.curvature)), contact.curvature)
    move = Move("cart", 0, CART.pose, as_pose(turned_about(contact.pivot + CART.pose[:2], CART.pose, angle)))
    start, touching = (as_pose((*contact.station(np.array(CART.pose), back), contact.yaw)) for back in (0.1, 0.0))
    friction = Friction(0.3, np.ones(1), np.array([spread]))
    world, commands = World(room(cart, robot=robot, start=start, bounds=(0, -2, 8, 6)), friction=friction), []
    controller = TurnController(robot, CART.shape, move, touching, PushSettings(blocked_patience=1))
    while True:
        step = controller.step(world.robot_pose, world.obstacle_pose("cart"), world.time, others(world))
        if isinstance(step, MoveResult):
            return step, move, commands
        commands.append(step)
        world.step(step)


@pytest.mark.parametrize("model", ["holonomic", "differential"])
@pytest.mark.parametrize("body", [ROUND, Shape.box(0.6, 0.45)], ids=["round", "flat"])
def test_feedback_holds_the_arc_of_a_cart_that_turns_more_easily_than_planned(body, model):
    result, move, _ = turn(body, model, spread=0.87)
    assert result.outcome is MoveOutcome.DONE
    assert math.dist(result.pose[:2], move.to_pose[:2]) < 0.04 and abs(result.pose[2] - move.to_pose[2]) < 0.05


def test_a_turn_does_not_begin_with_someone_where_only_the_arc_leads():
    _, move, _ = turn()
    person = disc(
        "person", move.to_pose[0], move.to_pose[1] + math.copysign(0.45, move.to_pose[2]), 0.15, movable=False
    )
    result, _, commands = turn(others=lambda world: [person] if world.time else [])
    assert (result.outcome, set(commands)) == (MoveOutcome.BLOCKED, {STOP})


@pytest.mark.parametrize(
    ("fields", "outcome"),
    [
        ({"cart": replace(CART, mass=500)}, MoveOutcome.STUCK),
        ({"cart": replace(CART, pose=(3, 2, 0.4))}, MoveOutcome.OFF_TARGET),
        ({"spread": 3.0}, MoveOutcome.OFF_TARGET),
        ({"others": lambda world: [replace(CART, movable=world.time < 3)]}, MoveOutcome.BLOCKED),
    ],
)
def test_a_turn_that_goes_wrong_ends_early(fields, outcome):
    result, move, _ = turn(**fields)
    assert result.outcome is outcome and abs(result.pose[2] - move.to_pose[2]) > 0.3


def test_a_turn_that_was_broken_off_is_left_along_the_tangent_there():
    robot = Robot(ROUND, 0.03, "holonomic", "push", turning_pushes=True)
    contact = turning_contacts(robot, CART.shape, 0.0)[2]
    pivot, touching = contact.pivot + CART.pose[:2], as_pose((*contact.station(np.array(CART.pose), 0), contact.yaw))
    end, cart, pose = (
        as_pose(turned_about(pivot, each, math.copysign(angle, contact.curvature)))
        for each, angle in ((CART.pose, 1.5), (CART.pose, 1.0), (touching, 1.0))
    )
    controller = TurnController(robot, CART.shape, Move("cart", 0, CART.pose, end), touching)
    controller.back_off(pose, cart)
    command = controller.step(pose, cart, 0.05)
    assert command.x < 0 and command.y == pytest.approx(0, abs=1e-6)


def test_a_trolley_is_turned_out_of_a_corridor():
    posts = box("south", 5, 0.25, 0.2, 0.5, movable=False), box("north", 5, 1.75, 0.2, 0.5, movable=False)
    robot = Robot(Shape(radius=0.28), 0.04, "differential", "push", turning_pushes=True)
    trolley = box("trolley", 2, 1, 0.4, 1.5, rotatable=True)
    scenario = room(trolley, *posts, robot=robot, start=(1, 1, 0), goal=(5.5, 1), bounds=(0, 0, 6, 2))
    report = simulate(scenario, Conditions(noise=0.02, friction_error=0.3))
    assert report.reached and not report.contacts and abs(report.moved["trolley"][2]) > 0.5


def test_the_robot_shoves_a_little_at_a_time():
    report = simulate(replace(ALLEY, goal=(4, 0.5)), Conditions(noise=0.02, mass_error=0.5, friction_error=0.3))
    assert report.reached and set(report.moved) == {"near", "far"}
    assert sum("shoved a little" in each.reason for each in report.replans) >= 2


def test_a_shove_that_jams_is_not_tried_for_ever():
    report = simulate(replace(ALLEY, goal=(3.2, 0.5)), Conditions(heavy=("far",)))
    assert report.outcome == "no_plan" and report.stuck and report.duration < 40


def test_a_shove_that_ends_at_the_goal_needs_no_further_plan_though_a_mass_was_understated():
    report = simulate(replace(ALLEY, goal=(2.6, 0.5, 1.0)), Conditions(masses={"far": 30}))
    assert report.reached and not report.replans


def shover():
    moves = [Move(each.id, 0, each.pose, (each.pose[0] + 0.6, 0.5, 0)) for each in DRUMS]
    controller = ShoveController(ALLEY.robot, [(2.3, 0.5, 0), (2.9, 0.5, 0)], moves, (2.3, 0.5, 0))
    controller.step((2.3, 0.5, 0), [*DRUMS, disc("bystander", 3.9, 1.3, 0.2, movable=False)], 0.0)
    return lambda *known, time=0.1: controller.step((2.3, 0.5, 0), known, time)


@pytest.mark.parametrize("movable", [False, True])
def test_a_shove_waits_for_anything_new_ahead_of_the_last_obstacle(movable):
    assert isinstance(command := shover()(*DRUMS), Velocity) and command.x > 0
    step, new = shover(), disc("new", 4.7, 0.5, 0.2, movable=movable)
    assert step(*DRUMS, new) == STOP
    assert step(*DRUMS, new, time=11.0)[0] is MoveOutcome.BLOCKED


def test_a_shove_ends_when_what_it_moves_may_not_be_shoved():
    assert shover()(DRUMS[0], replace(DRUMS[1], movable=False))[0] is MoveOutcome.BLOCKED
    nudged = replace(DRUMS[1], pose=(3.85, 0.7, 0)), disc("bystander", 3.9, 1.45, 0.2, movable=False)
    assert "'bystander' has moved" in shover()(DRUMS[0], *nudged)[1]


def test_light_things_that_seem_to_overlap_are_parted():
    near, far = parted(replace(ALLEY, obstacles=(DRUMS[0], replace(DRUMS[1], pose=(3.79, 0.5, 0))))).obstacles
    assert (near.pose[0], far.pose[0]) == pytest.approx((2.9945, 3.7955), abs=1e-4)
