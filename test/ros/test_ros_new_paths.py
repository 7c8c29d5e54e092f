"""The executor under a tree that replans. The test plays the planner, the controller, the mover and TF."""

import math
from dataclasses import replace

import pytest
from acting_support import CANCELED, assert_aborted, assert_succeeded
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from executor_bench import BIN, Bench, Displaced, Followed, Server
from nav2_msgs.action import FollowPath
from nav2_msgs.srv import ClearEntireCostmap
from support import disc

from mod_planner.ros.interfaces.conversions import obstacle_to_message, path_from_message, pose_to_message
from mod_planner.ros.nodes.displace_goal import BACK_OFF_ACTION
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement, PathWithDisplacements

CRATE = disc("crate", 3.5, 1, 0.2)
PUSHED = replace(CRATE, pose=(4.5, 1, 0))


def line(start, end, y=1):
    return [(step / 10, y, 0) for step in range(round(start * 10), round(end * 10) + 1)]


def person(x):
    return disc("person", x, 1, 0.2, movable=False)


class Tree(Bench):
    def __init__(self, graph):
        super().__init__(graph, {"clear_costmap_service": "clear"})
        self.clearings = []
        graph.node.create_service(
            ClearEntireCostmap, "clear", lambda _, answer: self.clearings.append(self.controller.begun) or answer
        )
        self.announced = graph.listen(PathWithDisplacements, "mod_executor/move_under_way", LATCHED)
        self.diagnostics = graph.listen(DiagnosticArray, "diagnostics")
        self.handle = None

    def place(self, x, *obstacles):
        self.graph.send_transform("map", "base_link", (x, 1, 0))
        self.show(movable_obstacles=[BIN, *obstacles], people=[])

    def drive_plan(self, start, end=7, y=1, obstacles=()):
        return self.publish_plan(line(start, end, y), obstacles=[BIN, *obstacles])

    def push_plan(self, start, crate=CRATE, to=PUSHED, goal_y=3):
        """Along y = 1, pushing the crate from where it is, then back a little and away to the side."""
        contact, end = crate.pose[0] - 0.5, to.pose[0] - 0.5
        path = [*line(start, end), (end - 0.2, 1, 0), (end - 0.2, 2, 0), (end - 0.2, goal_y, 0)]
        move = Displacement(
            id="crate",
            path_index=len(line(start, contact)) - 1,
            path_end_index=len(path) - 4,
            from_pose=pose_to_message(crate.pose),
            to_pose=pose_to_message(to.pose),
            obstacle=obstacle_to_message(crate),
        )
        return self.publish_plan(path, [move], [BIN, crate])

    def send(self, path, **fields):
        self.handle = self.graph.send(FollowPath, "mod_executor/follow_path", FollowPath.Goal(path=path, **fields))
        return self.handle

    def leg(self, number):
        """The poses of the controller's goal with this number, counted from 1, once it has come."""
        self.graph.until(lambda: self.controller.begun >= number, "a leg", patience=30)
        assert self.controller.begun == number
        return path_from_message(self.controller.running["leg"][0].request.path)

    def in_mid_push(self):
        self.place(2.9, CRATE)
        self.send(path := self.push_plan(2.9))
        self.graph.until(lambda: self.mover.running, "the push", patience=30)
        return path

    def finish_push(self, crate=PUSHED):
        self.place(crate.pose[0] - 0.6, crate)
        self.mover.end("crate", pose=pose_to_message(crate.pose))

    def arrives(self):
        self.controller.end("leg")
        assert_succeeded(self.end_of(self.handle))

    def reports(self, text):
        latest = lambda: self.diagnostics[-1].status[0]  # noqa: E731
        self.diagnostics.clear()
        self.graph.until(lambda: self.diagnostics and text in latest().message, f"the report {text!r}", patience=30)
        return latest()


@pytest.fixture(scope="module")
def shared_tree(shared_graph):
    return Tree(shared_graph)


@pytest.fixture
def tree(shared_tree):
    tree = shared_tree
    if tree.handle is not None:
        tree.graph.wait(tree.handle.cancel_goal_async())
        tree.end_of(tree.handle)
    tree.reset()
    tree.place(1)
    tree.drives()  # Without replan_patience, this has the executor forget the last test's moves.
    tree.reset()
    tree.clearings.clear()
    tree.set(replan_patience=60, handover_distance=0.3, layer_timeout=60)
    return tree


def test_a_new_path_reaches_the_controller_with_no_cancel_between(tree):
    first = tree.send(tree.drive_plan(1))
    tree.leg(1)
    for number, start in (2, 1.1), (3, 1.2):
        tree.send(path := tree.drive_plan(start), controller_id="Fast", goal_checker_id="g", progress_checker_id="p")
        tree.leg(number)
    request = tree.controller.running["leg"][0].request
    assert request == FollowPath.Goal(path=path, controller_id="Fast", goal_checker_id="g", progress_checker_id="p")
    assert_aborted(tree.end_of(first), Followed.UNKNOWN, "preempted")
    assert "preempted" not in tree.graph.processes[0].output
    tree.arrives()
    assert not tree.controller.cancels


