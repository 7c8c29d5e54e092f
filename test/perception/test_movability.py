"""Nothing is movable until something says so, and what is said of one thing passes to no other."""

import math

import numpy as np
import pytest
from lidar_support import ANGLES, CARTON, DRUM, Rig, legs, miss, outline, room
from shapely import Point

from mod_planner import InvalidInput, Shape
from mod_planner.perception import Catalogue, CatalogueEntry, Scan

ROBOT = (2, 3, 0)
BOX = (CARTON, (4, 3, 0))
AHEAD = np.linspace(-math.pi / 2, math.pi / 2, 181)


def test_a_known_shape_is_not_movable_unless_matching_is_on():
    rig = Rig()
    assert not rig.look(ROBOT, [BOX], scans=20)[0].movable


def test_a_click_toggles_and_an_id_does_the_same():
    rig = Rig()
    (box,) = rig.look(ROBOT, [BOX], scans=3)
    assert rig.tracker.toggle((3.75, 3.1, 0.0)).state == "movable"
    assert rig.look(ROBOT, [BOX], scans=3)[0].movable
    assert rig.tracker.toggle(box.id).state == "fixed"
    assert rig.tracker.set_movable(box.id, True).obstacle.movable
    for nothing in ((1, 1), "obstacle_9"):
        with pytest.raises(InvalidInput, match="there is no obstacle"):
            rig.tracker.toggle(nothing)


@pytest.mark.parametrize("shape", [CARTON, Shape.box(0.9, 0.5), DRUM])
@pytest.mark.parametrize("seed", range(2))
def test_a_click_holds_while_the_hidden_sides_come_into_view(shape, seed):
    rig, things = Rig(seed=seed), [(shape, (5, 3, 0.1 * seed))]
    rig.look((1.5, 3, 0), things, scans=3)
    rig.tracker.toggle((5 - shape.reach / 2, 3))
    path = [(x, 3, 0) for x in np.linspace(1.5, 4, 25)]
    for robot in path + [(5 - math.cos(a), 3 - math.sin(a), a) for a in np.linspace(0, math.tau, 60)]:
        layer = rig.look(robot, things)
    assert len(layer) == 1 and layer[0].movable and miss(layer[0], *things[0]) < 0.06


@pytest.mark.parametrize("thing", [BOX, (CARTON, (4, 3, 0.7)), (CARTON, (4, 3, math.pi / 2)), (DRUM, (4, 3, 0))])
def test_a_match_gives_the_true_size_and_the_weight(thing):
    rig = Rig(match_shapes=True)
    assert not rig.look((2.5, 3, 0), [thing], scans=3)[0].movable, "it may be about to walk on"
    (found,) = rig.look((2.5, 3, 0), [thing], scans=15)
    assert found.movable and miss(found, *thing) < 0.04
    assert (rig.at(4, 3).label, found.weight) == (("drum", 1) if thing[0] is DRUM else ("carton", 2))
    assert not rig.tracker.toggle(found.id).obstacle.movable
    assert not rig.look((2.5, 3, 0), [thing], scans=15)[0].movable, "the user's word outranks a match"


@pytest.mark.parametrize("shape", [Shape.box(0.4, 0.8), Shape(radius=0.18), Shape.box(0.25, 0.25)])
def test_another_size_is_no_match(shape):
    assert not Rig(match_shapes=True).look(ROBOT, [(shape, (3.5, 3, 0))], scans=20)[0].movable


def test_a_match_ends_when_the_side_proves_longer():
    rig, things = Rig(match_shapes=True), [(Shape.box(0.9, 0.6), (4, 3, 0))]
    assert rig.look(ROBOT, things, scans=20)[0].movable
    for y in np.linspace(3, 4.5, 15):
        rig.look((2 + (y - 3), y, 0), things)
    assert not rig.movable


def test_the_part_of_a_cabinet_that_a_gap_shows_is_no_match():
    rig = Rig(room((3, 0, 3.1, 2.85), (3, 3.15, 3.1, 6)), match_shapes=True)
    assert not rig.look(ROBOT, [(Shape.box(0.4, 2), (4.4, 3, 0))], scans=20)[0].movable


def test_of_two_entries_that_fit_the_fixed_one_counts():
    catalogue = Catalogue(
        (CatalogueEntry("carton", CARTON), CatalogueEntry("safe", Shape.box(0.6, 0.6), movable=False))
    )
    rig = Rig(catalogue=catalogue, match_shapes=True)
    rig.look(ROBOT, [BOX], scans=20)
    assert (rig.at(4, 3).label, rig.at(4, 3).state) == ("safe", "fixed")


@pytest.mark.parametrize("step", [0.02, 0.1, 0.3])
def test_a_walker_with_the_shape_of_a_drum_who_stops_is_never_movable(step):
    rig = Rig(match_shapes=True, period=0.2)
    for y in np.arange(4.8, 3, -step):
        rig.look(ROBOT, [(DRUM, (4, y, 0))])
        assert step < 0.03 or not rig.movable
    walker = (DRUM, (4, y, 0))
    for things, scans in (
        ([walker], 15),
        ([walker, (Shape.box(0.1, 1), (3, 3, 0))], 20),
        (legs(4, y), 8),
        ([walker], 20),
    ):
        rig.look(ROBOT, things, scans)
        assert not rig.movable
    assert rig.at(4, y).state == "moved_by_itself"


def test_a_walker_who_stops_while_the_robot_looks_away_is_not_movable():
    rig = Rig(room((3, 3.5, 3.1, 6)), match_shapes=True)
    for y in np.arange(1, 2, 0.1):
        rig.look(ROBOT, [(DRUM, (4, y, 0))], angles=AHEAD)
    rig.look((2, 3, math.pi), [], scans=170, angles=AHEAD)
    assert len(rig.look(ROBOT, [(DRUM, (4, 3, 0))], scans=20, angles=AHEAD)) == 1
    assert not rig.movable


