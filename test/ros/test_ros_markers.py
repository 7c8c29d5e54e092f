"""What the planner node shows in RViz, beyond a plan's own markers."""

from dataclasses import replace

import pytest
import shapely
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from planner_support import BLOCKED, NODE, Planner
from std_msgs.msg import Header
from support import disc
from visualization_msgs.msg import Marker, MarkerArray

from mod_planner.model import Obstacle, Shape
from mod_planner.ros.interfaces.label_layout import TEXT_HEIGHT, LabelLayout
from mod_planner.ros.interfaces.markers import layer_labels
from mod_planner.ros.nodes.planner.inputs import MOVE_TOPIC
from mod_planner.ros.support.topics import LATCHED
from mod_planner_msgs.msg import ObstacleIds, PathWithDisplacements


@pytest.fixture(scope="module")
def planner(shared_graph):
    return Planner(shared_graph)


def shown(planner, topic, wanted):
    """The topic's markers, once their texts are as wanted."""
    heard = planner.graph.listen(MarkerArray, f"{NODE}/{topic}", LATCHED)

    def is_wanted():
        return heard and wanted([" ".join(each.text.split()) for each in heard[-1].markers if each.text])

    planner.graph.until(is_wanted, topic)
    return heard[-1].markers


def test_a_concave_obstacle_is_filled_exactly():
    shape = Shape(polygon=((0, 0), (2, 0), (2, 2), (1, 2), (1, 1), (0, 1)))
    _, area, _ = layer_labels([Obstacle("sofa", (0, 0, 0), shape)], (), Header()).markers
    corners = [(point.x, point.y) for point in area.points]
    triangles = [shapely.Polygon(corners[first : first + 3]) for first in range(0, len(corners), 3)]
    assert shapely.union_all(triangles).equals(shapely.Polygon(shape.polygon))


def test_labels_cover_neither_an_obstacle_nor_each_other():
    mover, neighbour = disc("a", 1, 1, 0.2), disc("b", 1.1, 1.5, 0.2)
    layout = LabelLayout([mover, neighbour])
    places = [layout.place(text, mover.shape, mover.pose) for text in ("1. a", "2. a")]
    heights = sorted(y for _, y in places)
    assert heights[1] - heights[0] >= 0.99 * TEXT_HEIGHT
    assert all(abs(y - 1.25) > 0.45 + TEXT_HEIGHT / 2 and abs(y - 1) < 1 for y in heights)


def test_ids_say_what_cannot_be_moved(planner):
    planner.show(replace(BLOCKED, obstacles=(disc("a", 1, 1, 0.2), disc("b", 2, 1, 0.2, movable=False))))
    shown(planner, "obstacle_labels", lambda texts: texts == ["a", "b (fixed)"])
    planner.graph.publish("stuck_obstacles", ObstacleIds(ids=["a"]))
    shown(planner, "obstacle_labels", lambda texts: texts == ["a (stuck)", "b (fixed)"])


def test_a_failure_is_shown_with_its_place_and_its_culprit_until_a_goal_succeeds(planner):
    planner.show(replace(BLOCKED, obstacles=(disc("pillar", 3.0, 2.1, 0.25, movable=False), disc("c", 1, 1, 0.2))))
    cause = planner.ask().error_msg
    markers = shown(planner, "status_markers", lambda texts: texts == [f"{NODE}: {cause}"])
    assert [each.pose.position.x for each in markers if each.type == Marker.LINE_STRIP] == [5.0, 3.0]
    planner.show(BLOCKED)
    assert planner.ask().error_code == 0
    assert len(shown(planner, "status_markers", lambda texts: not texts)) == 1


def test_the_move_under_way_and_what_holds_it_up_are_shown_while_they_last(planner):
    planner.show(BLOCKED)
    planner.graph.publish(MOVE_TOPIC, PathWithDisplacements(displacements=planner.ask().displacements))
    statuses = [
        DiagnosticStatus(level=DiagnosticStatus.WARN, name=name, message="waiting", hardware_id=hardware)
        for name, hardware in (("robot/mod_pusher", "mod_planner"), ("battery", "other"))
    ]

    def repeating(texts):
        planner.graph.publish("diagnostics", DiagnosticArray(status=statuses))
        return texts == ["moving crate", "mod_pusher: waiting"]

    shown(planner, "status_markers", repeating)
    planner.graph.publish(MOVE_TOPIC, PathWithDisplacements())
    shown(planner, "status_markers", lambda texts: not texts)
