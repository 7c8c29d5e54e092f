"""What the overlay takes from a Nav2 parameter file."""

import json
import math

import pytest
import shapely
from overlay_support import GLOBAL, LOCAL, MPPI, Overlaid

from mod_planner.model.errors import InvalidInput

BOX = "[[0.4, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.4, -0.2]]"
DWB = {"plugin": "dwb_core::DWBLocalPlanner", "max_vel_x": 0.26, "critics": ["PathDist"]}
PURSUIT = {"plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"}
GRACEFUL = {"plugin": "nav2_graceful_controller::GracefulController", "v_linear_max": 0.4}
SHIM = "nav2_rotation_shim_controller::RotationShimController"
SIDEWAYS = {"velocity_smoother": {"max_velocity": [0.5, 0.5, 2.0]}}


def with_controller(folder, controller, others=None, **request):
    return Overlaid(folder, {"controller_server": {"FollowPath": controller}, **(others or {})}, **request)


def shimmed(controller):
    return controller | {"plugin": SHIM, "primary_controller": controller["plugin"]}


def test_a_usual_file_needs_no_warning_and_the_log_says_what_was_taken(tmp_path):
    made = Overlaid(tmp_path)
    assert made.warnings == ""
    assert made.planner["robot.radius"] == 0.23
    assert made.planner["robot.preferred_clearance"] == pytest.approx(0.37)
    assert {values.get("robot_base_frame") for values in made.nodes.values()} <= {"chassis", None}
    assert made.nodes["mod_pusher"]["robot.radius"] == 0.23
    for fact in "radius 0.23 m", "differential, no reversing", "chassis", "cmd_vel: Twist", "1.9 rad/s":
        assert fact in made.notes


def test_a_footprint_is_padded_as_nav2_pads_it_and_outranks_the_radius(tmp_path):
    costmap = {"footprint": BOX, "footprint_padding": "5e-2"}
    planner = Overlaid(tmp_path, {GLOBAL: costmap, LOCAL: costmap}).planner
    assert json.loads(planner["robot.footprint"]) == [[0.45, 0.25], [-0.35, 0.25], [-0.35, -0.25], [0.45, -0.25]]


@pytest.mark.parametrize("polygonal", [GLOBAL, LOCAL])
def test_footprints_that_differ_are_both_covered(tmp_path, polygonal):
    made = Overlaid(tmp_path, {polygonal: {"footprint": BOX}})
    body = shapely.Polygon(json.loads(made.planner["robot.footprint"])).buffer(1e-5)
    assert body.covers(shapely.Point(0, 0).buffer(0.23))
    assert body.covers(shapely.box(-0.31, -0.21, 0.41, 0.21))
    assert "differ" in made.warnings


def test_no_body_gives_a_large_one_and_a_warning(tmp_path):
    made = Overlaid(tmp_path, {GLOBAL: None, LOCAL: None})
    assert made.planner["robot.radius"] == 0.3
    assert "no costmap gives a footprint" in made.warnings


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({GLOBAL: {"footprint": "[[0, 0], [1"}}, "global_costmap.footprint"),
        ({LOCAL: {"footprint": "[[0, 0], [1, 1]]"}}, "local_costmap.footprint"),
        ({LOCAL: {"robot_radius": "wide"}}, "local_costmap.robot_radius"),
        ({"velocity_smoother": {"max_velocity": 0.5}}, "velocity_smoother.max_velocity"),
    ],
)
def test_a_bad_value_is_named(tmp_path, changes, named):
    with pytest.raises(InvalidInput, match=named):
        Overlaid(tmp_path, changes)


@pytest.mark.parametrize(
    ("controller", "others", "model", "reverses", "speed"),
    [
        (MPPI, None, "differential", False, 0.5),
        (MPPI | {"enforce_path_inversion": True, "vx_max": 0.3}, None, "differential", True, 0.3),
        (MPPI | {"enforce_path_inversion": True, "vx_min": 0.0}, None, "differential", False, 0.5),
        (MPPI | {"critics": ["PathAngleCritic"], "PathAngleCritic": {"mode": 1}}, None, "differential", True, 0.5),
        (MPPI | {"motion_model": "Omni", "vx_max": 2.0}, SIDEWAYS, "holonomic", False, 0.5),
        (MPPI | {"motion_model": "Omni"}, None, "differential", False, 0.5),
        (DWB, None, "differential", False, 0.26),
        (DWB | {"min_vel_x": -0.2, "max_vel_y": 0.2}, SIDEWAYS, "holonomic", True, 0.26),
        (DWB | {"min_vel_x": -0.2, "critics": ["PathAlign"]}, None, "differential", False, 0.26),
        (PURSUIT | {"desired_linear_vel": 0.35}, None, "differential", False, 0.35),
        (PURSUIT | {"allow_reversing": True}, None, "differential", True, 0.5),
        (
            PURSUIT | {"allow_reversing": True},
            {"velocity_smoother": {"min_velocity": [0.0, 0.0, -1.0]}},
            "differential",
            False,
            0.5,
        ),
        (GRACEFUL | {"allow_backward": True}, None, "differential", False, 0.4),
        (GRACEFUL | {"allow_backward": True, "initial_rotation": False}, None, "differential", True, 0.4),
        (shimmed(DWB | {"min_vel_x": -0.2}), None, "differential", False, 0.26),
        (shimmed(PURSUIT | {"use_rotate_to_heading": False}), None, "differential", False, 0.5),
        ({"plugin": SHIM, "primary_controller": GRACEFUL}, None, "differential", False, 0.4),
    ],
)
def test_the_drive_is_what_controller_and_smoother_allow(tmp_path, controller, others, model, reverses, speed):
    made = with_controller(tmp_path, controller, others)
    assert [made.planner[f"robot.{name}"] for name in ("model", "allow_reversing", "max_speed")] == [
        model,
        reverses,
        speed,
    ]
    assert made.warnings == ""


