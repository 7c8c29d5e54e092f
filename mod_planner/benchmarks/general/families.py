"""Seeded families of scenarios, each with a plan that shows it to be solvable."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from mod_planner.benchmarks.general.witness import WitnessBuilder
from mod_planner.collision.shapes import as_pose, transform
from mod_planner.model import Candidate, Obstacle, OccupancyMap, Robot, Scenario, Shape, Weights
from mod_planner.model.occupancy import OCCUPIED
from mod_planner.validation.verifier import geometry_violations

Random = np.random.Generator
_RESOLUTION = 0.05


def generate(family: str, seed: int) -> tuple[Scenario, Candidate]:
    """A scenario, and its witness: a valid plan, though seldom a cheap one."""
    random = np.random.default_rng([list(FAMILIES).index(family), seed])
    while True:
        scenario, witness = FAMILIES[family](random).finished()
        if witness.moves and not geometry_violations(scenario, witness):
            return scenario, witness


def _field(random: Random) -> WitnessBuilder:
    """An open floor, crowded with discs and boxes."""
    side, robot = random.uniform(8, 16), _robot(random, polygon_share=0.1)
    corners = np.linspace((1, random.uniform(1, side - 1)), (side - 1, random.uniform(1, side - 1)), 5)
    corners[1:-1, 1] = np.clip(corners[1:-1, 1] + random.normal(0, 1, 3), 1, side - 1)
    builder = _builder(random, robot, corners, bounds=(0, 0, side, side))
    for _ in range(int(side * side * random.uniform(1, 3))):
        home = np.r_[random.uniform(0, side, 2), random.uniform(-3, 3)]
        builder.add(_furniture(random, random.uniform(0.5, 1.4), concave_share=0), home, 1.5)
    return builder


def _rooms(random: Random) -> WitnessBuilder:
    """A row of furnished rooms, drawn as a map at any angle. Some furniture turns, slides or has set places."""
    robot = _robot(random, polygon_share=0.25)
    walls, corners, size, _ = _row_of_rooms(random, robot, random.uniform(2.6, 4), thickest=0.3)
    cells = np.moveaxis(np.mgrid[: int(size[0] / _RESOLUTION), : int(size[1] / _RESOLUTION)], 0, -1).transpose(1, 0, 2)
    blocked = shapely.contains_xy(shapely.union_all(walls), *np.moveaxis((cells + 0.5) * _RESOLUTION, -1, 0))
    origin = np.r_[random.uniform(-20, 20, 2), random.choice([0, random.uniform(-3, 3)])]
    grid = OccupancyMap(blocked * OCCUPIED, _RESOLUTION, as_pose(origin))
    builder = _builder(random, robot, transform(corners, origin), map=grid)
    for count in range(int(size.prod() * random.uniform(0.4, 1.2))):
        anywhere = np.r_[transform(random.uniform(0, size)[None], origin)[0], random.uniform(-3, 3)]
        shape = _furniture(random, random.uniform(0.5, 1.8), concave_share=0.2)
        builder.add(shape, builder.random_pose_on_path() if count < 6 else anywhere, 3.0, limited=True)
    return builder


def _doorways(random: Random) -> WitnessBuilder:
    """Doors and passages, each plugged by something that nearly fills it, with clutter where it might go."""
    robot = _robot(random, polygon_share=0.15)
    walls, corners, size, doors = _row_of_rooms(random, robot, random.uniform(2.3, 3.2), thickest=3.0)
    fixed = tuple(
        Obstacle(f"wall{count}", (0, 0, 0), Shape(polygon=tuple(wall.exterior.coords)), movable=False)
        for count, wall in enumerate(walls)
    )
    builder = _builder(random, robot, corners, bounds=(0, 0, *size), obstacles=fixed)
    for x, y, width in doors:
        across = width - random.uniform(0.05, 0.3)
        shape = Shape(radius=across / 2) if random.random() < 0.3 else Shape.box(random.uniform(0.3, 1.2), across)
        builder.add(shape, np.array([x + random.uniform(-0.2, 0.2), y, 0]), 5.0, limited=True)
    for _ in range(int(size.prod() * random.uniform(0, 0.6))):
        home = np.r_[random.uniform(0, size), random.uniform(-3, 3)]
        builder.add(_furniture(random, random.uniform(0.4, 1.1), concave_share=0.1), home, 2.0)
    return builder


FAMILIES: dict[str, Callable[[Random], WitnessBuilder]] = {"fields": _field, "rooms": _rooms, "doorways": _doorways}


def _row_of_rooms(
    random: Random, robot: Robot, door_radii: float, thickest: float
) -> tuple[list[shapely.Polygon], np.ndarray, np.ndarray, list[tuple[float, float, float]]]:
    """Dividing walls, the corners of a way through their doors, the floor's size, and each door's x, y and width."""
    half_width = robot.shape.radius or max(y for _, y in robot.shape.polygon)
    height, width = random.uniform(4, 7), door_radii * (half_width + robot.clearance)
    stand_off = robot.shape.reach + robot.clearance + 0.1
    x, walls, doors, corners = 0.0, [], [], [(1.0, random.uniform(1, height - 1))]
    for _ in range(random.integers(1, 4)):
        x += random.uniform(3.5, 5.5)
        y, thickness = random.uniform(1.2, height - 1.2), random.uniform(0.1, thickest)
        walls += list(shapely.box(x, [0, y + width / 2], x + thickness, [y - width / 2, height]))
        doors.append((x + thickness / 2, y, width))
        corners += [(x - stand_off, y), (x + thickness + stand_off, y)]
        x += thickness
    x += random.uniform(3.5, 5.5)
    return walls, np.array([*corners, (x - 1, random.uniform(1, height - 1))]), np.array([x, height]), doors


def _builder(random: Random, robot: Robot, corners: np.ndarray, **fields: object) -> WitnessBuilder:
    """A builder round a path through the corners, at each of which the robot turns on the spot."""
    yaws = np.arctan2(*np.diff(corners, axis=0).T[::-1])
    ends = random.uniform(-3, 3, 2)
    path = np.column_stack([np.repeat(corners, 2, axis=0), np.unwrap(np.r_[ends[0], np.repeat(yaws, 2), ends[1]])])
    goal = as_pose(path[-1]) if random.random() < 0.5 else as_pose(path[-1])[:2]
    weights = Weights(1.0, float(random.choice([3, 10, 10, 30])))
    scenario = Scenario(robot, as_pose(path[0]), goal, bounds=(0, 0, 1, 1), weights=weights)
    return WitnessBuilder(replace(scenario, **{"bounds": None, **fields}), path, random)  # type: ignore[arg-type]


def _robot(random: Random, polygon_share: float) -> Robot:
    radius, clearance = random.uniform(0.2, 0.45), float(random.choice([0, 0, 0.03]))
    if random.random() < polygon_share:
        return Robot(Shape.box(2 * radius * random.uniform(1.1, 1.7), 2 * radius), clearance)
    return Robot(Shape(radius=radius), clearance)


def _furniture(random: Random, size: float, concave_share: float) -> Shape:
    if random.random() < concave_share:
        arm = size * random.uniform(0.25, 0.5)
        outline = np.array([(0, 0), (size, 0), (size, arm), (arm, arm), (arm, size), (0, size)]) - arm / 2
        return Shape(polygon=tuple(map(tuple, outline)))
    return Shape(radius=size / 2.2) if random.random() < 0.5 else Shape.box(size, size * random.uniform(0.25, 1))
