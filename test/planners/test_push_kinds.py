"""Turning pushes, shoves and interleaving: what is planned, and what the verifier and the oracle hold it to."""

import math
from dataclasses import replace
from itertools import groupby

import pytest
from support import box, disc, room

from mod_planner import plan, verify
from mod_planner.benchmarks.interleaved_rooms import interleaved_room
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.benchmarks.trolley_rooms import trolley_room
from mod_planner.collision.rigid_motion import turned_about
from mod_planner.collision.shapes import as_pose
from mod_planner.execution.legs import whole_pushes
from mod_planner.model import Candidate, Move, Robot, Shape
from mod_planner.model.errors import InvalidInput, NoPlanFound
from mod_planner.planners.push import search
from mod_planner.validation.verifier import geometry_violations

ROUND = Shape(radius=0.3)
TURNER = Robot(ROUND, 0.03, manipulation="push", turning_pushes=True)
SHOVER = Robot(ROUND, 0.03, manipulation="push", shove_mass=25)
TROLLEY = box("trolley", 3, 1, 0.4, 1.5, rotatable=True)
POSTS = box("south", 6, 0.3, 0.2, 0.6, movable=False), box("north", 6, 1.7, 0.2, 0.6, movable=False)
CORRIDOR = room(TROLLEY, *POSTS, robot=TURNER, start=(1, 1, 0), goal=(7, 1), bounds=(0, 0, 8, 2))
ROW = disc("near", 3.0, 0.5, 0.4), disc("far", 3.85, 0.5, 0.4)
ALLEY = room(*ROW, robot=SHOVER, start=(1, 0.5, 0), goal=(3.2, 0.5), bounds=(0, 0, 6, 1))
"""The goal is under the nearer of two drums, and there is no way round it to the other."""


def with_robot(scenario, **fields):
    return replace(scenario, robot=replace(scenario.robot, **fields))


def with_first(scenario, **fields):
    return replace(scenario, obstacles=(replace(scenario.obstacles[0], **fields), *scenario.obstacles[1:]))


def assert_both_refuse(scenario, candidate, cause):
    assert cause in "; ".join(geometry_violations(scenario, candidate))
    assert oracle_faults(scenario, candidate)


@pytest.mark.parametrize(
    "fields", [{}, {"model": "differential", "allow_reversing": False}, {"shape": Shape.box(0.4, 0.4)}], ids=str
)
def test_a_trolley_across_a_corridor_is_turned_in_one_push(fields):
    scenario = with_robot(CORRIDOR, **fields)
    result = plan(scenario)
    ((move, _),) = whole_pushes(result.moves)
    assert 0.5 < abs(move.to_pose[2]) < math.pi / 2
    assert oracle_faults(scenario, result) == []
    assert "cannot turn" in "; ".join(verify(with_robot(scenario, turning_pushes=False), result))


@pytest.mark.parametrize(
    "scenario",
    [
        with_robot(CORRIDOR, turning_pushes=False),
        with_first(CORRIDOR, rotatable=False),
        with_first(CORRIDOR, max_displacement=0.5),
    ],
)
def test_nothing_is_turned_unless_the_robot_and_the_obstacle_allow_it(scenario, monkeypatch):
    monkeypatch.setattr(search, "_STEPS_TO_FIND", 300)
    with pytest.raises(NoPlanFound, match="trolley"):
        plan(scenario)


def test_a_differential_footprint_pushes_a_cart_along_a_curve_to_clear_a_post():
    robot = replace(TURNER, shape=Shape.box(0.5, 0.5), model="differential")
    things = box("cart", 2, 2, 0.6, 0.6, rotatable=True), box("wall", 4.5, 1.0, 3, 1.6, yaw=0.2, movable=False)
    scenario = room(*things, robot=robot)
    chords = turn(scenario, (1.449, 2), pivot=(1.449, 5.0), step=0.02, count=20)
    assert geometry_violations(*chords) == oracle_faults(*chords) == []
    assert_both_refuse(*turn(scenario, (1.449, 2), pivot=(1.449, 3.0), step=0.02), "15 degrees")


