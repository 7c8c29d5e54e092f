"""Detections and tags, alone and together with the lidar."""

import math

import numpy as np
import pytest
from lidar_support import ANGLES, CARTON, DRUM, Rig, legs, miss, room
from transforms3d.euler import euler2quat

from mod_planner import InvalidInput, Shape
from mod_planner.perception import Catalogue, CatalogueEntry, Detection, Pose3D, Scan, Tag, TagSighting

ROBOT, BOX = (2, 3, 0), (CARTON, (4, 3, 0.3))


def pose(x, y, z=0.2, roll=0.0, pitch=0.0, yaw=0.0):
    return Pose3D((x, y, z), tuple(np.roll(euler2quat(roll, pitch, yaw), -1)))


def detect(rig, label, x, y, yaw=0.0, size=None, **more):
    return rig.tracker.update_detections([Detection(rig.time, label, pose(x, y, yaw=yaw), size, **more)])


def test_a_class_gives_the_shape_and_the_weight():
    (box,) = detect(Rig(), "Box", 4, 3, 0.3)
    assert box.movable and box.weight == 2 and miss(box, *BOX) < 1e-5


def test_a_box_whose_long_side_is_called_x_is_turned_to_match():
    (box,) = detect(Rig(), "box", 4, 3, 0.3 + math.pi / 2, size=(0.62, 0.37, 0.4))
    assert miss(box, *BOX) < 1e-5


def test_an_unknown_class_is_a_fixed_obstacle_of_its_own_size_even_on_its_side():
    (thing,) = Rig().tracker.update_detections([Detection(0, "sofa", pose(4, 3, roll=math.pi / 2), (2, 0.5, 0.8))])
    assert not thing.movable and miss(thing, Shape.box(2, 0.8), (4, 3, 0)) < 1e-5


def test_a_low_score_is_ignored():
    assert detect(Rig(), "box", 4, 3, score=0.2) == ()


def test_two_of_a_class_side_by_side_stay_two():
    rig = Rig()
    for step in range(4):
        layer = rig.tracker.update_detections([Detection(step, "box", pose(x, 3)) for x in (4, 4.41)])
    assert [each.id for each in layer] == ["obstacle_1", "obstacle_2"]


@pytest.mark.parametrize("lidar_first", [True, False])
@pytest.mark.parametrize(("label", "thing"), [("box", BOX), ("barrel", (DRUM, (4, 3, 0)))])
def test_lidar_and_a_noisy_detector_give_one_steady_obstacle(label, thing, lidar_first):
    rig, layers = Rig(), []
    rig.look(ROBOT, [thing], scans=3 * lidar_first)
    for _ in range(25):
        detect(rig, label, *(thing[1] + rig.rng.uniform(-0.07, 0.07, 3)))
        layers.append(rig.look(ROBOT, [thing]))
    assert {(each.id, each.movable) for layer in layers for each in layer} == {("obstacle_1", True)}
    assert max(miss(layer[0], *thing) for layer in layers[2:]) < 0.05


def test_a_detected_box_is_pushed_with_a_detector_that_lags():
    rig = Rig()
    for way in np.r_[np.zeros(5), np.arange(0, 1, 0.02)]:
        rig.look((3.58 + way, 3, 0), [(CARTON, (4 + way, 3, 0))])
        (box,) = detect(rig, "box", 4 + max(way - 0.08, 0), 3)
        assert box.movable and box.pose == pytest.approx((4 + way, 3, 0), abs=0.03)


def test_a_chairs_legs_become_the_detected_chair():
    rig, chair = Rig(), [(Shape(radius=0.02), (3 + x, 3.1 + y, 0)) for x in (-0.2, 0.2) for y in (-0.2, 0.2)]
    assert len(rig.look(ROBOT, chair, scans=5)) == 4
    detect(rig, "chair", 3, 3.1, size=(0.45, 0.45, 0.9))
    (whole,) = rig.look(ROBOT, chair, scans=30)
    assert miss(whole, Shape.box(0.45, 0.45), (3, 3.1, 0)) < 0.06


@pytest.mark.parametrize(("height", "left"), [(0.2, 0), (0.6, 1)])
def test_beams_clear_a_detected_thing_unless_they_pass_above_it(height, left):
    rig = Rig()
    detect(rig, "box", 4, 3, size=(0.4, 0.6, 0.4))
    for step in range(30):
        scan = Scan.from_3d(rig.time + step / 10, pose(2, 3, height), ANGLES, rig.ranges(ROBOT, []))
        layer = rig.tracker.update(scan)
    assert len(layer) == left


