"""What the tracker makes of lidar scans: shapes, poses, ids and memory."""

import gc
import math
import pickle

import numpy as np
import pytest
import shapely
from lidar_support import ANGLES, BODY, CARTON, DRUM, Rig, legs, miss, outline, room

from mod_planner import InvalidInput, Robot, Scenario, Shape, plan
from mod_planner.perception import Pose3D, Scan

AHEAD = np.linspace(-math.pi / 2, math.pi / 2, 181)
CRATE = Shape.box(0.9, 0.5)
HEXAGON = Shape(polygon=((0.45, 0), (0.15, 0.3), (-0.3, 0.25), (-0.4, 0), (-0.1, -0.25), (0.2, -0.2)))


def circle(x, y, radius, steps=60):
    return [(x - radius * math.cos(a), y - radius * math.sin(a), a) for a in np.linspace(0, math.tau, steps)]


@pytest.mark.parametrize("error", [(0, 0, 0), (0.06, -0.05, 0.01), (0.15, 0.1, -0.03)])
def test_walls_are_no_obstacles_though_the_robot_is_mislocalised(error):
    assert Rig(room((3, 0, 3.2, 2))).look((2, 3, 0.3), [], scans=5, error=error) == ()


@pytest.mark.parametrize("shape", [CARTON, CRATE, DRUM, HEXAGON])
def test_driving_round_a_thing_gives_its_shape_and_is_no_motion(shape):
    rig, pose = Rig(), (4, 3, 0.4)
    layers = [rig.look(robot, [(shape, pose)]) for robot in circle(4, 3, 1.5)]
    assert {tuple(each.id for each in layer) for layer in layers} == {(layers[0][0].id,)}
    last = layers[-1][0]
    assert miss(last, shape, pose) < (0.12 if shape is HEXAGON else 0.05)
    assert shape is HEXAGON or len(last.shape.polygon) == len(shape.polygon)
    assert max(math.dist(layer[0].pose[:2], last.pose[:2]) for layer in layers) < (0.07 if shape is HEXAGON else 0.04)
    assert rig.tracker.tracked[0].state == "unknown"


@pytest.mark.parametrize("noise", [0.01, 0.02])
@pytest.mark.parametrize("shape", [CARTON, DRUM])
def test_noise_changes_no_shape(shape, noise):
    rig, things = Rig(noise=noise), [(shape, (4, 3, 0.5))]
    rig.look((3, 3, 0), things, scans=5)
    shapes = {rig.look((3, 3, 0), things)[0].shape for _ in range(40)}
    assert [len(each.polygon) for each in shapes] == [len(shape.polygon)]


def test_a_face_gets_a_depth_that_stops_at_a_wall():
    (free,) = Rig().look((2, 3, 0), [(CARTON, (4, 3, 0))], scans=3)
    assert outline(free).bounds == pytest.approx((3.8, 2.7, 4.3, 3.3), abs=0.04)
    (flat,) = Rig().look((6, 3, 0), [(Shape.box(0.25, 0.8), (7.875, 3, 0))], scans=3)
    assert outline(flat).bounds == pytest.approx((7.75, 2.6, 8.0, 3.4), abs=0.04)


@pytest.mark.parametrize("other", [(DRUM, (4, 3.56, 0)), (CARTON, (4.2, 3.6, 0)), (CARTON, (4, 3.7, 0))])
def test_things_that_stand_together_are_told_apart(other):
    rig, things = Rig(), [(CARTON, (4, 3, 0)), other]
    for x in np.linspace(2.5, 3, 6):
        layer = rig.look((x, 3.35, 0), things)
    assert len(layer) == 2
    assert miss(rig.at(4, 3).obstacle, *things[0]) < 0.13


def test_a_concave_thing_does_not_swallow_the_robot():
    bay = Shape(polygon=((0, -0.6), (1, -0.6), (1, 0.6), (0, 0.6), (0, 0.4), (0.8, 0.4), (0.8, -0.4), (0, -0.4)))
    rig = Rig()
    for x in np.linspace(2.5, 4.5, 40):
        layer = rig.look((x, 3, 0), [(bay, (4, 3, 0))])
        assert min(outline(each).distance(shapely.Point(x, 3)) for each in layer) > BODY.radius


