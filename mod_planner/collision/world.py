"""Walls and obstacles where they stand at one moment of a plan, and the collision queries on them."""

import copy
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
import shapely

from mod_planner.collision.arrays import doubles
from mod_planner.collision.boxes import GROW, boxes_meet
from mod_planner.collision.pieces import Pieces, pieces_of
from mod_planner.collision.shapes import PoseLike, core, solid, transform, vertices
from mod_planner.collision.sweep_kernel import SweepFilter
from mod_planner.collision.sweeps import SWEEP_ERROR, TOLERANCE, collide, short_way, sweep_hits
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
        self.poses = np.array([obstacle.pose for obstacle in self.obstacles], float).reshape(-1, 3)
        self.radii = np.array([obstacle.shape.radius for obstacle in self.obstacles])
        self.cores = shapely.points(self.poses[:, :2])
        outlines = [vertices(obstacle.shape) for obstacle in self.obstacles if obstacle.shape.polygon]
        if outlines:
            polygons = np.flatnonzero(self.radii == 0)
            owner = np.arange(len(outlines)).repeat([len(outline) for outline in outlines])
            corners = transform(np.concatenate(outlines)[:, None], self.poses[polygons[owner]])[:, 0]
            self.cores[polygons] = shapely.polygons(shapely.linearrings(corners, indices=owner))
        self.boxes = shapely.bounds(self.cores) + np.outer(self.radii, GROW)

    @cached_property
    def pieces(self) -> Pieces:
        """The obstacles' convex pieces."""
        return pieces_of(*(obstacle.shape for obstacle in self.obstacles))

    @cached_property
    def outlines(self) -> tuple[np.ndarray, np.ndarray]:
        """Each obstacle's first row, and the rows: the corners of the cores, in their own frames."""
        corners = [np.zeros((0, 2)), *(vertices(obstacle.shape) for obstacle in self.obstacles)]
        return np.cumsum([len(each) for each in corners], dtype=np.intp), np.concatenate(corners)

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
        moved.pieces = self.pieces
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
        if not len(self.may_hit(shape, pose, pose, margin)):
            return set()
        return set(self.probe(np.array([core(shape, pose)]), shape.radius + margin)[1].tolist())

    def hit_by(
        self, shape: Shape, starts: PoseLike, ends: PoseLike, margin: float = 0.0, ignored: Collection[int] = ()
    ) -> np.ndarray:
        """The (move, thing) pairs where a moving shape, grown by `margin`, hits something that is not `ignored`."""
        moves = self.may_hit(shape, starts, ends, margin, ignored)
        if not len(moves):
            return np.zeros((0, 2), int)
        starts, ends = np.broadcast_arrays(np.reshape(starts, (-1, 3)), np.reshape(ends, (-1, 3)))
        hits = sweep_hits(shape, starts[moves], ends[moves], self.probe, margin)
        hits[:, 0] = moves[hits[:, 0]]
        return hits[~np.isin(hits[:, 1], list(ignored))] if ignored else hits

    def may_hit(
        self, shape: Shape, starts: PoseLike, ends: PoseLike, margin: float = 0.0, ignored: Collection[int] = ()
    ) -> np.ndarray:
        """The moves that hit something, and few others. It is much quicker than `hit_by`."""
        first = doubles(starts).reshape(-1, 3)
        changes = short_way(first, doubles(ends).reshape(-1, 3))
        if len(first) < len(changes):
            first = first.repeat(len(changes), axis=0)
        if not np.isfinite(changes).all():
            return np.arange(len(changes))
        skipped = np.zeros(len(self.obstacles), np.uint8)
        skipped[list(ignored)] = 1
        body = pieces_of(shape), shape.arm, shape.radius + margin
        sweeps = SweepFilter(*body, self.pieces, self.walls, TOLERANCE, 2 * SWEEP_ERROR)
        return np.array(sweeps.suspects(first, changes, self.poses, self.radii, self.boxes, skipped), int)

    def burying(self, shape: Shape, pose: PoseLike) -> set[int]:
        """The things that a standing shape is more than `ESCAPE_DEPTH` inside."""
        if not len(self.may_hit(shape, pose, pose)):
            return set()
        if shape.is_disc:
            inner, radius = core(shape, pose), max(shape.radius - ESCAPE_DEPTH, 0.0)
        else:
            inner, radius = solid(shape, pose, -ESCAPE_DEPTH), 0.0
            inner = core(shape, pose).representative_point() if inner.is_empty else inner
        return set(self.probe(np.array([inner]), radius)[1].tolist())