@pytest.mark.parametrize(
    ("controller", "others"),
    [
        (MPPI | {"motion_model": "Ackermann", "AckermannConstraints": {"min_turning_r": 1.5}}, None),
        (
            PURSUIT | {"use_rotate_to_heading": False},
            {"planner_server": {"GridBased": {"minimum_turning_radius": 1.5}}},
        ),
    ],
)
def test_a_car_keeps_its_turning_radius_and_is_not_asked_to_push(tmp_path, controller, others):
    planner = with_controller(tmp_path, controller, others, mover="none").planner
    assert planner["robot.model"] == "car"
    assert planner["robot.wheelbase"] / math.tan(planner["robot.max_steering"]) == pytest.approx(1.5)
    pushing = with_controller(tmp_path, controller, others)
    assert "a car cannot push" in pushing.warnings
    assert "default_nav_to_pose_bt_xml" not in pushing.nav2.node("bt_navigator")
    assert pushing.nav2.node("collision_monitor").get("front.topic") == "scan"


@pytest.mark.parametrize("controller", [{"plugin": "acme::Teb"}, shimmed({"plugin": "acme::Teb"}), None])
def test_an_unknown_controller_is_not_asked_to_reverse_or_slide(tmp_path, controller):
    made = with_controller(tmp_path, controller, SIDEWAYS)
    assert (made.planner["robot.model"], made.planner["robot.allow_reversing"]) == ("differential", False)
    assert "does not tell how the robot drives" in made.warnings


def test_of_several_controllers_the_tree_s_counts(tmp_path):
    tree = tmp_path / "own.xml"
    tree.write_text(
        '<root><BehaviorTree><ControllerSelector default_controller="Back"/><ComputePathToPose path="{p}"/>'
        '<FollowPath path="{p}" controller_id="{chosen}"/></BehaviorTree></root>'
    )
    server = {"controller_plugins": ["FollowPath", "Back"], "Back": PURSUIT | {"allow_reversing": True}}
    made = Overlaid(tmp_path, {"controller_server": server, "bt_navigator": {"default_nav_to_pose_bt_xml": str(tree)}})
    assert made.planner["robot.allow_reversing"] is True
    assert "FollowPath drives otherwise" in made.warnings


@pytest.mark.parametrize(("version", "topic"), [("1.3.13", "global_costmap/zones"), ("1.4.2", "zones")])
def test_keepout_filters_are_found_where_the_costmap_finds_them(tmp_path, version, topic):
    keepout = {"plugin": "nav2_costmap_2d::KeepoutFilter", "filter_info_topic": "zones"}
    filters = {
        "filters": ["a", "b", "off", "slow"],
        "a": keepout,
        "b": keepout | {"filter_info_topic": "/site"},
        "off": keepout | {"enabled": False},
        "slow": keepout | {"plugin": "nav2_costmap_2d::SpeedFilter"},
    }
    assert Overlaid(tmp_path, {GLOBAL: filters}, version=version).planner["keepout_info_topics"] == [topic, "/site"]


def test_the_planner_follows_nav2_s_planner_and_costmap(tmp_path):
    costmap = {"track_unknown_space": True, "publish_frequency": 0.0, "update_frequency": 0.2}
    planners = {"planner_plugins": ["Smac"], "Smac": {"tolerance": 0.1, "allow_unknown": False}}
    made = Overlaid(tmp_path, {GLOBAL: costmap | {"static_layer": {"map_topic": "/floor"}}, "planner_server": planners})
    wanted = {"planner_ids": ["Smac"], "goal_tolerance": 0.1, "allow_unknown": False, "costmap_max_age": 15.0}
    assert {name: made.planner[name] for name in wanted} == wanted
    assert made.nav2.node(GLOBAL).get("publish_frequency") == 1.0
    assert made.overlay.map_topic == "/floor"


@pytest.mark.parametrize(
    ("controller", "turns"), [(PURSUIT, True), (PURSUIT | {"use_rotate_to_heading": False}, False), (MPPI, False)]
)
def test_only_pure_pursuit_is_turned_after_a_push(tmp_path, controller, turns):
    assert with_controller(tmp_path, controller).nodes["mod_executor"]["turn_after_push"] is turns
