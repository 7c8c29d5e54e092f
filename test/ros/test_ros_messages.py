"""Message types, and the conversions that need no node."""

import json
import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from ament_index_python import get_package_share_directory
from geometry_msgs.msg import Quaternion
from nav2_msgs.action import ComputePathThroughPoses
from std_msgs.msg import Header
from support import ROOT, box, disc, room

from mod_planner import plan
from mod_planner.model import Obstacle, OccupancyMap, Options, Robot, Shape, errors
from mod_planner.ros.interfaces import conversions
from mod_planner.ros.interfaces.dense_path import densify_path
from mod_planner.ros.interfaces.planning_parameters import PLANNING, robot_from, scenario_parameters
from mod_planner.ros.interfaces.results import Result, failure

# A released type can never change: nodes built against two versions of it cannot talk.
HASHES = {
    "mod_planner_msgs/action/ComputePathWithDisplacements": (
        "ee55fa06354c0e4b56528dc5f16891508df978f9238709ab7a9907f7a0ab58b9"
    ),
    "mod_planner_msgs/action/DisplaceObstacle": "7e1ccea0b28283fb9536d8cc53653e8ba6cbbbfdf4592762212de4510bbfdc11",
    "mod_planner_msgs/msg/Displacement": "ecf7795777b9607bc6ca67af3f984373cba7401b3b8085d9f81bf30693f84d6a",
    "mod_planner_msgs/msg/Obstacle": "843175070d8c01b45a7744111e71803437acfb06a0abd578e51aa4cd52f669ae",
    "mod_planner_msgs/msg/ObstacleArray": "2a1e76b4633cd45a6bf6a4759bb6501ca55440f4a9c23d30e7ffa81bba7b7144",
    "mod_planner_msgs/msg/ObstacleIds": "8b73dd9c38660a527e6a369f3ee24fd0832f57f8617f65c5c9a441ed6f89e058",
    "mod_planner_msgs/msg/PathWithDisplacements": "297c6be5b77b9443a82fcf7d4cd4e487a15b2de9b62c95003cff5c738a007362",
    "nav2_msgs/action/ComputePathToPose": "b11d50c914791956069419b8f4ad441e3c66fcfbd9461f8e87110b77dc6febe9",
    "nav2_msgs/action/ComputePathThroughPoses": "bb3cde2342f7eadfe65ed4dff5253edc37e44ae14a3fcee77272d7fef552440c",
    "nav2_msgs/msg/CostmapFilterInfo": "61ce391bf7690f76a331c01c9d5ce8ca71e6c99273b9fb75e48380f05c6dfdc8",
    "nav2_msgs/action/FollowPath": "9d95513552fb578cfb933d7e0160273911269cbdf4b348f1acb87d8a903b13cf",
    "map_msgs/msg/OccupancyGridUpdate": "c4095b0be2e4363f8978a1570e0293ee093436f1e1c61d99b48502ac317025e8",
    "bond/msg/Status": "87eaccffa254ffffadc0b61600452e8251740f06c25659a2dbda4927fdb1f70a",
}
if "Goals" in ComputePathThroughPoses.Goal.get_fields_and_field_types()["goals"]:  # Kilted's.
    HASHES["nav2_msgs/action/ComputePathThroughPoses"] = (
        "938bb3fbebc5dc9fde6be247d2700763eedccfd0f49d3f21fafee418ec9213e9"
    )
SOFA = Obstacle(
    "sofa",
    (1, 2, 0),
    Shape(polygon=((0, 0), (2, 0), (2, 2), (1, 2), (1, 1), (0, 1))),
    weight=3,
    rotatable=True,
    max_displacement=1.5,
    axis=(0, 1),
    one_way=True,
    placements=((1, 3, 0),),
    map_pose=(1, 1, 0),
    mass=20,
    friction=0.5,
)


@pytest.mark.parametrize("name", HASHES)
def test_type_hashes_are_pinned(name):
    package, _, rest = name.partition("/")
    description = json.loads(Path(get_package_share_directory(package), f"{rest}.json").read_text())
    found = {entry["type_name"]: entry["hash_string"] for entry in description["type_hashes"]}
    assert found[name] == f"RIHS01_{HASHES[name]}"


def test_every_message_is_pinned():
    files = [*ROOT.glob("mod_planner_msgs/msg/*"), *ROOT.glob("mod_planner_msgs/action/*")]
    assert files and {str(file.relative_to(ROOT).with_suffix("")) for file in files} <= HASHES.keys()


