"""What the overlay changes in a Nav2 parameter file, and what it leaves."""

import subprocess
import sys

import pytest
import yaml
from overlay_support import GLOBAL, LOCAL, NAV2, Overlaid, document

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.launching.overlay.parameter_file import ParameterFile

MONITOR = "collision_monitor"


def test_only_the_navigator_s_trees_and_patience_and_the_monitor_s_topic_change(tmp_path):
    made = Overlaid(tmp_path)
    assert yaml.safe_load(made.given.read_text()) == document()
    before = ParameterFile(made.given)
    changed = {
        name
        for node in NAV2
        for name, value in made.nav2.node(node).all().items()
        if before.node(node).get(name) != value
    }
    trees = {"default_nav_to_pose_bt_xml", "default_nav_through_poses_bt_xml"}
    assert changed == {*trees, "wait_for_service_timeout", "default_cancel_timeout", "front.topic"}
    assert all(name in made.nav2.node(node) for node in NAV2 for name in before.node(node).all())


def test_every_scan_source_is_filtered_and_times_out(tmp_path):
    sources = {
        "observation_sources": ["front", "rear", "depth"],
        "source_timeout": 0.0,
        "rear": {"topic": "/rear/scan", "source_timeout": 0.3},
        "depth": {"type": "pointcloud", "topic": "points"},
        "cmd_vel_out_topic": "base/cmd_vel",
    }
    made = Overlaid(tmp_path, {MONITOR: sources})
    monitor, pusher = made.nav2.node(MONITOR), made.nodes["mod_pusher"]
    filtered = [monitor.get("front.topic"), monitor.get("rear.topic")]
    assert made.nodes["mod_scan_filter"] == {"scan_topics": ["scan", "/rear/scan"], "filtered_topics": filtered}
    assert pusher["filtered_topics"] == filtered == ["scan_for_monitor", "/rear/scan_for_monitor"]
    assert (monitor.get("front.source_timeout"), monitor.get("rear.source_timeout")) == (1.0, 0.3)
    assert (pusher["cmd_vel_topic"], pusher["monitor_output_topic"]) == ("cmd_vel_nav", "base/cmd_vel")
    assert monitor.get("depth.topic") == "points"
    assert "depth is a pointcloud" in made.warnings


@pytest.mark.parametrize(("mover", "started"), [("none", set()), ("gazebo", {"mod_gazebo_mover"})])
def test_without_pushing_the_monitor_is_untouched(tmp_path, mover, started):
    made = Overlaid(tmp_path, mover=mover)
    assert made.nav2.node(MONITOR).all() == ParameterFile(made.given).node(MONITOR).all()
    assert set(made.nodes) == {"mod_planner", "mod_executor", *started}
    assert made.planner["robot.manipulation"] == "any"


def test_a_file_with_no_monitor_gets_one_on_its_lidar(tmp_path):
    layer = {"observation_sources": "laser cloud", "laser": {"topic": "/lidar"}, "cloud": {"data_type": "PointCloud2"}}
    made = Overlaid(tmp_path, {MONITOR: None, LOCAL: {"plugins": ["voxels"], "voxels": layer}})
    monitor = made.nav2.node(MONITOR)
    assert [monitor.get(f"{each}.topic") for each in monitor.names("observation_sources")] == ["/lidar_for_monitor"]
    assert (monitor.get("base_frame_id"), monitor.get("odom_frame_id")) == ("chassis", "wheels")
    assert [monitor.get(f"{each}.action_type") for each in monitor.names("polygons")] == ["approach"]
    assert "no collision monitor" in made.warnings


@pytest.mark.parametrize(
    ("version", "written", "stamped"),
    [("1.3.13", None, False), ("1.3.13", True, True), ("1.4.2", None, True), ("1.4.2", False, False)],
)
def test_the_pusher_speaks_the_chain_s_type(tmp_path, version, written, stamped):
    made = Overlaid(tmp_path, {"/**": {"enable_stamped_cmd_vel": written}}, version=version)
    assert made.nodes["mod_pusher"]["enable_stamped_cmd_vel"] is stamped
    assert made.warnings == ""
    assert not any("error_code" in name for name in made.nav2.node("bt_navigator").all())


def test_a_chain_of_mixed_types_is_reported(tmp_path):
    assert (
        f"{MONITOR} and velocity_smoother differ"
        in Overlaid(tmp_path, {MONITOR: {"enable_stamped_cmd_vel": True}}).warnings
    )


def test_the_pusher_reaches_beyond_the_goal_checker(tmp_path):
    nodes = Overlaid(tmp_path, {"controller_server": {"general": {"xy_goal_tolerance": 0.6}}}).nodes
    assert 0.6 < nodes["mod_executor"]["handover_distance"] < nodes["mod_pusher"]["max_offset"]