def test_a_half_hidden_box_keeps_its_id_and_its_pose_as_it_comes_into_view():
    rig, things = Rig(room((3, 0, 3.1, 3))), [(Shape.box(0.5, 1.0), (4, 3, 0))]
    layers = [rig.look((2, y, 0), things, scans=2) for y in np.linspace(2.85, 4, 20)]
    assert {each.id for layer in layers for each in layer} == {"obstacle_1"}
    assert math.dist(layers[0][0].pose[:2], layers[-1][0].pose[:2]) < 0.03
    assert outline(layers[0][0]).bounds[1] > 3 > 2.6 > outline(layers[-1][0]).bounds[1]


@pytest.mark.parametrize("period", [0.1, 0.2])
@pytest.mark.parametrize(("shape", "half"), [(CARTON, 0.2), (CRATE, 0.45), (DRUM, 0.25)])
def test_a_pushed_thing_is_followed_from_the_bumper_while_the_pose_jumps(shape, half, period):
    """It slips sideways and turns. The pusher steers by where it is from the robot, so that is what must hold."""
    rig, error = Rig(period=period), np.zeros(3)
    for x in np.linspace(1.5, 3 - half - 0.22, 25):
        (before,) = rig.look((x, 3, 0), [(shape, (3, 3, 0))])
    rig.tracker.set_movable(before.id, True)
    for step, way in enumerate(np.arange(0, 1.5, 0.2 * period)):
        if step % 7 == 3:
            error = np.array([*rig.rng.uniform(-0.03, 0.03, 2), 0])
        turn, aside = 0.1 * way, 0.06 * way
        (now,) = rig.look((x + way, 3, 0), [(shape, (3 + way, 3 + aside, turn))], error=error)
        assert (now.id, now.movable, now.shape) == (before.id, True, before.shape)
        origin = complex(before.pose[0] - 3, before.pose[1] - 3) * np.exp(1j * turn * (not shape.is_disc))
        assert math.dist(now.pose[:2], np.add((3 + way + origin.real, 3 + aside + origin.imag), error[:2])) < 0.025
        assert shape.is_disc or now.pose[2] - before.pose[2] == pytest.approx(turn, abs=0.04)


def test_a_face_nearer_than_the_least_range_is_not_forgotten():
    rig, things = Rig(), [(DRUM, (3, 3, 0))]
    rig.look((2, 3, 0), things, scans=3, range_min=0.45)
    (drum,) = rig.look((2.53, 3, 0), things, scans=10, range_min=0.45)
    assert miss(drum, *things[0]) < 0.04


def test_what_is_out_of_view_is_remembered_and_what_is_seen_through_is_forgotten():
    rig = Rig()
    layer, seen = rig.look((2, 3, 0), [(CARTON, (4, 3, 0))], scans=3, angles=AHEAD), rig.time
    assert rig.look((2, 3, math.pi), [], scans=50, angles=AHEAD) == layer != ()
    assert rig.tracker.tracked[0].last_seen == seen
    assert len(rig.look((2, 3, 0), [], angles=AHEAD)) == 1, "one scan may be a dropout"
    assert rig.look((2, 3, 0), [], scans=3, angles=AHEAD) == ()


def test_forget_after_limits_the_memory():
    rig = Rig(forget_after=1.0)
    rig.look((2, 3, 0), [(CARTON, (4, 3, 0))], scans=3, angles=AHEAD)
    assert [len(rig.look((2, 3, math.pi), [], scans=7, angles=AHEAD)) for _ in range(2)] == [1, 0]


@pytest.mark.parametrize("nothing", [math.nan, 0.0, -math.inf, -1.0])
def test_beams_that_say_nothing_neither_mark_nor_clear(nothing):
    rig = Rig()
    layer = rig.look((2, 3, 0), [(CARTON, (4, 3, 0))], scans=3)
    for step in range(1, 9):
        assert rig.tracker.update(Scan(rig.time + step, (2, 3, 0), ANGLES, np.full(360, nothing))) == layer
    assert rig.tracker.update(Scan(rig.time + 9, (2, 3, 0), [], [])) == layer


