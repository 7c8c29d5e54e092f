"""Any scenario in Gazebo, with its bridge, Nav2 and RViz."""

import shutil
import tempfile
from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from mod_planner.formats.scenario import load_scenario
from mod_planner.formats.sdf import LIDAR_HEIGHT, WORLD_NAME, export, exported_files
from mod_planner.ros.launching.simulation_config import write_bridge_config, write_parameters

SHARE = Path(__file__).parent.parent
SET_POSE = f"/world/{WORLD_NAME}/set_pose"


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="A scenario file"),
            DeclareLaunchArgument(
                "worlds", default_value="", description="Where it was exported to. If empty, it is exported now"
            ),
            DeclareLaunchArgument("headless", default_value="false", description="No Gazebo window and no RViz"),
            DeclareLaunchArgument("lidar", default_value="false", description="Localise with a lidar and AMCL"),
            DeclareLaunchArgument(
                "mover", default_value="push", choices=["push", "gazebo", "none"], description="Moves obstacles"
            ),
            DeclareLaunchArgument("namespace", default_value="", description="For every node, and for TF's topics"),
            DeclareLaunchArgument(
                "params_file",
                default_value=str(SHARE / "config" / "nav2.yaml"),
                description="For all nodes. The scenario's robot, lane and weights replace its own",
            ),
            OpaqueFunction(function=actions),
        ]
    )


def actions(context):
    given = context.launch_configurations
    headless, lidar = (IfCondition(LaunchConfiguration(name)).evaluate(context) for name in ("headless", "lidar"))
    source = Path(given["scenario"]).expanduser().resolve()
    scenario, folder = load_scenario(source), Path(tempfile.mkdtemp(prefix="mod_planner_"))
    context.register_event_handler(OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, ignore_errors=True)))
    if given["worlds"] and not lidar:
        files = exported_files(Path(given["worlds"]), source.stem)
    else:
        files = export(scenario, folder, source.stem, lidar=lidar)
    parameters = write_parameters(scenario, Path(given["params_file"]), folder, pushing=given["mover"] == "push")
    bridge_config = write_bridge_config(scenario, SHARE / "config" / "bridge.yaml", folder, lidar=lidar)
    nav2 = {"map": files.map, "params_file": parameters, "amcl": lidar, "rviz": not headless, "use_sim_time": True}

    def node(package, executable, parameters=None, remappings=(), **options):
        return Node(
            package=package,
            executable=executable,
            namespace=given["namespace"],
            parameters=[{"use_sim_time": True, **(parameters or {})}],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static"), *remappings],
            output="screen",
            **options,
        )

    # Odometry is the true pose in the world. So, without AMCL, "odom" is "map".
    parent, child, height = ("base_link", "lidar", LIDAR_HEIGHT) if lidar else ("map", "odom", 0)
    windows = ["-s", *["--headless-rendering"] * lidar] if headless else []
    return [
        ExecuteProcess(cmd=["gz", "sim", "-r", *windows, str(files.world)], output="screen", on_exit=Shutdown()),
        node(
            "ros_gz_bridge",
            "parameter_bridge",
            {"config_file": str(bridge_config)},
            remappings=[(SET_POSE, "set_pose")],
            arguments=[f"{SET_POSE}@ros_gz_interfaces/srv/SetEntityPose"] if given["mover"] == "gazebo" else [],
        ),
        node(
            "tf2_ros",
            "static_transform_publisher",
            arguments=["--frame-id", parent, "--child-frame-id", child, "--z", str(height)],
        ),
        node("mod_planner", "pose_layer", {"scenario": str(source), "frame": "odom" if lidar else "map"}),
        IncludeLaunchDescription(
            str(SHARE / "launch" / "nav2.launch.py"),
            launch_arguments=[(name, str(value)) for name, value in nav2.items()],
        ),
    ]
