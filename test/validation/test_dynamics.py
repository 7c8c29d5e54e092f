"""The verifier integrates a plan's controls. These plans are worked out by hand, without the driving code."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import disc, room

from mod_planner.model import Candidate, Move, Robot, Shape
from mod_planner.model.errors import InvalidInput
from mod_planner.model.robot import LIMITS
from mod_planner.validation.dynamics import dynamics_violations, velocities
from mod_planner.validation.motion_models import integrate

DISC = Shape(radius=0.3)
RAMP = ((1, 2, 0), (1.25, 2, 0), (1.5, 2, 0))
VALID = {
    "holonomic": Candidate(RAMP, times=(0, 1, 2), controls=((0.25, 0, 0),) * 2),
    "double_integrator": Candidate(RAMP, times=(0, 1, 2), controls=((0.5, 0, 0), (-0.5, 0, 0))),
    "differential": Candidate(RAMP, times=(0, 1, 2), controls=((0.25, 0),) * 2),
    "car": Candidate(RAMP, times=(0, 1, 2), controls=((0.5, 0), (-0.5, 0))),
}


def faults(model, candidate, shape=DISC, **limits):
    scenario = room(disc("bin", 5, 2, 0.5), robot=Robot(shape, model=model, **limits), start=candidate.path[0])
    return " | ".join(dynamics_violations(scenario, candidate))


@pytest.mark.parametrize("model", VALID)
def test_a_ramp_passes_and_each_tighter_limit_fails_it(model):
    assert faults(model, VALID[model]) == ""
    assert "max_speed" in faults(model, VALID[model], max_speed=0.2)
    assert "max_acceleration" in faults(model, VALID[model], max_acceleration=0.4)


@pytest.mark.parametrize("model", VALID)
@pytest.mark.parametrize("end", [(1.5, 2.01, 0), (1.51, 2, 0), (1.5, 2, 0.01)])
def test_a_path_that_the_controls_do_not_reach_fails(model, end):
    assert "miss the waypoint at index 2" in faults(model, replace(VALID[model], path=(*RAMP[:2], end)))


def test_slips_too_small_to_see_one_by_one_add_up():
    path = tuple((1 + 0.01 * step, 2 + 2e-4 * step, 0) for step in range(51))
    candidate = Candidate(path, times=tuple(range(51)), controls=((0.01, 0),) * 50)
    assert "miss the waypoint" in faults("differential", candidate)


def test_only_a_holonomic_plan_may_leave_out_its_controls():
    assert [model for model in VALID if not faults(model, Candidate(RAMP))] == ["holonomic"]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"times": (0, 1)}, "needs 3 times and 2 controls"),
        ({"times": (0, 2, 1)}, "never decrease"),
        ({"times": (0, 1, math.nan)}, "finite"),
        ({"controls": ((0.5, 0, 0), (-0.5, 0))}, "[acceleration, steering angle]"),
        ({"controls": ((1e308, 0.1), (1e308, 0.1))}, "miss the waypoint"),
    ],
)
def test_malformed_controls_are_named(change, expected):
    assert expected in faults("car", replace(VALID["car"], **change))


@pytest.mark.parametrize("model", ["car", "double_integrator"])
def test_the_robot_rests_at_moves_and_at_the_goal(model):
    candidate = VALID[model]
    assert "not at rest at index 1" in faults(model, replace(candidate, moves=(Move("bin", 1, (5, 2, 0), (5, 3, 0)),)))
    assert "not at rest at index 1" in faults(model, Candidate(RAMP[:2], times=(0, 1), controls=candidate.controls[:1]))


def test_a_velocity_model_needs_time_to_stop_for_a_move():
    path = ((1, 2, 0), (2, 2, 0), (2.1, 2, 0), (3.1, 2, 0))
    candidate = Candidate(path, times=(0, 2, 2.2, 4.2), controls=((0.5, 0),) * 3)
    assert faults("differential", candidate) == ""
    assert "max_acceleration" in faults(
        "differential", replace(candidate, moves=(Move("bin", 1, (5, 2, 0), (5, 3, 0)),))
    )


def test_steering_and_turning_limits():
    turn = 0.02 * math.tan(0.6) / 0.5
    path = tuple((1 + 0.02 / turn * math.sin(a), 2 + 0.02 / turn * (1 - math.cos(a)), a) for a in (0, turn, 2 * turn))
    candidate = Candidate(path, times=(0, 1, 2), controls=((0.04, 0.6), (-0.04, 0.6)))
    assert faults("car", candidate) == ""
    assert "max_steering" in faults("car", candidate, max_steering=0.5)
    assert "max_turn_rate" in faults("car", candidate, max_turn_rate=0.01)
    spin = Candidate(((1, 2, 0), (1, 2, 1)), times=(0, 1), controls=((0, 1),))
    assert faults("differential", spin) == ""
    assert "max_turn_acceleration" in faults("differential", spin, max_turn_acceleration=1)


def test_a_curve_may_not_hide_between_two_waypoints():
    quarter_circle = Candidate(((1, 2, 0), (2, 3, math.pi / 2)), times=(0, 5 * math.pi), controls=((0.1, 0.1),))
    assert "stray 0.29" in faults("differential", quarter_circle)
    full_turn = Candidate(((1, 2, 0), (1, 2, 0)), times=(0, 4 * math.pi), controls=((0, 0.5),))
    assert faults("differential", full_turn) == ""
    assert "stray" in faults("differential", full_turn, Shape.box(1, 0.5))


@pytest.mark.parametrize(("yaw", "valid"), [(0.0, True), (-0.5, False)])
def test_an_escape_may_curve_but_never_deeper_into_the_wall(yaw, valid):
    end = (1 + 0.2 * (math.sin(1) - math.sin(yaw)), 0.29 + 0.2 * (math.cos(yaw) - math.cos(1)), 1)
    candidate = Candidate(((1, 0.29, yaw), end), times=(0, 2 * (1 - yaw)), controls=((0.1, 0.5),))
    assert faults("differential", candidate).startswith("the controls stray") != valid


def test_the_car_formulas_agree_with_a_numerical_integrator():
    robot, controls = Robot(DISC, model="car"), np.array([(0.3, 0.4), (-0.5, -0.6), (0.2, 0.0)])
    state = [1, 2, 0.5, 0]
    for acceleration, steering in controls:

        def rates(_, s, acceleration=acceleration, steering=steering):
            return s[3] * math.cos(s[2]), s[3] * math.sin(s[2]), s[3] * math.tan(steering) / 0.5, acceleration

        state = solve_ivp(rates, (0, 2), state, rtol=1e-10, atol=1e-12).y[:, -1]
    assert integrate(robot, (1, 2, 0.5), np.full(3, 2.0), controls).poses[-1, -1] == pytest.approx(state[:3], abs=1e-7)


def test_velocities_are_in_the_robots_frame_and_zero_at_rest():
    sideways = replace(VALID["holonomic"], path=tuple((x, y, math.pi / 2) for x, y, _ in RAMP))
    assert np.allclose(velocities(Robot(DISC), sideways), [(0, 0, 0), (0, -0.25, 0), (0, 0, 0)])
    assert np.allclose(velocities(Robot(DISC, model="car"), VALID["car"]), [(0, 0, 0), (0.5, 0, 0), (0, 0, 0)])
    assert velocities(Robot(DISC), Candidate(RAMP)) == []


@pytest.mark.parametrize(("name", "value"), [*((name, 0) for name in LIMITS), ("max_steering", 1.6), ("model", "tank")])
def test_a_bad_robot_is_refused_by_field(name, value):
    with pytest.raises(InvalidInput, match=f"robot.{name}"):
        Robot(DISC, **{name: value})
