"""An animation of a simulated run, seen from above."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from mod_planner.collision.shapes import transform
from mod_planner.collision.walls import walls_of
from mod_planner.execution.simulation.log import Frame
from mod_planner.formats.files import PathLike, write_atomic
from mod_planner.model import Obstacle, Scenario
from mod_planner.model.errors import InvalidInput
from mod_planner.plotting import drawing
from mod_planner.plotting.drawing import Box, outline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_FRAMES = 160
FRAME_MS, LAST_FRAME_MS = 70, 1500
_DPI, _LONGEST_SIDE, _SHORTEST_SIDE, _CAPTION = 100, 7.2, 2.4, 0.32
"""Sides and the caption's height are in inches."""
_UNSEEN = "#f4f4f4"


def check_video_name(path: PathLike) -> None:
    if Path(path).suffix.lower() != ".gif":
        raise InvalidInput(f"{path}: a video's name must end in .gif")


def save_animation(scenario: Scenario, frames: Sequence[Frame], path: PathLike) -> None:
    """Write a run's frames as a looping GIF. A long run is sped up to fit `MOST_FRAMES`. It needs no display."""
    check_video_name(path)
    if not frames:
        raise InvalidInput("the run has no frames: simulate it with film=True")
    renderer = _FrameRenderer(scenario, frames)
    chosen = np.linspace(0, len(frames) - 1, min(len(frames), MOST_FRAMES)).round().astype(int)
    # One palette for all, so that only what changes between frames is stored.
    samples = np.vstack([np.asarray(renderer.render(index)) for index in chosen[[0, len(chosen) // 2, -1]]])
    palette = Image.fromarray(samples).quantize(128, Image.Quantize.MAXCOVERAGE)
    first, *rest = (renderer.render(index).quantize(palette=palette, dither=Image.Dither.NONE) for index in chosen)
    buffer, durations = io.BytesIO(), [FRAME_MS] * len(rest) + [LAST_FRAME_MS]
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations if rest else durations[0], loop=0)
    write_atomic(path, buffer.getvalue())


class _FrameRenderer:
    """Draws the walls once, and each frame on top of them."""

    def __init__(self, scenario: Scenario, frames: Sequence[Frame]) -> None:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.collections import PolyCollection

        self._scenario, self._frames = scenario, frames
        self._track = np.array([frame.robot[:2] for frame in frames])
        self._outlines = {obstacle.id: outline(obstacle.shape, obstacle.pose) for obstacle in scenario.obstacles}
        figure = _background_figure(scenario, _view(scenario, self._track))
        self._canvas, axes = FigureCanvasAgg(figure), figure.axes[0]
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        self._obstacles = PolyCollection([], linewidth=0.8)
        self._targets = PolyCollection([], facecolor="none", edgecolor=drawing.MOVED, linestyle="--", linewidth=1.0)
        self._robot = PolyCollection([], facecolor=drawing.ROBOT, edgecolor="none")
        for collection in (self._obstacles, self._targets, self._robot):
            axes.add_collection(collection, autolim=False)
        (self._planned,) = axes.plot([], [], color=drawing.ROBOT, linestyle=":", linewidth=1.2)
        (self._driven,) = axes.plot([], [], color=drawing.ROBOT, linewidth=1.4)
        (self._heading,) = axes.plot([], [], color="white", linewidth=1.4)
        (self._goal,) = axes.plot(*scenario.goal[:2], "*", color=drawing.REMOVED, markersize=13)
        self._caption = figure.text(0.01, _CAPTION / 2 / figure.get_figheight(), "", va="center", fontsize=10)

    def render(self, index: int) -> Image.Image:
        frame = self._frames[index]
        self._set_obstacles(frame)
        self._set_plan(frame)
        shape = self._scenario.robot.shape
        self._robot.set_verts([outline(shape, frame.robot)])
        self._heading.set_data(*transform(np.array([(0.0, 0.0), (0.7 * shape.reach, 0.0)]), frame.robot).T)
        self._driven.set_data(*self._track[: index + 1].T)
        stuck = "    red: will not move" if frame.stuck else ""
        self._caption.set_text(f"{frame.time:.0f} s    replans: {frame.replans}{stuck}")
        self._canvas.restore_region(self._background)
        lower = self._obstacles, self._targets, self._planned, self._driven, self._goal
        for artist in (*lower, self._robot, self._heading, self._caption):
            self._canvas.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")

    def _set_obstacles(self, frame: Frame) -> None:
        present = [obstacle for obstacle in self._scenario.obstacles if obstacle.id not in frame.removed]
        moved = {name: outline(self._scenario.by_id[name].shape, pose) for name, pose in frame.moved.items()}
        self._obstacles.set_verts([moved.get(obstacle.id, self._outlines[obstacle.id]) for obstacle in present])
        self._obstacles.set_facecolor([_colour(obstacle, frame) for obstacle in present])
        self._obstacles.set_edgecolor(
            [drawing.FIXED if each.id in frame.known else drawing.UNKNOWN for each in present]
        )

    def _set_plan(self, frame: Frame) -> None:
        path, moves = (frame.plan.path, frame.plan.moves) if frame.plan else ((), ())
        self._planned.set_data([pose[0] for pose in path], [pose[1] for pose in path])
        self._targets.set_verts([outline(self._scenario.by_id[move.id].shape, move.to_pose) for move in moves])


def _colour(obstacle: Obstacle, frame: Frame) -> str:
    if obstacle.id not in frame.known:
        return _UNSEEN
    if obstacle.id in frame.stuck:
        return drawing.REMOVED
    if obstacle.id in frame.moved:
        return drawing.MOVED
    return drawing.MOVABLE if obstacle.movable else drawing.FIXED


def _view(scenario: Scenario, track: np.ndarray) -> Box:
    """The robot's track and the goal, with as much of the world around them as helps."""
    places = np.vstack([track, scenario.goal[:2]])
    around = max(15 * scenario.robot.shape.reach, 8.0)
    room = np.reshape(walls_of(scenario).room.bounds, (2, 2))
    low, high = np.clip([places.min(axis=0) - around, places.max(axis=0) + around], *room)
    rim = 0.01 * (high - low).max()
    return low[0] - rim, low[1] - rim, high[0] + rim, high[1] + rim


def _background_figure(scenario: Scenario, box: Box) -> "Figure":
    from matplotlib.figure import Figure

    sides = np.subtract(box[2:], box[:2])
    width, height = np.maximum(sides / sides.max() * _LONGEST_SIDE, _SHORTEST_SIDE)
    figure = Figure(figsize=(width, height + _CAPTION), dpi=_DPI)
    below = _CAPTION / (height + _CAPTION)
    axes = figure.add_axes((0, below, 1, 1 - below))
    drawing.draw_walls(axes, scenario)
    drawing.set_view(axes, box)
    axes.set_axis_off()
    return figure
