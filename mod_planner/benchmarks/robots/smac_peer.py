"""Nav2's Smac planners as a peer where nothing moves, in a real planner server."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mod_planner.benchmarks.versions import Record
from mod_planner.collision.polylines import distances_along
from mod_planner.collision.shapes import into_frame
from mod_planner.graph.hybrid_search import turning_radius
from mod_planner.model import OccupancyMap, Pose, Robot, Scenario
from mod_planner.model.errors import InvalidInput

if TYPE_CHECKING:
    from mod_planner.ros.launching.session import ClientSession

_INFLATION = 0.7
"""Metres round a wall that cost more, as in Nav2's stock parameters. A robot that reaches further gets more."""


def planner_server() -> Path:
    """Nav2's planner server. Raises `InvalidInput` unless it and the Smac planners are installed."""
    prefixes = [Path(each) for each in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if each]
    servers = [path for prefix in prefixes if (path := prefix / "lib/nav2_planner/planner_server").is_file()]
    if not servers or not any((prefix / "share/nav2_smac_planner").is_dir() for prefix in prefixes):
        raise InvalidInput("--smac needs nav2_planner and nav2_smac_planner: install them, and source ROS's setup file")
    return servers[0]


def measure_smac(scenarios: Sequence[Scenario]) -> list[Record]:
    """A record for each scenario, from one server. They share a robot and a map, and have no obstacles."""
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState
    from nav_msgs.msg import OccupancyGrid
    from std_msgs.msg import Header

    from mod_planner.ros.interfaces.conversions import map_to_message
    from mod_planner.ros.launching.session import ClientSession
    from mod_planner.ros.support.topics import LATCHED

    robot, grid = scenarios[0].robot, scenarios[0].map
    assert grid is not None
    # Nav2 ignores the yaw of a map's origin, so all is given in the map's own frame.
    walls = replace(grid.with_walls(grid.blocked()), origin=(0.0, 0.0, 0.0))
    with ClientSession() as session:
        topic = session.node.create_publisher(OccupancyGrid, "map", LATCHED)
        topic.publish(map_to_message(walls, Header(frame_id="map")))
        session.start(planner_server(), _parameters(robot, topic.topic_name))
        for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
            request = ChangeState.Request(transition=Transition(id=step))
            if not session.call(ChangeState, "planner_server/change_state", request).success:
                return [{"outcome": "unsolved", "error": session.processes[0].output[-500:]} for _ in scenarios]
        _measure(session, scenarios[0], grid)  # The first goal waits for the costmap, which is no part of planning.
        return [_measure(session, scenario, grid) for scenario in scenarios]


def _parameters(robot: Robot, map_topic: str) -> dict[str, Any]:
    """A disc that turns on the spot gets the 2D planner. Others get Hybrid A*, with our own search's radius."""
    shape, planner = robot.shape, dict[str, Any](plugin="nav2_smac_planner::SmacPlanner2D")
    if not shape.is_disc or robot.model == "car":
        planner = {
            "plugin": "nav2_smac_planner::SmacPlannerHybrid",
            "motion_model_for_search": "REEDS_SHEPP",
            "minimum_turning_radius": turning_radius(robot),
            "analytic_expansion_max_length": max(3.0, 5 * turning_radius(robot)),
        }
    return {
        "planner_plugins": ["smac"],
        "smac": planner,
        # With the robot's frame the map's own, the costmap needs no transforms.
        "global_frame": "map",
        "robot_base_frame": "map",
        **({"robot_radius": shape.radius} if shape.is_disc else {"footprint": str([*map(list, shape.polygon)])}),
        "footprint_padding": float(robot.clearance),
        "publish_frequency": 0.0,
        "plugins": ["walls", "inflation"],
        "walls": {"plugin": "nav2_costmap_2d::StaticLayer", "map_topic": map_topic},
        "inflation": {
            "plugin": "nav2_costmap_2d::InflationLayer",
            "cost_scaling_factor": 3.0,
            # Smac checks the whole footprint at every pose, unless the inflation reaches beyond it.
            "inflation_radius": max(_INFLATION, 1.1 * (shape.reach + robot.clearance)),
        },
    }


def _measure(session: "ClientSession", scenario: Scenario, grid: OccupancyMap) -> Record:
    """The time is what the server reports. It reports none for a failure, which is timed here."""
    from geometry_msgs.msg import PoseStamped
    from nav2_msgs.action import ComputePathToPose
    from std_msgs.msg import Header

    from mod_planner.ros.interfaces.conversions import path_from_message, pose_to_message, seconds_from_message

    def stamped(pose: Pose) -> PoseStamped:
        local = (*into_frame(np.array(pose[:2]), grid.origin), math.remainder(pose[2] - grid.origin[2], math.tau))
        return PoseStamped(header=Header(frame_id="map"), pose=pose_to_message(local))

    start, goal = scenario.start, (scenario.goal[0], scenario.goal[1], scenario.goal_yaw or 0.0)
    request = ComputePathToPose.Goal(start=stamped(start), goal=stamped(goal), use_start=True, planner_id="smac")
    began = time.monotonic()
    result = session.outcome(session.send(ComputePathToPose, "compute_path_to_pose", request)).result
    if not result.path.poses:
        return {"outcome": "unsolved", "error": f"error {result.error_code}", "cpu_seconds": time.monotonic() - began}
    length = distances_along(np.array(path_from_message(result.path))[:, :2])[-1]
    seconds = seconds_from_message(result.planning_time)
    return {"outcome": "solved", "cost": scenario.weights.path * float(length), "cpu_seconds": seconds}
