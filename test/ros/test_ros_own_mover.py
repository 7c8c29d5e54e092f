"""The executor with a user's own servers, which may be careless or missing, and the pusher on its own."""

import pytest
import yaml
from acting_support import assert_aborted, assert_succeeded
from geometry_msgs.msg import Twist, TwistStamped
from nav2_msgs.action import FollowPath
from rclpy.action import ActionServer, GoalResponse
from std_msgs.msg import Header
from support import ROOT, disc

from mod_planner.ros.interfaces.conversions import layer_to_message, path_from_message, path_to_message, pose_to_message
from mod_planner.ros.nodes.displace_goal import BLOCKED
from mod_planner_msgs.action import DisplaceObstacle
from mod_planner_msgs.msg import Displacement, PathWithDisplacements

Followed, Displaced = FollowPath.Result, DisplaceObstacle.Result
LINE = [(1 + step / 10, 1, 0) for step in range(11)]


def move(name, index, end=None):
    poses = {"from_pose": pose_to_message((3, 1)), "to_pose": pose_to_message((3, 2))}
    return Displacement(id=name, path_index=index, path_end_index=end or index, **poses)


class Servers:
    """A controller and a mover that only note what they are asked."""

    def __init__(self, graph):
        self.graph, self.asked, self.accepts, self.code, self._stamp = graph, [], True, 0, 0
        graph.start("mod_planner.ros.nodes.executor.node", {"server_timeout": 60, "plan_timeout": 60})
        self.controller = ActionServer(graph.node, FollowPath, "follow_path", self._follow)
        self.mover = ActionServer(
            graph.node, DisplaceObstacle, "displace_obstacle", self._move, goal_callback=self._take
        )

    def follow(self, *moves):
        self.asked, self._stamp = [], self._stamp + 1
        path = path_to_message(LINE, Header(frame_id="map"))
        path.header.stamp.sec = self._stamp
        plan = PathWithDisplacements(path=path, displacements=moves, robot_radius=0.3)
        self.graph.publish("mod_planner/plan_with_displacements", plan)
        goal = FollowPath.Goal(path=path, controller_id="Mine")
        return self.graph.outcome(self.graph.send(FollowPath, "mod_executor/follow_path", goal))

    def _follow(self, handle):
        poses = path_from_message(handle.request.path)
        self.asked.append((handle.request.controller_id, round(poses[0][0], 2), round(poses[-1][0], 2)))
        handle.succeed()
        return Followed()

    def _take(self, _):
        return GoalResponse.ACCEPT if self.accepts else GoalResponse.REJECT

    def _move(self, handle):
        self.asked.append((handle.request.displacement.id, *handle.request.together_with))
        handle.abort() if self.code else handle.succeed()
        return Displaced(error_code=self.code, error_msg="the gripper says no" if self.code else "")


@pytest.fixture(scope="module")
def shared_servers(shared_graph):
    made = Servers(shared_graph)
    yield made
    made.controller.destroy()


@pytest.fixture
def servers(shared_servers):
    shared_servers.accepts, shared_servers.code = True, 0
    return shared_servers


def test_legs_and_moves_come_in_the_plan_s_order(servers):
    assert_succeeded(servers.follow(move("a", 0), move("b", 4), move("c", 4), move("d", 10)))
    first, leg, *together, second_leg, last, arrival = servers.asked
    assert (first, leg, second_leg, last, arrival) == (
        ("a",),
        ("Mine", 1, 1.4),
        ("Mine", 1.4, 2),
        ("d",),
        ("Mine", 2, 2),
    )
    assert sorted(together) == [("b", "c"), ("c", "b")]


def test_a_failed_move_ends_the_goal_before_the_next_leg(servers):
    servers.code = Displaced.UNKNOWN
    assert_aborted(servers.follow(move("e", 4)), Followed.FAILED_TO_MAKE_PROGRESS, "the gripper says no")
    assert servers.asked == [("Mine", 1, 1.4), ("e",)]
    servers.accepts = False
    assert_aborted(servers.follow(move("e", 4)), Followed.UNKNOWN, "displace_obstacle rejected")


@pytest.mark.parametrize("moves", [[("a", 11)], [("a", 5), ("b", 2)], [("a", 2, 6), ("b", 4, 8)], [("a", 8, 11)]])
def test_moves_that_do_not_fit_the_path_are_refused(servers, moves):
    assert_aborted(servers.follow(*(move(*each) for each in moves)), Followed.INVALID_PATH, "do not fit the path")
    assert not servers.asked


def test_a_missing_mover_is_named(servers):
    servers.mover.destroy()
    servers.graph.spin(1)
    assert servers.graph.set_parameter("mod_executor", "server_timeout", 1).successful
    assert_aborted(servers.follow(move("a", 0)), Followed.UNKNOWN, "/displace_obstacle")


def test_the_pusher_speaks_stamped_twists_and_names_a_missing_layer(graph):
    commands = graph.listen(TwistStamped, "cmd_vel")
    graph.start("mod_planner.ros.nodes.pusher", {"enable_stamped_cmd_vel": True, "pose_patience": 600})
    graph.until(lambda: graph.node.count_publishers("cmd_vel"), "the pusher")
    handle = graph.send(DisplaceObstacle, "displace_obstacle", DisplaceObstacle.Goal(displacement=move("a", 0)))
    graph.until(lambda: commands, "a command")
    assert graph.set_parameter("mod_pusher", "pose_patience", 0).successful
    assert_aborted(graph.outcome(handle), Displaced.POSE_STALE, "nothing has arrived on")
    assert (commands[0].header.frame_id, commands[0].twist) == ("base_link", Twist())


def test_the_pusher_does_not_move_until_every_required_topic_has_spoken(graph):
    commands = graph.listen(Twist, "cmd_vel")
    graph.publish("movable_obstacles", layer_to_message([disc("a", 3, 1, 0.2)], Header(frame_id="map")))
    layer = {"obstacle_topics": ["movable_obstacles", "people"], "require_obstacles": True}
    graph.start("mod_planner.ros.nodes.pusher", layer | {"pose_patience": 1})
    handle = graph.send(DisplaceObstacle, "displace_obstacle", DisplaceObstacle.Goal(displacement=move("a", 0)))
    assert_aborted(graph.outcome(handle), Displaced.POSE_STALE, "people, and require_obstacles is set")
    assert all(command == Twist() for command in commands)


@pytest.mark.parametrize("node", ["mod_planner", "mod_executor", "mod_pusher", "mod_gazebo_mover"])
def test_the_shipped_configuration_insists_on_a_fresh_layer(node):
    values = yaml.safe_load((ROOT / "config" / "nav2.yaml").read_text())[f"/**/{node}"]["ros__parameters"]
    assert values["require_obstacles"]
    assert 0 < values["obstacles_max_age"] <= 2


def test_the_code_for_a_blocked_move_is_the_action_s():
    assert f"uint16 BLOCKED={BLOCKED} " in (ROOT / "mod_planner_msgs/action/DisplaceObstacle.action").read_text()
