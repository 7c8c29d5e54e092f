"""Seeded properties: files round-trip, and the readers raise only the project's errors."""

import contextlib
import json
import math
import random
import shutil

import pytest
import yaml
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from PIL import Image
from support import ROOT, room

import mod_planner as mod
from mod_planner import InvalidInput, Move, Obstacle, Plan, Shape, Weights

FROZEN = ROOT / "test/fixtures/format_1"
READERS = {"scenario.yaml": mod.load_scenario, "plan.json": mod.load_plan, "map.yaml": mod.load_map}
pytestmark = pytest.mark.filterwarnings("ignore::mod_planner.InputWarning")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    phases=[Phase.generate],
    suppress_health_check=[*HealthCheck],
)

numbers, lengths = st.floats(-1e7, 1e7), st.floats(0.01, 100)
poses = st.tuples(numbers, numbers, st.floats(-7, 7))
names = st.sampled_from(
    ["007", "null", "no", "1e3", " a ", "a: b", "é #b", "<<", "```", "\u2028é #", "\xa0a"]
) | st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"]), min_size=1, max_size=12)
stars = st.lists(lengths, min_size=3, max_size=7).map(
    lambda radii: [
        (r * math.cos(n * math.tau / len(radii)), r * math.sin(n * math.tau / len(radii))) for n, r in enumerate(radii)
    ]
)
shapes = st.builds(Shape, radius=lengths) | st.builds(Shape.box, lengths, lengths) | st.builds(Shape, polygon=stars)
obstacles = st.builds(
    Obstacle,
    names,
    poses,
    shapes,
    movable=st.booleans(),
    weight=lengths,
    rotatable=st.booleans(),
    max_displacement=st.none() | lengths,
    axis=st.none() | st.tuples(lengths, numbers),
    placements=st.lists(poses, max_size=2),
    map_pose=st.none() | poses,
    mass=st.none() | lengths,
    friction=st.none() | lengths,
)
scenarios = st.builds(
    lambda obstacles, **fields: room(*obstacles, **fields),
    st.lists(obstacles, max_size=3, unique_by=lambda obstacle: obstacle.id),
    robot=st.builds(mod.Robot, shapes, clearance=lengths),
    start=poses,
    goal=poses | st.tuples(numbers, numbers),
    lane=st.just(()) | stars,
    objective=st.sampled_from(["displacement", "removal"]),
    weights=st.builds(Weights, lengths, lengths),
)


def tuples(items, least=0):
    return st.lists(items, min_size=least, max_size=3).map(tuple)


plans = st.builds(
    Plan,
    path=tuples(poses, 1),
    moves=tuples(st.builds(Move, names, st.integers(0, 99), poses, poses)),
    removed=tuples(names),
    times=tuples(lengths),
    controls=tuples(tuples(numbers, 2)),
    details=st.dictionaries(names, st.none() | st.booleans() | st.integers() | numbers | names, max_size=3),
    status=st.sampled_from(["optimal", "feasible", "unverified"]),
    method=names,
    length=lengths,
    displacement=lengths,
    cost=lengths,
    lower_bound=st.none() | lengths,
    seconds=lengths,
    violations=tuples(names),
)


@seeded
@given(scenarios)
def test_scenarios_round_trip(tmp_path, scenario):
    for name in ("s.yaml", "s.json"):
        mod.save_scenario(scenario, tmp_path / name)
        assert mod.load_scenario(tmp_path / name) == scenario


@seeded
@given(plans)
def test_plans_round_trip(tmp_path, plan):
    mod.save_plan(plan, tmp_path / "p.json")
    assert mod.load_plan(tmp_path / "p.json") == plan


def test_a_scenario_with_a_map_round_trips(tmp_path):
    scenario = mod.load_scenario(FROZEN / "scenario.yaml")
    mod.save_scenario(scenario, tmp_path / "s.yaml")
    assert mod.load_scenario(tmp_path / "s.yaml") == scenario


def places(node):
    """Every (container, key) of a parsed document."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


ODD = [
    None,
    True,
    -1,
    0,
    1e300,
    math.nan,
    10**400,
    "",
    "x",
    "[",
    "\0",
    "\ud800",
    "~x",
    [],
    [[]],
    [1],
    [None] * 3,
    {},
    {"a": 1},
]


@pytest.mark.parametrize("name", READERS)
def test_any_value_in_any_field_is_read_or_refused(tmp_path, name):
    shutil.copytree(FROZEN, tmp_path, dirs_exist_ok=True)
    document, refused = yaml.safe_load((FROZEN / name).read_bytes()), 0
    for holder, key in list(places(document)):
        kept = holder[key]
        for odd in ODD if isinstance(key, str) else ODD[::5]:
            holder[key] = odd
            (tmp_path / name).write_text(json.dumps(document))
            try:
                READERS[name](tmp_path / name)
            except InvalidInput as error:
                assert str(error).startswith(str(tmp_path / name))
                refused += 1
        holder[key] = kept
    assert refused > 100


@pytest.mark.parametrize("name", [*READERS, "map.pgm", "map.png"])
def test_damaged_bytes_are_read_or_refused(tmp_path, name):
    shutil.copytree(FROZEN, tmp_path, dirs_exist_ok=True)
    if name == "map.png":
        Image.open(FROZEN / "map.pgm").save(tmp_path / name)
        (tmp_path / "map.yaml").write_text((FROZEN / "map.yaml").read_text().replace(".pgm", ".png"))
    whole, chance, read = (tmp_path / name).read_bytes(), random.Random(name), 0
    entry = name if name in READERS else "map.yaml"
    for _ in range(200):
        at, noise = chance.randrange(len(whole)), bytes(chance.choices(b"\0\xff\xe9\t\n \"'[]{}:,-&*!|>%?#9e.", k=2))
        (tmp_path / name).write_bytes(whole[:at] + noise + whole[at + chance.choice([0, 1, 5, len(whole)]) :])
        with contextlib.suppress(InvalidInput):
            READERS[entry](tmp_path / entry)
            read += 1
    assert read < 200
