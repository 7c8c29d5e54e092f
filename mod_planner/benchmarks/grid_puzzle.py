"""Box-pushing puzzles on a grid, solved exactly. A set of cells is an integer with a bit for each."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

COLUMNS, ROWS = 7, 5
STRIDE = COLUMNS + 1
"""Bits for a row. The last is never floor, so that no step wraps round."""
STEPS = (1, -1, STRIDE, -STRIDE)
ANY_WALK = COLUMNS * ROWS

Push = tuple[int, int]
"""A box's number, and the step by which it is pushed one cell."""


class Puzzle(NamedTuple):
    """The set of floor cells, and the cells of the boxes, the start and the goal."""

    floor: int
    boxes: tuple[int, ...]
    start: int
    goal: int


def solve(puzzle: Puzzle, longest_walk: int | None = None) -> list[Push] | None:
    """The fewest pushes that open the way, or None.

    With `longest_walk`, a box is left for good once the robot pushes another, or walks more cells than that.
    """
    first: tuple = (puzzle.boxes, puzzle.start, -1, 0)
    queue, seen = deque([(first, list[Push]())]), {first}
    while queue:
        (boxes, robot, last, left), pushes = queue.popleft()
        free = puzzle.floor & ~sum(1 << box for box in boxes)
        reached = flood(free, robot, ANY_WALK)
        if reached >> puzzle.goal & 1:
            return pushes
        near = reached if longest_walk is None else flood(free, robot, longest_walk)
        for number, step in _pushes(boxes, free, reached):
            if left >> number & 1 or (number == last and not near >> boxes[number] - step & 1):
                continue
            moved = (*boxes[:number], boxes[number] + step, *boxes[number + 1 :])
            done = left | (1 << last if last not in (-1, number) else 0)
            state = (moved, boxes[number], *((-1, 0) if longest_walk is None else (number, done)))
            if state not in seen:
                seen.add(state)
                queue.append((state, [*pushes, (number, step)]))
    return None


def flood(free: int, start: int, steps: int) -> int:
    """The free cells within some steps of a cell."""
    reached = 1 << start
    for _ in range(steps):
        wider = reached | free & (reached << 1 | reached >> 1 | reached << STRIDE | reached >> STRIDE)
        if wider == reached:
            break
        reached = wider
    return reached


def walk(free: int, start: int, end: int) -> list[int]:
    """The cells of a shortest way to a cell that can be reached, without the first."""
    cells = [end]
    length = next(steps for steps in range(ANY_WALK) if flood(free, start, steps) >> end & 1)
    for steps in reversed(range(length)):
        nearer = flood(free, start, steps)
        cells.append(next(cell for step in STEPS if (cell := cells[-1] + step) >= 0 and nearer >> cell & 1))
    return cells[-2::-1] if length else []


def _pushes(boxes: tuple[int, ...], free: int, reached: int) -> Iterator[Push]:
    for number, box in enumerate(boxes):
        for step in STEPS:
            if box >= abs(step) and reached >> box - step & 1 and free >> box + step & 1:
                yield number, step
