"""Draw what every picture shares: walls, the lane and shapes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mod_planner.collision.shapes import PoseLike, transform
from mod_planner.collision.walls import walls_of
from mod_planner.model import Scenario, Shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Box = tuple[float, float, float, float]
WALL, UNKNOWN, FIXED, MOVABLE, MOVED = "#333a40", "#c5cacf", "#7d868e", "#e9dcc0", "#f08c2e"
ROBOT, REMOVED, LANE, ZONE = "#1667c4", "#cf2e2e", "#2c9a58", "#00808c"
_MOST_PIXELS = 2000
_CIRCLE = np.column_stack([f(np.linspace(0, 2 * np.pi, 48, endpoint=False)) for f in (np.cos, np.sin)])


def outline(shape: Shape, pose: PoseLike) -> np.ndarray:
    """A shape's boundary (V, 2) in the map's frame."""
    return transform(shape.radius * _CIRCLE if shape.is_disc else np.array(shape.polygon), pose)


def draw_outlines(axes: "Axes", outlines: list[np.ndarray], **style: Any) -> None:
    """Many polygons in one style, and with one entry in the legend."""
    from matplotlib.collections import PolyCollection

    if outlines:
        label = style.pop("label", None)
        axes.add_collection(PolyCollection(outlines, **{"linewidth": 0.7, **style}), autolim=False)
        axes.fill([], [], label=label, **style)  # Before matplotlib 3.8, a legend cannot show the collection itself.


def draw_walls(axes: "Axes", scenario: Scenario) -> None:
    """The map as the planner sees it, everything outside the world, the lane, and the zones to keep clear."""
    walls = walls_of(scenario)
    if scenario.map is not None:
        _draw_map(axes, scenario)
    draw_outlines(axes, list(walls.corners[: walls.frame_count]), facecolor=WALL, edgecolor=WALL, zorder=1)
    if scenario.lane:
        draw_outlines(axes, [np.array(scenario.lane)], facecolor="none", edgecolor=LANE, linestyle="--", label="lane")
    zones = [np.array(zone) for zone in scenario.keep_clear]
    draw_outlines(axes, zones, facecolor="none", edgecolor=ZONE, hatch="///", alpha=0.6, label="keep clear")


def set_view(axes: "Axes", box: Box) -> None:
    """Show `box` at equal scale, with axes in metres."""
    axes.set(xlim=box[::2], ylim=box[1::2], aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4 if max(map(abs, box)) >= 1e4 else 8)


def _draw_map(axes: "Axes", scenario: Scenario) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.transforms import Affine2D

    grid = scenario.map
    assert grid is not None
    blocked = walls_of(scenario).blocked
    kinds = blocked.astype(np.uint8) + (blocked & (grid.cells > 0))
    # Shrink a huge map by the maximum of each block, so that thin walls survive.
    step = -(-max(kinds.shape) // _MOST_PIXELS)
    for axis in (0, 1):
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], step), axis)
    height, width = np.array(kinds.shape) * step * grid.resolution
    placed = Affine2D().rotate(grid.origin[2]).translate(*grid.origin[:2]) + axes.transData
    colours = ListedColormap(["white", UNKNOWN, WALL])
    axes.imshow(kinds, colours, vmin=0, vmax=2, origin="lower", extent=(0, width, 0, height), transform=placed)
