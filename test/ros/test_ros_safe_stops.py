"""When the executor must stop, or not start. Its controller and mover run until the test ends or they are cancelled."""

import pytest
from acting_support import CANCELED, assert_aborted, assert_succeeded
from executor_bench import BIN, LINE, Bench, Displaced, Followed
from support import disc

from mod_planner.ros.interfaces.conversions import (
    pose_to_message,
)
from mod_planner.ros.nodes.displace_goal import BLOCKED


@pytest.fixture(scope="module")
def shared_bench(shared_graph):
    return Bench(shared_graph)


@pytest.fixture
def bench(shared_bench):
    shared_bench.reset()
    return shared_bench


def test_a_required_layer_must_have_come_on_every_topic(graph):
    bench = Bench(graph)
    bench.drives()
    bench.set(require_obstacles=True, watch=False)
    assert_aborted(bench.end_of(bench.follow()), Followed.NO_VALID_CONTROL, "movable_obstacles")
    bench.show(movable_obstacles=[BIN])
    assert_aborted(bench.end_of(bench.follow("a")), Followed.NO_VALID_CONTROL, "people")
    assert (bench.controller.begun, bench.mover.begun) == (1, 0)
    bench.set(layer_timeout=60)
    handle = bench.follow()
    bench.show(people=[])
    graph.until(lambda: bench.controller.running, "the leg to begin")
    bench.controller.end("leg")
    assert_succeeded(bench.end_of(handle))


@pytest.mark.parametrize("moves", [(), ("stale",)], ids=["leg", "move"])
def test_a_layer_that_falls_silent_stops_the_robot(bench, moves):
    bench.show(movable_obstacles=[BIN], people=[])
    bench.set(watch=False, obstacles_max_age=1000)
    handle = bench.under_way(*moves)
    bench.show(movable_obstacles=[BIN])
    bench.set(obstacles_max_age=0.4)
    assert_aborted(bench.end_of(handle), Followed.NO_VALID_CONTROL, "obstacles_max_age")
    assert_aborted(bench.end_of(bench.follow(*moves)), Followed.NO_VALID_CONTROL, "obstacles_max_age")
    assert bench.controller.cancels + bench.mover.cancels == list(moves or ["leg"])
    assert bench.controller.begun + bench.mover.begun == 1
    assert "stale" not in bench.reported_stuck()


def test_a_person_on_a_second_topic_stops_a_leg(bench):
    bench.show(movable_obstacles=[BIN], people=[])
    handle = bench.under_way()
    bench.show(movable_obstacles=[BIN], people=[disc("person", 2.5, 1, 0.2, movable=False)])
    assert_aborted(bench.end_of(handle), Followed.NO_VALID_CONTROL, "'person' is new")
    assert bench.controller.cancels == ["leg"]
    bench.show(movable_obstacles=[BIN], people=[])


@pytest.mark.parametrize(("moves", "on_cancel"), [(["a"], "reject"), (["a"], "ignore"), ([], "reject")])
def test_nothing_moves_while_an_earlier_goal_has_not_stopped(bench, moves, on_cancel):
    deaf, other = (bench.mover, bench.controller) if moves else (bench.controller, bench.mover)
    deaf.on_cancel, first = on_cancel, bench.under_way(*moves)
    bench.set(server_timeout=0.3)
    bench.graph.wait(first.cancel_goal_async())
    assert bench.end_of(first).status == CANCELED
    for next_moves in [], ["b"]:
        assert_aborted(bench.end_of(bench.follow(*next_moves)), Followed.UNKNOWN, "has not stopped")
    assert (deaf.begun, other.begun) == (1, 0)
    bench.set(server_timeout=60)
    deaf.end(*moves or ["leg"])
    bench.drives()


def test_a_mover_that_was_restarted_no_longer_holds_the_robot(bench):
    bench.mover.on_cancel, first = "reject", bench.under_way("a")
    bench.set(server_timeout=0.3)
    bench.graph.wait(first.cancel_goal_async())
    bench.end_of(first)
    bench.mover.server.destroy()
    bench.mover.running.clear()
    bench.mover.start()
    bench.graph.spin(1)
    bench.set(server_timeout=5)
    bench.drives()


def test_a_goal_fails_if_its_mover_is_restarted_without_ever_seeming_gone(bench):
    handle, killed = bench.under_way("crate"), bench.mover.server
    bench.mover.running.clear()
    bench.mover.start()
    bench.graph.spin(0.5)
    killed.destroy()
    assert_aborted(bench.end_of(handle), Followed.UNKNOWN, "was restarted")
    bench.drives()


@pytest.mark.parametrize(
    ("name", "ending", "cause"),
    [
        ("jammed", {"code": Displaced.STUCK}, "'jammed' will not move"),
        ("dropped", {"code": Displaced.UNKNOWN, "error_msg": "it slipped"}, "it slipped"),
        ("short", {"pose": pose_to_message((8, 1.5))}, "'short' ended 0.50 m"),
    ],
)
def test_one_failed_move_cancels_those_made_with_it_and_they_are_not_blamed(bench, name, ending, cause):
    handle = bench.under_way("first", name, "last")
    bench.mover.end(name, **ending)
    assert_aborted(bench.end_of(handle), Followed.FAILED_TO_MAKE_PROGRESS, cause)
    assert sorted(bench.mover.cancels) == ["first", "last"]
    bench.graph.until(lambda: name in bench.stuck[-1].ids, "the report")
    assert not {"first", "last"} & set(bench.stuck[-1].ids)
    assert not bench.controller.begun


def test_a_move_that_ends_well_leaves_the_others_running(bench):
    handle = bench.under_way("quick", "slow")
    bench.mover.end("quick")
    bench.graph.spin(0.5)
    assert not bench.mover.cancels
    bench.mover.end("slow", BLOCKED, error_msg="a dog is in the way")
    assert_aborted(bench.end_of(handle), Followed.NO_VALID_CONTROL, "a dog is in the way")
    assert "slow" not in bench.reported_stuck()


def test_a_move_that_overruns_its_limit_is_cancelled(bench):
    bench.set(move_time_limit=0.2)
    assert_aborted(bench.end_of(bench.follow("late")), Followed.FAILED_TO_MAKE_PROGRESS, "move_time_limit of 0.2 s")
    bench.graph.until(lambda: bench.mover.cancels == ["late"], "the cancel")
    assert not bench.controller.begun


def bent(by):
    return [(x, y + by * (1 - abs(x - 2)), yaw) for x, y, yaw in LINE]


@pytest.mark.parametrize("watch", [True, False])
def test_an_altered_path_is_checked_against_the_layer(bench, watch):
    bench.show(movable_obstacles=[BIN], people=[])
    bench.set(watch=watch)
    assert_aborted(bench.end_of(bench.follow(path=bent(0.6))), Followed.INVALID_PATH, "too close to 'bin'")
    assert not bench.controller.begun
    bench.drives(path=bent(0.3))


def test_the_altered_path_is_the_one_that_is_watched(bench):
    bench.show(movable_obstacles=[BIN], people=[])
    handle = bench.under_way(path=bent(-0.9))
    bench.show(movable_obstacles=[BIN], people=[disc("person", 2, 0, 0.2, movable=False)])
    assert_aborted(bench.end_of(handle), Followed.NO_VALID_CONTROL, "'person' is new")
    bench.show(movable_obstacles=[BIN], people=[])
