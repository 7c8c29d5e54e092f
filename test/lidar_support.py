"""A room, a robot with a noisy lidar in it, and a tracker that is told nothing else."""

import math

import numpy as np
import shapely

from mod_planner import Obstacle, OccupancyMap, Robot, Scenario, Shape
from mod_planner.collision.raycast import cast_rays
from mod_planner.collision.shapes import solid
from mod_planner.collision.world import World
from mod_planner.perception import Catalogue, CatalogueEntry, ObstacleTracker, Scan, TrackerSettings

BODY = Shape(radius=0.22)
CARTON, DRUM = Shape.box(0.4, 0.6), Shape(radius=0.25)
CATALOGUE = Catalogue(
    (
        CatalogueEntry("carton", CARTON, classes=("box",), weight=2.0),
        CatalogueEntry("drum", DRUM, classes=("barrel",), max_displacement=0.5),
    )
)
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)


def room(*blocks):
    """8 m by 6 m inside its walls, from the origin, with more walls at each (xmin, ymin, xmax, ymax)."""
    cells = np.pad(np.zeros((120, 160), int), 2, constant_values=100)
    for block in blocks:
        left, low, right, high = (round(value / 0.05) + 2 for value in block)
        cells[low:high, left:right] = 100
    return OccupancyMap(cells, 0.05, (-0.1, -0.1, 0.0))


def legs(x, y, apart=0.22):
    return [(Shape(radius=0.06), (x, y + side * apart / 2, 0)) for side in (-1, 1)]


def outline(obstacle):
    return solid(obstacle.shape, obstacle.pose)


def miss(obstacle, shape, pose):
    """Metres between a reported outline and the true one, at the worst."""
    return shapely.hausdorff_distance(outline(obstacle), solid(shape, pose))


class Rig:
    def __init__(self, grid=None, catalogue=CATALOGUE, seed=0, noise=0.01, period=0.1, walls=None, **settings):
        self.grid, self.noise, self.period = grid or room(), noise, period
        self.walls, self.time, self.rng = walls or self.grid, 1.8e9, np.random.default_rng(seed)
        self.tracker = ObstacleTracker(self.grid, TrackerSettings(**{"footprint": BODY} | settings), catalogue)

    def ranges(self, pose, things, angles=ANGLES):
        obstacles = [Obstacle(str(n), at, shape) for n, (shape, at) in enumerate(things)]
        world = World(Scenario(robot=Robot(BODY), start=(1, 1), goal=(1, 1), map=self.walls, obstacles=obstacles))
        return cast_rays(world, pose, angles, 12.0) + self.rng.normal(0, self.noise, len(angles))

    def look(self, pose, things, scans=1, error=(0, 0, 0), angles=ANGLES, range_min=0.0):
        """Scan (shape, pose) pairs from a pose, which the robot believes to be off by `error`."""
        for _ in range(scans):
            self.time += self.period
            ranges = self.ranges(pose, things, angles)
            ranges[ranges < range_min] = np.inf
            self.tracker.update(Scan(self.time, tuple(np.add(pose, error)), angles, ranges, range_min))
        return self.tracker.obstacles

    def at(self, x, y):
        """The tracked obstacle at a point."""
        found = self.tracker.obstacle_at((x, y))
        return next(each for each in self.tracker.tracked if each.obstacle.id == found)

    @property
    def movable(self):
        return [each for each in self.tracker.obstacles if each.movable]
