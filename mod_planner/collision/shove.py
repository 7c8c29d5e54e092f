"""How light obstacles give way to a round robot that drives into them: quasi-static, frictionless, not turning."""

import numpy as np

from mod_planner.collision.boxes import GROW
from mod_planner.collision.convex import convex_pieces
from mod_planner.collision.shapes import transform
from mod_planner.collision.shove_kernel import Shover
from mod_planner.collision.world import World
from mod_planner.model import Robot
from mod_planner.model.obstacle import mass_of

_CONTACTS = 40
"""Near pairs of pieces that there is room for, for each obstacle and for 50 more."""


class ShoveModel:
    """A world's obstacles as bodies to be shoved. An arrangement is their `offsets` (N + 2, 2) from where they stand.

    The last two rows are the walls, which stay, and the robot's position.
    """

    def __init__(self, robot: Robot, world: World) -> None:
        count, self._clearance = len(world.obstacles), robot.clearance
        self.light = np.array([robot.may_shove(each) for each in world.obstacles] + [False, False])
        self.masses = np.array([mass_of(each) for each in world.obstacles] + [0.0, 0.0])
        owned = [
            (number, transform(piece, world.poses[number]))
            for number, each in enumerate(world.obstacles)
            for piece in convex_pieces(each.shape)
        ]
        walls, most = world.walls.corners, max((len(piece) for _, piece in owned), default=0)
        corners = np.zeros((len(owned) + len(walls) + 1, max(most, 4), 2))
        for row, (_, piece) in zip(corners, owned):
            row[:], row[: len(piece)] = piece[0], piece
        corners[len(owned) : -1], corners[len(owned) : -1, :4] = walls[:, :1], walls
        counts = np.array([len(piece) for _, piece in owned] + [4] * len(walls) + [1], np.intp)
        owners = np.array([number for number, _ in owned] + [count] * len(walls) + [count + 1], np.intp)
        radii = np.r_[world.radii, 0.0, robot.shape.radius][owners]
        boxes = np.hstack([corners.min(axis=1), corners.max(axis=1)]) + np.outer(radii, GROW)
        mobility = self.light / np.where(self.light, self.masses, 1.0)
        self._shover = Shover(corners, counts, owners, radii, boxes, mobility, _CONTACTS * (count + 50))

    def outset(self, position: tuple[float, ...]) -> np.ndarray:
        """The arrangement in which nothing has moved, with the robot at a position."""
        offsets = np.zeros((len(self.light), 2))
        offsets[-1] = position[:2]
        return offsets

    def step(self, offsets: np.ndarray, dx: float, dy: float, farthest: float) -> tuple[np.ndarray, float] | None:
        """Each obstacle's move as the robot drives straight on, and the metres of those that rub on something fixed.

        None if the robot meets what it cannot shove, or things jam, or one would go over `farthest` metres. A robot
        that stays where it is parts all light obstacles from what they overlap.
        """
        moves = np.empty(offsets.shape)
        rubbing = self._shover.step(offsets, dx, dy, self._clearance, farthest, moves)
        return None if rubbing < 0 else (moves, rubbing)