def test_the_user_s_sections_win_and_the_robot_is_set_once(tmp_path):
    box = {"footprint": "[[0.4, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.4, -0.2]]"}
    own = {"robot": {"radius": 0.5, "clearance": 0.2}, "obstacle_topics": ["carts"], "autostart": False}
    extra = tmp_path / "extra.yaml"
    extra.write_text("/**/mod_planner: {ros__parameters: {robot.clearance: 0.15}}")
    changes = {GLOBAL: box, LOCAL: box, "mod_planner": own, "/**/mod_pusher": {"speed": 0.05}, "/**": {"effort": 9}}
    made = Overlaid(tmp_path, changes, mod_params_file=extra, root_key="r1", namespace="r1")
    for values in made.planner, made.nodes["mod_pusher"]:
        assert (values["robot.radius"], values["robot.clearance"]) == (0.5, 0.15)
        assert "robot.footprint" not in values
    assert made.nodes["mod_pusher"]["speed"] == 0.05
    assert made.nodes["mod_executor"]["obstacle_topics"] == ["carts"]
    assert made.planner["autostart"] is True
    assert "effort" not in made.planner


@pytest.mark.parametrize(
    ("key", "root_key"), [("{}", "r1"), ("/{}", "r1"), ("/**/{}", "r1"), ("/**/{}", ""), ("/r1/{}", ""), ("/*/{}", "")]
)
def test_keys_apply_in_a_namespace_as_in_nav2(tmp_path, key, root_key):
    nodes = {key.format(node): section for node, section in document().items()}
    if key == "/*/{}":
        nodes[f"/r2/{GLOBAL}"] = {"ros__parameters": {"robot_radius": 2.0}}
    made = Overlaid(tmp_path, text=yaml.safe_dump(nodes), root_key=root_key, namespace="r1")
    assert made.planner["robot.radius"] == 0.23
    assert made.nav2.node(MONITOR).get("front.topic") == "scan_for_monitor"
    assert made.nav2.node(MONITOR).get("Body.footprint_topic") == "local_costmap/published_footprint"


@pytest.mark.parametrize(
    ("namespace", "written", "read"),
    [("r1", "/scan", "/r1/scan"), ("r1", "/ceiling", "/ceiling"), ("", "/scan", "/scan")],
)
def test_a_costmap_reads_the_monitors_lidar_in_a_namespace(tmp_path, namespace, written, read):
    layer = {"obstacle_layer": {"observation_sources": "lidar", "lidar": {"topic": written}}}
    made = Overlaid(tmp_path, {GLOBAL: layer}, root_key=namespace, namespace=namespace)
    assert made.nav2.node(GLOBAL).get("obstacle_layer.lidar.topic") == read


def test_placeholders_and_substitutions_are_read_through(tmp_path):
    changes = {MONITOR: {"front": {"topic": "<robot_namespace>/scan"}}, GLOBAL: {"robot_radius": "$(var size)"}}
    made = Overlaid(
        tmp_path, changes, root_key="r1", namespace="r1", expand=lambda text: text.replace("$(var size)", "0.4")
    )
    assert made.nodes["mod_scan_filter"]["scan_topics"] == ["/r1/scan"]
    assert made.planner["robot.radius"] == 0.41
    assert made.nav2.node(GLOBAL).get("robot_radius") == "$(var size)"


def test_a_change_reaches_no_node_that_shares_a_section_or_an_anchor(tmp_path):
    text = """
    /**: {ros__parameters: {rear: {topic: back}}}
    amcl: {ros__parameters: {front: &lidar {topic: scan}}}
    collision_monitor: {ros__parameters: {observation_sources: [front, rear], front: *lidar}}
    """
    nav2 = Overlaid(tmp_path, text=text).nav2
    assert [nav2.node(MONITOR).get(f"{each}.topic") for each in ("front", "rear")] == [
        "scan_for_monitor",
        "back_for_monitor",
    ]
    assert nav2.node("amcl").all() == {"front.topic": "scan", "rear.topic": "back"}


@pytest.mark.parametrize(
    ("text", "cause"), [("", "no ros__parameters"), ("image: map.pgm", "no ros__p"), ("a: [", "cannot be read")]
)
def test_what_is_no_parameter_file_is_refused(tmp_path, text, cause):
    with pytest.raises(InvalidInput, match=rf"given\.yaml.*{cause}"):
        Overlaid(tmp_path, text=text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InvalidInput, match=r"no parameter file .*gone\.yaml"):
        Overlaid(tmp_path, mod_params_file=tmp_path / "gone.yaml")


def test_the_overlay_needs_no_ros():
    code = "import sys; sys.modules.update(rclpy=None, launch=None); import mod_planner.ros.launching.overlay"
    subprocess.run([sys.executable, "-c", code], check=True)