def test_every_error_code_is_documented():
    manual = (ROOT / "docs/reference/planner-actions.md").read_text()
    codes = {name: getattr(Result, name) for name in dir(Result) if name.isupper() and name != "SLOT_TYPES"}
    assert len(codes) > 10 and all(f"| {code} | `{name}` |" in manual for name, code in codes.items())


def test_an_unforeseen_error_is_unknown_and_a_subclass_keeps_its_code():
    assert (failure(KeyError("x")).error_code, failure(errors.Unsupported("x")).error_code) == (200, 290)


def test_obstacles_round_trip():
    layer = (SOFA, disc("bin", 4, 2, 0.3, movable=False))
    assert conversions.layer_from_message(conversions.layer_to_message(layer, Header())) == layer


def test_every_pose_and_the_axis_follow_the_frame():
    moved = conversions.obstacle_from_message(conversions.obstacle_to_message(SOFA), (10, 0, math.pi / 2))
    found = (*moved.pose, *moved.placements[0], *moved.map_pose, *moved.axis)
    assert found == pytest.approx((8, 1, math.pi / 2, 7, 1, math.pi / 2, 9, 1, math.pi / 2, -1, 0))
    assert moved.shape == SOFA.shape


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"radius": 0.0}, "'bin': radius"),
        ({"radius": -1.0}, "'bin': radius"),
        ({"polygon": conversions.polygon_to_message(SOFA.shape.polygon)}, "'bin': give a radius or a polygon"),
        ({"pose": conversions.pose_to_message((math.nan, 0))}, "'bin': pose"),
        ({"weight": -1.0}, "'bin': weight"),
        ({"max_displacement": math.nan}, "'bin': max_displacement"),
        ({"one_way": True}, "'bin': one_way needs an axis"),
        ({"id": ""}, "id must be text"),
        ({"id": "sofa"}, "'sofa' is used 2 times"),
    ],
)
def test_a_bad_obstacle_is_named(change, cause):
    layer = conversions.layer_to_message([SOFA, disc("bin", 4, 2, 0.3)], Header())
    for name, value in change.items():
        setattr(layer.obstacles[1], name, value)
    with pytest.raises(errors.InvalidInput, match=cause):
        conversions.layer_from_message(layer)


def test_a_quaternion_may_have_any_length_but_not_lie_on_its_side():
    assert conversions.yaw_from_message(Quaternion(z=3.0, w=3.0)) == pytest.approx(math.pi / 2)
    with pytest.raises(errors.InvalidInput, match="tilted by 90 degrees"):
        conversions.yaw_from_message(Quaternion(x=1.0, w=1.0))


def test_a_map_round_trips_through_a_float32_resolution():
    grid = OccupancyMap(np.array([[0, 100, -1], [50, 0, 0]]), 0.05, (5e6, -2.0, 0.0))
    message = conversions.map_to_message(grid, Header())
    message.info.resolution = float(np.float32(0.05))
    assert conversions.map_from_message(message) == grid


def test_parameters_cover_the_robot_and_the_options():
    robot = Robot(Shape.box(1, 0.5), clearance=0.1, model="car", wheelbase=0.7)
    given = {spec.name: spec.default for spec in PLANNING} | scenario_parameters(room(robot=robot))
    assert given.keys() == {spec.name for spec in PLANNING} >= {field.name for field in fields(Options)}
    assert robot_from({spec.name: spec.read(given[spec.name]) for spec in PLANNING}) == robot


@pytest.mark.parametrize("model", ["holonomic", "double_integrator", "differential", "car"])
def test_times_and_velocities_drive_the_filled_in_path(model):
    scenario = room(box("pillar", 5, 1.9, 1, 1, movable=False))
    scenario = replace(scenario, robot=replace(scenario.robot, model=model))
    found = plan(scenario)
    poses, indices, times, twists = densify_path(scenario.robot, found, 0.05)
    assert poses[indices] == pytest.approx(np.array(found.path))
    steps, spans = np.diff(poses[:, :2], axis=0), np.diff(times)
    assert np.linalg.norm(steps, axis=1).max() <= 0.05001 and spans.min() > 0
    # Between two poses that fill in one segment, the mean of their velocities covers the step.
    rates = (twists[:, 0] + 1j * twists[:, 1]) * np.exp(1j * poses[:, 2])
    inner = np.setdiff1d(np.arange(len(steps)), [*indices, *np.subtract(indices, 1)])
    assert len(inner) > 20
    assert ((rates[:-1] + rates[1:]) / 2 * spans)[inner] == pytest.approx((steps @ [1, 1j])[inner], abs=2e-3)
