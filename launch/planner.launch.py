"""The planner alone. With `scenario:=FILE`, also that file's map, obstacles, robot and weights."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from mod_planner.ros.interfaces.parameter_files import under_namespace

SHARE = Path(__file__).absolute().parent.parent


def generate_launch_description():
    switch = {"choices": ["true", "false", "True", "False"]}
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="", description="The nodes' namespace."),
            DeclareLaunchArgument(
                "params_file", default_value=str(SHARE / "config" / "planner.yaml"), description="The parameters."
            ),
            DeclareLaunchArgument("scenario", default_value="", description="A scenario file, to try with no robot."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock.", **switch),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context):
    namespace, params_file, scenario, sim_time = (
        LaunchConfiguration(name).perform(context) for name in ("namespace", "params_file", "scenario", "use_sim_time")
    )
    params_file = under_namespace(params_file, namespace, context.launch_configurations.get("ros_namespace", ""))
    clock = {"use_sim_time": sim_time.lower() == "true"}

    def node(executable, *parameters):
        return Node(
            package="mod_planner",
            executable=executable,
            namespace=namespace or None,
            parameters=[*parameters, clock],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
            output="screen",
        )

    if not scenario:
        return [node("planner", params_file)]

    from mod_planner.formats.scenario import load_scenario
    from mod_planner.ros.interfaces.planning_parameters import scenario_parameters

    return [
        node("planner", params_file, _as_written(scenario_parameters(load_scenario(scenario)))),
        node("scenario_publisher", _as_written({"scenario": scenario})),
    ]


def _as_written(parameters):
    """launch_ros would read text as YAML, and a polygon is then a nested list, which no parameter can hold."""
    return {name: ParameterValue(value, value_type=type(value)) for name, value in parameters.items()}
