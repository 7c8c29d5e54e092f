"""Sensor messages as observations, for plain objects with the messages' fields."""

from types import SimpleNamespace

import numpy as np
import pytest
from lidar_support import Rig

from mod_planner.perception import Pose3D
from mod_planner.ros.interfaces.observations import scan_from_message

ANGLES = np.linspace(-3, 3, 60)


@pytest.mark.parametrize("upside_down", [False, True])
def test_the_returns_of_a_lidar_that_moves_while_it_sweeps_lie_on_the_walls(upside_down):
    def pose_at(seconds):
        return 3 + 1.0 * seconds, 3 - 0.5 * seconds, 3.1 + 1.5 * seconds

    def locate(_, nanoseconds):
        x, y, yaw = pose_at(nanoseconds / 1e9 - 100)
        cos, sin = np.cos(yaw / 2), np.sin(yaw / 2)
        return Pose3D((x, y, 0.2), (cos, sin, 0, 0) if upside_down else (0, 0, sin, cos))

    rig, beams = Rig(noise=0), enumerate(-ANGLES if upside_down else ANGLES)
    message = SimpleNamespace(
        header=SimpleNamespace(frame_id="laser", stamp=SimpleNamespace(sec=100, nanosec=0)),
        ranges=[rig.ranges(pose_at(0.002 * n), [], np.array([angle]))[0] for n, angle in beams],
        **{"angle_min": -3, "angle_increment": 6 / 59, "time_increment": 0.002, "range_min": 0.1, "range_max": 12},
    )
    scan = scan_from_message(message, locate, "base")
    points = complex(*scan.pose[:2]) + scan.ranges * np.exp(1j * (scan.angles + scan.pose[2]))
    assert np.abs(np.maximum(np.abs(points.real - 4) - 4, np.abs(points.imag - 3) - 3)).max() < 0.005
