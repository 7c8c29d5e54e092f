"""Nav2 with mod_planner, on a robot that takes cmd_vel and publishes odom, TF from "map" and movable_obstacles."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from mod_planner.ros.interfaces.parameter_files import under_namespace

CONFIG = Path(__file__).parent.parent / "config"
MOVERS = {"push": "pusher", "gazebo": "gazebo_mover", "none": None}


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("map", default_value="", description="A Nav2 map. If empty, no map server starts"),
            DeclareLaunchArgument("params_file", default_value=str(CONFIG / "nav2.yaml"), description="For all nodes"),
            DeclareLaunchArgument("tree", default_value=str(CONFIG / "navigate_to_pose.xml"), description="Its XML"),
            DeclareLaunchArgument("mover", default_value="push", choices=list(MOVERS), description="Moves obstacles"),
            DeclareLaunchArgument("amcl", default_value="false", description="Localise with AMCL, from scan"),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz"),
            DeclareLaunchArgument("namespace", default_value="", description="For every node, and for TF's topics"),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Take the time from /clock"),
            OpaqueFunction(function=nodes),
        ]
    )


def nodes(context):
    given = context.launch_configurations
    params_file = under_namespace(given["params_file"], given["namespace"], given.get("ros_namespace", ""))

    def wanted(name):
        return IfCondition(LaunchConfiguration(name)).evaluate(context)

    def node(package, executable, parameters=None, **options):
        return Node(
            package=package,
            executable=executable,
            namespace=given["namespace"],
            parameters=[params_file, {"use_sim_time": wanted("use_sim_time"), **(parameters or {})}],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
            output="screen",
            **options,
        )

    # In the order of activation: the navigator looks for its servers as it activates.
    managed = {}
    if given["map"]:
        managed["map_server"] = node("nav2_map_server", "map_server", {"yaml_filename": given["map"]})
    if wanted("amcl"):
        managed["amcl"] = node("nav2_amcl", "amcl")
    managed["mod_planner"] = node("mod_planner", "planner")
    managed["controller_server"] = node("nav2_controller", "controller_server")
    managed["bt_navigator"] = node("nav2_bt_navigator", "bt_navigator", {"default_nav_to_pose_bt_xml": given["tree"]})

    others = [
        node("mod_planner", "executor"),
        node("nav2_lifecycle_manager", "lifecycle_manager", {"autostart": True, "node_names": list(managed)}),
    ]
    if mover := MOVERS[given["mover"]]:
        others.append(node("mod_planner", mover))
    if wanted("rviz"):
        others.append(node("rviz2", "rviz2", arguments=["-d", str(CONFIG / "mod_planner.rviz")]))
    return [*managed.values(), *others]
