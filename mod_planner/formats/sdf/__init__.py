"""A scenario as a Gazebo Harmonic world, with the Nav2 map that matches it."""

from mod_planner.formats.sdf.elements import POSE_RATE
from mod_planner.formats.sdf.export import Exported, export, exported_files
from mod_planner.formats.sdf.names import LIDAR_FRAME, ROBOT_NAME, WORLD_NAME, model_name, pose_topic
from mod_planner.formats.sdf.robot import LIDAR_HEIGHT

__all__ = [
    "LIDAR_FRAME",
    "LIDAR_HEIGHT",
    "POSE_RATE",
    "ROBOT_NAME",
    "WORLD_NAME",
    "Exported",
    "export",
    "exported_files",
    "model_name",
    "pose_topic",
]
