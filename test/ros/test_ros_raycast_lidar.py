"""The lidar that is cast from a world file and the poses that Gazebo reports."""

import math

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from ros_support import transform_message
from sensor_msgs.msg import LaserScan
from support import box, disc, room
from tf2_msgs.msg import TFMessage

from mod_planner.formats.sdf import export
from mod_planner.model import Obstacle, Shape

NODE = "mod_planner.ros.nodes.raycast_lidar"
WEDGE = Obstacle("wedge", (2, 3, math.pi / 2), Shape(polygon=((0, -1), (0.5, 0), (0, 1))))
ROOM = room(disc("drum", 4, 2, 0.25), box("shelf", 2, 0.5, 1, 1, movable=False), WEDGE, bounds=(0, 0, 10, 4))
ADDED = """<model name="{}"><pose>{} 2 0 0 0 0</pose><link name="link"><collision name="body">
<geometry><box><size>0.2 0.2 {}</size></box></geometry></collision></link></model>"""


def test_the_scan_shows_every_model_at_its_height_where_it_was_last_reported(graph, tmp_path):
    world = export(ROOM, tmp_path, "room").world
    added = ADDED.format("post", 0.5, 2) + ADDED.format("kerb", 1.5, 0.2)
    world.write_text(world.read_text().replace("</world>", f"{added}</world>"))
    graph.start(NODE, {"world": str(world), "beams": 4, "noise": 0.0})
    scans = graph.listen(LaserScan, "scan")
    reports = graph.publish("model_poses", TFMessage(), 10)
    graph.until(lambda: reports.get_subscription_count() and graph.node.count_publishers("scan"), "the lidar")

    def scan_at(second, **poses):
        models = [transform_message("world", name, pose, Time(sec=second)) for name, pose in poses.items()]
        graph.until(
            lambda: reports.publish(TFMessage(transforms=models)) or (scans and scans[-1].header.stamp.sec == second),
            "a scan",
        )
        return scans[-1]

    first = scan_at(1, robot=(2, 2, 0), drum=(4, 2, 0), wedge=WEDGE.pose)
    assert (first.header.frame_id, first.angle_min) == ("lidar", pytest.approx(-math.pi))
    assert np.array(first.ranges) == pytest.approx([1.4, 1, 1.75, 1], abs=1e-4)
    # The wedge has fallen silent, the drum has left the beam, and the robot has turned left.
    second = scan_at(2, robot=(2, 2, math.pi / 2), drum=(4, 3, 0))
    assert np.array(second.ranges) == pytest.approx([1, 8, 1, 1.4], abs=1e-4)


@pytest.mark.parametrize(("text", "complaint"), [("<sdf><world/></sdf>", "export the world"), ("<sdf", "not an SDF")])
def test_a_world_that_cannot_be_scanned_is_refused(graph, tmp_path, text, complaint):
    (tmp_path / "world.sdf").write_text(text)
    lidar = graph.start(NODE, {"world": str(tmp_path / "world.sdf")})
    graph.until(lambda: complaint in lidar.output, "the complaint")
