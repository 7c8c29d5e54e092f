# cython: infer_types=True
# mypy: ignore-errors
"""The broad phase: which convex pieces of a layout may come near each other, and on which moves."""

import cython
import numpy as np

if not cython.compiled:
    from mod_planner.collision.index_kernel import segment_near_box

WALL = -1


class PairFinder:
    """Finds all pairs that a step could bring into contact, if it moves no point by more than `margin` metres.

    A pair is a row: the mover, the other body or `WALL`, the mover's start and end in the pose table, the other's, and
    the two pieces. The walls' rectangles are numbered after the scene's pieces.
    """

    def __init__(self, scene, table, margin):
        self.tree, self.homes_boxes, self.boxes = scene.walls.box_tree, scene.world.boxes, scene.world.boxes.copy()
        self.radii, self.arms, self.robot, self.clearance = scene.radii, scene.arms, scene.robot, scene.clearance
        self.first_piece, self.first_wall = scene.pieces.first_piece, len(scene.pieces)
        self.poses, self.waypoints, self.wall, self.margin = table.poses, table.waypoints, table.wall, margin
        self.leg_body, self.leg_start, self.leg_end = table.leg_body, table.leg_start, table.leg_end
        self.leg_phase, self.leg_is_last = table.leg_phase, table.leg_is_last.view(np.uint8)
        self.before, self.after = table.homes.copy(), table.homes.copy()
        self.pairs, self.rooms, self.count = np.empty((512, 8), np.intp), np.empty(512), 0

    def find(self):
        """The pairs, and the metres that the two cores of each keep between them."""
        for phase in sorted(set(np.asarray(self.leg_phase).tolist())):
            self._add_phase(phase)
        for leg in range(self.leg_body.shape[0]):
            self._add_standing(leg)
        self._add_path()
        return np.asarray(self.pairs)[: self.count], np.asarray(self.rooms)[: self.count]

    def _add_path(self):
        """The robot among the obstacles where they end, and its centre in the lane."""
        centre, lane = self.robot + 1, self.robot + 2
        for row in range(self.waypoints - 1):
            self._add_move(self.robot, row, row + 1, self.clearance)
            self._add_bodies(centre, lane, lane, row, row + 1, self.wall, self.wall, 0.0)
        return 0

    def _add_phase(self, phase):
        """The legs of one phase, after which their obstacles stand at their ends."""
        for leg in range(self.leg_body.shape[0]):
            if self.leg_phase[leg] == phase:
                self.after[self.leg_body[leg]] = self.leg_end[leg]
                self._sweep_box(self.leg_body[leg])
        for leg in range(self.leg_body.shape[0]):
            if self.leg_phase[leg] == phase:
                self._add_move(self.leg_body[leg], self.leg_start[leg], self.leg_end[leg], 0.0)
        for leg in range(self.leg_body.shape[0]):
            if self.leg_phase[leg] == phase:
                self.before[self.leg_body[leg]] = self.leg_end[leg]
                self._sweep_box(self.leg_body[leg])
        return 0

    def _add_standing(self, leg):
        """A leg against the robot at its start; and a last one's end against the zones, which count as walls."""
        body, start, end = self.leg_body[leg], self.leg_start[leg], self.leg_end[leg]
        reach = self.radii[body] + self.arms[body] + self.radii[self.robot] + self.arms[self.robot]
        x, y, end_x, end_y = self.poses[start, 0], self.poses[start, 1], self.poses[end, 0], self.poses[end, 1]
        at_x, at_y = self.poses[0, 0], self.poses[0, 1]
        if segment_near_box(x, y, end_x, end_y, reach + self.clearance + self.margin, at_x, at_y, at_x, at_y):
            # Between two legs an obstacle is at rest, and the robot's clearance counts.
            pauses = not self.leg_is_last[leg] or start != self.waypoints + body
            self._add_bodies(body, self.robot, self.robot, start, end, 0, 0, self.clearance if pauses else 0.0)
        if self.leg_is_last[leg]:
            self._add_bodies(body, WALL, self.robot + 3, end, end, self.wall, self.wall, 0.0)
        return 0

    def _sweep_box(self, body):
        """Set the box round an obstacle that goes from its row in `before` to that in `after`."""
        home, first, second = self.waypoints + body, self.before[body], self.after[body]
        turn = max(abs(self.poses[first, 2] - self.poses[home, 2]), abs(self.poses[second, 2] - self.poses[home, 2]))
        grown = min(turn, 2.0) * self.arms[body] + (self.margin if first != second else 0.0)
        for axis in range(2):
            low = min(self.poses[first, axis], self.poses[second, axis]) - self.poses[home, axis]
            high = max(self.poses[first, axis], self.poses[second, axis]) - self.poses[home, axis]
            self.boxes[body, axis] = self.homes_boxes[body, axis] + low - grown
            self.boxes[body, axis + 2] = self.homes_boxes[body, axis + 2] + high + grown

    def _add_move(self, body, start, end, clearance):
        """A moving body against the walls, and against the obstacles."""
        x, y, end_x, end_y = self.poses[start, 0], self.poses[start, 1], self.poses[end, 0], self.poses[end, 1]
        room = self.radii[body] + clearance
        reach = room + self.arms[body] + self.margin
        node = self.tree.next_near(0, x, y, end_x, end_y, reach)
        while node:
            self._add_pieces(body, WALL, self.first_wall + self.tree.item(node), start, end, self.wall, self.wall, room)
            node = self.tree.next_near(node, x, y, end_x, end_y, reach)
        left, right = min(x, end_x) - reach, max(x, end_x) + reach
        for k in range(self.robot):
            xmin, xmax = self.boxes[k, 0], self.boxes[k, 2]
            # Two that move in one phase would find each other twice.
            if xmin > right or xmax < left or (self.before[k] != self.after[k] and body >= k):
                continue
            if segment_near_box(x, y, end_x, end_y, reach, xmin, self.boxes[k, 1], xmax, self.boxes[k, 3]):
                self._add_bodies(body, k, k, start, end, self.before[k], self.after[k], clearance)
        return 0

    def _add_bodies(self, mover, other, source, start, end, other_start, other_end, clearance):
        """Every pair of pieces of the mover and of the body `source`, which is called `other`."""
        for piece in range(self.first_piece[source], self.first_piece[source + 1]):
            room = self.radii[mover] + clearance + (self.radii[other] if other != WALL else 0.0)
            self._add_pieces(mover, other, piece, start, end, other_start, other_end, room)
        return 0

    def _add_pieces(self, mover, other, other_piece, start, end, other_start, other_end, room):
        for piece in range(self.first_piece[mover], self.first_piece[mover + 1]):
            if self.count == self.rooms.shape[0]:
                self.pairs, self.rooms = np.tile(self.pairs, (2, 1)), np.tile(self.rooms, 2)
            at = self.count
            self.pairs[at, 0], self.pairs[at, 1], self.pairs[at, 2], self.pairs[at, 3] = mover, other, start, end
            self.pairs[at, 4], self.pairs[at, 5] = other_start, other_end
            self.pairs[at, 6], self.pairs[at, 7], self.rooms[at] = piece, other_piece, room
            self.count += 1
        return 0