def test_another_controller_for_the_same_path_is_passed_on(tree):
    tree.send(path := tree.drive_plan(1))
    tree.leg(1)
    tree.send(path, controller_id="Slow")
    tree.leg(2)
    assert tree.controller.running["leg"][0].request.controller_id == "Slow"


def test_the_newest_goal_gets_the_feedback_and_the_error_code(tree):
    tree.send(tree.drive_plan(1))
    tree.leg(1)
    heard, goal = [], FollowPath.Goal(path=tree.drive_plan(1.1))
    handle = tree.graph.send(FollowPath, "mod_executor/follow_path", goal, heard.append)
    tree.leg(2)
    feedback = FollowPath.Feedback(distance_to_goal=5.5, speed=0.25)
    tree.graph.until(lambda: tree.controller.running["leg"][0].publish_feedback(feedback) or heard)
    assert heard[0] == feedback
    tree.controller.end("leg", Followed.PATIENCE_EXCEEDED)
    assert_aborted(tree.end_of(handle), Followed.PATIENCE_EXCEEDED, "follow_path failed")
    assert tree.reports("the last goal failed").level == DiagnosticStatus.ERROR


def test_a_cancel_stops_the_robot_while_the_new_path_s_plan_is_awaited(tree):
    tree.send(path := tree.drive_plan(1))
    tree.leg(1)
    path.header.stamp.sec += 1000
    tree.graph.wait(tree.send(path).cancel_goal_async())
    assert tree.end_of(tree.handle).status == CANCELED
    assert tree.controller.cancels == ["leg"]


def test_a_new_path_with_no_plan_stops_the_robot(tree):
    tree.set(plan_timeout=2)
    path = tree.drive_plan(1)
    tree.graph.spin(0.5)
    tree.send(path)
    tree.leg(1)
    path.header.stamp.sec += 1000
    assert_aborted(tree.end_of(tree.send(path)), Followed.INVALID_PATH, "has this path's stamp")
    assert tree.controller.cancels == ["leg"]


def test_arriving_by_the_old_path_does_not_finish_a_goal_that_ends_elsewhere(tree):
    tree.send(path := tree.drive_plan(1))
    tree.leg(1)
    path.header.stamp.sec += 1  # The stamp of the next plan, which comes late.
    path.poses = path.poses[:-2]
    tree.send(path)
    tree.controller.end("leg")
    tree.graph.spin(0.5)
    tree.drive_plan(1, 6.8)
    assert tree.leg(2)[-1] == pytest.approx((6.8, 1, 0))
    tree.arrives()


def test_a_person_far_ahead_does_not_stop_the_robot_and_a_near_one_holds_it(tree):
    tree.send(tree.drive_plan(1))
    tree.leg(1)
    tree.place(1, person(4))
    tree.graph.spin(0.5)
    assert not tree.controller.cancels
    tree.place(3, person(4))
    assert tree.reports("'person' is new").level == DiagnosticStatus.WARN
    assert tree.controller.cancels == ["leg"]
    tree.place(3)
    assert tree.leg(2)[0][0] == pytest.approx(3, abs=0.11)
    tree.arrives()


def test_a_held_robot_takes_the_first_path_that_fits(tree):
    tree.place(1, person(1.9))
    tree.send(tree.drive_plan(1))
    tree.reports("waiting for a new path")
    tree.send(tree.drive_plan(1))
    tree.graph.spin(0.5)
    tree.send(tree.drive_plan(1, y=0.3, obstacles=[person(1.9)]))
    assert tree.leg(1)[0] == pytest.approx((1, 0.3, 0))


def test_a_robot_that_is_held_for_too_long_fails(tree):
    tree.set(replan_patience=0.5)
    tree.place(1, person(1.9))
    assert_aborted(tree.end_of(tree.send(tree.drive_plan(1))), Followed.NO_VALID_CONTROL, "'person' is new")
    assert not tree.controller.begun


def test_without_tf_the_whole_path_is_watched(graph):
    bench = Bench(graph)
    bench.set(replan_patience=0.2, hold_distance=0.1)
    bench.show(movable_obstacles=[BIN], people=[person(3)])
    assert_aborted(bench.end_of(bench.follow()), Followed.NO_VALID_CONTROL, "'person' is new")


def test_the_mover_takes_over_near_the_end_of_a_leg(tree):
    tree.place(1, CRATE)
    tree.send(tree.push_plan(1))
    assert tree.leg(1)[-1] == pytest.approx((2.9, 1, 0))
    tree.place(2.5, CRATE)
    assert not tree.mover.begun
    tree.controller.on_cancel = "ignore"
    tree.place(2.7, CRATE)
    tree.graph.until(lambda: tree.controller.cancels, "the cancel", patience=30)
    tree.graph.spin(0.3)
    assert not tree.mover.begun
    tree.controller.on_cancel = "stop"
    tree.graph.until(lambda: tree.mover.begun, "the push", patience=30)


