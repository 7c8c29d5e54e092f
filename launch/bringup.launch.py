"""Nav2's own bringup on your unedited parameter file, with mod_planner laid over it."""

import atexit
import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.conditions import IfCondition
from launch.frontend.parse_substitution import parse_substitution
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch.utilities import perform_substitutions
from launch_ros.actions import Node

from launch import LaunchDescription
from mod_planner.model.errors import InvalidInput
from mod_planner.ros.launching.overlay import Installation, OverlayRequest, build_overlay
from mod_planner.ros.launching.overlay.assembly import MOVERS

CONFIG = Path(__file__).absolute().parent.parent / "config"
ARGUMENTS = {
    "params_file": ("", "Your Nav2 parameters, which are only read. By default, Nav2's stock file"),
    "mod_params_file": ("", "A second file, with mod_* sections alone"),
    "nav2_launch_file": ("", "A bringup of your own that takes params_file. By default, nav2_bringup's"),
    "map": ("", "A Nav2 map"),
    "namespace": ("", "For every node, and for TF's topics"),
    "log_level": ("info", "For every node"),
    "tracker": ("true", "Build movable_obstacles from the robot's sensors. False if you publish it yourself"),
    "catalogue": ("", "The tracker's file of known objects"),
    "match_shapes": ("false", "Take a thing with the size of a catalogue entry for it, and so for movable"),
    "rviz": ("false", "Open RViz"),
}
NAV2_SWITCHES = {
    "slam": ("False", "Build the map with slam_toolbox"),
    "use_localization": ("True", "Start the map server and AMCL, or SLAM"),
    "use_sim_time": ("False", "Take the time from /clock"),
    "autostart": ("True", "Activate Nav2 at once"),
    "use_composition": ("True", "Run Nav2 in one process"),
    "use_respawn": ("False", "Restart a node that dies"),
}


def generate_launch_description():
    """Any argument that is not declared here reaches Nav2's bringup as it is."""
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in (ARGUMENTS | NAV2_SWITCHES).items()
            ),
            DeclareLaunchArgument("mover", default_value="push", choices=list(MOVERS), description="Moves obstacles"),
            OpaqueFunction(function=_actions),
        ]
    )


def _actions(context):
    given = context.launch_configurations
    installation = Installation(CONFIG, _share, lambda text: perform_substitutions(context, parse_substitution(text)))
    # Jazzy's bringup enters its namespace only with use_namespace, which is implied here unless it is given.
    enters = installation.is_kilted_or_later or "use_namespace" not in given or _is_on(context, "use_namespace")
    namespace = given["namespace"] if enters else ""
    outer = "" if namespace.startswith("/") else given.get("ros_namespace", "")
    request = OverlayRequest(
        params_file=Path(given["params_file"] or _share("nav2_bringup") / "params" / "nav2_params.yaml"),
        mod_params_file=Path(given["mod_params_file"]) if given["mod_params_file"] else None,
        mover=given["mover"],
        root_key=given["namespace"],
        namespace=f"{outer}/{namespace}",
        tracker=_is_on(context, "tracker"),
        catalogue=Path(given["catalogue"]) if given["catalogue"] else None,
        match_shapes=_is_on(context, "match_shapes"),
    )
    folder = tempfile.mkdtemp(prefix="mod_planner_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    overlay = build_overlay(request, installation, Path(folder))
    _log(overlay.report, request.params_file, folder)
    return [*_our_nodes(context, overlay, namespace), _nav2(context, overlay, namespace)]


def _nav2(context, overlay, namespace):
    # Nav2 evaluates some switches as Python, in which `true` is an error.
    arguments = {name: str(_is_on(context, name)) for name in NAV2_SWITCHES}
    arguments |= {"params_file": str(overlay.nav2_params_file), "use_namespace": str(bool(namespace))}
    file = context.launch_configurations["nav2_launch_file"] or _share("nav2_bringup") / "launch" / "bringup_launch.py"
    return GroupAction([IncludeLaunchDescription(str(file), launch_arguments=arguments.items())])


def _our_nodes(context, overlay, namespace):
    def node(package, executable, files=(), arguments=(), respawn=False):
        return Node(
            package=package,
            executable=executable,
            namespace=namespace or None,
            parameters=[*files, {"use_sim_time": _is_on(context, "use_sim_time")}],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static"), ("map", overlay.map_topic)],
            arguments=list(arguments),
            ros_arguments=["--log-level", context.launch_configurations["log_level"]],
            respawn=respawn,
            respawn_delay=2.0,
            output="screen",
        )

    for name, file in overlay.node_files.items():
        # Without the scan filter the collision monitor holds the robot still, so that node always comes back.
        respawn = name == "mod_scan_filter" or _is_on(context, "use_respawn")
        yield node("mod_planner", name.removeprefix("mod_"), [str(file)], respawn=respawn)
    if _is_on(context, "rviz"):
        yield node("rviz2", "rviz2", arguments=["-d", str(CONFIG / "mod_planner.rviz")])


def _log(report, params_file, folder):
    logger = get_logger("mod_planner")
    logger.info(f"From {params_file}, into {folder}:")
    for note in report.notes:
        logger.info(f"  {note}")
    for warning in report.warnings:
        logger.warning(warning)


def _is_on(context, name):
    return IfCondition(LaunchConfiguration(name)).evaluate(context)


def _share(package):
    try:
        return Path(get_package_share_directory(package))
    except PackageNotFoundError:
        raise InvalidInput(f"the package {package} is not installed, or its workspace is not sourced") from None
