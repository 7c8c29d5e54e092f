"""Scenario files as people save them, and the refusal of what is wrong or too large."""

import dataclasses
import json
import tracemalloc

import pytest
import yaml
from support import box, disc, room

from mod_planner import InputWarning, InvalidInput, Obstacle, Robot, Shape, load_scenario, save_scenario
from mod_planner.formats.files import MAX_FILE_BYTES
from mod_planner.model import limits

CLEAN = """\
version: 1
bounds: [0, 0, 10, 4]
robot:
  radius: 0.3
  model: double_integrator
start: [1, 2, 0]
goal: [9, 2, 0]
obstacles:
- {id: café bin, pose: [4, 2, 0], radius: 0.5}
- id: '7'
  pose: [6, 2, 0]
  polygon: [[0, 0], [1, 0], [0, 1]]
  movable: false
"""
EXPECTED = room(
    disc("café bin", 4, 2, 0.5),
    Obstacle("7", (6, 2, 0), Shape(polygon=((0, 0), (1, 0), (0, 1))), movable=False),
    robot=Robot(Shape(radius=0.3), model="double_integrator"),
)


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, name="my scène.yaml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(tmp_path / name)

    return write_and_load


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    assert load(CLEAN.replace("\n", line_end).encode(encoding)) == EXPECTED
    as_json = json.dumps(yaml.safe_load(CLEAN), indent="\t", ensure_ascii=False)
    assert load(as_json.replace("\n", line_end).encode(encoding), "s.JSON") == EXPECTED


