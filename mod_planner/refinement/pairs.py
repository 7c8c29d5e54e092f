"""The broad phase: which convex pieces of a layout may come near each other, and on which moves."""

from typing import NamedTuple

import numpy as np
import shapely

from mod_planner.collision.arrays import concatenate, spread
from mod_planner.collision.boxes import GROW, segments_near_boxes
from mod_planner.collision.world import WALL
from mod_planner.refinement.layout import Layout
from mod_planner.scene.planning_scene import PlanningScene

REVERSED = [2, 3, 0, 1]
"""A pair's rows, with the two bodies exchanged."""


class PoseTable:
    """Every pose of a layout in one array: the path, the homes, the tracks, and last the walls' own frame."""

    def __init__(self, scene: PlanningScene, layout: Layout) -> None:
        self.waypoints, tracks = len(layout.path), layout.tracks
        self.homes = self.waypoints + np.arange(len(scene.homes))
        self.poses = np.vstack([layout.path, scene.homes, *(track.poses for track in tracks.values()), np.zeros(3)])
        self.wall = len(self.poses) - 1
        numbers = np.fromiter(tracks, int, len(tracks))
        counts = np.array([len(track.poses) for track in tracks.values()], int)
        owner, step = spread(counts)
        # A leg is one straight move of one obstacle.
        self.leg_body = numbers[owner]
        self.leg_phase = np.array([track.phase for track in tracks.values()], int)[owner] + step
        self.leg_end = self.waypoints + len(scene.homes) + np.arange(len(owner))
        self.leg_start = np.where(step == 0, self.homes[self.leg_body], self.leg_end - 1)
        self.leg_is_last = step == counts[owner] - 1

    def rows_before(self, phase: float) -> np.ndarray:
        """The row of each obstacle's pose as a phase begins."""
        rows, done = self.homes.copy(), self.leg_phase < phase
        np.maximum.at(rows, self.leg_body[done], self.leg_end[done])
        return rows


class PiecePairs(NamedTuple):
    """A table of piece pairs: `mover` goes between two poses, while `other` (or `WALL`) goes between two more."""

    mover: np.ndarray
    other: np.ndarray
    pose_rows: np.ndarray
    """(P, 4): the mover's start and end, and the other's."""
    piece: np.ndarray
    other_piece: np.ndarray
    room: np.ndarray
    """Metres that the two cores keep between them."""

    def reversed(self) -> "PiecePairs":
        """The same pairs, with the two bodies exchanged."""
        return PiecePairs(self.other, self.mover, self.pose_rows[:, REVERSED], self.other_piece, self.piece, self.room)


def candidate_pairs(scene: PlanningScene, table: PoseTable, margin: float) -> PiecePairs:
    """All pairs that a step could bring into contact, if it moves no point by more than `margin` metres."""
    segments = np.arange(table.waypoints - 1)
    robot, finals = np.full(len(segments), scene.robot), table.rows_before(np.inf)
    found = _against_world(scene, table, robot, segments, segments + 1, finals, finals, margin, scene.clearance)
    if scene.scenario.lane:
        lane = np.full(len(segments), table.wall)
        found.append(_of_bodies(scene, robot + 1, robot + 2, np.column_stack([segments, segments + 1, lane, lane]), 0))
    if scene.zones:
        found.append(_against_zones(scene, table, margin))
    for phase in np.unique(table.leg_phase):
        legs = table.leg_phase == phase
        body, start, end = table.leg_body[legs], table.leg_start[legs], table.leg_end[legs]
        found += _against_world(
            scene, table, body, start, end, table.rows_before(phase), table.rows_before(phase + 1), margin, 0
        )
    reach = (scene.radii + scene.arms)[table.leg_body] + scene.shape.reach + scene.clearance + margin
    starts, ends = table.poses[table.leg_start, :2], table.poses[table.leg_end, :2]
    close = segments_near_boxes(starts, ends, reach, table.poses[:1, [0, 1, 0, 1]])[0]
    if len(close):
        rows = np.column_stack([table.leg_start[close], table.leg_end[close], np.zeros((len(close), 2), int)])
        standing = _of_bodies(scene, table.leg_body[close], np.full(len(rows), scene.robot), rows, 0)
        # Between two legs an obstacle is at rest, and the robot's clearance counts.
        pauses = np.isin(standing.mover, table.leg_body[~table.leg_is_last])
        found.append(standing._replace(room=standing.room + pauses * scene.clearance))
    return concatenate(*found)


