"""`mod-planner track`, on bags that the tests write."""

import math
import sys

import numpy as np
import pytest
from lidar_support import CARTON, Rig, miss, room
from PIL import Image
from support import ROOT

from mod_planner import load_scenario, plan
from mod_planner.cli.main import main
from mod_planner.formats.map import save_map

rosbag2 = pytest.importorskip("rosbags.rosbag2")
typesys = pytest.importorskip("rosbags.typesys")

ROOM = room((4, 0, 4.1, 2.5), (4, 3.5, 4.1, 6))
IN_THE_DOOR = CARTON, (4.05, 3, 0)
ANGLES = np.linspace(-2, 2, 200)
TYPES = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
for file in (ROOT / "test/stand_ins/vision_msgs/msg").iterdir():
    TYPES.register(typesys.get_types_from_msg(file.read_text(), f"vision_msgs/msg/{file.stem}"))


def new(kind, *fields):
    return TYPES.types[kind.replace("/", "/msg/")](*fields)


def header(seconds, frame):
    stamp = divmod(1_800_000_000 * 10**9 + round(seconds * 1e9), 10**9)
    return new("std_msgs/Header", new("builtin_interfaces/Time", *stamp), frame)


def tf(seconds, parent, child, x, y, turn=(0, 0, 0, 1)):
    pose = new("geometry_msgs/Vector3", x, y, 0), new("geometry_msgs/Quaternion", *turn)
    link = new("geometry_msgs/TransformStamped", header(seconds, parent), child, new("geometry_msgs/Transform", *pose))
    return new("tf2_msgs/TFMessage", [link])