@pytest.mark.parametrize(
    "old, new",
    [
        ("0.3", "'0.3'"),
        ("0.3", "3e-1"),
        ("0.3", ".3"),
        ("'7'", "7"),
        ("double_integrator", "Double Integrator"),
        ("radius: 0.3", "Radius: 0.3"),
        ("false", "No"),
        ("false", '"FALSE"'),
        ("[[0, 0], [1, 0], [0, 1]]", "[[0, 1], [1, 0], [0, 0]]"),
        ("[[0, 0], [1, 0], [0, 1]]", "[[0, 0], [1, 0], [0, 1], [0, 0]]"),
        ("start: [1, 2, 0]", "start: [1, 2]"),
        ("version: 1\n", "---\n"),
        ("version: 1\n", "version: 1.0\nlane:\nmap: null\n"),
        ("  radius: 0.3", "\xa0\xa0radius:\xa00.3"),
        ("  movable: false", "  <<: {movable: false}"),
        (CLEAN, f"```yaml\n{CLEAN}```\n"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_other_spellings_give_the_same_scenario(load, old, new):
    assert load(edited(old, new)) == EXPECTED


@pytest.mark.parametrize("name", ["007", "1.10", "1e3", "no", "null", "2024-01-02", "0x1F", "12:30", "é#1"])
def test_an_id_stays_as_written(load, name):
    assert load(edited("'7'", name)).obstacles[1].id == name


def test_a_hash_inside_quotes_starts_no_comment(load):
    assert load(edited("'7'", "'bin #2 é' # é")).obstacles[1].id == "bin #2 é"


def test_nav2s_quoted_footprint(load):
    scenario = load(edited("radius: 0.3", 'footprint: "[[-1, -1], [1, -1], [1, 1], [-1, 1]]"'))
    assert scenario.robot.shape == Shape.box(2, 2)


def test_a_yaw_in_degrees_gets_a_warning(load):
    with pytest.warns(InputWarning, match="radians, not degrees"):
        load(edited("[9, 2, 0]", "[9, 2, 90]"))


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("obstacles:", "obstacels:", "unknown key 'obstacels' .did you mean 'obstacles'"),
        ("movable", "moveable", "obstacle '7': unknown key 'moveable' .did you mean 'movable'"),
        ("model: double_integrator", "model: diferential", "robot.model .*did you mean 'differential'"),
        ("goal: [9, 2, 0]", "goal: [9, 2]\ngoal: [1, 1]", "line 8: the key 'goal' is repeated"),
        ("goal: [9, 2, 0]", "goal: [9, 2]\nGoal: [1, 1]", "the key 'goal' is repeated"),
        ("'7'", "café bin", "id 'café bin' is used 2 times"),
        ("[4, 2, 0]", "[4, .nan, 0]", r"obstacle 'café bin': pose\[1\] must be a finite number"),
        ("[4, 2, 0]", "[4, 1e999, 0]", "must be a finite number"),
        ("[4, 2, 0]", "[4, 2, 0, 1]", "pose must be a list of 2 or 3 numbers"),
        ("radius: 0.5", "size: [1, -1]", "obstacle 'café bin': size must be above zero"),
        ("radius: 0.5", "radius: 0,5", "decimals with a point"),
        ("radius: 0.3", "radius: 0,3", "robot: radius .*decimals with a point"),
        ("radius: 0.5", "radius: 1, size: [1, 1]", "exactly one of radius, size, polygon; found radius and size"),
        ("radius: 0.5", "radius: 1, weight: -1", "weight must be zero or more"),
        ("radius: 0.5", "radius: 1, mass: 0", "mass must be above zero"),
        ("radius: 0.5", "radius: 1, max_displacement: 0", "max_displacement must be above zero"),
        ("radius: 0.5", "radius: 1, one_way: true", "one_way needs an axis"),
        ("radius: 0.5", "radius: 1, axis: [0, 0]", "axis must not be"),
        ("[0, 1]]", "[0, 1], [1, 1]]", "obstacle '7': polygon crosses itself"),
        ("[0, 1]]", "[2, 0]]", "polygon has no area"),
        ("false", "perhaps", "movable must be true or false"),
        ("version: 1", "version: 2\nnovelty: 1", "version 2 is newer"),
        ("bounds: [0, 0, 10, 4]\n", "", "needs a map, bounds or both"),
        ("[0, 0, 10, 4]", "[0, 10, 0, 4]", "bounds must be .xmin, ymin, xmax, ymax."),
        ("bounds: [0, 0, 10, 4]", "map: nowhere.yaml", "map: .*nowhere.yaml: cannot be read"),
        ("start: [1, 2, 0]\n", "", "start is missing"),
        ("  radius", "\tradius", "line 4.*tab"),
        ("'7'", '"a\\e[31m"', "control character"),
        ("0.3", "!!python/object/apply:os.getcwd []", "tag .* is not supported"),
        (CLEAN, CLEAN + "---\n" + CLEAN, "one YAML document, not 2"),
        (CLEAN, " \n", "the file is empty"),
        (CLEAN, "image: a.pgm", "this is a map"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_refusals_name_the_file_the_field_and_the_cause(load, old, new, cause):
    with pytest.raises(InvalidInput, match=rf"my scène\.yaml: .*{cause}"):
        load(edited(old, new))


@pytest.mark.parametrize(
    "content, cause",
    [
        ('{"goal": 1, "goal": 2}', "'goal' is repeated"),
        ('// note\n{"goal": 1}', "line 1.*no comments"),
        ('{"goal": 1,\n}', "(?i)comma"),
        ('{"id": "café"}'.encode("cp1252"), "line 1: the byte 0xe9 .* save the file as UTF-8"),
    ],
)
def test_refusals_of_json(load, content, cause):
    with pytest.raises(InvalidInput, match=cause):
        load(content, "s.json")


def alias_bomb():
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 20)]
    return "\n".join(["a0: &a0 [1, 1]", *lines])


def with_obstacles(*obstacles):
    return json.dumps(yaml.safe_load(CLEAN) | {"obstacles": obstacles})


def one(**fields):
    return with_obstacles({"id": "a", "pose": [0, 0], **fields})


@pytest.mark.parametrize(
    "make, cause",
    [
        (alias_bomb, "aliases are expanded"),
        (lambda: "a: &a [*a]", "no finished anchor"),
        (lambda: "a: " + "[" * 10_000, "nested deeper than the limit"),
        (lambda: '{"a": ' + "[" * 100_000 + "]" * 100_000 + "}", "nested deeper than the limit"),
        (lambda: '{"a": ' + "[" * 40 + "]" * 40 + "}", "nested deeper than the limit"),
        (lambda: "a: [" + "1," * 1_000_001 + "]", "limit of 1,000,000 values"),
        (lambda: with_obstacles(*[{}] * (limits.MAX_OBSTACLES + 1)), "too many obstacles"),
        (lambda: one(polygon=[[n, n * n] for n in range(limits.MAX_VERTICES + 1)]), "too many points"),
        (lambda: one(radius=1, placements=[[0, 0]] * (limits.MAX_PLACEMENTS + 1)), "too many placements"),
        (lambda: one(radius=1, id="x" * 300), "too many characters"),
        (lambda: one(radius=1, pose=[1e12, 0]), "past the limit"),
        (lambda: one(radius=1e-9), "outside the limits"),
        (lambda: edited("[0, 0, 10, 4]", "[0, 0, 1e7, 4]"), "outside the limits"),
    ],
)
def test_past_a_limit_the_refusal_takes_little_memory(load, make, cause):
    content = make()
    assert peak_of_refusal(lambda: load(content), cause) < 40e6


def test_a_huge_file_is_not_read_whole(tmp_path):
    with (tmp_path / "s.yaml").open("wb") as file:
        file.truncate(20 * MAX_FILE_BYTES)
    assert peak_of_refusal(lambda: load_scenario(tmp_path / "s.yaml"), "limit of 16 MiB") < 40e6


def peak_of_refusal(read, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InvalidInput, match=cause):
            read()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_the_limit_on_all_vertices_together():
    shape = Shape(polygon=[(n, n * n / 1000) for n in range(limits.MAX_VERTICES)])
    with pytest.raises(InvalidInput, match="too many vertices"):
        room(*(Obstacle(str(n), (0, 0, 0), shape) for n in range(101)))


@pytest.mark.parametrize("field", [f for f in dataclasses.fields(Robot) if f.name != "shape"], ids=lambda f: f.name)
def test_every_field_of_the_robot_passes_through_a_file(tmp_path, field):
    other = {"model": "car", "manipulation": "push"}.get(field.name, 0.125)
    value = not field.default if isinstance(field.default, bool) else other
    scenario = room(box("a", 5, 2, 1, 1), robot=Robot(Shape.box(1, 0.5), **{field.name: value}))
    save_scenario(scenario, tmp_path / "s.yaml")
    assert getattr(load_scenario(tmp_path / "s.yaml").robot, field.name) == value
