"""What RViz shows of a plan, of the obstacle layer, of a move under way and of a failure."""

import math
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.shapes import solid
from mod_planner.model import Move, Obstacle, Plan, Pose, Scenario, Shape
from mod_planner.ros.interfaces.conversions import pose_to_message
from mod_planner.ros.interfaces.label_layout import ID_HEIGHT, TEXT_HEIGHT, LabelLayout, text_width

_RED, _ORANGE, _GREEN, _PURPLE = (0.85, 0.1, 0.1), (0.9, 0.42, 0.0), (0.1, 0.6, 0.25), (0.65, 0.1, 0.75)
_COLOURS = {
    "before": (0.55, 0.55, 0.55),
    "after": _ORANGE,
    "arrow": _ORANGE,
    "label": (0.75, 0.3, 0.0),
    "removed": _RED,
    "via": (0.1, 0.3, 0.8),
    "keep_clear": (0.0, 0.5, 0.55),
    "movable": _GREEN,
    "fixed": (0.25, 0.25, 0.25),
    "stuck": _RED,
    "unknown": (0.55, 0.55, 0.55),
    "person": _RED,
    "moved_by_itself": _RED,
    "id": (0.0, 0.0, 0.0),
    "under_way": _PURPLE,
    "failure": _RED,
    "panel": (1.0, 0.97, 0.85),
}
"""Of each namespace. An obstacle's id appears only as a label's text, never as a namespace."""
_CIRCLE = [(math.cos(math.tau * step / 32), math.sin(math.tau * step / 32)) for step in range(32)]
_LINE_LETTERS, _MOST_LINES = 44, 8


def plan_markers(scenario: Scenario, plan: Plan, header: Header) -> MarkerArray:
    """For each move, its outline before and after, an arrow, and a label with its place in the order."""
    return replacing_all(_of_plan(scenario, plan), header)


def layer_markers(obstacles: Iterable[Obstacle], header: Header) -> MarkerArray:
    outlines = (_outline("movable" if each.movable else "fixed", each.shape, each.pose) for each in obstacles)
    return replacing_all(outlines, header)


def layer_labels(obstacles: Iterable[Obstacle], stuck: Collection[str], header: Header) -> MarkerArray:
    """Each obstacle tinted by whether it can be moved, with its id."""
    markers = []
    for each in obstacles:
        kind = "stuck" if each.id in stuck else "movable" if each.movable else "fixed"
        name = each.id if kind == "movable" else f"{each.id}\n({kind})"
        markers += [_area(kind, each.shape, each.pose, 0.35), _text("id", name, each.pose, ID_HEIGHT)]
    return replacing_all(markers, header)


def tracked_obstacle(obstacle: Obstacle, state: str, label: str) -> Iterator[Marker]:
    """An outline in the colour of the tracker's state, filled so that it can be clicked, and what is known of it."""
    shape, pose = obstacle.shape, obstacle.pose
    yield _area(state, shape, pose, 0.2)
    yield _outline(state, shape, pose, 0.04, 0.03)
    if words := dict.fromkeys(each for each in (label, state.replace("_", " ")) if each not in ("", "unknown")):
        below = pose[0], float(solid(shape, pose).bounds[1]) - 0.7 * TEXT_HEIGHT
        yield _text(state, ": ".join(words), below, ID_HEIGHT)


def move_under_way(move: Move, shape: Shape, is_push: bool) -> Iterator[Marker]:
    """The target of a move filled in, the way there, and what is going on."""
    yield _area("under_way", shape, move.to_pose, 0.35)
    yield _outline("under_way", shape, move.to_pose, 0.06, 0.07)
    yield from _arrow("under_way", move, 0.08)
    x, y, _ = min(move.from_pose, move.to_pose, key=lambda pose: pose[1])
    yield from notice("under_way", [f"{'pushing' if is_push else 'moving'} {move.id}"], (x, y - shape.reach))


def failure_place(body: Shape, pose: Pose, culprits: Iterable[Obstacle]) -> Iterator[Marker]:
    """The robot where it could not go, and the obstacles that are blamed."""
    for shape, place in ((body, pose), *((each.shape, each.pose) for each in culprits)):
        yield _outline("failure", shape, place, 0.06, 0.07)


def notice(namespace: str, sentences: Sequence[str], edge: Sequence[float], is_above: bool = False) -> Iterator[Marker]:
    """Text on a panel just below or above a point, so that it can be read over walls."""
    lines = [line for each in sentences for line in textwrap.wrap(each, _LINE_LETTERS, max_lines=_MOST_LINES)]
    if lines:
        width = text_width(max(lines, key=len), TEXT_HEIGHT) + TEXT_HEIGHT
        height = (1.1 * len(lines) + 0.4) * TEXT_HEIGHT
        middle = edge[0], edge[1] + (height + TEXT_HEIGHT) / (2 if is_above else -2)
        yield _marker("panel", Marker.CUBE, middle, Vector3(x=width, y=height, z=0.01), 0.5)
        yield _text(namespace, "\n".join(lines), middle, TEXT_HEIGHT, 0.7)


