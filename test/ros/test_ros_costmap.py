"""The planner node with a costmap, as Nav2 publishes it from a lidar and a keepout filter."""

import array
from dataclasses import replace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from map_msgs.msg import OccupancyGridUpdate
from map_support import inflated, rooms
from nav2_msgs.msg import CostmapFilterInfo
from planner_support import CLEAR, GOAL, NODE, START, HeldPlanner, Planner, assert_fits, overrides
from scipy import ndimage
from std_msgs.msg import Header
from support import box

from mod_planner.collision.shapes import signed_distance
from mod_planner.model import OccupancyMap
from mod_planner.ros.interfaces.conversions import map_to_message
from mod_planner.ros.interfaces.goals import goal_between
from mod_planner.ros.interfaces.results import Result

TOPIC, WALLS = "global_costmap/costmap", rooms(2)
SETTINGS = {"costmap_topic": TOPIC, "keepout_info_topics": ["filter_info"]}
CENTRES = (np.indices(WALLS.shape)[::-1].transpose(1, 2, 0) + 0.5) * 0.05
NOTHING = np.zeros_like(WALLS)
IN_THE_DOOR, ASIDE = box("crate", 3.05, 3.0, 0.4, 0.4), box("crate", 4.6, 3.6, 0.4, 0.4)
IN_THE_WAY = box("unlisted", 2.0, 2.5, 0.3, 0.3)


def seen(obstacle, noise=0.03):
    """The cells that a lidar marks on an obstacle's outline."""
    return np.abs(signed_distance(obstacle.shape, obstacle.pose, CENTRES)) <= 0.025 + noise


def area(xmin, ymin, xmax, ymax):
    return (((xmin, ymin) < CENTRES) & ((xmax, ymax) > CENTRES)).all(axis=-1)


def world(*obstacles, walls=NOTHING):
    return replace(CLEAR, map=OccupancyMap((WALLS | walls) * np.int8(100), 0.05), obstacles=obstacles)


def show_costmap(planner, marks, frame="map", grid=None):
    grid = grid or OccupancyMap(inflated(WALLS | marks, 0.3, 3), 0.05)
    planner.graph.publish(TOPIC, map_to_message(grid, Header(frame_id=frame)))
    planner.settle()


def show_mask(planner, zone):
    planner.graph.publish("mask", map_to_message(OccupancyMap(zone * np.int8(100), 0.05), Header(frame_id="map")))
    planner.settle()


@pytest.fixture(scope="module")
def running(shared_graph):
    planner = Planner(shared_graph, SETTINGS)
    shared_graph.publish("filter_info", CostmapFilterInfo(filter_mask_topic="mask"))
    show_mask(planner, NOTHING)
    show_costmap(planner, NOTHING)
    planner.show(world())
    heard = shared_graph.listen(DiagnosticArray, "diagnostics")
    shared_graph.until(lambda: heard and heard[-1].status[0].message == "ready", "every input")
    return planner


@pytest.fixture
def planner(running):
    running.show(world())
    show_mask(running, NOTHING)
    show_costmap(running, NOTHING)
    return running


def test_what_only_the_lidar_sees_is_driven_round_until_it_is_cleared_and_inflation_is_no_wall(planner):
    plain = planner.ask()
    assert_fits(plain, world())
    show_costmap(planner, seen(IN_THE_WAY))
    detour = planner.ask()
    assert_fits(detour, world(walls=seen(IN_THE_WAY)))
    assert detour.path_length > plain.path_length + 0.05
    show_costmap(planner, NOTHING)
    assert planner.ask().path_length <= 1.02 * plain.path_length < detour.path_length


def test_an_update_counts(planner):
    update = OccupancyGridUpdate(x=60, y=52, width=2, height=16, data=array.array("b", [100] * 32))

    def is_shut():
        planner.graph.publish(f"{TOPIC}_updates", update)
        return planner.ask().error_code == Result.NO_VALID_PATH

    planner.graph.until(is_shut, "the update")
    for _ in range(20):  # The other copies must not reach the next test's costmap.
        planner.settle()


def test_marks_beside_mapped_walls_shut_no_door_and_bury_no_start(planner):
    show_costmap(planner, ndimage.binary_dilation(WALLS, iterations=2))
    start = (0.41, 2.0, 0.0)
    assert_fits(planner.ask(goal_between(start, GOAL)), replace(world(), start=start))


def test_marks_under_the_robot_are_no_walls(planner):
    show_costmap(planner, area(0.9, 1.9, 1.0, 2.1))
    assert_fits(planner.ask(), world())


def test_an_obstacle_explains_its_marks_from_when_the_layer_has_it_until_it_vanishes(planner):
    show_costmap(planner, seen(IN_THE_DOOR))
    assert planner.ask().error_code == Result.NO_VALID_PATH
    planner.show(world(IN_THE_DOOR))
    assert_fits(planner.ask(), world(IN_THE_DOOR))
    planner.show(world())
    assert planner.ask().error_code == Result.NO_VALID_PATH


