"""Walls and obstacles where they stand at one moment of a plan, and the collision queries on them."""

import copy
from collections.abc import Mapping

import numpy as np
import shapely

from mod_planner.collision.boxes import GROW, boxes_meet
from mod_planner.collision.shapes import PoseLike, core, solid
from mod_planner.collision.sweeps import collide, sweep_hits
from mod_planner.collision.walls import Walls, walls_of
from mod_planner.model import Scenario, Shape

WALL = -1
"""Stands for any wall, where things are otherwise numbered as `World.obstacles`."""
ESCAPE_DEPTH = 0.05
"""Metres that the robot may start inside something."""


class World:
    """A scenario's walls and obstacles at one moment, but for those in `removed`. It answers collision queries."""

    def __init__(self, scenario: Scenario, removed: tuple[str, ...] = (), walls: Walls | None = None) -> None:
        self.walls = walls or walls_of(scenario)
        self.obstacles = [obstacle for obstacle in scenario.obstacles if obstacle.id not in removed]
        self.number = {obstacle.id: number for number, obstacle in enumerate(self.obstacles)}
        self.poses = np.array([obstacle.pose for obstacle in self.obstacles]).reshape(-1, 3)
        self.radii = np.array([obstacle.shape.radius for obstacle in self.obstacles])
        self.cores = shapely.points(self.poses[:, :2])
        for number in np.flatnonzero(self.radii == 0):
            self.cores[number] = core(self.obstacles[number].shape, self.poses[number])
        self.boxes = shapely.bounds(self.cores) + np.outer(self.radii, GROW)

    def name(self, thing: int) -> str:
        """What a message calls a thing."""
        return "a wall" if thing == WALL else repr(self.obstacles[thing].id)

    def place(self, number: int, pose: PoseLike) -> None:
        """Move an obstacle."""
        self.poses[number] = pose
        self.cores[number] = core(self.obstacles[number].shape, pose)
        self.boxes[number] = shapely.bounds(self.cores[number]) + self.radii[number] * GROW

    def after(self, poses: Mapping[int, PoseLike]) -> "World":
        """A copy in which some obstacles stand elsewhere."""
        moved = copy.copy(self)
        moved.poses, moved.cores, moved.boxes = self.poses.copy(), self.cores.copy(), self.boxes.copy()
        for number, pose in poses.items():
            moved.place(number, pose)
        return moved

    def probe(self, geometries: np.ndarray, radius: float) -> np.ndarray:
        """The (geometry, thing) pairs that collide, when the geometries are grown by `radius`."""
        mine, wall = self.walls.near(geometries, radius)
        walled = mine[collide(geometries[mine], self.walls.polygons[wall], radius)]
        boxes = shapely.bounds(geometries) + radius * GROW
        whole = np.r_[boxes[:, :2].min(axis=0, initial=np.inf), boxes[:, 2:].max(axis=0, initial=-np.inf)]
        nearby = np.flatnonzero(boxes_meet(whole, self.boxes))
        mine, other = np.nonzero(boxes_meet(boxes[:, None], self.boxes[nearby]))
        other = nearby[other]
        struck = collide(geometries[mine], self.cores[other], radius + self.radii[other])
        return np.array([np.r_[walled, mine[struck]], np.r_[np.full(len(walled), WALL), other[struck]]], int)

    def touched_by(self, shape: Shape, pose: PoseLike, margin: float = 0.0) -> set[int]:
        """The things that a standing shape, grown by `margin`, is in."""
        return set(self.probe(np.array([core(shape, pose)]), shape.radius + margin)[1].tolist())

    def hit_by(self, shape: Shape, starts: PoseLike, ends: PoseLike, margin: float = 0.0) -> np.ndarray:
        """The (move, thing) pairs where a moving shape, grown by `margin`, hits something."""
        return sweep_hits(shape, starts, ends, self.probe, margin)

    def burying(self, shape: Shape, pose: PoseLike) -> set[int]:
        """The things that a standing shape is more than `ESCAPE_DEPTH` inside."""
        if shape.is_disc:
            inner, radius = core(shape, pose), max(shape.radius - ESCAPE_DEPTH, 0.0)
        else:
            inner, radius = solid(shape, pose, -ESCAPE_DEPTH), 0.0
            inner = core(shape, pose).representative_point() if inner.is_empty else inner
        return set(self.probe(np.array([inner]), radius)[1].tolist())
