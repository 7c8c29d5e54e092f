"""What RViz shows of a plan and of the obstacle layer."""

import math
from collections.abc import Iterable, Iterator, Sequence

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from mod_planner.model import Obstacle, Plan, Pose, Scenario, Shape
from mod_planner.ros.interfaces.conversions import pose_to_message

_COLOURS = {
    "before": (0.55, 0.55, 0.55),
    "after": (0.95, 0.5, 0.1),
    "arrow": (0.85, 0.15, 0.15),
    "label": (0.1, 0.3, 0.8),
    "removed": (0.85, 0.15, 0.15),
    "movable": (0.2, 0.6, 0.3),
    "fixed": (0.25, 0.25, 0.25),
}
"""Of each namespace. An obstacle's id appears only as a label's text, never as a namespace."""
_CIRCLE = [(math.cos(math.tau * step / 32), math.sin(math.tau * step / 32)) for step in range(32)]


def plan_markers(scenario: Scenario, plan: Plan, header: Header) -> MarkerArray:
    """For each move, its outline before and after, an arrow, and a label with its place in the order."""
    return _replacing_all(_of_plan(scenario, plan), header)


def layer_markers(obstacles: Iterable[Obstacle], header: Header) -> MarkerArray:
    outlines = (_outline("movable" if each.movable else "fixed", each.shape, each.pose) for each in obstacles)
    return _replacing_all(outlines, header)


def _of_plan(scenario: Scenario, plan: Plan) -> Iterator[Marker]:
    order = {index: number for number, index in enumerate(sorted({move.index for move in plan.moves}), 1)}
    for move in plan.moves:
        shape = scenario.by_id[move.id].shape
        yield _outline("before", shape, move.from_pose)
        yield _outline("after", shape, move.to_pose)
        if (length := math.dist(move.from_pose[:2], move.to_pose[:2])) > 1e-6:
            yield _arrow(move.from_pose, move.to_pose, length)
        yield _label(f"{order[move.index]}. {move.id}", move.to_pose)
    for obstacle in (scenario.by_id[name] for name in plan.removed):
        yield _outline("removed", obstacle.shape, obstacle.pose)
        yield _label(f"remove {obstacle.id}", obstacle.pose)


def _replacing_all(markers: Iterable[Marker], header: Header) -> MarkerArray:
    # RViz refuses a marker without a frame, even one that deletes, and two markers with one namespace and id.
    everything = [Marker(action=Marker.DELETEALL), *markers]
    for number, marker in enumerate(everything):
        marker.header, marker.id = header, number
    return MarkerArray(markers=everything)


def _marker(namespace: str, kind: int, pose: Sequence[float], scale: Vector3, height: float) -> Marker:
    red, green, blue = _COLOURS[namespace]
    colour = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    marker = Marker(ns=namespace, type=kind, pose=pose_to_message(pose), scale=scale, color=colour)
    marker.pose.position.z = height
    return marker


def _outline(namespace: str, shape: Shape, pose: Pose) -> Marker:
    corners = shape.polygon or [(shape.radius * x, shape.radius * y) for x, y in _CIRCLE]
    marker = _marker(namespace, Marker.LINE_STRIP, pose, Vector3(x=0.03), 0.02)
    marker.points = [Point(x=x, y=y) for x, y in (*corners, corners[0])]
    return marker


def _arrow(start: Pose, end: Pose, length: float) -> Marker:
    marker = _marker("arrow", Marker.ARROW, start[:2], Vector3(x=0.03, y=0.09, z=min(0.12, length / 2)), 0.05)
    marker.points = [Point(), Point(x=end[0] - start[0], y=end[1] - start[1])]
    return marker


def _label(text: str, pose: Pose) -> Marker:
    marker = _marker("label", Marker.TEXT_VIEW_FACING, pose[:2], Vector3(z=0.2), 0.4)
    marker.text = text
    return marker
