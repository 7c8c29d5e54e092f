"""Several sources of obstacles: on topics of their own, and on one."""

from dataclasses import replace

import pytest
import rclpy
from builtin_interfaces.msg import Time
from planner_support import BLOCKED, CLEAR, GOAL, NODE, START, Planner, assert_fits
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from support import disc

from mod_planner.model.errors import InvalidInput
from mod_planner.ros.interfaces.conversions import layer_to_message
from mod_planner.ros.interfaces.errors import MissingInput
from mod_planner.ros.interfaces.goals import goal_between
from mod_planner.ros.interfaces.results import Result
from mod_planner.ros.subscriptions.obstacle_layer import LAYER_PARAMETERS, ObstacleLayer
from mod_planner.ros.subscriptions.obstacle_topic import LayerMessage, with_message
from mod_planner.ros.support.topics import LATCHED, VOLATILE
from mod_planner.ros.support.transforms import Transforms
from mod_planner_msgs.msg import ObstacleArray

CART, PERSON = BLOCKED.obstacles[0], disc("person", 4.2, 2.0, 0.2, movable=False)
BOTH = replace(CLEAR, obstacles=(CART, PERSON))


def layer(*obstacles, frame="map", stamp=None):
    return layer_to_message(obstacles, Header(frame_id=frame, stamp=stamp or Time()))


def test_topics_are_merged_whatever_their_frames_and_ids_and_each_is_required(graph):
    planner = Planner(graph, {"obstacle_topics": ["movable_obstacles", "people"], "input_timeout": 0.1})
    planner.show(BLOCKED)
    missing = f"no obstacle layer has arrived on {graph.namespace}/people, and"
    graph.until(lambda: missing in planner.ask().error_msg, "only the people to be missed")
    assert graph.set_parameter(NODE, "require_obstacles", False).successful
    assert_fits(planner.ask(), BLOCKED)
    assert f"nothing has come on {graph.namespace}/people" in planner.node.output

    assert graph.set_parameter(NODE, "require_obstacles", True).successful
    graph.send_transform("map", "odom", (4, 0, 0))
    seen = replace(PERSON, pose=(0.2, 2.0, 0.0))
    graph.publish("people", layer(seen, frame="odom"))
    graph.until(lambda: planner.ask().error_code == 0, "the people")
    assert_fits(planner.ask(), BOTH)

    graph.publish("people", layer(replace(seen, id=CART.id), frame="odom"))
    planner.settle()
    full_id = f"{graph.namespace}/movable_obstacles/{CART.id}"
    assert_fits(planner.ask(), replace(CLEAR, obstacles=(replace(CART, id=full_id), PERSON)))
    for name in (CART.id, full_id):
        assert planner.ask(goal_between(START, GOAL, fixed_ids=[name])).error_code == Result.NO_VALID_PATH

    assert graph.set_parameter(NODE, "obstacles_max_age", 2.0).successful

    def while_only_carts_are_published():
        planner.show(BLOCKED)
        return planner.ask().error_msg

    graph.until(lambda: f"the last layer on {graph.namespace}/people is" in while_only_carts_are_published())


@pytest.mark.parametrize("qos", [LATCHED, VOLATILE], ids=["latched", "one volatile"])
def test_two_publishers_on_one_topic_are_named_and_both_count(graph, qos):
    other = rclpy.create_node("people", namespace=graph.namespace, context=graph.node.context)
    people = other.create_publisher(ObstacleArray, "movable_obstacles", qos)
    planner = Planner(graph)
    planner.show(BLOCKED)
    warning = f"2 publishers: {graph.namespace}/client and {graph.namespace}/people"
    graph.until(lambda: warning in planner.node.output, "the warning")

    def plan_with(*obstacles):
        people.publish(layer(*obstacles))
        planner.settle()
        return planner.ask()

    alone = graph.until(lambda: (result := plan_with()).displacements and result, "the cart")
    graph.until(lambda: plan_with(PERSON).cost > alone.cost + 0.01, "the person")
    assert_fits(plan_with(PERSON), BOTH)
    planner.show(BLOCKED)
    assert_fits(planner.ask(), BOTH)
    assert plan_with().cost == pytest.approx(alone.cost)
    other.destroy_node()


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ([(1, "a"), (1, "b")], "ab"),
        ([(1, "a"), (2, "b")], "ab"),
        ([(1, "a"), (7, "b"), (8, ""), (9, "c")], "ac"),
        ([(5, "a"), (5, "b"), (6, "b"), (6, "ac"), (7, "c")], "bc"),
        ([(5, "a"), (90, "b"), (95, "c")], "ac"),
        ([(0, "a"), (0, "b"), (0, "bc")], "abc"),
        ([(1, ""), (1, "a"), (2, "b")], "ab"),
    ],
    ids=["latched", "first heard late", "ids change", "in step", "messages lost", "no sequence numbers", "a tie"],
)
def test_each_message_replaces_only_its_own_publisher_s(sent, expected):
    histories = ()
    for sequence, ids in sent:
        message = layer(*(replace(CART, id=name) for name in ids))
        histories = with_message(histories, LayerMessage(message, "t", 0, {"publication_sequence_number": sequence}), 2)
    assert sorted(name for history in histories for name in history[0].by_id) == list(expected)


def test_a_mover_keeps_its_obstacle_while_a_clash_of_ids_comes_and_goes(graph):
    settings = {"obstacle_topics": ["people", "carts"], "require_obstacles": True, "obstacles_max_age": 600}
    merged, full_id = ObstacleLayer(graph.node, Transforms(graph.node), settings), f"{graph.namespace}/carts/{CART.id}"
    graph.publish("carts", layer(CART))
    graph.until(lambda: merged.messages)
    for people in ([], [replace(PERSON, id=CART.id)], []):
        before = merged.messages
        graph.publish("people", layer(*people))
        graph.until(lambda before=before: merged.messages != before)
        for name in (CART.id, full_id):
            assert merged.sighting(name, "map").obstacle == replace(CART, id=name)
            found = merged.obstacles("map", known_ids=[name])
            assert replace(CART, id=name) in found and len(found) == 1 + len(people)
    before = merged.messages
    graph.publish("people", layer(stamp=Time(sec=graph.node.get_clock().now().to_msg().sec - 3600)))
    graph.until(lambda: merged.messages != before)
    with pytest.raises(MissingInput, match="old by its stamp"):
        merged.obstacles("map")


@pytest.mark.parametrize("value", [[], [""], ["two words"], [3]])
def test_bad_topics_are_refused(value):
    with pytest.raises(InvalidInput, match="obstacle_topics"):
        LAYER_PARAMETERS[0].read(value)


def test_a_jump_back_in_simulated_time_clears_tf(graph):
    planner, goal = Planner(graph, {"use_sim_time": True}), goal_between(START, GOAL)
    goal.use_start = False
    planner.show(CLEAR)

    def start_at(seconds, x):
        graph.publish("/clock", Clock(clock=Time(sec=seconds)))
        graph.send_transform("map", "base_link", (x, 2, 0), Time(sec=seconds))
        planner.settle()
        return [(pose.header.stamp.sec, pose.pose.position.x) for pose in planner.ask(goal).path.poses[:1]]

    graph.until(lambda: start_at(100, 2.0) == [(100, 2.0)], "the robot's pose")
    graph.until(lambda: start_at(10, 1.0) == [(10, 1.0)], "the robot's pose after the jump")