def test_what_appears_where_there_was_nothing_is_movable_only_by_a_click():
    rig = Rig(match_shapes=True)
    rig.look(ROBOT, [], scans=3)
    assert not rig.look(ROBOT, [BOX], scans=20)[0].movable
    assert rig.tracker.toggle((4, 3)).obstacle.movable


def test_legs_leave_no_trail_and_cannot_be_clicked_as_they_walk():
    rig = Rig()
    for x in np.arange(6, 3, -0.12):
        layer = rig.look(ROBOT, legs(x, 3.5))
    assert 1 <= len(layer) <= 2 and all(outline(each).distance(Point(x, 3.5)) < 0.15 for each in layer)
    with pytest.raises(InvalidInput, match="moving by itself"):
        rig.tracker.set_movable(layer[0].id, True)


@pytest.mark.parametrize("person", [legs, lambda x, y: [(Shape(radius=0.17), (x, y, 0))]])
@pytest.mark.parametrize("start", [(3.85, 5), (5.5, 3.47), (4.6, 3)])
def test_a_person_who_steps_up_to_a_movable_box_gets_none_of_its_permission(person, start):
    rig, end = Rig(), (3.86, 3.48)
    rig.look(ROBOT, [BOX], scans=3)
    box = rig.tracker.toggle((4, 3)).obstacle
    for place in [
        *np.linspace(start, (start[0], max(start[1], end[1])), 5),
        *np.linspace((start[0], max(start[1], end[1])), end, 15),
        *[end] * 20,
    ]:
        rig.look(ROBOT, [BOX, *person(*place)])
        assert all(each.id == box.id and outline(each).bounds[3] < 3.37 for each in rig.movable)
    assert not rig.at(3.86, 3.58).obstacle.movable
    assert rig.movable


@pytest.mark.parametrize(
    "person", [legs(3.85, 3), [(Shape(radius=0.17), (3.95, 3, 0))], [(Shape(radius=0.36), (4, 3, 0))]]
)
@pytest.mark.parametrize("shape", [CARTON, DRUM])
@pytest.mark.parametrize("noise", [0.01, 0.02])
def test_a_person_who_takes_a_movable_things_place_unseen_is_not_movable(shape, person, noise):
    rig = Rig(noise=noise)
    rig.look((2.7, 3, 0), [(shape, (4, 3, 0))], scans=3, angles=AHEAD)
    rig.tracker.toggle((4, 3))
    rig.look((2.7, 3, math.pi), [], scans=10, angles=AHEAD)
    assert rig.look((2.7, 3, 0), person, scans=6, angles=AHEAD)
    assert not rig.movable


def test_a_movable_thing_that_leaves_by_itself_loses_its_permission():
    rig = Rig()
    rig.look((3.58, 3, 0), [BOX], scans=3)
    rig.tracker.toggle((4, 3))
    for x in np.arange(4, 4.5, 0.02):
        rig.look((3.58, 3, 0), [(CARTON, (x, 3, 0))])
    rig.look((3.58, 3, 0), [(CARTON, (x, 3, 0))], scans=20)
    assert rig.at(x, 3).state == "moved_by_itself"


def test_a_pose_that_is_corrected_in_steps_is_no_motion():
    rig = Rig()
    rig.look(ROBOT, [BOX], scans=3, error=(-0.13, 0, 0))
    rig.tracker.toggle((4, 3))
    for error in np.linspace(-0.13, 0.13, 5):
        layer = rig.look(ROBOT, [BOX], scans=2, error=(error, 0, 0))
    assert [each.movable for each in layer] == [True]


@pytest.mark.parametrize("footprint", [{}, {"footprint": None}])
def test_a_push_uses_up_max_displacement_and_is_not_moving_by_itself(footprint):
    rig, left = Rig(match_shapes=True, **footprint), {}
    rig.look((3.53, 3, 0), [(DRUM, (4, 3, 0))], scans=15)
    for centimetres in range(0, 62, 2):
        way = centimetres / 100
        (left[centimetres],) = rig.look((3.53 + way, 3, 0), [(DRUM, (4 + way, 3, 0))])
    assert [left[way].max_displacement for way in (0, 20, 40)] == pytest.approx([0.5, 0.3, 0.1], abs=0.02)
    assert left[40].movable and rig.at(4.6, 3).state == "fixed"
    with pytest.raises(InvalidInput, match="max_displacement"):
        rig.tracker.toggle((4.6, 3))


def test_a_face_that_was_first_seen_with_a_wrong_heading_stays_movable():
    rig, things = Rig(noise=0.005), [(Shape.box(0.5, 1.4), (3, 3, 0))]
    rig.look(ROBOT, things, scans=3, error=(0, 0, 0.06))
    rig.tracker.toggle((3, 3))
    assert [each.movable for each in rig.look(ROBOT, things, scans=10)] == [True]


def test_one_return_that_is_a_little_off_withdraws_no_permission():
    rig = Rig(noise=0.002)
    rig.look(ROBOT, [BOX], scans=3)
    rig.tracker.toggle((4, 3))
    (track,) = rig.tracker._table.tracks.values()
    track.add_free_points(np.array([(3.87, 3.22)]))  # As an error in the robot's heading leaves one.
    ranges = np.where(np.arange(360) == 188, 1.76, np.nan)
    for step in range(1, 6):
        rig.tracker.update(Scan(rig.time + step / 10, ROBOT, ANGLES, ranges))
    assert rig.movable
