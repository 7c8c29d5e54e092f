"""Any scenario in Gazebo, with its bridge, Nav2 and RViz."""

import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from mod_planner.formats.scenario import load_scenario
from mod_planner.formats.sdf import LIDAR_FRAME, LIDAR_HEIGHT, WORLD_NAME, export, exported_files
from mod_planner.ros.launching import simulation_config

SHARE = Path(__file__).parent.parent
SET_POSE = f"/world/{WORLD_NAME}/set_pose"


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="A scenario file"),
            DeclareLaunchArgument(
                "worlds", default_value="", description="Where it was exported to. If empty, it is exported now"
            ),
            DeclareLaunchArgument(
                "navigation",
                default_value="minimal",
                choices=["minimal", "bringup", "none"],
                description="nav2.launch.py; all of Nav2, by bringup.launch.py; or only the robot",
            ),
            DeclareLaunchArgument("headless", default_value="false", description="No Gazebo window and no RViz"),
            DeclareLaunchArgument("lidar", default_value="false", description="Localise with a lidar and AMCL"),
            DeclareLaunchArgument(
                "scan",
                default_value="auto",
                choices=["auto", "rendered", "raycast"],
                description="Gazebo's own lidar, or one that needs no rendering. auto: rendered if navigation:=minimal",
            ),
            DeclareLaunchArgument(
                "tracker", default_value="false", description="Obstacles come from the lidar, not from the simulator"
            ),
            DeclareLaunchArgument(
                "mover", default_value="push", choices=["push", "gazebo", "none"], description="Moves obstacles"
            ),
            DeclareLaunchArgument("namespace", default_value="", description="For every node, and for TF's topics"),
            DeclareLaunchArgument(
                "params_file",
                default_value="",
                description="For all nodes: by default config/nav2.yaml, or for bringup Nav2's own. "
                "The scenario's robot, lane and weights replace the file's",
            ),
            OpaqueFunction(function=actions),
        ]
    )


def actions(context):
    given = context.launch_configurations
    navigation, amcl = given["navigation"], wanted(context, "lidar")
    if wanted(context, "tracker") and (navigation == "minimal" or given["mover"] == "gazebo"):
        raise ValueError("tracker:=true needs navigation:=bringup or none, and a mover other than gazebo")
    scan = None
    if amcl or navigation != "minimal":
        scan = given["scan"].replace("auto", "rendered" if navigation == "minimal" else "raycast")
    source = Path(given["scenario"]).expanduser().resolve()
    scenario, folder = load_scenario(source), Path(tempfile.mkdtemp(prefix="mod_planner_"))
    context.register_event_handler(OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, ignore_errors=True)))
    if given["worlds"] and scan != "rendered":
        files = exported_files(Path(given["worlds"]), source.stem)
    else:
        files = export(scenario, folder, source.stem, lidar=scan == "rendered")
    start_navigation = {"minimal": minimal_nav2, "bringup": stock_nav2, "none": no_nav2}[navigation]
    return [
        *simulator(context, files.world, folder, scan),
        *true_poses(context, source),
        *start_navigation(context, scenario, files.map, folder),
    ]


def simulator(context, world, folder, scan):
    """Gazebo, and what a robot's drivers would offer: cmd_vel, odom, its frames, and a scan if one is wanted."""
    rendered, moves_models = scan == "rendered", context.launch_configurations["mover"] == "gazebo"
    windows = ["-s", *["--headless-rendering"] * rendered] if wanted(context, "headless") else []
    # True poses, of the robot or of the obstacles, need the odometry's frame to be the world's.
    on_its_own = wanted(context, "lidar") and wanted(context, "tracker")
    bridged = simulation_config.write_bridge_config(
        world, SHARE / "config" / "bridge.yaml", folder, lidar=rendered, wheel_odometry=on_its_own
    )
    yield ExecuteProcess(cmd=["gz", "sim", "-r", *windows, str(world)], output="screen", on_exit=Shutdown())
    yield node(
        context,
        "ros_gz_bridge",
        "parameter_bridge",
        {"config_file": str(bridged)},
        remappings=[(SET_POSE, "set_pose")],
        arguments=[f"{SET_POSE}@ros_gz_interfaces/srv/SetEntityPose"] * moves_models,
    )
    if scan:
        yield fixed_frame(context, "base_link", LIDAR_FRAME, LIDAR_HEIGHT)
        yield fixed_frame(context, "base_link", "base_footprint")
    if scan == "raycast":
        # Its stamps are those of the poses, so it is spared the clock's hundred messages a second.
        yield node(context, "mod_planner", "raycast_lidar", {"world": str(world), "use_sim_time": False})


def true_poses(context, source):
    """What the simulator tells in place of AMCL and of the tracker. For either, odometry is the true pose."""
    amcl = wanted(context, "lidar")
    if not amcl:
        yield fixed_frame(context, "map", "odom")
    if not wanted(context, "tracker"):
        yield node(context, "mod_planner", "pose_layer", {"scenario": str(source), "frame": "odom" if amcl else "map"})


def minimal_nav2(context, scenario, map_file, folder):
    given = context.launch_configurations
    base = Path(given["params_file"] or SHARE / "config" / "nav2.yaml")
    parameters = simulation_config.write_parameters(scenario, base, folder, pushing=given["mover"] == "push")
    yield include(context, "nav2", map=map_file, params_file=parameters, amcl=wanted(context, "lidar"))


def stock_nav2(context, scenario, map_file, folder):
    given, amcl = context.launch_configurations, wanted(context, "lidar")
    base = Path(given["params_file"] or Path(get_package_share_directory("nav2_bringup"), "params", "nav2_params.yaml"))
    if not amcl:  # Nav2's bringup starts its map server only together with AMCL.
        yield node(context, "nav2_map_server", "map_server", {"yaml_filename": str(map_file)})
        managed = {"autostart": True, "node_names": ["map_server"]}
        yield node(context, "nav2_lifecycle_manager", "lifecycle_manager", managed, name="lifecycle_manager_map")
    yield include(
        context,
        "bringup",
        map=map_file,
        params_file=simulation_config.write_stock_parameters(scenario, base, folder),
        mod_params_file=given.get("mod_params_file") or simulation_config.write_task_parameters(scenario, folder),
        use_localization=amcl,
    )


def no_nav2(context, scenario, map_file, folder):
    yield LogInfo(msg=f"The robot starts at {scenario.start} on the map {map_file}")


def wanted(context, argument):
    return IfCondition(LaunchConfiguration(argument)).evaluate(context)


def include(context, name, **arguments):
    arguments |= {"rviz": not wanted(context, "headless"), "use_sim_time": True}
    return IncludeLaunchDescription(
        str(SHARE / "launch" / f"{name}.launch.py"),
        launch_arguments=[(name, str(value)) for name, value in arguments.items()],
    )


def node(context, package, executable, parameters=None, remappings=(), **options):
    return Node(
        package=package,
        executable=executable,
        namespace=context.launch_configurations["namespace"],
        parameters=[{"use_sim_time": True, **(parameters or {})}],
        remappings=[("/tf", "tf"), ("/tf_static", "tf_static"), *remappings],
        output="screen",
        **options,
    )


def fixed_frame(context, parent, child, height=0):
    arguments = ["--frame-id", parent, "--child-frame-id", child, "--z", str(height)]
    return node(context, "tf2_ros", "static_transform_publisher", {"use_sim_time": False}, arguments=arguments)
