"""Depths by brute force: points along outlines, at moments along the plan."""

import math

import numpy as np

from mod_planner.model import Scenario, Shape

SPACING = 0.01
"""Metres between the points of an outline, and of travel between two moments."""
_CHUNK = 256


def turned(points: np.ndarray, yaw: np.ndarray | float) -> np.ndarray:
    """Points are complex numbers here."""
    return points * np.exp(1j * yaw)


def places(poses: np.ndarray) -> np.ndarray:
    """The positions of poses, as complex numbers."""
    return poses[..., 0] + 1j * poses[..., 1]


class Outline:
    """A shape as its corners, and as points all along its edges."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.corners = np.array([complex(*corner) for corner in shape.polygon])
        self.edges = np.roll(self.corners, -1) - self.corners
        shares = [np.arange(0, 1, 1 / math.ceil(abs(edge) / SPACING)) for edge in self.edges]
        rows = [corner + edge * share for corner, edge, share in zip(self.corners, self.edges, shares)]
        self.points = np.concatenate(rows) if rows else np.zeros(1, complex)

    def inside_by(self, poses: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Metres that each of `points` (N, P) lies inside the shape at `poses` (N, 3); negative outside."""
        local = turned(points - places(poses)[:, None], -poses[:, 2:])
        if self.shape.is_disc:
            return self.shape.radius - np.abs(local)
        nearest, crossings = np.full(local.shape, np.inf), np.zeros(local.shape, bool)
        for corner, after, edge in zip(self.corners, np.roll(self.corners, -1), self.edges):
            along = (local - corner) * (1 / edge)
            nearest = np.minimum(nearest, np.abs(along - np.clip(along.real, 0, 1)) * abs(edge))
            level = (corner.imag > local.imag) != (after.imag > local.imag)
            crossings ^= level & ((along.imag > 0) == (edge.imag > 0))
        return np.where(crossings, nearest, -nearest)

    def placed(self, poses: np.ndarray) -> np.ndarray:
        return places(poses)[:, None] + turned(self.points, poses[:, 2:])


def depth_between(a: Outline, at_a: np.ndarray, b: Outline, at_b: np.ndarray, within: float = np.inf) -> np.ndarray:
    """At each moment, how far the two reach into each other. Farther apart than `within`, it may be minus infinity."""
    depths = np.full(len(at_a), -np.inf)
    near = np.flatnonzero(np.abs(places(at_a) - places(at_b)) <= a.shape.reach + b.shape.reach + within)
    for rows in np.split(near, range(_CHUNK, len(near), _CHUNK)) if len(near) else ():
        for host, at_host, guest, at_guest in ((a, at_a, b, at_b), (b, at_b, a, at_a)):
            if guest.shape.is_disc or not host.shape.is_disc:
                reach = host.inside_by(at_host[rows], guest.placed(at_guest[rows])).max(axis=1) + guest.shape.radius
                depths[rows] = np.maximum(depths[rows], reach)
    return depths


class Floor:
    """The map's wall cells, and the rectangles that everything stays inside."""

    def __init__(self, scenario: Scenario) -> None:
        self.grid, self.rooms = scenario.map, []
        if scenario.bounds is not None:
            xmin, ymin, xmax, ymax = scenario.bounds
            self.rooms.append((np.array([xmin, ymin, 0.0]), xmax - xmin, ymax - ymin))
        if self.grid is None:
            return
        self.size, self.origin, self.blocked = self.grid.resolution, np.array(self.grid.origin), self.grid.blocked()
        self.rooms.append((self.origin, self.size * self.blocked.shape[1], self.size * self.blocked.shape[0]))
        self.cell = Outline(Shape.box(self.size, self.size))
        for obstacle in (each for each in scenario.obstacles if each.map_pose is not None):
            pose = np.array([obstacle.map_pose])
            _, cells, depths = self.cell_depths(Outline(obstacle.shape), pose, 0.0)
            self.blocked[np.unravel_index(cells[depths > -1e-9], self.blocked.shape)] = False

    def side_depths(self, body: Outline, poses: np.ndarray) -> list[np.ndarray]:
        """For each side of each rectangle, how far the body reaches beyond it at each moment."""
        points = places(poses)[:, None] + turned(body.corners if len(body.corners) else body.points, poses[:, 2:])
        depths = []
        for origin, width, height in self.rooms:
            local = turned(points - places(origin), -origin[2])
            beyond = (-local.real, -local.imag, local.real - width, local.imag - height)
            depths += [each.max(axis=1) + body.shape.radius for each in beyond]
        return depths

    def centres(self, cells: np.ndarray) -> np.ndarray:
        row, column = np.unravel_index(cells, self.blocked.shape)
        return places(self.origin) + turned((column + 0.5 + 1j * (row + 0.5)) * self.size, self.origin[2])

    def cell_depths(self, body: Outline, poses: np.ndarray, within: float) -> tuple[np.ndarray, ...]:
        """Moments, wall cells that may be `within` reach of the body then, and how far each reaches into it."""
        found = [
            self._near(body, poses[first : first + _CHUNK], first, within) for first in range(0, len(poses), _CHUNK)
        ]
        moments, cells = map(np.concatenate, zip(*found))
        centres = self.centres(cells)
        squares = np.column_stack([centres.real, centres.imag, np.full(len(cells), self.origin[2])])
        if body.shape.is_disc:
            depths = np.minimum(self.cell.inside_by(squares, places(poses[moments])[:, None])[:, 0], 0)
            return moments, cells, depths + body.shape.radius
        depths = body.inside_by(poses[moments], self.cell.placed(squares)).max(axis=1, initial=-np.inf)
        corners = places(poses[moments])[:, None] + turned(body.corners, poses[moments, 2:])
        return moments, cells, np.maximum(depths, np.minimum(self.cell.inside_by(squares, corners).max(axis=1), 0))

    def _near(self, body: Outline, poses: np.ndarray, first: int, within: float) -> tuple[np.ndarray, np.ndarray]:
        local, reach = turned(places(poses) - places(self.origin), -self.origin[2]), body.shape.reach + within
        low, high = (
            np.maximum((np.array([pick(local.imag), pick(local.real)]) + side) / self.size, 0).astype(int)
            for pick, side in ((np.min, -reach - self.size), (np.max, reach + 2 * self.size))
        )
        rows, columns = np.nonzero(self.blocked[low[0] : high[0], low[1] : high[1]])
        cells = np.ravel_multi_index((rows + low[0], columns + low[1]), self.blocked.shape)
        centres, room = self.centres(cells), within + 0.71 * self.size
        moment, cell = np.nonzero(np.abs(centres - places(poses)[:, None]) <= body.shape.reach + room)
        near = body.inside_by(poses[moment], centres[cell, None])[:, 0] >= -room
        return moment[near] + first, cells[cell[near]]
