"""`mod-planner bench peers`: rooms of the kinds that namosim and BenchNPIN test on, from their sizes and counts."""

import argparse
import math
import random
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import shapely

from mod_planner.benchmarks.markdown import table
from mod_planner.benchmarks.room_frame import wall_between
from mod_planner.collision.shapes import solid
from mod_planner.formats.scenario import save_scenario
from mod_planner.model import Obstacle, Robot, Scenario, Shape
from mod_planner.model.errors import InvalidInput, PlanningFailed
from mod_planner.pipeline import plan

_HEADER = ("Rooms", "Mover", "Solved", "Path, m", "Moved, m", "CPU s")
_MOVERS: dict[str, dict[str, Any]] = {
    "push": {"manipulation": "push"},
    "shove": {"manipulation": "push", "shove_mass": 40.0},
    "any": {},
}
"""The robot's settings for each way of moving things. Only a round robot can shove."""
_MAZE_ROBOT = Robot(Shape.box(1.4, 1.4), 0.15, "differential")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--count", type=int, default=3, metavar="N", help="rooms of each kind (default: 3)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="also save each room there, as a scenario")


def run(args: argparse.Namespace) -> int:
    if args.count < 1:
        raise InvalidInput("--count must be positive")
    rows = []
    for kind, generate in KINDS.items():
        rooms = [generate(random.Random(seed)) for seed in range(args.count)]
        for seed, room in enumerate(rooms if args.out else ()):
            args.out.mkdir(parents=True, exist_ok=True)
            save_scenario(room, args.out / f"{kind}_{seed}.json")
        rows += [_row(kind, mover, rooms) for mover in _MOVERS if mover != "shove" or rooms[0].robot.shape.is_disc]
    print(table(_HEADER, rows))
    print("Figures are medians over the rooms that were solved.")
    return 0


def _row(kind: str, mover: str, rooms: list[Scenario]) -> list[str]:
    solved = []
    for seed, room in enumerate(rooms):
        began = time.process_time()
        try:
            made = plan(replace(room, robot=replace(room.robot, **_MOVERS[mover])))
        except PlanningFailed as error:
            print(f"{kind} {seed}, {mover}: {error}", file=sys.stderr)
        else:
            solved.append((made.length, made.displacement, time.process_time() - began))
    medians = [f"{statistics.median(column):.2f}" for column in zip(*solved)] or [""] * 3
    return [kind, mover, f"{len(solved)} of {len(rooms)}", *medians]


def _passage(
    rng: random.Random, size: tuple[float, float], gap: tuple[float, float], box: float, count: int
) -> Scenario:
    """Two rooms, joined by a passage of the length and width `gap`, with boxes along its middle."""
    (width, height), (length, across) = size, gap
    near, far, middle = (width - length) / 2, (width + length) / 2, height / 2
    walls = [
        wall_between("south", (near, 0), (far, middle - across / 2)),
        wall_between("north", (near, middle + across / 2), (far, height)),
    ]
    along = [near + length * (number + rng.uniform(0.35, 0.65)) / count for number in range(count)]
    boxes = [
        Obstacle(f"box_{number}", (x, middle + rng.uniform(-0.1, 0.1), 0.0), Shape.box(box, box))
        for number, x in enumerate(along)
    ]
    start, goal = ((x, rng.uniform(1.2, height - 1.2), 0.0) for x in (1.4, width - 1.4))
    robot = Robot(Shape(radius=0.6), 0.1, "differential")
    return Scenario(robot, start, goal, (*walls, *boxes), bounds=(0, 0, width, height))


def _pillars(rng: random.Random) -> Scenario:
    """A hall with four rows of four pillars, and 19 stools."""
    places = product((2.3, 4.05, 5.8, 7.55), repeat=2)
    pillars = [wall_between(f"pillar_{k}", (x - 0.4, y - 0.4), (x + 0.4, y + 0.4)) for k, (x, y) in enumerate(places)]
    robot = Robot(Shape(radius=0.25), 0.05, "differential")
    return _strewn(rng, Scenario(robot, (0.8, 0.8, 0), (9.2, 9.2, 0), tuple(pillars), bounds=(0, 0, 10, 10)), 0.4, 19)


def _u_maze(rng: random.Random, boxes: int) -> Scenario:
    wall, start = wall_between("wall", (7, 0), (8, 10.5)), (11.25, 3.75, math.pi / 2)
    return _strewn(rng, Scenario(_MAZE_ROBOT, start, (3.75, 3.75), (wall,), bounds=(0.5, 0.5, 14.5, 14.5)), 1.0, boxes)


def _z_maze(rng: random.Random, boxes: int) -> Scenario:
    walls = wall_between("west", (6.17, 0), (7.17, 13.83)), wall_between("east", (12.83, 6.17), (13.83, 20))
    start = (16.66, 16.66, -math.pi / 2)
    return _strewn(rng, Scenario(_MAZE_ROBOT, start, (3.33, 3.33), walls, bounds=(0.5, 0.5, 19.5, 19.5)), 1.0, boxes)


def _strewn(rng: random.Random, room: Scenario, side: float, count: int) -> Scenario:
    """The room with square boxes at random places, clear of each other, of the walls, and of the start and the goal."""
    assert room.bounds is not None
    xmin, ymin, xmax, ymax = room.bounds
    shape, spare, boxes = Shape.box(side, side), room.robot.shape.reach + 2 * room.robot.clearance, list[Obstacle]()
    taken = [solid(each.shape, each.pose) for each in room.obstacles]
    taken += [shapely.Point(end[:2]).buffer(spare) for end in (room.start, room.goal)]
    while len(boxes) < count:
        pose = (rng.uniform(xmin + side / 2, xmax - side / 2), rng.uniform(ymin + side / 2, ymax - side / 2), 0.0)
        if not shapely.intersects(solid(shape, pose), taken).any():
            boxes.append(Obstacle(f"box_{len(boxes)}", pose, shape))
            taken.append(solid(shape, pose))
    return replace(room, obstacles=(*room.obstacles, *boxes))


KINDS: dict[str, Callable[[random.Random], Scenario]] = {
    "one_box": lambda rng: _passage(rng, (11.9, 7.5), (3.0, 2.4), 0.8, 1),
    "two_boxes": lambda rng: _passage(rng, (15.3, 13.5), (6.4, 3.0), 1.6, 2),
    "pillars": _pillars,
    "u_maze_5": lambda rng: _u_maze(rng, 5),
    "z_maze_5": lambda rng: _z_maze(rng, 5),
    "u_maze_20": lambda rng: _u_maze(rng, 20),
}
"""The first three are namosim's. The mazes are BenchNPIN's, with its default count of boxes, and with more."""
