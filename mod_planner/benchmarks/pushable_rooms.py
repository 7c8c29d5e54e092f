"""Generated rooms that the robot can cross only by pushing, and that it is known to be able to cross so."""

import math
import random
from dataclasses import dataclass, replace

import numpy as np
import shapely

from mod_planner.benchmarks.room_frame import bounds_of, shell, wall_between
from mod_planner.collision.shapes import as_pose, solid, transform
from mod_planner.model import Obstacle, Robot, Scenario, Shape

__all__ = ["pushable_room"]

_SPARE = 0.15
"""Metres beyond its clearance that the robot has on each side, on the way that is left open for it."""


@dataclass(frozen=True)
class _Layout:
    """Parts of a room in its own frame, where the robot goes along x. Clutter stays out of `reserved`."""

    obstacles: list[Obstacle]
    reserved: list[shapely.Geometry]
    length: float


def pushable_room(seed: int) -> Scenario:
    """A hall with one or two plugged doorways or corridors in a row, and clutter. The same seed gives the same room.

    Each plug leaves no gap that the robot fits through, and has room to be pushed straight out of its passage.
    Half of the halls are turned by a random angle. The robot is a disc, holonomic or differential.
    """
    rng = random.Random(seed)
    model = rng.choice(["holonomic", "differential"])
    robot = Robot(Shape(radius=rng.uniform(0.2, 0.35)), rng.choice([0.05, 0.08, 0.1]), model, "push")
    width, way = rng.uniform(4.5, 6.0), robot.shape.radius + robot.clearance + _SPARE
    layout = _Layout([], [], rng.uniform(2.0, 3.0))
    for number in range(rng.choice([1, 1, 2])):
        layout = _with_barrier(layout, number, width, robot, rng)
    start, goal = (0.8, rng.uniform(0.8, width - 0.8)), (layout.length - 0.8, rng.uniform(0.8, width - 0.8))
    layout.reserved.extend(shapely.box(x - way, 0, x + way, width) for x, _ in (start, goal))
    obstacles = [*shell(layout.length, width), *layout.obstacles, *_clutter(layout, width, rng)]
    frame = (0.0, 0.0, rng.choice([0.0, rng.uniform(-math.pi, math.pi)]))

    def placed(x: float, y: float, yaw: float) -> tuple[float, float, float]:
        return as_pose((*transform(np.array([(x, y)]), frame)[0], yaw + frame[2]))

    obstacles = [replace(obstacle, pose=placed(*obstacle.pose)) for obstacle in obstacles]
    return Scenario(
        robot=robot,
        start=placed(*start, rng.uniform(-math.pi, math.pi)),
        goal=placed(*goal, rng.uniform(-math.pi, math.pi)),
        obstacles=tuple(obstacles),
        bounds=bounds_of(obstacles),
    )


def _with_barrier(layout: _Layout, number: int, width: float, robot: Robot, rng: random.Random) -> _Layout:
    """Add a wall across the hall with a plugged passage in it, and the stretch of hall behind it."""
    radius, way = robot.shape.radius, robot.shape.radius + robot.clearance + _SPARE
    near, depth = layout.length, rng.choice([rng.uniform(0.15, 0.3), rng.uniform(0.8, 2.0)])
    far, middle, across = near + depth, rng.uniform(1.7, width - 1.7), rng.uniform(2 * way - 0.2, 2 * way + 0.1)
    shape = Shape(radius=across / 2) if rng.random() < 0.4 else Shape.box(rng.uniform(0.45, 0.9), across)
    pose = (rng.uniform(near + depth / 3, far - depth / 4), middle, rng.choice([0.0, rng.uniform(-0.1, 0.1)]))
    plug = Obstacle(f"plug_{number}", pose, shape, mass=rng.uniform(5, 20))
    drift = (far - pose[0] + shape.reach) * abs(math.tan(pose[2]))
    half = solid(shape, pose).bounds[3] - middle + min(rng.uniform(0.1, 0.16) + drift, 1.8 * radius)
    walls = [
        wall_between(f"wall_{number}_right", (near, 0), (far, middle - half)),
        wall_between(f"wall_{number}_left", (near, middle + half), (far, width)),
    ]
    beyond = far + 2 * shape.reach + 4 * way
    reserved = [
        shapely.box(near - shape.reach - 2 * way, 0, near, width),
        shapely.box(near, middle - half - 2 * way, beyond, middle + half + 2 * way),
        shapely.box(beyond - 2 * way, 0, beyond, width),
    ]
    return _Layout([*layout.obstacles, *walls, plug], layout.reserved + reserved, beyond + rng.uniform(1.0, 2.0))


def _clutter(layout: _Layout, width: float, rng: random.Random) -> list[Obstacle]:
    """Loose things, which leave a lane open down the middle of the hall."""
    taken = [*layout.reserved, *(solid(o.shape, o.pose) for o in layout.obstacles)]
    taken.append(shapely.box(0, width / 2 - 0.6, layout.length, width / 2 + 0.6))
    things: list[Obstacle] = []
    for _ in range(rng.randrange(10, 60)):
        round_ = rng.random() < 0.5
        shape = Shape(radius=rng.uniform(0.15, 0.3)) if round_ else Shape.box(*(rng.uniform(0.3, 0.6) for _ in "xy"))
        pose = (rng.uniform(0.5, layout.length - 0.5), rng.uniform(0.5, width - 0.5), rng.uniform(-math.pi, math.pi))
        if not shapely.intersects(solid(shape, pose, 0.05), taken).any():
            things.append(Obstacle(f"clutter_{len(things)}", pose, shape, mass=rng.uniform(3, 12)))
            taken.append(solid(shape, pose))
    return things
