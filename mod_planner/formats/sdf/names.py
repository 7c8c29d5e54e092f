"""What things are called in an exported world."""

import hashlib
import re

WORLD_NAME, ROBOT_NAME, LIDAR_FRAME = "scenario", "robot", "lidar"
MODEL_POSE_TOPIC = "/model/{}/pose"
WHEEL_TOPICS = {"/odom": "/wheels/odom", "/tf": "/wheels/tf"}
"""For each topic of the robot's true pose, the one on which a robot with wheels reports what they have counted."""
RESERVED = ("world", "floor", "walls", ROBOT_NAME, "sun")


def model_name(obstacle_id: str) -> str:
    """The id itself where it is safe in SDF and in topic names; else a safe name that no other id has."""
    if re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,63}", obstacle_id) and obstacle_id not in RESERVED:
        return obstacle_id
    readable = "_".join(["obstacle", *re.findall(r"[A-Za-z0-9]+", obstacle_id[:32])])
    digest = hashlib.sha256(obstacle_id.encode(errors="surrogatepass")).hexdigest()[:12]
    return f"{readable}__{digest}"  # No plain name has two underscores in a row.


def pose_topic(obstacle_id: str) -> str:
    """The Gazebo topic on which a movable obstacle reports its pose."""
    return MODEL_POSE_TOPIC.format(model_name(obstacle_id))