def test_dropouts_do_not_break_a_box_up():
    rig, things = Rig(), [(CARTON, (3, 3, 0.6))]
    for step in range(30):
        ranges = np.where(
            rig.rng.random(360) < 0.1, rig.rng.choice([0, np.nan, np.inf], 360), rig.ranges((2, 3, 0), things)
        )
        layer = rig.tracker.update(Scan(step / 10, (2, 3, 0), ANGLES, ranges))
    assert len(layer) == 1 and miss(layer[0], *things[0]) < 0.12


def test_an_upside_down_lidar_that_faces_back_adds_to_the_front_one():
    rig, things = Rig(), [(DRUM, (5.5, 3.5, 0)), (DRUM, (2.5, 3.7, 0))]
    rear = Pose3D((3.8, 3, 0.2), (0, 1, 0, 0))
    for step in range(5):
        rig.tracker.update(
            Scan(step / 10, (4.2, 3, 0), AHEAD, rig.ranges((4.2, 3, 0), things, AHEAD), robot_pose=(4, 3, 0))
        )
        ranges = rig.ranges((3.8, 3, math.pi), things, -AHEAD)
        layer = rig.tracker.update(Scan.from_3d(step / 10 - 0.05, rear, AHEAD, ranges, robot_pose=(4, 3, 0)))
    assert [each.pose[:2] for each in layer] == [pytest.approx(pose[:2], abs=0.04) for _, pose in things]


def test_a_dense_scan_keeps_a_thin_leg():
    layer = Rig().look((2, 3, 0), [(Shape(radius=0.012), (3, 3, 0))], 4, angles=np.linspace(-2.4, 2.4, 4000))
    assert [each.pose[:2] for each in layer] == [pytest.approx((3, 3), abs=0.04)]


def test_the_robots_own_posts_are_no_obstacles():
    rig = Rig()
    for x in np.linspace(2, 3, 10):
        posts = [(Shape(radius=0.015), (x + dx, 3 + dy, 0)) for dx, dy in ((0.1, 0.1), (-0.22, 0), (0, -0.15))]
        assert rig.look((x, 3, 0), posts) == ()


def test_a_clock_that_is_set_back_starts_afresh_with_new_ids():
    rig = Rig()
    (first,) = rig.look((2, 3, 0), [(DRUM, (4, 3, 0))], scans=3)
    rig.tracker.toggle(first.id)
    rig.time -= 60
    (second,) = rig.look((2, 3, 0), [(DRUM, (4, 3, 0))], scans=3)
    assert second.id != first.id and not second.movable


def test_what_slam_maps_becomes_a_wall_unless_it_is_movable():
    rig, things = Rig(), [(CARTON, (4, 2, 0)), (CARTON, (4, 4, 0))]
    rig.look((2, 3, 0), things, scans=3)
    rig.tracker.toggle((4, 4))
    rig.tracker.set_map(room((3.8, 1.7, 4.2, 2.3), (3.8, 3.7, 4.2, 4.3)))
    (kept,) = rig.look((2, 3, 0), things, scans=3)
    assert kept.movable and kept.map_pose == pytest.approx(kept.pose, abs=0.03)
    assert rig.tracker.tracked[0].last_seen == rig.time
    rig.tracker.set_map(room((3.8, 1.7, 4.2, 2.3)))
    assert rig.tracker.obstacles[0].map_pose is None


def test_a_box_that_the_map_shows_can_be_clicked_and_pushed_but_a_wall_cannot():
    rig = Rig(room((3.8, 2.7, 4.2, 3.3)), walls=room())
    assert rig.look((3.58, 3, 0), [(CARTON, (4, 3, 0))], scans=3) == ()
    with pytest.raises(InvalidInput, match="no obstacle"):
        rig.tracker.toggle((8.05, 3))
    box = rig.tracker.toggle((4, 3)).obstacle
    assert box.movable and box.map_pose == box.pose and miss(box, CARTON, (4, 3, 0)) < 0.06
    for way in np.linspace(0, 1, 40):
        (now,) = rig.look((3.58 + way, 3, 0), [(CARTON, (4 + way, 3, 0))])
    assert now.movable and now.map_pose == box.map_pose and miss(now, CARTON, (5, 3, 0)) < 0.08
    assert len(rig.look((3, 3, 0), [(CARTON, (5, 3, 0)), (Shape(radius=0.1), (4, 3.1, 0))], scans=3)) == 2


