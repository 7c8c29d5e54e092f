"""The tracker node, on a robot with a front lidar and an upside-down rear one, in simulated time."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped
from lidar_support import CARTON, DRUM, Rig, miss
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from ros_support import transform_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from support import ROOT
from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose
from visualization_msgs.msg import MarkerArray

from mod_planner.ros.interfaces.conversions import layer_from_message, map_to_message, seconds_from_message
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.msg import ObstacleArray
from mod_planner_msgs.srv import SetMovable

NODE = "mod_planner.ros.nodes.tracker.node"
ANGLES = np.linspace(-1.5, 1.5, 240)
MOUNTS = {"front": (4.2, 3, 0), "rear": (3.8, 3, math.pi)}
AHEAD, BEHIND = (CARTON, (5.5, 3.9, 0)), (DRUM, (2.5, 3.8, 0))


class Robot:
    """Stands at (4, 3). Each step sends the scans first, and their transforms after them."""

    def __init__(self, graph):
        self.graph, self.rig, self.tenths, self.things = graph, Rig(), 1000, [AHEAD, BEHIND]
        settings = {"scan_topics": list(MOUNTS), "use_sim_time": True, "robot.radius": 0.22}
        self.node = graph.start(NODE, settings | {"catalogue": str(ROOT / "config" / "catalogue.yaml")})
        self.layers = graph.listen(ObstacleArray, "movable_obstacles", LATCHED)
        self.markers = graph.listen(MarkerArray, "mod_tracker/markers")
        self.reports = graph.listen(DiagnosticArray, "diagnostics")
        graph.send_transform("map", "base_link", (4, 3, 0))
        self.pass_time(0)

    @property
    def stamp(self):
        return Time(nanoseconds=self.tenths * 10**8).to_msg()

    def send(self, topic, message):
        if topic not in self.graph._publishers:
            qos = qos_profile_sensor_data if isinstance(message, LaserScan) else 10
            self.graph._publishers[topic] = self.graph.node.create_publisher(type(message), topic, qos)
        self.graph.until(self.graph._publishers[topic].get_subscription_count, f"a reader of {topic}")
        self.graph.publish(topic, message)

    def pass_time(self, tenths):
        self.tenths += tenths
        self.send("/clock", Clock(clock=self.stamp))

    def scan(self, lidar, **changes):
        ranges = self.rig.ranges(MOUNTS[lidar], self.things, ANGLES if lidar == "front" else -ANGLES)
        ranges[::40], ranges[7::60] = np.nan, 0
        fields = {"angle_min": ANGLES[0], "angle_increment": ANGLES[1] - ANGLES[0], "range_max": 12.0}
        fields |= {"header": Header(stamp=self.stamp, frame_id=lidar), "ranges": ranges.tolist()}
        self.send(lidar, LaserScan(**fields | changes))

    def locate(self, lidar):
        message = transform_message("map", lidar, MOUNTS[lidar], self.stamp)
        if lidar == "rear":  # Half a turn about y: it faces back, upside down.
            message.transform.rotation.y, message.transform.rotation.z, message.transform.rotation.w = 1.0, 0.0, 0.0
        self.graph.send_transform_message(message)

    def repeat(self, action, condition, what):
        """Scans are best effort, so they are sent until they show."""
        self.graph.until(lambda: condition() or action() or self.graph.spin(0.1), what)

    def step(self, count=1):
        def send():
            self.pass_time(0)
            for action in self.scan, self.locate:
                for lidar in MOUNTS:
                    action(lidar)

        for _ in range(count):
            self.tenths += 1
            self.repeat(send, lambda: self.layers and self.layers[-1].header.stamp == self.stamp, "the layer")
        return self.layers[-1]

    def at(self, x, y):
        """The obstacle's message in the newest layer."""
        near = [e for e in self.layers[-1].obstacles if math.dist((e.pose.position.x, e.pose.position.y), (x, y)) < 0.3]
        return near[0] if near else None

    def report(self, text):
        self.reports.clear()
        self.graph.until(lambda: self.reports and text in self.reports[-1].status[0].message, f"the report {text!r}")
        return self.reports[-1].status[0]

    def shows(self, text):
        self.graph.until(lambda: self.markers and any(text in e.text for e in self.markers[-1].markers), text)

    def say(self, **request):
        return self.graph.call(SetMovable, "mod_tracker/set_movable", SetMovable.Request(**request))


@pytest.fixture(scope="module")
def robot(shared_graph):
    made = Robot(shared_graph)
    assert made.report("no map has arrived").level == b"\2"
    assert "no map" in made.say(id="obstacle_1").message
    shared_graph.publish("map", map_to_message(made.rig.grid, Header(frame_id="map")))
    made.step(4)
    return made


def point(x, y, frame="map"):
    message = PointStamped(header=Header(frame_id=frame))
    message.point.x, message.point.y = float(x), float(y)
    return message


def detection(x, y, size=0.5, **scores):
    message = Detection3D(results=[ObjectHypothesisWithPose() for _ in scores])
    for result, (name, score) in zip(message.results, scores.items()):
        result.hypothesis.class_id, result.hypothesis.score = name, score
    message.bbox.center.position.x, message.bbox.center.position.y = float(x), float(y)
    message.bbox.size.x = message.bbox.size.y = message.bbox.size.z = size
    return message