def test_the_marks_of_a_move_are_no_walls_but_what_stands_there_later_is(graph):
    planner = Planner(graph, {"costmap_topic": TOPIC})
    planner.show(world(IN_THE_DOOR))
    show_costmap(planner, trail := seen(IN_THE_DOOR))
    assert planner.ask().displacements
    for pose in np.linspace(IN_THE_DOOR.pose, ASIDE.pose, 6)[1:]:
        crate = replace(ASIDE, pose=tuple(pose))
        planner.show(world(crate))
        show_costmap(planner, trail := trail | seen(crate))
    result = planner.ask()
    assert_fits(result, world(ASIDE))
    assert result.displacements == []
    show_costmap(planner, seen(ASIDE))
    show_costmap(planner, seen(ASIDE) | seen(IN_THE_DOOR))
    assert planner.ask().error_code == Result.NO_VALID_PATH


@pytest.mark.parametrize("has_mask", [True, False])
def test_no_obstacle_is_moved_into_a_keepout_zone_beside_it(planner, has_mask):
    crate = box("crate", 4.0, 2.0, 0.4, 0.4)
    zones = area(3.6, 2.2, 4.4, 4.0) | area(3.6, 0.0, 4.4, 1.3)
    planner.show(world(crate))
    show_mask(planner, zones & has_mask)
    show_costmap(planner, seen(crate) | zones)
    start = (3.5, 1.75, 0.0)
    result = planner.ask(goal_between(start, GOAL))
    assert_fits(result, replace(world(crate, walls=zones), start=start))
    assert result.displacements


def test_a_keepout_zone_under_an_obstacle_stays_while_the_filter_is_on(planner):
    strip = area(3.0, 2.85, 3.1, 3.15)
    planner.show(world(IN_THE_DOOR))
    show_mask(planner, strip)
    show_costmap(planner, seen(IN_THE_DOOR) | strip)
    assert planner.ask().error_code == Result.NO_VALID_PATH
    show_mask(planner, area(3.0, 2.95, 3.1, 3.05))
    show_costmap(planner, seen(IN_THE_DOOR))
    assert_fits(planner.ask(), world(IN_THE_DOOR))


def test_a_small_coarse_costmap_in_another_frame_counts_and_the_mask_holds_beyond_it(planner):
    cells = np.zeros((10, 10), np.int8)
    cells[4:6, 4:6] = 100
    planner.graph.send_transform("map", "odom", (1.0, 1.0, 0.0))
    show_costmap(planner, None, "odom", OccupancyMap(cells, 0.15, (0.25, 0.75, 0.0)))
    zone = area(4.0, 2.2, 4.3, 2.8)
    show_mask(planner, zone)
    result = planner.graph.until(lambda: (result := planner.ask()).error_code != Result.TF_ERROR and result, "TF")
    assert_fits(result, world(walls=area(1.85, 2.35, 2.15, 2.65) | zone))


def test_a_silent_costmap_fails_goals_and_shows_in_the_diagnostics(graph):
    planner = Planner(graph, {"costmap_topic": TOPIC})
    heard = graph.listen(DiagnosticArray, "diagnostics")
    planner.show(world())
    status = graph.until(lambda: heard and TOPIC in heard[-1].status[0].message and heard[-1].status[0], "the fault")
    assert (status.level, status.name.rpartition("/")[2]) == (DiagnosticStatus.ERROR, NODE)
    graph.set_parameter(NODE, "input_timeout", 0.0)
    result = planner.ask()
    assert (result.error_code, "no costmap has arrived" in result.error_msg) == (Result.NO_MAP, True)
    show_costmap(planner, NOTHING)
    graph.until(lambda: heard[-1].status[0].level != DiagnosticStatus.ERROR, "the costmap")
    assert_fits(planner.ask(), world())
    graph.set_parameter(NODE, "costmap_max_age", 1e-4)
    result = planner.ask()
    assert (result.error_code, "past costmap_max_age" in result.error_msg) == (Result.NO_MAP, True)


def test_a_costmap_that_keeps_changing_rebuilds_only_for_what_matters_and_starves_no_goal(graph, tmp_path):
    planner = HeldPlanner(graph, tmp_path, {"costmap_topic": TOPIC})
    planner.show(world())
    show_costmap(planner, NOTHING)
    assert_fits(planner.ask(), world())
    for step in range(4):  # Someone walks about, far from the path.
        handle = planner.held(planner.send)
        show_costmap(planner, seen(box("person", 1.0 + 0.3 * step, 0.6, 0.2, 0.2)))
        assert_fits(planner.finish(handle), world())
    assert planner.solves == ["0"] * 5

    handle = planner.held(planner.send)
    show_costmap(planner, seen(IN_THE_WAY))
    assert_fits(planner.finish(handle), world(walls=seen(IN_THE_WAY)))

    # Something new stands on the goal's last stretch at the end of every solve.
    goal = goal_between(START, (5.0, 3.0, 0.0), overrides=overrides({"goal_tolerance": 1.0}))
    handle, marks = planner.held(lambda: planner.send(goal)), NOTHING
    for x in (5.0, 4.6):
        show_costmap(planner, marks := marks | area(x, 2.8, x + 0.1, 3.2))
        planner.held(lambda: None)
    show_costmap(planner, marks | area(4.1, 2.0, 4.2, 4.0))
    assert planner.finish(handle).error_code == 0
    graph.until(lambda: "moved into the way during each solve" in planner.node.output, "the warning")