def test_a_person_is_never_movable_by_click_class_or_shape():
    rig, person = Rig(match_shapes=True), [(DRUM, (4, 3, 0))]
    assert rig.look(ROBOT, person, scans=15)[0].movable
    assert not detect(rig, "person", 4.05, 3)[0].movable
    rig.look(ROBOT, person, scans=40)
    (still,) = detect(rig, "barrel", 4, 3)
    with pytest.raises(InvalidInput, match="a person is never movable"):
        rig.tracker.toggle((4, 3))
    assert not still.movable and rig.at(4, 3).state == "person"


def test_a_persons_legs_are_one_person_who_stays_one_on_walking_off():
    rig = Rig()
    rig.look(ROBOT, legs(4, 3, apart=0.3), scans=4)
    (person,) = detect(rig, "person", 4, 3, size=(0.4, 0.5, 1.7))
    for y in np.arange(3, 5, 0.1):
        rig.look(ROBOT, legs(4, y, apart=0.3))
    assert [(each.obstacle.id, each.state) for each in rig.tracker.tracked] == [(person.id, "person")]


def test_a_person_beside_a_box_leaves_it_movable():
    rig = Rig()
    rig.look(ROBOT, [BOX, *legs(3.9, 3.7)], scans=4)
    rig.tracker.toggle((4, 3))
    detect(rig, "person", 3.9, 3.7)
    assert (rig.at(4, 3).state, rig.at(3.9, 3.7).state) == ("movable", "person")


def test_a_detection_frees_the_cells_of_a_mapped_box_but_never_a_wall():
    rig = Rig(room((3.8, 2.7, 4.2, 3.3)))
    detect(rig, "box", 4, 3)
    mapped, walled = detect(rig, "box", 8, 3)
    assert mapped.map_pose == mapped.pose and walled.map_pose is None


def test_a_tags_offset_is_taken_off_and_its_object_keeps_its_id_across_the_room():
    offset = pose(0.2, 0.1, 0.3, roll=math.pi / 2, yaw=math.pi / 2)
    rig = Rig(catalogue=Catalogue((CatalogueEntry("cart", CARTON, tags=(Tag("tag:7", offset),)),)))
    for time, (x, y) in enumerate([(4, 3), (1, 5)]):
        tag = pose(x - 0.1, y + 0.2, 0.3, roll=math.pi / 2, yaw=math.pi)
        (cart,) = rig.tracker.update_tags([TagSighting(time, "/tag:7", tag), TagSighting(time, "other", tag)])
        assert (cart.id, cart.movable) == ("obstacle_1", True)
        assert cart.pose == pytest.approx((x, y, math.pi / 2)) and miss(cart, CARTON, cart.pose) < 1e-5


def test_a_tag_names_the_lidars_obstacle():
    rig = Rig(catalogue=Catalogue((CatalogueEntry("cart", CARTON, tags=(Tag("cart"),)),)))
    (seen,) = rig.look(ROBOT, [BOX], scans=3)
    (cart,) = rig.tracker.update_tags([TagSighting(rig.time, "cart", pose(4.03, 3, yaw=0.33))])
    assert cart.id == seen.id and cart.movable and cart.pose == pytest.approx(BOX[1], abs=0.03)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Pose3D((0, 0, math.nan)), "position"),
        (lambda: Pose3D((0, 0, 0), (0, 0, 0, 0)), "orientation"),
        (lambda: Detection(0, "box", pose(1, 1), (1, -1, 1)), "size"),
        (lambda: Detection(math.nan, "box", pose(1, 1)), "time"),
        (lambda: Scan(0, (0, 0, 0), [0, 1], [1]), "one range for each angle"),
        (lambda: Scan(0, (0, 0, 0), [0, 0], [1, 1]), "angle increment"),
        (lambda: Scan(0, (math.inf, 0, 0), [0, 1], [1, 1]), "pose"),
        (lambda: Scan(0, (0, 0, 0), [0, 1], [1, 1], range_max=0), "range_max"),
        (lambda: Scan.from_3d(0, pose(0, 0, pitch=1), [0, 1], [1, 1]), "tilted by 57 degrees"),
    ],
)
def test_bad_data_is_refused_by_name(build, cause):
    with pytest.raises(InvalidInput, match=cause):
        build()


def test_no_bad_input_empties_the_layer():
    rig = Rig()
    rig.look(ROBOT, [BOX], scans=3)
    rig.tracker.toggle((4, 3))
    with pytest.raises(InvalidInput):
        rig.tracker.update_detections([Detection(rig.time, "box", pose(1, 1)), None])
    rig.tracker.update_detections([])
    rig.tracker.update(Scan(rig.time, (900, -900, 0), ANGLES, np.ones(360)))
    for time, ranges in ((0.0, np.ones(360)), (rig.time + 0.1, np.full(360, np.inf)), (2e9, rig.ranges(ROBOT, [BOX]))):
        rig.tracker.update(Scan(time, ROBOT, ANGLES, ranges))
        assert [each.id for each in rig.look(ROBOT, [BOX], scans=5) if each.movable] == ["obstacle_1"]