def test_both_lidars_make_one_layer_in_which_nothing_is_movable(robot):
    layer = robot.step()
    drum, carton = sorted(layer_from_message(layer), key=lambda each: each.pose)
    assert miss(carton, *AHEAD) < 0.15 and miss(drum, *BEHIND) < 0.1
    assert (layer.header.frame_id, drum.movable, carton.movable) == ("map", False, False)
    assert robot.report("tracking").level == b"\0"


def test_a_scan_waits_for_its_transform(robot):
    robot.step()
    robot.pass_time(2)
    for _ in range(3):
        for lidar in MOUNTS:
            robot.scan(lidar)
        robot.graph.spin(0.1)
    assert robot.layers[-1].header.stamp != robot.stamp
    for lidar in MOUNTS:
        robot.locate(lidar)
    robot.graph.until(lambda: robot.layers[-1].header.stamp == robot.stamp, "the late layer")


def test_a_click_toggles_and_so_does_the_service(robot):
    robot.send("clicked_point", point(1.5, 0.9, "base_link"))
    robot.graph.until(lambda: robot.at(5.5, 3.9).movable, "the click")
    robot.shows("movable")
    name = robot.at(5.5, 3.9).id
    answers = [robot.say(id=name, toggle=True), robot.say(point=point(5.5, 3.9, ""), movable=True), robot.say(id=name)]
    assert [(each.success, each.id, each.movable) for each in answers] == [
        (True, name, x) for x in (False, True, False)
    ]
    robot.shows("fixed")
    for bad in {"id": "ghost"}, {"point": point(math.nan, 1)}, {"point": point(5.5, 3.9, "nowhere")}:
        assert not robot.say(movable=True, **bad).success
    robot.send("clicked_point", point(1, 1))
    robot.shows("there is no obstacle at (1.00, 1.00)")
    assert not any(each.movable for each in robot.step().obstacles)


def test_bad_messages_are_named_and_change_nothing(robot):
    before = {each.id for each in robot.step().obstacles}
    for changes, complaint in (
        ({"angle_increment": 0.0}, "angle increment zero"),
        ({"ranges": [math.nan] * 240}, "no measurements"),
        ({"header": Header(stamp=robot.stamp)}, "frame_id is empty"),
        ({"header": Header(stamp=Time(seconds=5000).to_msg(), frame_id="front")}, "s ahead"),
    ):
        robot.repeat(
            lambda changes=changes: robot.scan("front", **changes),
            lambda complaint=complaint: robot.reports and complaint in robot.reports[-1].status[0].message,
            complaint,
        )
    robot.scan("front", header=Header(stamp=robot.stamp, frame_id="unheard_of"))
    robot.graph.publish("map", OccupancyGrid(data=[0]))
    assert robot.report("the map on").level == b"\1"
    assert {each.id for each in robot.step().obstacles} == before
    robot.report("no transform from 'unheard_of'")
    robot.graph.publish("map", map_to_message(robot.rig.grid, Header(frame_id="map")))


def test_detections_and_tags_join_the_layer_and_are_last_seen_when_they_were(robot):
    robot.step()
    found = [detection(math.nan, 0, box=0.9), detection(-1.5, 0.8, barrel=0.9), detection(0, -2, box=0.9, person=0.6)]
    message = Detection3DArray(header=Header(stamp=robot.stamp, frame_id="base_link"), detections=found)
    robot.repeat(lambda: robot.send("detections", message), lambda: robot.at(4, 1), "the detections")
    robot.report("detection 0: ")
    assert (robot.at(2.5, 3.8).movable, robot.at(2.5, 3.8).weight) == (True, 3.0)
    assert [each.value.string_value for each in robot.at(4, 1).attributes] == ["person", "person"]
    assert "never movable" in robot.say(id=robot.at(4, 1).id, movable=True).message
    # The tag is on the trolley's front, and looks along x. The carton hides the trolley from the lidar.
    tag, seen = transform_message("map", "tag36h11:7", (7.55, 5.2), robot.stamp), robot.tenths / 10
    turn = tag.transform.rotation
    turn.x = turn.y = turn.z = turn.w = 0.5
    robot.things.append((CARTON.box(0.2, 2.0), (6.3, 4.9, 0)))
    robot.graph.send_transform_message(tag)
    robot.graph.until(lambda: robot.at(7.1, 5.2), "the trolley")
    robot.step(3)
    assert robot.at(7.1, 5.2).movable
    assert seconds_from_message(robot.at(7.1, 5.2).last_seen) == pytest.approx(seen)
    assert seconds_from_message(robot.at(2.5, 3.8).last_seen) == pytest.approx(seen + 0.3)


def test_the_layer_goes_stale_with_one_dead_lidar_and_comes_back_whole(robot):
    last = robot.step()
    for tenths in 5, 10:
        robot.pass_time(tenths)
        robot.scan("front")
        robot.locate("front")
        robot.graph.spin(0.2)
    assert robot.report("rear has fallen silent").level == b"\2"
    assert robot.layers[-1].header.stamp == last.header.stamp
    count = len(robot.layers)
    robot.scan("front")
    assert robot.say(id=last.obstacles[0].id).success
    robot.graph.spin(0.3)
    assert len(robot.layers) == count
    assert {each.id for each in robot.step().obstacles} >= {each.id for each in last.obstacles[:2]}


def test_a_bad_catalogue_ends_the_node_and_names_the_entry(graph, tmp_path):
    (tmp_path / "things.yaml").write_text("version: 1\nobjects: [{name: crate, radius: -1}]")
    node = graph.start(NODE, {"catalogue": str(tmp_path / "things.yaml")})
    assert node.process.wait(90) == 2
    assert "crate" in node.output and "Traceback" not in node.output