def replacing_all(markers: Iterable[Marker], header: Header) -> MarkerArray:
    # RViz refuses a marker without a frame, even one that deletes, and two markers with one namespace and id.
    everything = [Marker(action=Marker.DELETEALL), *markers]
    for number, marker in enumerate(everything):
        marker.header, marker.id = header, number
    return MarkerArray(markers=everything)


def _of_plan(scenario: Scenario, plan: Plan) -> Iterator[Marker]:
    order = {index: number for number, index in enumerate(sorted({move.index for move in plan.moves}), 1)}
    layout = LabelLayout(scenario.obstacles)
    for move in plan.moves:
        shape, label = scenario.by_id[move.id].shape, f"{order[move.index]}. {move.id}"
        yield _outline("before", shape, move.from_pose, height=0.01)
        yield _outline("after", shape, move.to_pose)
        yield from _arrow("arrow", move, 0.04)
        yield from _label(label, move.to_pose, layout.place(label, shape, move.to_pose))
    for obstacle in (scenario.by_id[name] for name in plan.removed):
        yield _outline("removed", obstacle.shape, obstacle.pose, height=0.03)
        label = f"remove {obstacle.id}"
        yield _text("label", label, layout.place(label, obstacle.shape, obstacle.pose))
    for number, corners in enumerate(scenario.keep_clear, 1):
        x, y = min(corners)
        zone, place = Shape(polygon=tuple((a - x, b - y) for a, b in corners)), (x, y, 0.0)
        yield from (_area("keep_clear", zone, place, 0.2), _outline("keep_clear", zone, place, height=0.01))
        yield _text("keep_clear", f"keep clear {number}", solid(zone, place).representative_point().coords[0])
    for number, point in enumerate(scenario.via, 1):
        dot = Shape(radius=0.08)
        yield _area("via", dot, (*point, 0.0), 1.0)
        yield _text("via", f"via {number}", layout.place(f"via {number}", dot, (*point, 0.0)))


def _label(text: str, pose: Pose, place: Sequence[float]) -> Iterator[Marker]:
    """A text straight above or below a pose, and a thin line between the two."""
    yield _text("label", text, place)
    line, rise = _marker("label", Marker.LINE_STRIP, pose[:2], Vector3(x=0.015), 0.03), place[1] - pose[1]
    line.points = [Point(), Point(y=rise - math.copysign(TEXT_HEIGHT / 2, rise))]
    yield line


def _marker(namespace: str, kind: int, pose: Sequence[float], scale: Vector3, height: float) -> Marker:
    red, green, blue = _COLOURS[namespace]
    colour = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    marker = Marker(ns=namespace, type=kind, pose=pose_to_message(pose), scale=scale, color=colour)
    marker.pose.position.z = height
    return marker


def _corners(shape: Shape) -> Sequence[Sequence[float]]:
    return shape.polygon or [(shape.radius * x, shape.radius * y) for x, y in _CIRCLE]


def _outline(namespace: str, shape: Shape, pose: Pose, width: float = 0.03, height: float = 0.02) -> Marker:
    corners = _corners(shape)
    marker = _marker(namespace, Marker.LINE_STRIP, pose, Vector3(x=width), height)
    marker.points = [Point(x=x, y=y) for x, y in (*corners, corners[0])]
    return marker


def _area(namespace: str, shape: Shape, pose: Pose, opacity: float) -> Marker:
    marker = _marker(namespace, Marker.TRIANGLE_LIST, pose, Vector3(x=1.0, y=1.0, z=1.0), 0.005)
    pieces = [_corners(shape)] if shape.is_disc else [piece.tolist() for piece in convex_pieces(shape)]
    fans = (corner for piece in pieces for side in pairwise(piece[1:]) for corner in (piece[0], *side))
    marker.points, marker.color.a = [Point(x=x, y=y) for x, y in fans], opacity
    return marker


def _arrow(namespace: str, move: Move, width: float) -> Iterator[Marker]:
    """None for a mere turn."""
    start, end = move.from_pose, move.to_pose
    if (length := math.dist(start[:2], end[:2])) > 1e-6:
        scale = Vector3(x=width, y=3 * width, z=min(3.5 * width, length / 2))
        marker = _marker(namespace, Marker.ARROW, start[:2], scale, 0.05)
        marker.points = [Point(), Point(x=end[0] - start[0], y=end[1] - start[1])]
        yield marker


def _text(namespace: str, text: str, place: Sequence[float], size: float = TEXT_HEIGHT, height: float = 0.4) -> Marker:
    # The scale's x is the width of a space, which is otherwise over a metre.
    marker = _marker(namespace, Marker.TEXT_VIEW_FACING, place[:2], Vector3(x=0.6 * size, z=size), height)
    marker.text = text
    return marker
