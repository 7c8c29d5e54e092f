"""Obstacles as perception publishes them: points, lines, tilted poses, and coordinates far from the origin."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely.affinity
from geometry_msgs.msg import Point32, Quaternion
from planner_support import CLEAR, GOAL, START, Planner, assert_fits
from ros_support import transform_message
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header
from support import box, disc

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import obstacle_from_message, polygon_to_message, pose_to_message
from mod_planner.ros.interfaces.goals import goal_between
from mod_planner.ros.interfaces.results import Result
from mod_planner_msgs.msg import Obstacle, ObstacleArray

SQUARE = [(-0.2, -0.2), (0.2, -0.2), (0.2, 0.2), (-0.2, 0.2)]
WEDGE = [(0, 0), (0.4, 0), (0, 0.2)]
UTM = [(x + 500_000, y + 5_400_000) for x, y in np.multiply(SQUARE, 5)]


def quaternion(roll=0, pitch=0, yaw=0):
    x, y, z, w = Rotation.from_euler("xyz", (roll, pitch, yaw), degrees=True).as_quat().tolist()
    return Quaternion(x=x, y=y, z=z, w=w)


def thing(points=(), radius=0.0, at=(0, 0), turned=(), **fields):
    message = Obstacle(id="thing", radius=radius, pose=pose_to_message(at), **fields)
    message.polygon.points = [Point32(**dict(zip("xyz", map(float, point)))) for point in points]
    message.pose.orientation = quaternion(*turned)
    return message


def room_taken(message):
    found = obstacle_from_message(message)
    body = (
        shapely.Polygon(found.shape.polygon) if found.shape.polygon else shapely.Point(0, 0).buffer(found.shape.radius)
    )
    return shapely.affinity.translate(shapely.affinity.rotate(body, found.pose[2], (0, 0), True), *found.pose[:2])


@pytest.fixture(scope="module")
def planner(shared_graph):
    planner = Planner(shared_graph)
    planner.show(CLEAR)
    return planner


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (thing([(2, 2.1)], 0.25), disc("thing", 2, 2.1, 0.25)),
        (thing([(2, 1.5), (2, 2.5)]), box("thing", 2, 2, 0.02, 1.02)),
        (thing(radius=0.25, at=(2, 2.1), turned=(0, 90)), disc("thing", 2, 2.1, 0.25)),
        (thing(np.add(SQUARE, (0, 0.5)), at=(2, 2.5), turned=(180,)), box("thing", 2, 2, 0.4, 0.4)),
    ],
    ids=["point", "line", "sideways", "upside down"],
)
def test_the_node_plans_round_it(planner, message, expected):
    message.movable = False
    planner.show_layer(ObstacleArray(obstacles=[message]))
    result = planner.ask()
    assert_fits(result, replace(CLEAR, obstacles=(expected,)))
    assert result.path_length > 4.01


def test_a_tag_seen_by_a_camera_is_put_where_it_stands(planner):
    """The optical frame has z ahead, x to the right and y down, and this camera looks 20 degrees down."""
    camera, turn = transform_message("map", "camera", (0.5, 2, 0)), (-110, 0, -90)
    camera.transform.translation.z, camera.transform.rotation = 1.0, quaternion(*turn)
    planner.graph.send_transform_message(camera)
    x, y, z = Rotation.from_euler("xyz", turn, degrees=True).inv().apply((2.5, 0.1, -0.8)).tolist()
    tag = thing(radius=0.25, at=(x, y))
    tag.pose.position.z = z
    planner.show_layer(ObstacleArray(header=Header(frame_id="camera"), obstacles=[tag]))
    moves = planner.graph.until(lambda: planner.ask().displacements, "a plan that moves it")
    assert (moves[0].from_pose.position.x, moves[0].from_pose.position.y) == pytest.approx((3, 2.1))


@pytest.mark.parametrize(
    ("message", "cause"), [(thing(UTM), "put the offset in its pose"), (thing(SQUARE, turned=(90,)), "by 90 degrees")]
)
def test_the_node_refuses_by_name_what_has_no_sound_outline(planner, message, cause):
    planner.show_layer(ObstacleArray(obstacles=[message]))
    result = planner.ask()
    assert result.error_code == Result.INVALID_INPUT
    assert "'thing'" in result.error_msg and cause in result.error_msg


def test_a_goal_s_lane_in_utm_coordinates_is_refused(planner):
    planner.show(CLEAR)
    goal = goal_between(START, GOAL)
    goal.lane = polygon_to_message(UTM)
    assert "lane has the coordinate" in planner.ask(goal).error_msg


@pytest.mark.parametrize(
    ("message", "bounds"),
    [
        (thing([(1, 0)] * 3, 0.5, at=(1, 1), turned=(0, 0, 90)), (0.5, 1.5, 1.5, 2.5)),
        (thing([(1, 2)]), (0.99, 1.99, 1.01, 2.01)),
        (thing([(0, 0), (1, 0), (0, 0)]), (-0.01, -0.01, 1.01, 0.01)),
        (thing([(0.5, 0), (0, 1e-7), (1, 0), (0.2, -1e-7)]), (-0.01, -0.01, 1.01, 0.01)),
        (thing([(0, 0), (0, 1)], 0.2), (-0.2, -0.2, 0.2, 1.2)),
        (thing([(0, 0, -0.3)], 0.3, turned=(0, 90)), (-0.6, -0.3, 0, 0.3)),
        (thing([*WEDGE, WEDGE[0]], turned=(170, 0, 90)), (0, 0, 0.2, 0.4)),
        (thing(WEDGE, turned=(60,)), (0, 0, 0.4, 0.1)),
        (thing(WEDGE, turned=(0, 70, 90)), (-0.2, 0, 0, 0.4 * math.cos(math.radians(70)))),
        (thing([(x, 0, y) for x, y in WEDGE], turned=(90,)), (0, -0.2, 0.4, 0)),
        (thing(SQUARE, at=(500_000, 5_400_000)), (499_999.8, 5_399_999.8, 500_000.2, 5_400_000.2)),
    ],
)
def test_the_room_that_an_outline_takes(message, bounds):
    assert room_taken(message).bounds == pytest.approx(bounds, abs=1e-5)


def test_a_point_s_offset_holds_for_every_pose_of_its_disc():
    found = obstacle_from_message(
        thing([(1, 0)], 0.2, placements=[pose_to_message((0, 3))], map_pose=[pose_to_message((0, 5))])
    )
    assert (found.pose, found.placements, found.map_pose) == ((1, 0, 0), ((1, 3, 0),), (1, 5, 0))


@pytest.mark.parametrize("message", [thing([(0, 0)], -1.0), thing([(math.nan, 0)], 0.2), thing(UTM[:1], 0.2)])
def test_a_bad_point_is_named(message):
    with pytest.raises(InvalidInput, match="'thing'"):
        obstacle_from_message(message)