def _against_world(
    scene: PlanningScene,
    table: PoseTable,
    body: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    margin: float,
    clearance: float,
) -> list[PiecePairs]:
    """Moving bodies against the walls, and against obstacles that go from the rows `before` to the rows `after`."""
    lines, reach = _lines(table, start, end), scene.radii[body] + scene.arms[body] + clearance + margin
    at, wall = scene.walls.near(lines, reach)
    owner, piece = scene.pieces.of(body[at])
    at, still = at[owner], np.full(len(owner), table.wall)
    rows = np.column_stack([start[at], end[at], still, still])
    room = scene.radii[body[at]] + clearance
    walls = PiecePairs(body[at], np.full(len(at), WALL), rows, piece, scene.pieces.first_wall + wall[owner], room)

    boxes = _swept_boxes(scene, table, before, after) + np.outer(before != after, margin * GROW)
    at, other = segments_near_boxes(table.poses[start, :2], table.poses[end, :2], reach, boxes)
    # Two that move in one phase find each other twice.
    once = (body[at] == scene.robot) | (before[other] == after[other]) | (body[at] < other)
    at, other = at[once], other[once]
    rows = np.column_stack([start[at], end[at], before[other], after[other]])
    return [walls, _of_bodies(scene, body[at], other, rows, clearance)]


def _against_zones(scene: PlanningScene, table: PoseTable, margin: float) -> PiecePairs:
    """Each obstacle with a track, where it ends, against the zones. They count as walls for it there."""
    body, end = table.leg_body[table.leg_is_last], table.leg_end[table.leg_is_last]
    zone = scene.pieces.of(np.array([scene.lane + 1]))[1]
    corners, places = scene.pieces.corners(zone, scene.pieces.sizes[zone].max()), table.poses[end, :2]
    boxes, reach = np.hstack([corners.min(axis=1), corners.max(axis=1)]), (scene.radii + scene.arms)[body] + margin
    at, near = segments_near_boxes(places, places, reach, boxes)
    owner, piece = scene.pieces.of(body[at])
    at, still = at[owner], np.full(len(owner), table.wall)
    rows = np.column_stack([end[at], end[at], still, still])
    return PiecePairs(body[at], np.full(len(at), WALL), rows, piece, zone[near[owner]], scene.radii[body[at]])


def _of_bodies(
    scene: PlanningScene, mover: np.ndarray, other: np.ndarray, rows: np.ndarray, clearance: float
) -> PiecePairs:
    """Every pair of pieces of some pairs of bodies."""
    first, piece = scene.pieces.of(mover)
    second, other_piece = scene.pieces.of(other[first])
    at = first[second]
    room = scene.radii[mover[at]] + scene.radii[other[at]] + clearance
    return PiecePairs(mover[at], other[at], rows[at], piece[second], other_piece, room)


def _lines(table: PoseTable, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    # GEOS finds nothing near a line of no length.
    return shapely.linestrings(np.stack([table.poses[start, :2], table.poses[end, :2] + (1e-9, 0)], axis=1))


def _swept_boxes(scene: PlanningScene, table: PoseTable, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    first, second = table.poses[before] - scene.homes, table.poses[after] - scene.homes
    turn = np.minimum(np.maximum(np.abs(first[:, 2]), np.abs(second[:, 2])), 2)
    shift = np.hstack([np.minimum(first, second)[:, :2], np.maximum(first, second)[:, :2]])
    return scene.world.boxes + shift + np.outer(turn * scene.arms[: len(turn)], GROW)
