"""Noisy obstacles and maps get a plan, and real changes among the noise do not get a stale one."""

import threading
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from planner_support import BLOCKED, CLEAR, GOAL, NODE, START, HeldPlanner, overrides, walled
from scipy import ndimage
from std_msgs.msg import Header
from support import box, disc

from mod_planner.model import Shape
from mod_planner.ros.interfaces.conversions import layer_to_message, map_to_message, obstacle_from_message
from mod_planner.ros.interfaces.goals import goal_between
from mod_planner.ros.interfaces.results import plan_from_result
from mod_planner.ros.nodes.planner.map_noise import without_noise
from mod_planner.ros.subscriptions.obstacle_noise import estimate, without_jitter
from mod_planner.ros.support.topics import LATCHED
from mod_planner.validation.verifier import geometry_violations
from mod_planner_msgs.msg import PathWithDisplacements

NOISE = 0.02
DRUM = Shape(radius=0.25)
CLUTTER = tuple(
    disc(f"cone {x} {y}", x, y, 0.08)
    for x in (0.4, 1.0, 1.6, 2.2, 3.8, 4.4, 5.0, 5.6)
    for y in (0.4, 0.9, 1.4, 2.7, 3.2, 3.7)
)
OFF_AXIS = replace(CLEAR, map=walled(door=3.0))
"""The path bends round the door's post, and so touches it."""


def jittered(scenario, random):
    shaken = [replace(each, pose=tuple(each.pose + random.normal(0, NOISE, 3))) for each in scenario.obstacles]
    return replace(scenario, obstacles=tuple(shaken))


def flickering(scenario, random):
    """Half the cells beside a wall are walls too."""
    walls = scenario.map.blocked()
    lit = ndimage.maximum_filter(walls, 3) & (random.random(walls.shape) < 0.5)
    return replace(scenario, map=replace(scenario.map, cells=100 * (walls | lit)))


def shifted(scenario, random):
    return replace(scenario, map=replace(scenario.map, origin=(*random.uniform(-NOISE, NOISE, 2), 0.0)))


@pytest.fixture(scope="module")
def planner(shared_graph, tmp_path_factory):
    planner = HeldPlanner(shared_graph, tmp_path_factory.mktemp("planner"))
    planner.plans = shared_graph.listen(PathWithDisplacements, f"{NODE}/plan_with_displacements", LATCHED)
    planner.show(CLEAR)
    return planner


@contextmanager
def streaming(planner, scenario, disturb):
    """Publish the layer at 10 Hz and the map at 5 Hz. Gives a function that changes the world behind the noise."""
    state, random, done = {"world": scenario, "sent": 0}, np.random.default_rng(1), threading.Event()

    def publish():
        while not done.wait(0.1):
            seen, header = disturb(state["world"], random), Header(frame_id="map")
            planner.graph.publish("movable_obstacles", layer_to_message(seen.obstacles, header))
            if state["sent"] % 2:
                planner.graph.publish("map", map_to_message(seen.map, header))
            state["sent"] += 1

    def change(world, messages):
        state["world"], enough = world, state["sent"] + messages + 1
        planner.graph.until(lambda: state["sent"] >= enough)
        planner.settle()

    thread = threading.Thread(target=publish)
    thread.start()
    try:
        change(scenario, 2)
        yield change
    finally:
        done.set()
        thread.join()


def ask_across_a_change(planner, change, world, messages, goal=None):
    """However fast the solve is, this many messages of `world` come while it lasts."""
    handle = planner.held(lambda: planner.send(goal))
    change(world, messages)
    result = planner.finish(handle)
    assert result.error_code == 0, result.error_msg
    return result


def assert_fits_within(planner, result, scenario, metres):
    """The plan is valid for the obstacles that it reports, and those lie this near the true ones."""
    planner.graph.until(lambda: planner.plans and planner.plans[-1].path.header == result.path.header)
    reported = tuple(map(obstacle_from_message, planner.plans[-1].obstacles))
    assert geometry_violations(replace(scenario, obstacles=reported), plan_from_result(result)) == []
    assert {each.id for each in reported} == scenario.by_id.keys()
    assert max(each.shape.travel(each.pose, scenario.by_id[each.id].pose) for each in reported) <= metres


