"""Whether a request differs from an earlier one by more than the robot's progress and the noise of its sensors."""

from operator import attrgetter

import numpy as np

from mod_planner.collision.wall_cells import inflate
from mod_planner.collision.walls import Walls, walls_of
from mod_planner.model import Obstacle, Options, Scenario

NOISE = 0.06
"""Metres by which an obstacle's outline, or the goal, may differ and still count as the same."""
_NOISE_CELLS = 1.5
"""Cells by which the edge of a wall may differ."""
_REQUEST = attrgetter("robot", "bounds", "lane", "objective", "weights", "goal_tolerance", "keep_clear", "keep_open")
_LIMITS = attrgetter("id", "movable", "weight", "rotatable", "axis", "one_way", "placements")


def only_noise_between(old: Scenario, old_options: Options, new: Scenario, options: Options) -> bool:
    """Whether two requests are so alike that the route which was best for one is still about best for the other."""
    return (
        (old_options.method, old_options.effort) == (options.method, options.effort)
        and _REQUEST(old) == _REQUEST(new)
        and len(old.goal) == len(new.goal)
        and bool(np.abs(np.subtract(old.goal, new.goal)).max() <= NOISE)
        and old.via[len(old.via) - len(new.via) :] == new.via
        and len(old.obstacles) == len(new.obstacles)
        and all(each.id in old.by_id and _alike(old.by_id[each.id], each) for each in new.obstacles)
        and _alike_walls(walls_of(old), walls_of(new))
    )


def _alike(old: Obstacle, new: Obstacle) -> bool:
    ranges = old.max_displacement or 0.0, new.max_displacement or 0.0
    change = old.shape.travel(old.pose, new.pose) + abs(old.shape.reach - new.shape.reach)
    return _LIMITS(old) == _LIMITS(new) and max(change, abs(ranges[0] - ranges[1])) <= NOISE


def _alike_walls(old: Walls, new: Walls) -> bool:
    if old is new or old.map is None or new.map is None:
        return old.map is new.map or old is new
    if (old.map.origin, old.map.resolution, old.blocked.shape) != (
        new.map.origin,
        new.map.resolution,
        new.blocked.shape,
    ):
        return False
    return not any((a.blocked & ~inflate(b.blocked, _NOISE_CELLS)).any() for a, b in ((old, new), (new, old)))
