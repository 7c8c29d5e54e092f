"""A picture of a plan: the path, and each moved obstacle before and after, with an arrow and its place in the order."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from mod_planner.collision.shapes import between
from mod_planner.collision.walls import walls_of
from mod_planner.execution.legs import net_moves, whole_pushes
from mod_planner.formats.files import PathLike
from mod_planner.model import Move, Plan, Scenario
from mod_planner.model.errors import InvalidInput
from mod_planner.plotting import drawing
from mod_planner.plotting.drawing import Box, draw_outlines, outline
from mod_planner.plotting.pictures import save_picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_NAMES = 12
"""With more labels than this, moves show their number alone."""
_MOST_FOOTPRINTS = 60
_BROWN = "#8a4a0e"
_LONGEST_SIDE, _SHORTEST_SIDE = 9.0, 3.0
"""Inches."""


def plot_plan(scenario: Scenario, plan: Plan, path: PathLike | None = None) -> "Figure":
    """Draw a plan, and write it to `path` (.png, .svg, .pdf or .jpg) if one is given. It needs no display."""
    from matplotlib.figure import Figure

    for name in (*plan.removed, *(move.id for move in plan.moves)):
        if name not in scenario.by_id:
            raise InvalidInput(f"the plan is for another scenario: this one has no obstacle {name!r}")
    plan = replace(plan, moves=_shown_moves(scenario, plan))
    box = _view(scenario, plan)
    sides = np.subtract(box[2:], box[:2])
    figure = Figure(figsize=tuple(np.maximum(sides / sides.max() * _LONGEST_SIDE, _SHORTEST_SIDE)))
    axes = figure.add_subplot()
    drawing.draw_walls(axes, scenario)
    _draw_standing(axes, scenario, plan)
    _draw_moves(axes, scenario, plan)
    _draw_robot(axes, scenario, plan)
    drawing.set_view(axes, box)
    points_a_metre = 72 * (figure.get_size_inches() * axes.get_position(original=True).size / sides).min()
    _draw_arrows(axes, plan, points_a_metre)
    _draw_labels(axes, _labels(scenario, plan), points_a_metre)
    axes.set_title(_title(plan), fontsize=11, parse_math=False)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
    if path is not None:
        save_picture(figure, path)
    return figure


def _shown_moves(scenario: Scenario, plan: Plan) -> tuple[Move, ...]:
    """The moves, with the chords of a turning push as one, and all the steps of shoving an obstacle."""
    if plan.details.get("shoves"):
        return net_moves(plan.moves)
    return tuple(move for move, _ in whole_pushes(plan.moves)) if scenario.robot.pushes else plan.moves


def _move_order(plan: Plan) -> dict[int, int]:
    """For each waypoint with moves, its place in the order, from 1."""
    return {index: number for number, index in enumerate(sorted({move.index for move in plan.moves}), 1)}


def _view(scenario: Scenario, plan: Plan) -> Box:
    """The whole world, or on a large map the part that the plan uses."""
    room = np.reshape(walls_of(scenario).room.bounds, (2, 2))
    used = np.array([pose[:2] for pose in (*plan.path, *(move.to_pose for move in plan.moves))])
    low, high = used.min(axis=0), used.max(axis=0)
    margin = max(0.35 * (high - low).max(), 10 * scenario.robot.shape.reach, 6.0)
    near = np.clip([low - margin, high + margin], *room)
    shown = near if np.ptp(near, axis=0).prod() < 0.5 * np.ptp(room, axis=0).prod() else room
    low, high = np.fmin(shown[0], low), np.fmax(shown[1], high)
    rim = 0.015 * max((high - low).max(), 1.0)
    return low[0] - rim, low[1] - rim, high[0] + rim, high[1] + rim


def _title(plan: Plan) -> str:
    change = f"{len(plan.removed)} removed" if plan.removed else f"displacement {plan.displacement:.2f} m"
    return f"{plan.method}, {plan.status}: length {plan.length:.2f} m, {change}, cost {plan.cost:.2f}"


def _draw_standing(axes: "Axes", scenario: Scenario, plan: Plan) -> None:
    """Draw the obstacles that make no move."""
    changed = {move.id for move in plan.moves} | set(plan.removed)
    for movable, colour, label in ((False, drawing.FIXED, "fixed"), (True, drawing.MOVABLE, "movable")):
        group = [each for each in scenario.obstacles if each.movable == movable and each.id not in changed]
        outlines = [outline(each.shape, each.pose) for each in group]
        draw_outlines(axes, outlines, facecolor=colour, edgecolor=drawing.FIXED, label=label)
    removed = [scenario.by_id[name] for name in plan.removed]
    outlines = [outline(each.shape, each.pose) for each in removed]
    draw_outlines(axes, outlines, facecolor="none", edgecolor=drawing.REMOVED, hatch="xxx", label="removed")


def _draw_moves(axes: "Axes", scenario: Scenario, plan: Plan) -> None:
    moves = sorted(plan.moves, key=lambda move: move.index)
    before = [outline(scenario.by_id[move.id].shape, move.from_pose) for move in moves]
    after = {move.id: outline(scenario.by_id[move.id].shape, move.to_pose) for move in moves}
    draw_outlines(axes, before, facecolor="none", edgecolor=_BROWN, linestyle="--", label="before a move", zorder=3)
    draw_outlines(
        axes, [*after.values()], facecolor=drawing.MOVED, edgecolor=_BROWN, alpha=0.85, label="after", zorder=2
    )


def _draw_arrows(axes: "Axes", plan: Plan, points_a_metre: float) -> None:
    from matplotlib.patches import FancyArrowPatch

    style: dict[str, Any] = {"arrowstyle": "-|>", "color": "k", "lw": 0.9, "shrinkA": 0, "shrinkB": 0, "zorder": 6}
    for move in plan.moves:
        start, end = move.from_pose[:2], move.to_pose[:2]
        if length := math.dist(start, end) * points_a_metre:  # A turn on the spot shows in the outlines.
            axes.add_artist(FancyArrowPatch(start, end, mutation_scale=min(max(1.5 * length, 4), 10), **style))


def _draw_robot(axes: "Axes", scenario: Scenario, plan: Plan) -> None:
    shape, path = scenario.robot.shape, np.array(plan.path)
    bodies = [outline(shape, pose) for pose in _footprint_poses(scenario, plan)]
    draw_outlines(axes, bodies, facecolor=drawing.ROBOT, edgecolor=drawing.ROBOT, alpha=0.13, label="robot", zorder=4)
    axes.plot(*path[:, :2].T, color=drawing.ROBOT, linewidth=1.6, label="path", zorder=5)
    axes.plot(*path[0, :2], "o", color=drawing.LANE, markeredgecolor="white", markersize=9, label="start", zorder=7)
    if scenario.via:
        axes.plot(*zip(*scenario.via), "D", color=drawing.REMOVED, markersize=6, label="via", zorder=7)
    axes.plot(*scenario.goal[:2], "*", color=drawing.REMOVED, markersize=13, label="goal", zorder=7)


def _footprint_poses(scenario: Scenario, plan: Plan) -> list[np.ndarray]:
    """Poses evenly spaced along the path, with both its ends."""
    shape, path = scenario.robot.shape, np.array([*plan.path, plan.path[-1]])
    along = np.r_[0, np.cumsum([shape.travel(a, b) for a, b in pairwise(path)])]
    count = min(math.ceil(along[-1] / (2 * shape.reach)), _MOST_FOOTPRINTS) + 1
    places = np.interp(np.linspace(0, along[-1], count), along, np.arange(len(path)))
    segments = np.minimum(places.astype(int), len(path) - 2)
    return [between(path[index], path[index + 1], place - index) for index, place in zip(segments, places)]


def _short(name: str) -> str:
    return name if len(name) <= 24 else name[:23] + "…"


def _labels(scenario: Scenario, plan: Plan) -> list[tuple[str, np.ndarray]]:
    """Each text, with the outline that it belongs to. Moves that happen together share a number."""
    order = _move_order(plan)
    named = len(plan.moves) + len(plan.removed) <= MOST_NAMES
    moves = sorted(plan.moves, key=lambda move: move.index)
    labels = [
        (
            f"{order[move.index]}. {_short(move.id)}" if named else str(order[move.index]),
            outline(scenario.by_id[move.id].shape, move.to_pose),
        )
        for move in (moves if named else {move.id: move for move in moves}.values())
    ]
    removed = [scenario.by_id[name] for name in plan.removed if named]
    return labels + [(_short(each.id), outline(each.shape, each.pose)) for each in removed]


def _draw_labels(axes: "Axes", labels: list[tuple[str, np.ndarray]], points_a_metre: float) -> None:
    """Put each label above its shape, or higher where another is in the way. `$` in an id starts no formula."""
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
    style: dict[str, Any] = {
        "ha": "center",
        "va": "bottom",
        "fontsize": 8,
        "bbox": box,
        "zorder": 8,
        "parse_math": False,
    }
    line = 11 / points_a_metre
    taken: list[tuple[float, float, float]] = []
    for text, points in labels:
        x, top, reach = points[:, 0].mean(), points[:, 1].max() + 0.2 * line, 0.25 * line * (len(text) + 1)
        beside = [height for middle, height, other in taken if abs(middle - x) < reach + other]
        heights = [top + rise * line for rise in range(4)]
        y = next((y for y in heights if all(abs(y - height) >= 0.95 * line for height in beside)), top)
        taken.append((x, y, reach))
        axes.text(x, y, text, usetex=False, **style)
