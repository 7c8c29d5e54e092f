"""The verifier against the second oracle and the lower bound, and the oracle against plans that are plainly wrong."""

from dataclasses import replace

import numpy as np
import pytest
from support import box, disc, room

from mod_planner.benchmarks import crosscheck
from mod_planner.benchmarks.crosscheck.scenes import KINDS
from mod_planner.benchmarks.general import cases
from mod_planner.benchmarks.oracle import oracle_faults
from mod_planner.benchmarks.oracle.sampling import Outline
from mod_planner.benchmarks.versions import this_version
from mod_planner.cli.main import main
from mod_planner.model import Candidate, Move, Plan, Robot, Shape

STRAIGHT = ((1, 2, 0), (9, 2, 0))
BIN = disc("bin", 5, 2, 0.5)
ASIDE = Plan(
    STRAIGHT,
    (Move("bin", 0, BIN.pose, (5, 2.8, 0)),),
    status="feasible",
    method="",
    length=8,
    displacement=0.8,
    cost=16,
)


@pytest.mark.parametrize("first", range(len(KINDS)), ids=list(KINDS))
def test_no_plan_passes_only_the_verifier_or_costs_less_than_the_bound(first):
    verdicts = {seed: crosscheck.crosscheck(seed) for seed in range(first, 50 * len(KINDS), len(KINDS))}
    assert {seed: each for seed, each in verdicts.items() if each.objections or each.overshoot} == {}
    assert 10 <= sum(each.accepted for each in verdicts.values()) <= 40


def test_the_command_fails_with_a_verifier_that_passes_everything(monkeypatch, capsys):
    assert main(["bench", "crosscheck", "--scenes", "10"]) == 0
    monkeypatch.setattr(crosscheck, "geometry_violations", lambda *_: [])
    assert main(["bench", "crosscheck", "--scenes", "10"]) == 1
    assert "seed " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (room(BIN, robot=Robot(Shape(radius=0.3), 0.01)), "too near 'bin'"),
        (room(BIN, box("sheet", 7, 2, 0.002, 1)), "too near 'sheet'"),
        (room(BIN, bounds=(0, 1.71, 10, 4), start=(1, 2, 0)), "too near a wall"),
        (room(BIN, bounds=(0, 0, 10, 3.29)), "into a wall"),
        (room(BIN, box("post", 5, 3.39, 0.2, 0.2)), "into 'post'"),
        (room(replace(BIN, max_displacement=0.79)), "budget"),
        (room(replace(BIN, placements=[(5, 2.81, 0)])), "placements"),
        (room(replace(BIN, movable=False)), "fixed"),
        (room(replace(BIN, axis=(1, 1))), "axis"),
        (room(replace(BIN, axis=(0, -1), one_way=True)), "wrong way"),
        (room(replace(BIN, weight=2)), "cost"),
        (room(BIN, goal=(9, 2.01)), "goal"),
        (room(BIN, lane=[(0, 1), (4, 1), (5, 2.1), (6, 1), (10, 1), (10, 3), (0, 3)]), "lane"),
        (room(BIN, robot=Robot(Shape(radius=0.3), manipulation="push")), "not pushed"),
    ],
)
def test_the_oracle_finds_each_kind_of_fault(scenario, expected):
    assert oracle_faults(room(BIN), ASIDE) == []
    assert expected in " ".join(oracle_faults(scenario, ASIDE))


def test_the_oracle_does_not_take_a_point_level_with_a_corner_for_inside():
    x, y = 0.1486145631576315, 0.19062988020080326
    ell = Outline(Shape(polygon=((-x, -y), (x, -y), (x, y / 3), (x / 3, y / 3), (x / 3, y), (-x, y))))
    levels = np.array([level + step * 7e-18 for level in (-y, y / 3, y) for step in range(-8, 9)])
    assert (ell.inside_by(np.zeros((1, 3)), np.r_[-1 + 1j * levels, 1 + 1j * levels][None]) < 0).all()


def test_the_oracle_takes_a_removal():
    assert oracle_faults(room(BIN, objective="removal"), Candidate(STRAIGHT, removed=("bin",))) == []
    assert oracle_faults(room(BIN), Candidate(STRAIGHT, removed=("bin",)))


def test_the_benchmark_counts_as_wrong_what_the_oracle_refuses(monkeypatch):
    case = cases.Case({"room": room(BIN)})
    monkeypatch.setattr("mod_planner.benchmarks.versions.oracle_faults", lambda *_: ["a fault"])
    assert [record["outcome"] for record in cases.measure(case, this_version(), "search", 600, 1)] == ["wrong"]
