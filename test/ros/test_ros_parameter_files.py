"""Parameter files and namespaces."""

from pathlib import Path

import pytest
import yaml
from planner_support import CLEAR, NODE, Planner
from support import room

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.parameter_files import file_warnings, given_names, sections, under_namespace
from mod_planner.ros.interfaces.results import Result
from mod_planner.ros.launching.simulation_config import write_parameters

WIDE = """
mod_planner:
  ros__parameters:
    robot: {radius: 7e-1, radios: 1}
    robot_base_frame: "1e3"
    obstacle_topics: [movable_obstacles]
"""
"""A robot of 1.4 m. ROS reads a number where PyYAML would read text, and text only by its quotes."""


def written(folder, text):
    (folder / "parameters.yaml").write_text(text)
    return folder / "parameters.yaml"


def keyed(folder, *keys):
    return written(folder, "".join(f"{key}: {{ros__parameters: {{a: 1}}}}\n" for key in keys))


def test_a_file_keyed_by_the_bare_name_applies_under_the_namespace(graph, tmp_path):
    file = under_namespace(written(tmp_path, WIDE), graph.namespace)
    planner = Planner(graph, arguments=["--ros-args", "--params-file", file, "--"])
    planner.show(CLEAR)
    assert planner.ask().error_code == Result.NO_VALID_PATH
    assert "robot: radius 0.7 m" in planner.node.output
    assert "robot.radios is no parameter of this node (did you mean 'robot.radius'?)" in planner.node.output
    assert "no section" not in planner.node.output
    assert graph.set_parameter(NODE, "robot.footprint", "[[0, 0], [1, 0], [0, 1]]").successful
    assert "robot: footprint [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]" in planner.node.output


@pytest.mark.parametrize(("module", "name"), [("planner", "mod_planner"), ("nodes.pusher", "mod_pusher")])
def test_a_node_warns_of_a_file_that_misses_it_and_logs_the_robot_it_uses(graph, tmp_path, module, name):
    file = str(written(tmp_path, WIDE))
    node = graph.start(f"mod_planner.ros.{module}", arguments=["--ros-args", "--params-file", file, "--"])
    graph.until(lambda: "robot: radius 0.3 m" in node.output, "the robot in the log")
    assert f"{file} has no section for {graph.namespace}/{name}" in node.output


@pytest.mark.parametrize(
    ("keys", "namespaces", "expected"),
    [
        (["a", "/b", "/**", "/**/c", "/r/d"], ["r"], ["/r/a", "/r/b", "/**", "/**/c", "/r/d"]),
        (["a", "r/a"], ["/r/"], ["/a", "/r/a"]),
        (["r"], ["r"], ["/r/r"]),
        (["a"], ["r", "/fleet"], ["/fleet/r/a"]),
        (["a"], ["/r", "/fleet"], ["/r/a"]),
        (["a"], ["", "/fleet"], ["/fleet/a"]),
        (["a"], [""], ["/a"]),
    ],
)
def test_only_keys_that_would_miss_the_namespace_move(tmp_path, keys, namespaces, expected):
    assert [each.key for each in sections(Path(under_namespace(keyed(tmp_path, *keys), *namespaces)))] == expected


@pytest.mark.parametrize(
    ("keys", "warned"),
    [(["/**"], 0), (["/*/n"], 0), (["r/n", "s/n"], 0), (["n"], 1), (["/**", "n"], 1), (["/*"], 1), (["/**/m"], 1)],
)
def test_a_wildcard_does_not_hide_a_section_that_misses(tmp_path, keys, warned):
    assert len(list(file_warnings(["--params-file", str(keyed(tmp_path, *keys))], "/r/n"))) == warned


def test_names_on_the_command_line_count_for_the_node_they_are_for():
    assert given_names(["-p", "a:=1", "--param", "n:b:=x:y", "-p", "m:c:=1", "-r", "d:=e"], "/r/n") == ["a", "b"]


def test_a_broken_file_is_named(tmp_path):
    with pytest.raises(InvalidInput, match=r"parameters\.yaml: cannot be read"):
        under_namespace(written(tmp_path, "a: ["), "r")


def test_a_simulation_takes_a_file_keyed_as_nav2_s_are(tmp_path):
    nodes = {name: {"ros__parameters": {}} for name in ("mod_planner", "mod_pusher", "controller_server")}
    nodes["local_costmap"] = {"local_costmap": {"ros__parameters": {}}}
    made = write_parameters(room(), written(tmp_path, yaml.safe_dump(nodes)), tmp_path, pushing=True)
    assert yaml.safe_load(made.read_text())["mod_planner"]["ros__parameters"]["robot.manipulation"] == "push"