@pytest.mark.parametrize(
    ("scenario", "goals"),
    [
        (BLOCKED, 50),
        (replace(BLOCKED, obstacles=(*CLUTTER, box("crate", 3.0, 2.1, 0.5, 0.5))), 5),
        (replace(BLOCKED, robot=replace(BLOCKED.robot, manipulation="push")), 5),
    ],
    ids=["one", "many", "pushing"],
)
def test_every_goal_gets_a_plan_among_noisy_obstacles(planner, scenario, goals):
    goal = goal_between(START, GOAL, overrides=overrides({"robot.manipulation": scenario.robot.manipulation}))
    with streaming(planner, scenario, jittered) as change:
        for _ in range(goals):
            result = ask_across_a_change(planner, change, scenario, 0, goal)
            assert_fits_within(planner, result, scenario, 7 * NOISE)


@pytest.mark.parametrize(("metres", "messages"), [(0.4, 1), (0.1, 12)])
def test_a_noisy_obstacle_that_moves_into_the_way_is_planned_for(planner, metres, messages):
    beside, inside = (replace(CLEAR, obstacles=(disc("cart", 2, y, 0.25),)) for y in (2.56, 2.56 - metres))
    with streaming(planner, beside, jittered) as change:
        change(beside, 20)
        result = ask_across_a_change(planner, change, inside, messages)
        assert_fits_within(planner, result, inside, min(metres * 0.6, 0.1))


@pytest.mark.parametrize("disturb", [flickering, shifted])
def test_every_goal_gets_a_plan_on_a_noisy_map_and_a_new_wall_counts(planner, disturb):
    with streaming(planner, OFF_AXIS, disturb) as change:
        for _ in range(4):
            ask_across_a_change(planner, change, OFF_AXIS, 2)
        moved = replace(CLEAR, map=walled(door=1.0))
        result = ask_across_a_change(planner, change, moved, 2)
    slimmer = replace(moved, robot=replace(moved.robot, shape=Shape(radius=0.3 - 2 * NOISE)))
    assert geometry_violations(slimmer, plan_from_result(result)) == []


def measured(xs, noise=NOISE):
    """Newest first, from true positions that are oldest first."""
    random = np.random.default_rng(2)
    return [((x + random.normal(0, noise), random.normal(0, noise), 0.0), DRUM) for x in xs[::-1]]


def test_noise_is_measured_and_the_typical_sample_is_near_the_truth():
    samples = measured([0] * 20)
    index, noise = estimate(samples)
    assert noise == pytest.approx(NOISE, rel=0.3)
    assert np.hypot(*samples[index][0][:2]) < 0.7 * NOISE
    assert estimate([each for each in samples for _ in range(3)]) == (3 * index, noise)


@pytest.mark.parametrize("xs", [np.arange(20) * 0.02, [0] * 19 + [0.03], [0, 1] * 10], ids=["creep", "step", "leaps"])
def test_motion_is_not_noise(xs):
    index, noise = estimate(measured(xs, noise=0))
    assert index == 0 and noise < 1e-9


def test_an_outline_that_is_traced_afresh_each_time_stands_still_until_it_grows():
    before = box("crate", 0, 0, 1, 1)
    traced = replace(before, shape=Shape(polygon=((-0.52, -0.5), (0, -0.53), (0.5, -0.48), (0.54, 0.5), (-0.5, 0.5))))
    assert without_jitter(traced, before, 0.01, NOISE) is before
    for now in (box("crate", 0, 0, 1.3, 1), replace(traced, movable=False)):
        assert without_jitter(now, before, 0.01, NOISE) is now


def test_only_cells_that_come_and_go_beside_a_wall_are_noise():
    planned = walled()

    def with_cells(*cells):
        grid = planned.cells.copy()
        grid[tuple(np.transpose(cells))] = 100
        return replace(planned, cells=grid)

    lasting, passing, apart = (5, 28), (8, 28), (20, 10)
    later = [with_cells(lasting), with_cells(lasting, passing, apart)]
    assert without_noise(planned, later) == with_cells(lasting, apart)
    grown = replace(later[1], cells=np.pad(later[1].cells, ((2, 0), (3, 0))), origin=(-0.3, -0.2, 0))
    assert (without_noise(planned, [later[0], grown]).cells[2:, 3:] == with_cells(lasting, apart).cells).all()


@pytest.mark.parametrize(("xs", "kept"), [((0.02, -0.01), 0), ((0.02, 0.02), 0.02), ((0.07, 0.09), 0.09)])
def test_a_map_that_jitters_is_put_back_and_one_that_has_moved_is_not(xs, kept):
    assert without_noise(walled(), [replace(walled(), origin=(x, 0, 0)) for x in xs]).origin == (kept, 0, 0)
