"""The robot's model: it takes `/cmd_vel`, and reports its true pose on `/odom` and `/tf`."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from mod_planner.collision.shapes import signed_distance
from mod_planner.formats.sdf.elements import (
    add,
    add_feet,
    add_inertial,
    add_pose_publisher,
    add_prism,
    add_system,
    fill,
    set_colour,
    set_friction,
)
from mod_planner.formats.sdf.names import LIDAR_FRAME, ROBOT_NAME, WHEEL_TOPICS
from mod_planner.model import Pose, Robot, Shape
from mod_planner.model.errors import Unsupported

LIDAR_HEIGHT = 0.3
"""Metres above the floor."""
LIDAR_NOISE = 0.01
"""Metres: the standard deviation of a range."""
BUMPER_BOTTOM, BUMPER_TOP = 0.03, 0.13
"""Metres above the floor. Only this low band of the body collides, so that a push tips no obstacle over."""
BUMPER_FRICTION = 0.3
WHEEL_RADIUS, CASTER_RADIUS = 0.08, 0.03
"""Metres."""
WHEELED_MASS, OMNIDIRECTIONAL_MASS = 50.0, 28.0
"""Kilograms."""
ODOMETRY_RATE = 25
"""Hz."""


def add_robot(world: Element, robot: Robot, start: Pose, lidar: bool) -> None:
    if robot.model == "car":
        raise Unsupported("robot.model 'car' cannot be exported: use differential, holonomic or double_integrator")
    model = fill(add(world, "model", name=ROBOT_NAME), pose=(start[0], start[1], 0, 0, 0, start[2]))
    base = add(model, "link", name="base_link")
    if robot.model == "differential":
        _add_wheeled_base(model, base, robot.shape)
    else:
        _add_omnidirectional_base(model, base, robot.shape)
    nose = fill(add(base, "visual", name="nose"), pose=(0.7 * robot.shape.reach, 0, 0.22, 0, 0, 0))
    add(nose, "geometry/sphere/radius", min(0.2 * robot.shape.reach, 0.06))  # It stays below the lidar.
    set_colour(nose, (0.1, 0.1, 0.1))
    if lidar:
        _add_lidar(base, robot.shape)
    add_system(
        model,
        "odometry-publisher",
        odom_topic="/odom",
        tf_topic="/tf",
        odom_frame="odom",
        robot_base_frame="base_link",
        odom_publish_frequency=ODOMETRY_RATE,
    )
    add_pose_publisher(model)


def _add_wheeled_base(model: Element, base: Element, shape: Shape) -> None:
    """Two driven wheels that slip when an obstacle is too heavy, between two casters."""
    spread = 0.7 * _inscribed_radius(shape)
    if spread <= 0:
        raise Unsupported("a differential robot's origin, where its axle is, must lie inside its footprint")
    # It leans on the rear caster, and the front one hovers, so that the wheels carry nearly all of the weight.
    add_inertial(base, WHEELED_MASS, (-0.1 * spread, 0, 0.06), 0.7 * shape.reach)
    set_friction(add_prism(base, "collision", "bumper", shape, BUMPER_BOTTOM, BUMPER_TOP), BUMPER_FRICTION)
    set_colour(add_prism(base, "visual", "body", shape, BUMPER_BOTTOM, 0.22), (0.95, 0.5, 0.1))
    for name, x, lift in ("rear_caster", -spread, 0.0), ("front_caster", spread, 0.002):
        caster = fill(add(base, "collision", name=name), pose=(x, 0, CASTER_RADIUS + lift, 0, 0, 0))
        add(caster, "geometry/sphere/radius", CASTER_RADIUS)
        set_friction(caster, 0)
    radius = min(WHEEL_RADIUS, 0.4 * spread)
    for side, y in ("left", spread), ("right", -spread):
        _add_wheel(model, side, y, radius)
    add_system(
        model,
        "diff-drive",
        left_joint="left_axle",
        right_joint="right_axle",
        wheel_separation=2 * spread,
        wheel_radius=radius,
        topic="/cmd_vel",
        odom_topic=WHEEL_TOPICS["/odom"],
        tf_topic=WHEEL_TOPICS["/tf"],
        frame_id="odom",
        child_frame_id="base_link",
        odom_publish_frequency=ODOMETRY_RATE,
    )


def _add_wheel(model: Element, side: str, y: float, radius: float) -> None:
    wheel = fill(add(model, "link", name=f"{side}_wheel"), pose=(0, y, radius, -math.pi / 2, 0, 0))
    add_inertial(wheel, 2.0, (0, 0, 0), 0.7 * radius)
    add(add(wheel, "collision", name="tyre"), "geometry/sphere/radius", radius)
    axle = add(model, "joint", name=f"{side}_axle", type="revolute")
    add(fill(axle, parent="base_link", child=f"{side}_wheel"), "axis/xyz", (0, 0, 1))


def _add_omnidirectional_base(model: Element, base: Element, shape: Shape) -> None:
    """A body that Gazebo holds at the commanded velocity. With friction on the floor it would topple."""
    add_inertial(base, OMNIDIRECTIONAL_MASS, (0, 0, 0.06), 0.7 * shape.reach)
    set_friction(add_prism(base, "collision", "bumper", shape, BUMPER_BOTTOM, BUMPER_TOP), BUMPER_FRICTION)
    add_feet(base, shape, 0)
    white = (0.95, 0.95, 0.95)
    set_colour(add_prism(base, "visual", "body", shape, 0, 0.22), white)
    set_colour(
        add_prism(base, "visual", "torso", Shape(radius=max(0.45 * _inscribed_radius(shape), 0.04)), 0.22, 0.98), white
    )
    head = fill(add(base, "visual", name="head"), pose=(0, 0, 1.08, 0, 0, 0))
    add(head, "geometry/sphere/radius", 0.12)
    set_colour(head, white)
    add_system(model, "velocity-control", topic="/cmd_vel")


def _add_lidar(base: Element, shape: Shape) -> None:
    sensor = add(base, "sensor", name="lidar", type="gpu_lidar")
    fill(sensor, pose=(0, 0, LIDAR_HEIGHT, 0, 0, 0), topic="/scan", gz_frame_id=LIDAR_FRAME)
    fill(sensor, update_rate=10, always_on=True)
    lidar = add(sensor, "lidar")
    fill(add(lidar, "scan/horizontal"), samples=360, resolution=1, min_angle=-math.pi, max_angle=math.pi * 179 / 180)
    # Clear of the torso, but well inside the bumper: what is being pushed must stay in the scan.
    fill(add(lidar, "range"), min=max(0.5 * _inscribed_radius(shape), 0.05), max=20, resolution=0.01)
    fill(add(lidar, "noise"), type="gaussian", mean=0, stddev=LIDAR_NOISE)


def _inscribed_radius(shape: Shape) -> float:
    """Metres from the origin to the outline; negative if the origin lies outside."""
    return -float(signed_distance(shape, (0, 0, 0), np.zeros(2)))