def test_a_new_path_that_begins_with_the_push_stops_the_controller_first(tree):
    tree.place(1, CRATE)
    tree.send(tree.push_plan(1))
    tree.leg(1)
    tree.send(tree.push_plan(2.9))
    tree.graph.until(lambda: tree.mover.begun, "the push", patience=30)
    assert not tree.controller.running


def test_a_push_is_announced_and_outlasts_new_paths_and_is_made_once(tree):
    path = tree.in_mid_push()
    tree.graph.until(lambda: tree.announced and tree.announced[-1].displacements, "the announcement")
    assert tree.announced[-1].path == path
    tree.send(path)
    tree.send(tree.push_plan(3.9, replace(CRATE, pose=(4.47, 1, 0))))
    assert tree.reports("moving 'crate'").level == DiagnosticStatus.OK
    tree.finish_push()
    assert tree.leg(1)[-1] == pytest.approx((3.8, 3, 0))
    tree.graph.until(lambda: not tree.announced[-1].displacements, "the announcement to end")
    tree.send(tree.push_plan(2.9))  # It comes after the push, but was made before.
    tree.graph.spin(0.5)
    tree.arrives()
    assert (tree.mover.begun, tree.mover.cancels, tree.controller.begun, tree.controller.cancels) == (1, [], 1, [])
    assert tree.clearings == [0]


@pytest.mark.parametrize(("start", "x", "taken"), [(3.9, 3.6, True), (3.9, 4.2, False), (3.2, 3.6, False)])
def test_after_a_push_the_newest_plan_is_taken_if_it_fits(tree, start, x, taken):
    tree.in_mid_push()
    path = [(start, 1, 0), (x, 1.2, 0), (3.8, 3, 0)]
    tree.send(tree.publish_plan(path, obstacles=[BIN, replace(CRATE, pose=(5.5, 1, 0))]))
    tree.finish_push()
    assert (tree.leg(1)[1] == pytest.approx(path[1])) == taken


def test_a_second_push_that_was_planned_after_the_first_is_made(tree):
    tree.in_mid_push()
    tree.finish_push()
    tree.leg(1)
    tree.send(tree.push_plan(3.9, PUSHED, replace(CRATE, pose=(4.7, 1, 0))))
    tree.graph.until(lambda: tree.mover.begun == 2, "the second push", patience=30)


def test_a_retry_with_the_same_path_does_not_push_again_at_what_is_stuck(tree):
    path = tree.in_mid_push()
    tree.mover.end("crate", Displaced.STUCK)
    assert_aborted(tree.end_of(tree.handle), Followed.FAILED_TO_MAKE_PROGRESS, "will not move")
    tree.send(path)
    tree.reports("before the move of 'crate'")
    tree.send(tree.drive_plan(1, 2.9, obstacles=[CRATE]))
    tree.leg(1)
    assert tree.mover.begun == 1


def test_a_new_destination_breaks_off_the_push(tree):
    tree.in_mid_push()
    tree.send(tree.publish_plan(line(1, 2.9)[::-1], obstacles=[BIN, CRATE]))
    assert tree.leg(1)[-1] == pytest.approx((1, 1, 0))
    assert tree.mover.cancels == ["crate"]
    assert not tree.mover.running
    tree.graph.until(lambda: not tree.announced[-1].displacements, "the announcement to end")
    tree.arrives()


def test_the_pusher_backs_off_from_a_cancelled_push_before_the_controller_drives(tree):
    pusher = Server(tree.graph.node, DisplaceObstacle, BACK_OFF_ACTION)
    tree.graph.action(DisplaceObstacle, BACK_OFF_ACTION)
    tree.in_mid_push()
    tree.graph.wait(tree.handle.cancel_goal_async())
    assert tree.end_of(tree.handle).status == CANCELED
    for code in Displaced.BLOCKED, Displaced.NONE:
        tree.send(tree.publish_plan(line(1, 2.9)[::-1], obstacles=[BIN, CRATE]))
        tree.graph.until(lambda: pusher.running, "the backing off", patience=30)
        assert not tree.controller.begun
        pusher.end("crate", code)
        if code:
            assert_aborted(tree.end_of(tree.handle), Followed.NO_VALID_CONTROL, "cannot back off")
    tree.leg(1)
    tree.arrives()
    tree.place(1)
    tree.drives()
    assert pusher.begun == 2
    pusher.server.destroy()


def test_after_a_push_the_robot_can_be_turned_on_the_spot_to_face_the_next_leg(tree):
    tree.set(turn_after_push=True)
    tree.in_mid_push()
    tree.finish_push()
    assert tree.leg(1) == (pytest.approx((3.9, 1, math.atan2(1, -0.1))),)
    tree.controller.end("leg")
    assert tree.leg(2)[-1][:2] == pytest.approx((3.8, 3))
    tree.arrives()
