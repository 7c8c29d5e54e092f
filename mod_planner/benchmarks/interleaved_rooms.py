"""Generated rooms in which a box must be left and pushed again later, each with a plan that does so."""

import math
import random
from itertools import groupby

from mod_planner.benchmarks.grid_puzzle import ANY_WALK, COLUMNS, ROWS, STRIDE, Push, Puzzle, flood, solve, walk
from mod_planner.benchmarks.room_frame import WitnessedRoom, shell, turned_room, wall_between
from mod_planner.model import Move, Obstacle, Pose, Robot, Shape

_CELLS = [row * STRIDE + column for row in range(ROWS) for column in range(COLUMNS)]
_ROUND_A_BOX = 4
"""Cells that take the robot to any other side of a box that stands free."""


def interleaved_room(seed: int) -> WitnessedRoom:
    """A random floor of 7 x 5 cells with two or three boxes, each cell a little wider than the robot and a box.

    An exact search of the grid shows that there is a plan, and none in which each box is done with in one visit. With
    an odd seed, a box must be pushed again after another. With an even seed, after that or after a way round by another
    door. Off the grid there may be a simpler plan. The same seed gives the same room.
    """
    rng = random.Random(seed)
    puzzle, pushes = _puzzle(rng, ANY_WALK if seed % 2 else _ROUND_A_BOX)
    model, clearance = rng.choice(["holonomic", "differential"]), rng.choice([0.05, 0.08])
    robot = Robot(Shape(radius=rng.uniform(0.22, 0.35)), clearance, model, "push")
    size = 2 * (robot.shape.radius + clearance) + rng.uniform(0.16, 0.24)
    sides = [size - rng.uniform(0.18, 0.26) for _ in puzzle.boxes]
    boxes = [
        Obstacle(f"box_{number}", _centre(cell, size), Shape.box(side, side), mass=rng.uniform(5, 20))
        for number, (cell, side) in enumerate(zip(puzzle.boxes, sides))
    ]
    path, moves = _witness(puzzle, pushes, size, [side / 2 + robot.shape.radius + 1e-3 for side in sides])
    path[0], path[-1] = ((*pose[:2], rng.uniform(-math.pi, math.pi)) for pose in (path[0], path[-1]))
    return turned_room(
        robot, [*shell(COLUMNS * size, ROWS * size), *_walls(puzzle.floor, size), *boxes], path, moves, rng
    )


def _puzzle(rng: random.Random, longest_walk: int) -> tuple[Puzzle, list[Push]]:
    """A puzzle that needs interleaving, and its solution."""
    while True:
        cells = rng.sample(_CELLS, rng.randint(21, 26))
        floor = flood(sum(1 << cell for cell in cells), cells[0], ANY_WALK)
        cells = [cell for cell in cells if floor >> cell & 1]
        for _ in range(20 if len(cells) > 18 else 0):
            start, goal, *boxes = rng.sample(cells, rng.choice([4, 5, 5]))
            puzzle = Puzzle(floor, tuple(boxes), start, goal)
            if (pushes := solve(puzzle)) and len(pushes) > 1 and solve(puzzle, longest_walk) is None:
                return puzzle, pushes


def _witness(puzzle: Puzzle, pushes: list[Push], size: float, reaches: list[float]) -> tuple[list[Pose], list[Move]]:
    """The solution from centre to centre of the cells. The robot touches a box from its `reaches` metres."""
    boxes, robot, path, moves = list(puzzle.boxes), puzzle.start, [_centre(puzzle.start, size)], []

    def drive(end: int) -> None:
        path.extend(_centre(cell, size) for cell in walk(puzzle.floor & ~sum(1 << box for box in boxes), robot, end))

    def touching(number: int, step: int) -> Pose:
        (x, y, _), (from_x, from_y, _) = _centre(boxes[number], size), _centre(boxes[number] - step, size)
        return x + (from_x - x) * reaches[number] / size, y + (from_y - y) * reaches[number] / size, 0.0

    for (number, step), run in groupby(pushes):
        drive(boxes[number] - step)
        path.append(touching(number, step))
        before, boxes[number] = boxes[number], boxes[number] + step * len(list(run))
        moves.append(Move(f"box_{number}", len(path) - 1, _centre(before, size), _centre(boxes[number], size)))
        robot = boxes[number] - step
        path += [touching(number, step), _centre(robot, size)]
    drive(puzzle.goal)
    return path, moves


def _walls(floor: int, size: float) -> list[Obstacle]:
    """A wall for each run of cells in a row that are not floor."""
    walls = []
    for row in range(ROWS):
        for is_floor, run in groupby(range(COLUMNS), lambda column: floor >> row * STRIDE + column & 1):  # noqa: B023
            first, *_, last = 2 * list(run)
            if not is_floor:
                walls.append(
                    wall_between(
                        f"wall_{row}_{first}", (first * size, row * size), ((last + 1) * size, (row + 1) * size)
                    )
                )
    return walls


def _centre(cell: int, size: float) -> Pose:
    return (cell % STRIDE + 0.5) * size, (cell // STRIDE + 0.5) * size, 0.0