def turn(scenario, touching, pivot, step=0.03, count=4, slip=0.0):
    """The scenario for, and the candidate of, a push that turns the first obstacle about a point."""
    obstacle, angles = scenario.obstacles[0], [k * step for k in range(count + 1)]
    poses = [as_pose(pose) for pose in turned_about(pivot, obstacle.pose, angles)]
    path = [as_pose(turned_about(pivot, (touching[0], touching[1] + slip * angle, 0), angle)) for angle in angles]
    moves = tuple(Move(obstacle.id, k, poses[k], poses[k + 1]) for k in range(count))
    return replace(scenario, start=path[0], goal=path[-1]), Candidate(tuple(path), moves)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"pivot": (3, 2.0)}, "does not pass through the contact"),
        ({"pivot": (2.8, 1.5)}, "15 degrees"),
        ({"touching": (2.45, 0.6)}, "not touching"),
        ({"slip": 0.1}, "as one body"),
        ({"step": 0.2, "count": 1}, "too long"),
    ],
)
def test_a_turn_that_friction_would_not_make_is_refused(change, cause):
    scenario, stable = replace(CORRIDOR, bounds=(0, -1, 8, 3)), {"touching": (2.499, 0.6), "pivot": (3, 1.502)}
    assert geometry_violations(*turn(scenario, **stable)) == oracle_faults(*turn(scenario, **stable)) == []
    assert_both_refuse(*turn(scenario, **stable | change), cause)


@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_one_obstacle_is_shoved_with_another(model):
    scenario = with_robot(ALLEY, model=model)
    result = plan(scenario)
    assert {move.id for move in result.moves} == {"near", "far"}
    assert oracle_faults(scenario, result) == []
    assert verify(with_robot(scenario, shove_mass=0), result)


@pytest.mark.parametrize(
    "scenario",
    [
        with_robot(ALLEY, shove_mass=0),
        with_robot(ALLEY, shove_mass=12),
        with_first(ALLEY, max_displacement=5),
        replace(ALLEY, obstacles=(ROW[0], replace(ROW[1], mass=26))),
        replace(ALLEY, keep_clear=[[(4.5, 0), (6, 0), (6, 1), (4.5, 1)]]),
        replace(ALLEY, bounds=(0, 0, 4.6, 1)),
    ],
)
def test_nothing_is_shoved_that_is_too_heavy_or_limited_or_has_no_room(scenario):
    with pytest.raises(NoPlanFound):
        plan(scenario)


def test_a_single_push_is_preferred_to_a_shove():
    assert len(plan(replace(ALLEY, obstacles=ROW[:1])).moves) == 1


def test_a_footprint_may_not_shove():
    with pytest.raises(InvalidInput, match="round robot"):
        replace(SHOVER, shape=Shape.box(0.5, 0.4))


def shove(near=(0.2, 0), far=(0.151, 0), step=0.2, turn=0.0):
    path = (2.299, 0.5, 0.0), (2.299 + step, 0.5, 0.0)
    ends = [(each.pose[0] + x, each.pose[1] + y, turn) for each, (x, y) in zip(ROW, (near, far))]
    moves = tuple(Move(each.id, 0, each.pose, end) for each, end in zip(ROW, ends))
    return replace(ALLEY, start=path[0], goal=path[1]), Candidate(path, moves)


@pytest.mark.parametrize(
    ("scenario", "candidate", "cause"),
    [
        (*shove(far=(0.2, 0)), "nothing shoves 'far'"),
        (*shove(far=(0.151, 0.08)), "'far' goes more than 15 degrees off"),
        (*shove((0.3, 0), (0.251, 0), 0.3), "longer than"),
        (*shove(turn=0.1), "cannot turn"),
        (with_robot(shove()[0], shove_mass=15), shove()[1], "a load of more"),
        (with_first(shove()[0], axis=(1, 0)), shove()[1], "has limits"),
    ],
)
def test_a_shove_that_breaks_the_rule_is_refused(scenario, candidate, cause):
    assert geometry_violations(*shove()) == oracle_faults(*shove()) == []
    assert_both_refuse(scenario, candidate, cause)


@pytest.mark.parametrize("generator", [trolley_room, interleaved_room])
@pytest.mark.parametrize("seed", [5, 12])
def test_a_generated_room_comes_with_a_valid_witness_and_is_solved(generator, seed):
    scenario, witness = generator(seed)
    assert geometry_violations(scenario, witness) == []
    assert plan(scenario).cost < witness.figures(scenario).cost


def test_the_coarse_search_alone_comes_back_to_a_box(monkeypatch):
    monkeypatch.setattr(search, "_STEPS_TO_FIND", 0)
    visits = [name for name, _ in groupby(move.id for move in plan(interleaved_room(7).scenario).moves)]
    assert len(visits) > len(set(visits))
