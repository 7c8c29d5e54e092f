"""A picture of what the tracker found: each obstacle in the colour of its state, and the way that the robot took."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from mod_planner.collision.shapes import solid
from mod_planner.formats.files import PathLike
from mod_planner.model import Point, Pose, Scenario
from mod_planner.perception import TrackedObstacle
from mod_planner.plotting import drawing
from mod_planner.plotting.drawing import draw_outlines, outline
from mod_planner.plotting.pictures import save_picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARGIN = 2.0
"""Metres of the map that are shown round the robot's way and the obstacles."""
_COLOURS = {
    "unknown": drawing.MOVED,
    "movable": drawing.LANE,
    "fixed": drawing.FIXED,
    "moved_by_itself": "#a61abf",
    "person": drawing.REMOVED,
}
_LONGEST_SIDE, _SHORTEST_SIDE = 11.0, 3.0
"""Inches."""
_FONT_SIZE = 7


def plot_tracking(
    scenario: Scenario,
    tracked: Sequence[TrackedObstacle],
    trail: Sequence[Pose],
    walkers: Sequence[Point],
    path: PathLike,
) -> "Figure":
    """Draw the obstacles on the scenario's map, with the robot at its start, and write the picture."""
    from matplotlib.figure import Figure

    outlines = {each.obstacle.id: outline(each.obstacle.shape, each.obstacle.pose) for each in tracked}
    way = np.array(trail)[:, :2]
    shown = np.vstack([way, *outlines.values()])
    low, high = shown.min(axis=0) - MARGIN, shown.max(axis=0) + MARGIN
    figure = Figure(figsize=tuple(np.maximum((high - low) / (high - low).max() * _LONGEST_SIDE, _SHORTEST_SIDE)))
    axes = figure.add_subplot()
    drawing.draw_walls(axes, scenario)
    axes.plot(*way.T, color=drawing.ROBOT, linewidth=0.6, alpha=0.7, label="the robot's way")
    body = [outline(scenario.robot.shape, scenario.start)]
    draw_outlines(axes, body, facecolor=drawing.ROBOT, edgecolor=drawing.ROBOT, zorder=4, label="the robot")
    if walkers:
        x, y = np.transpose(walkers)
        axes.scatter(x, y, 3, _COLOURS["moved_by_itself"], alpha=0.3, lw=0, label="seen moving")
    for state, colour in _COLOURS.items():
        group = [outlines[each.obstacle.id] for each in tracked if each.state == state]
        label = f"{state.replace('_', ' ')} ({len(group)})"
        draw_outlines(axes, group, facecolor=colour, edgecolor=colour, zorder=3, label=label)
    _draw_labels(axes, tracked, outlines, 1.3 * _FONT_SIZE / 72 * (high - low).max() / _LONGEST_SIDE)
    drawing.set_view(axes, (low[0], low[1], high[0], high[1]))
    axes.set_title(f"Tracked at the last of {len(trail)} scans. The number N marks obstacle_N", fontsize=11)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
    save_picture(figure, path)
    return figure


def by_interest(tracked: Sequence[TrackedObstacle]) -> list[TrackedObstacle]:
    """The movable ones, then others that something is known of, then the rest; and the largest of each first."""
    return sorted(tracked, key=lambda each: (not each.obstacle.movable, not each.label, -width(each)))


def width(tracked: TrackedObstacle) -> float:
    """Metres across the smallest disc that holds it."""
    return 2 * float(shapely.minimum_bounding_radius(solid(tracked.obstacle.shape, tracked.obstacle.pose)))


def _draw_labels(
    axes: "Axes", tracked: Sequence[TrackedObstacle], outlines: dict[str, np.ndarray], line: float
) -> None:
    """Each obstacle's number and label, unless one of more interest is in the way. A `line` of text is in metres."""
    taken: list[tuple[float, float, float]] = []
    for each in by_interest(tracked):
        points, text = outlines[each.obstacle.id], f"{each.obstacle.id.rpartition('_')[2]} {each.label}".strip()
        x, y, reach = points[:, 0].mean(), points[:, 1].max(), 0.35 * line * len(text)
        if all(abs(x - middle) > reach + other or abs(y - height) > line for middle, height, other in taken):
            taken.append((x, y, reach))
            axes.text(x, y, text, fontsize=_FONT_SIZE, ha="center", va="bottom", zorder=5, parse_math=False)