def test_the_planner_pushes_a_tracked_box_out_of_a_doorway():
    rig = Rig(room((4, 0, 4.1, 2.55), (4, 3.45, 4.1, 6)))
    rig.look((2.5, 3.1, 0), [(CARTON, (4, 3, 0))], scans=3)
    box = rig.tracker.toggle((4, 3)).obstacle
    scenario = Scenario(robot=Robot(BODY), start=(2.5, 3.1), goal=(7, 1), map=rig.grid, obstacles=rig.tracker.obstacles)
    assert {move.id for move in plan(scenario).moves} == {box.id}


def test_memory_is_flat_while_people_walk_through():
    rig, sizes = Rig(), []
    path = list(enumerate(circle(4, 3, 2, 30)))
    scans = [(pose, rig.ranges(pose, [(CARTON, (4, 3, 0)), *legs(1 + step / 5, 4)])) for step, pose in path]
    for lap in range(12):
        for step, (pose, ranges) in enumerate(scans):
            rig.tracker.update(Scan((30 * lap + step) / 5, pose, ANGLES, ranges))
        gc.collect()
        sizes.append(len(pickle.dumps(rig.tracker)))
    assert sizes[-1] < sizes[3] + 20_000


@pytest.mark.parametrize("shape", [Shape.box(0.5, 1.0), Shape(radius=0.45)])
def test_a_thing_glimpsed_by_a_noisy_lidar_stays_put_whole_and_movable(shape):
    """It is clicked as soon as its edge shows past a wall, 4 m away."""
    rig, things = Rig(room((3, 0, 3.1, 3)), noise=0.025), [(shape, (5.5, 3, 0))]
    (first,) = rig.look((1.5, 2.85, 0), things, scans=10)
    rig.tracker.toggle(first.id)
    for place in [*np.linspace((1.5, 2.85), (2, 3.8), 30), *np.linspace((2, 3.8), (4.3, 3.2), 30)]:
        (now,) = rig.look((*place, 0), things)
        assert now.id == first.id and now.movable
        assert shape.is_disc or math.dist(now.pose[:2], first.pose[:2]) < 0.05
    assert miss(now, *things[0]) < 0.1


def test_the_few_returns_that_graze_a_deep_boxs_side_are_no_obstacle_behind_it():
    rig, things = Rig(), [(Shape.box(1.0, 0.8), (4.5, 3, 0))]
    for y in np.linspace(3.3, 3.6, 30):
        assert len(rig.look((2, y, 0), things)) == 1
    assert len(rig.look((2, y, 0), [*things, *legs(5.3, 3.65)], scans=4)) > 1


@pytest.mark.parametrize("angle", [1.2, 1.57, 2.0])
def test_a_door_ajar_is_one_fixed_obstacle_that_leaves_the_doorway_free(angle):
    rig = Rig(room((4, 0, 4.1, 2.5), (4, 3.5, 4.1, 6)), match_shapes=True)
    yaw = math.pi / 2 + angle
    door = Shape.box(0.95, 0.04), (3.98 + 0.475 * math.cos(yaw), 2.5 + 0.475 * math.sin(yaw), yaw)
    for place in [*np.linspace((1.5, 2), (2.3, 3.2), 15), *np.linspace((2.3, 3.2), (3, 3.2), 10)]:
        layer = rig.look((*place, 0), [door])
    assert [each.movable for each in layer] == [False]
    assert outline(layer[0]).distance(shapely.LineString([(3, 3.2), (5, 3.2)])) > BODY.radius


def test_walls_stay_walls_as_the_localisation_error_creeps_up():
    rig = Rig(room((3, 0, 3.2, 2)))
    for share in np.linspace(0, 1, 20):
        assert rig.look((2, 3, 0.3), [], error=(0.4 * share, 0.1 * share, 0.17 * share)) == ()
