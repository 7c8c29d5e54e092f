"""The files that make Nav2 and Gazebo's bridge fit a scenario. The launch files call this; it needs no `launch`."""

from contextlib import suppress
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import yaml

from mod_planner.formats.sdf import pose_topic
from mod_planner.model import Scenario
from mod_planner.model.errors import InvalidInput, Unsupported
from mod_planner.ros.interfaces.planning_parameters import scenario_parameters


def write_parameters(scenario: Scenario, base: Path, folder: Path, *, pushing: bool) -> Path:
    """`base`, with the scenario's robot, lane and weights. One file, so that no rule of precedence matters."""
    if scenario.objective == "removal":
        raise Unsupported("the executor cannot follow a removal plan: use objective: displacement")
    nodes, robot = yaml.safe_load(base.read_text(encoding="utf-8")), scenario.robot
    planning = scenario_parameters(scenario) | {"robot.manipulation": "push" if pushing else "any"}
    body = {name: value for name, value in planning.items() if name.startswith("robot.")}
    for name, values in ("mod_planner", planning), ("mod_pusher", body):
        section = _section(nodes, name, base)
        for key in {key.partition(".")[0] for key in values}:
            section.pop(key, None)
        section |= values
    costmap = {"robot_radius": robot.shape.reach, "footprint": planning["robot.footprint"] or "[]"}
    _section(nodes, "local_costmap", base).update(costmap)
    controller = _section(nodes, "controller_server", base).get("FollowPath", {})
    for key, limit in ("desired_linear_vel", robot.max_speed), ("rotate_to_heading_angular_vel", robot.max_turn_rate):
        if key in controller:
            controller[key] = min(controller[key], limit)
    motion = "Differential" if robot.model == "differential" else "Omni"
    nodes.setdefault("/**/amcl", {}).setdefault("ros__parameters", {}).update(
        robot_model_type=f"nav2_amcl::{motion}MotionModel",
        set_initial_pose=True,
        initial_pose=dict(zip(("x", "y", "yaw"), scenario.start)),
    )
    return _write(nodes, folder / "nav2.yaml")


def write_bridge_config(scenario: Scenario, base: Path, folder: Path, *, lidar: bool) -> Path:
    """`base`, with every movable obstacle's pose. Gazebo's one topic for all poses loses their names in the bridge."""
    topics = yaml.safe_load(base.read_text(encoding="utf-8"))
    for obstacle in scenario.obstacles:
        if obstacle.movable:
            topics.append(_to_ros(pose_topic(obstacle.id), "Pose_V", "model_poses", "tf2_msgs/msg/TFMessage"))
    if lidar:
        topics.append(_to_ros("/scan", "LaserScan", "scan", "sensor_msgs/msg/LaserScan"))
    return _write(topics, folder / "bridge.yaml")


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
