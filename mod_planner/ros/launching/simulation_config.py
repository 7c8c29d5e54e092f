"""The files that make Nav2 and Gazebo's bridge fit a scenario. The launch files call this; it needs no `launch`."""

import json
from contextlib import suppress
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import yaml

from mod_planner.formats.files import read_text
from mod_planner.formats.sdf import LIDAR_HEIGHT
from mod_planner.formats.sdf.names import MODEL_POSE_TOPIC, WHEEL_TOPICS
from mod_planner.formats.sdf.section import read_section
from mod_planner.model import Scenario
from mod_planner.model.errors import InvalidInput, Unsupported
from mod_planner.ros.interfaces.planning_parameters import scenario_parameters

ODOMETRY_NOISE = 0.02
"""AMCL's variance of odometry, for each unit of motion squared. At Nav2's 0.2, it strays too far for a push."""


def write_parameters(scenario: Scenario, base: Path, folder: Path, *, pushing: bool) -> Path:
    """`base`, with the scenario's robot, lane and weights. One file, so that no rule of precedence matters."""
    nodes, robot = yaml.safe_load(base.read_text(encoding="utf-8")), scenario.robot
    planning = _planning(scenario) | {"robot.manipulation": "push" if pushing else "any"}
    body = {name: value for name, value in planning.items() if name.startswith("robot.")}
    for name, values in ("mod_planner", planning), ("mod_pusher", body):
        section = _section(nodes, name, base)
        for key in {key.partition(".")[0] for key in values}:
            section.pop(key, None)
        section |= values
    _set_footprint(_section(nodes, "local_costmap", base), scenario)
    controller = _section(nodes, "controller_server", base).get("FollowPath", {})
    for key, limit in ("desired_linear_vel", robot.max_speed), ("rotate_to_heading_angular_vel", robot.max_turn_rate):
        if key in controller:
            controller[key] = min(controller[key], limit)
    _start_amcl(nodes.setdefault("/**/amcl", {}).setdefault("ros__parameters", {}), scenario)
    return _write(nodes, folder / "nav2.yaml")


def write_stock_parameters(scenario: Scenario, base: Path, folder: Path) -> Path:
    """`base`, a file for Nav2's own bringup, with the simulated robot's footprint, start and odometry noise."""
    nodes = yaml.safe_load(base.read_text(encoding="utf-8"))
    for name in "local_costmap", "global_costmap":
        _set_footprint(_section(nodes, name, base), scenario)
    _start_amcl(_section(nodes, "amcl", base), scenario)
    return _write(nodes, folder / "nav2.yaml")


def write_task_parameters(scenario: Scenario, folder: Path) -> Path:
    """The scenario's lane and weights, for `bringup.launch.py`, which takes the robot from Nav2's parameters."""
    task = {name: value for name, value in _planning(scenario).items() if not name.startswith("robot.")}
    return _write({"/**/mod_planner": {"ros__parameters": task}}, folder / "task.yaml")


def write_bridge_config(world: Path, base: Path, folder: Path, *, lidar: bool, wheel_odometry: bool = False) -> Path:
    """`base`, with each pose the world reports. Gazebo's one topic for all poses loses their names in the bridge.

    With `wheel_odometry`, odometry comes from the robot's wheels, if it has any, and not from its true pose.
    """
    topics = yaml.safe_load(base.read_text(encoding="utf-8"))
    if wheel_odometry and WHEEL_TOPICS["/odom"] in read_text(world):
        for each in topics:
            each["gz_topic_name"] = WHEEL_TOPICS.get(each["gz_topic_name"], each["gz_topic_name"])
    for model in read_section(world, LIDAR_HEIGHT):
        if model.reports_pose:
            topic = MODEL_POSE_TOPIC.format(model.name)
            topics.append(_to_ros(topic, "Pose_V", "model_poses", "tf2_msgs/msg/TFMessage"))
    if lidar:
        topics.append(_to_ros("/scan", "LaserScan", "scan", "sensor_msgs/msg/LaserScan"))
    return _write(topics, folder / "bridge.yaml")


def _planning(scenario: Scenario) -> dict[str, Any]:
    if scenario.objective == "removal":
        raise Unsupported("the executor cannot follow a removal plan: use objective: displacement")
    return scenario_parameters(scenario)


def _set_footprint(costmap: dict[str, Any], scenario: Scenario) -> None:
    shape = scenario.robot.shape
    costmap.update(robot_radius=shape.reach, footprint=json.dumps(shape.polygon))


def _start_amcl(amcl: dict[str, Any], scenario: Scenario) -> None:
    motion = "Differential" if scenario.robot.model == "differential" else "Omni"
    amcl.update(
        {f"alpha{number}": ODOMETRY_NOISE for number in range(1, 6)},
        robot_model_type=f"nav2_amcl::{motion}MotionModel",
        set_initial_pose=True,
        initial_pose=dict(zip(("x", "y", "yaw"), scenario.start)),
    )


def _section(nodes: Any, name: str, source: Path) -> dict[str, Any]:
    """A node's parameters, under `/**/name` or as Nav2's own files key them."""
    for keys in ([f"/**/{name}"], [name], [f"/{name}"], [name, name]):
        with suppress(KeyError, TypeError):
            return reduce(getitem, [*keys, "ros__parameters"], nodes)
    raise InvalidInput(f"{source}: there are no ros__parameters under the key /**/{name}, or {name}")


def _to_ros(gz_topic: str, gz_type: str, ros_topic: str, ros_type: str) -> dict[str, str]:
    return {
        "gz_topic_name": gz_topic,
        "gz_type_name": f"gz.msgs.{gz_type}",
        "direction": "GZ_TO_ROS",
        "ros_topic_name": ros_topic,
        "ros_type_name": ros_type,
    }


def _write(document: Any, path: Path) -> Path:
    path.write_text(yaml.safe_dump(document, sort_keys=False), encoding="utf-8")
    return path
