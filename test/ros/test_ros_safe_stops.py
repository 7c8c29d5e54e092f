"""When the executor must stop, or not start. Its controller and mover run until the test ends or they are cancelled."""

import pytest
from acting_support import CANCELED, assert_aborted, assert_succeeded
from nav2_msgs.action import FollowPath
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future
from std_msgs.msg import Header
from support import disc

from mod_planner.ros.interfaces.conversions import (
    layer_to_message,
    obstacle_to_message,
    path_to_message,
    pose_to_message,
)
from mod_planner.ros.nodes.displace_goal import BLOCKED
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement, ObstacleIds, PathWithDisplacements

Followed, Displaced = FollowPath.Result, DisplaceObstacle.Result
LINE = [(1 + step / 10, 1, 0) for step in range(21)]
BIN = disc("bin", 2, 2, 0.2)
TOPICS = ["movable_obstacles", "people"]
SETTINGS = {"server_timeout": 60, "plan_timeout": 60, "layer_timeout": 0, "max_misses": 1, "watch": True}
SETTINGS |= {"require_obstacles": False, "obstacles_max_age": 0, "move_time_limit": 0}


class Server:
    """`running` holds its goals: a mover's by obstacle, a controller's as "leg"."""

    def __init__(self, node, kind, name):
        self.kind, self.running, self.cancels, self.begun = kind, {}, [], 0
        self.on_cancel = "stop"
        self._node, self._name = node, name
        self._timer = node.create_timer(0.02, self._stop_cancelled)
        self.start()

    def start(self):
        self.server = ActionServer(self._node, self.kind, self._name, self._run, cancel_callback=self._cancel)

    def end(self, key, code=0, **fields):
        self.running.pop(key)[1].set_result(self.kind.Result(error_code=code, **fields))

    async def _run(self, handle):
        self.begun += 1
        self.running[self._key(handle)] = handle, (ended := Future())
        result = await ended
        (handle.canceled if handle.is_cancel_requested else handle.abort if result.error_code else handle.succeed)()
        return result

    def _key(self, handle):
        return "leg" if self.kind is FollowPath else handle.request.displacement.id

    def _cancel(self, handle):
        self.cancels.append(self._key(handle))
        return CancelResponse.REJECT if self.on_cancel == "reject" else CancelResponse.ACCEPT

    def _stop_cancelled(self):
        for key, (handle, _) in list(self.running.items()):
            if handle.is_cancel_requested and self.on_cancel == "stop":
                self.end(key)


class Bench:
    def __init__(self, graph):
        self.graph, self._stamp, self._changed = graph, 0, set()
        graph.start("mod_planner.ros.nodes.executor.node", SETTINGS | {"obstacle_topics": TOPICS})
        self.controller = Server(graph.node, FollowPath, "follow_path")
        self.mover = Server(graph.node, DisplaceObstacle, "displace_obstacle")
        self.stuck = graph.listen(ObstacleIds, "stuck_obstacles", LATCHED)
        self.layers = {}
        graph.node.create_timer(0.1, self._publish_layers)

    def reset(self):
        self.set(**{name: SETTINGS[name] for name in self._changed})
        self._changed.clear()
        for server in self.controller, self.mover:
            server.on_cancel, server.cancels, server.begun = "stop", [], 0
            for key in list(server.running):
                server.end(key)

    def set(self, **values):
        self._changed |= set(values)
        for name, value in values.items():
            assert self.graph.set_parameter("mod_executor", name, value).successful

    def show(self, **layers):
        """Publish these from now on, and fall silent on any other topic."""
        self.layers = layers
        self.graph.spin(0.5)

    def follow(self, *names, path=LINE):
        """A plan along `LINE` that first moves `names` together. The goal has `path`."""
        self._stamp += 1
        header = Header(frame_id="map")
        header.stamp.sec = self._stamp
        poses = {"from_pose": pose_to_message((8, 1)), "to_pose": pose_to_message((8, 2))}
        plan = PathWithDisplacements(
            path=path_to_message(LINE, header),
            displacements=[Displacement(id=name, **poses) for name in names],
            obstacles=[obstacle_to_message(BIN)],
            robot_radius=0.3,
            robot_clearance=0.1,
        )
        self.graph.publish("mod_planner/plan_with_displacements", plan)
        goal = FollowPath.Goal(path=path_to_message(path, header))
        return self.graph.send(FollowPath, "mod_executor/follow_path", goal)

    def under_way(self, *names, **options):
        handle, server = self.follow(*names, **options), self.mover if names else self.controller
        self.graph.until(lambda: len(server.running) == max(len(names), 1), "the goals to begin", patience=30)
        return handle

    def end_of(self, handle):
        return self.graph.outcome(handle, patience=30)

    def drives(self, **options):
        handle = self.under_way(**options)
        self.controller.end("leg")
        assert_succeeded(self.end_of(handle))

    def reported_stuck(self):
        self.graph.spin(0.3)
        return self.stuck[-1].ids

    def _publish_layers(self):
        for topic, obstacles in self.layers.items():
            self.graph.publish(topic, layer_to_message(obstacles, Header(frame_id="map")))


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
