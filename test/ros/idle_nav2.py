"""Nodes with the names, parameters and connections of a Nav2 robot that stands still. Its argument is a tree's file."""

import sys

import rclpy
from geometry_msgs.msg import PolygonStamped, Twist
from nav_msgs.msg import MapMetaData, OccupancyGrid
from rclpy.executors import SingleThreadedExecutor
from rclpy.lifecycle import LifecycleNode
from rclpy.parameter import Parameter
from sensor_msgs.msg import LaserScan

from mod_planner.ros.support.topics import LATCHED

CONTENT = {
    OccupancyGrid: {"info": MapMetaData(width=2, height=2, resolution=1.0), "data": [0] * 4},
    LaserScan: {"angle_increment": 0.1, "range_max": 5.0, "ranges": [9.0] * 3},
}
rclpy.init()
executor = SingleThreadedExecutor()


def node(name, parameters=None, reads=(), writes=()):
    made = LifecycleNode(name)
    for key, value in (parameters or {}).items():
        made.declare_parameter(key, value)
    for topic in reads:
        made.create_subscription(Twist, topic, lambda _: None, 1)
    for topic in writes:
        made.create_publisher(Twist, topic, 1)
    made.trigger_configure()
    made.trigger_activate()
    executor.add_node(made)
    return made


def repeat(owner, kind, topic):
    publisher = owner.create_publisher(kind, topic, LATCHED)

    def publish():
        message = kind(**CONTENT.get(kind, {}))
        message.header.frame_id, message.header.stamp = "map", owner.get_clock().now().to_msg()
        publisher.publish(message)

    owner.create_timer(0.2, publish)


MONITOR = {
    "observation_sources": ["lidar"],
    "lidar.topic": "scan_for_monitor",
    "lidar.source_timeout": 1.0,
    "never_set": Parameter.Type.STRING,
    "polygons": ["Body"],
    "Body.footprint_topic": "footprint",
}
node("bt_navigator", {"default_nav_to_pose_bt_xml": sys.argv[1]})
node("controller_server", writes=["cmd_vel_nav"])
node("velocity_smoother", reads=["cmd_vel_nav"], writes=["cmd_vel_smoothed"])
node("collision_monitor", MONITOR, reads=["cmd_vel_smoothed"], writes=["cmd_vel"])
robot = node("robot", reads=["cmd_vel"])
for kind, topic in (
    (OccupancyGrid, "map"),
    (OccupancyGrid, "costmap"),
    (LaserScan, "scan"),
    (PolygonStamped, "footprint"),
):
    repeat(robot, kind, topic)
try:
    executor.spin()
except (KeyboardInterrupt, rclpy.executors.ExternalShutdownException):
    sys.exit(0)