def detections(seconds, label, x, y):
    pose = new("geometry_msgs/Pose", new("geometry_msgs/Point", x, y, 0.5), new("geometry_msgs/Quaternion", 0, 0, 0, 1))
    guess = new("vision_msgs/ObjectHypothesis", label, 0.9), new("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    box = new("vision_msgs/BoundingBox3D", pose, new("geometry_msgs/Vector3", 0.5, 0.5, 1))
    results = [new("vision_msgs/ObjectHypothesisWithPose", *guess)]
    one = new("vision_msgs/Detection3D", header(0, ""), results, box, "")
    return new("vision_msgs/Detection3DArray", header(seconds, "map"), [one])


def drive():
    """Two seconds towards the door, with an upside-down lidar. Odometry is seldom, late, and flips its quaternion."""
    rig = Rig(ROOM)
    yield "/tf_static", 0, tf(0, "base_link", "laser", 0.1, 0, (1, 0, 0, 0))
    for number, t in enumerate(np.arange(0.1, 2.2, 0.5)):
        yield "/tf", t + 0.3, tf(t, "map", "odom", 1, 1)
        turn = np.array([0, 0, math.sin(0.1 * t), math.cos(0.1 * t)]) * (-1) ** number
        yield "/tf", t + 0.3, tf(t, "odom", "base_link", 0.8 * t, 1 + 0.3 * t, turn)
    for t in np.arange(21) / 10:
        laser = 1 + 0.8 * t + 0.1 * math.cos(0.2 * t), 2 + 0.3 * t + 0.1 * math.sin(0.2 * t), 0.2 * t
        ranges = rig.ranges(laser, [IN_THE_DOOR], -ANGLES).astype(np.float32)
        scan = new("sensor_msgs/LaserScan", header(t, "laser"), -2, 2, 4 / 199, 0, 0.1, 0.05, 12, ranges, ranges[:0])
        yield "/scan", t, scan
        yield "/scan_for_monitor", t, scan
    yield "/tf", 1, tf(1, "map", "tag36h11:7", 7.45, 0.6, (0.5, 0.5, 0.5, 0.5))
    yield "/detections", 1, detections(1, "worker", 6, 5.5)


@pytest.fixture
def track(tmp_path, capsys, monkeypatch):
    """Writes the drive as a bag, less some topics, and runs the command. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    save_map(ROOM, "site_map.yaml")

    def run(*arguments, storage="MCAP", without=(), damage=lambda folder: folder):
        with rosbag2.Writer("bag", version=9, storage_plugin=rosbag2.StoragePlugin[storage]) as writer:
            connections = {}
            for topic, seconds, message in sorted(drive(), key=lambda each: each[1]):
                if topic not in without:
                    kind = message.__msgtype__
                    connections[topic] = connections.get(topic) or writer.add_connection(topic, kind, typestore=TYPES)
                    writer.write(connections[topic], round((100 + seconds) * 1e9), TYPES.serialize_cdr(message, kind))
        bag = damage(tmp_path / "bag") or "bag"
        return main(["track", str(bag), "--map", "site_map.yaml", *arguments]), *capsys.readouterr()

    return run


def storage_file(folder):
    return next(path for path in folder.iterdir() if path.suffix != ".yaml")


def test_a_bag_gives_a_picture_and_a_scenario_in_which_the_carton_is_moved(track):
    outputs = "-o", "seen.yaml", "--plot", "seen.png", "--goal", "6", "3"
    status, out, err = track(*outputs, "--movable", "1", "--catalogue", str(ROOT / "config/catalogue.yaml"))
    assert status == 0, err
    assert out.startswith("/detections: used 1 of 1\n/scan: used 20 of 21\ntag tag36h11:7: used 1 of 1\n3 obstacles")
    assert "(7.00, 0.60)" in out and "movable, trolley" in out and "person, worker" in out
    assert "tracking: 50%" in err and "/scan: 1 left out; the last: no transform from 'base_link' to 'odom'" in err
    scenario = load_scenario("seen.yaml")
    assert scenario.start == pytest.approx((2.6, 2.6, 0.4), abs=1e-3)
    assert miss(scenario.by_id["obstacle_1"], *IN_THE_DOOR) < 0.15
    assert {move.id for move in plan(scenario, time_limit=300).moves} == {"obstacle_1"}
    green = np.all(np.asarray(Image.open("seen.png").convert("RGB")) == (0x2C, 0x9A, 0x58), axis=2)
    assert green.sum() > 5000


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_file_alone_does_too_and_nothing_in_it_is_movable(track, storage):
    status, out, _ = track("--until", "0.95", "--scan", "scan", storage=storage, damage=storage_file)
    assert status == 0
    assert out.startswith("/scan: used 9 of 10\n1 obstacle, 1 unknown\n")


def truncate(folder):
    file = storage_file(folder)
    file.write_bytes(file.read_bytes()[:20_000])


@pytest.mark.parametrize(
    ("arguments", "bag", "complaint"),
    [
        ((), {"without": ["/scan"]}, "holds no lidar's LaserScan, but /detections, /scan_for_monitor, /tf"),
        (("--scan", "/laser"), {}, "no LaserScan on /laser, but on /scan"),
        ((), {"without": ["/tf", "/tf_static"]}, "record /tf and /tf_static"),
        ((), {"without": ["/tf_static"]}, "is 'laser'"),
        (("--map-frame", "maps"), {}, "is 'maps'"),
        ((), {"damage": truncate}, "the bag cannot be read"),
        ((), {"damage": truncate, "storage": "SQLITE3"}, "the bag cannot be read"),
        ((), {"damage": lambda folder: (folder / "metadata.yaml").unlink()}, "has no metadata.yaml"),
        ((), {"damage": lambda folder: "gone"}, "there is no bag gone"),
        (("--movable", "ghost"), {}, "there is no obstacle 'ghost'"),
        (("-o", "site.yaml"), {}, "would be written over site_map.yaml"),
    ],
)
def test_what_is_missing_or_broken_is_named(track, arguments, bag, complaint):
    status, out, err = track(*arguments, **bag)
    assert (status, out) == (2, "")
    assert complaint in err.splitlines()[-1]


def test_without_the_extra_it_says_how_to_install_it(track, monkeypatch):
    status, _, err = track(damage=lambda _: monkeypatch.setitem(sys.modules, "rosbags", None))
    assert status != 0 and "pip install 'mod_planner[bag]'" in err
