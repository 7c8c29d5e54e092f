"""The warehouse in Gazebo, with its bridge, Nav2 and RViz. Arguments: as simulation.launch.py."""

from pathlib import Path

from launch.actions import IncludeLaunchDescription

import mod_planner
from launch import LaunchDescription

SHARE = Path(__file__).parent.parent
SCENARIO = Path(mod_planner.__file__).parent / "scenarios" / "warehouse.yaml"


def generate_launch_description():
    arguments = [("scenario", str(SCENARIO)), ("worlds", str(SHARE / "worlds"))]
    simulation = str(SHARE / "launch" / "simulation.launch.py")
    return LaunchDescription([IncludeLaunchDescription(simulation, launch_arguments=arguments)])
