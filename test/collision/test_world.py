"""The quick proof that a way is clear hides no hit from the verifier, and leaves it little to test."""

import numpy as np
import pytest
from support import box, disc, room

from mod_planner.collision.sweeps import TOLERANCE, sweep_hits
from mod_planner.collision.world import World
from mod_planner.model import Obstacle, OccupancyMap, Shape

ELL = Shape(polygon=((0, 0), (0.8, 0), (0.8, 0.2), (0.2, 0.2), (0.2, 0.8), (0, 0.8)))
SPECKS = OccupancyMap(100 * (np.random.default_rng(0).random((70, 120)) < 0.002), 0.1, (0.0, -2.0, 0.1))
WORLD = World(room(box("box", 3, 2, 1, 0.5, 0.4), disc("disc", 7, 2, 0.5), Obstacle("ell", (5, 1, 2), ELL), map=SPECKS))


@pytest.mark.parametrize("margin", [0.0, 0.05])
@pytest.mark.parametrize("shape", [Shape(radius=0.2), Shape.box(0.6, 0.3), ELL], ids=["disc", "box", "ell"])
def test_moves_at_the_very_edge_of_passing_hit_nothing(shape, margin):
    random = np.random.default_rng(1)
    starts = random.uniform((1, 1, -3), (9, 3, 3), (60, 3))
    starts = np.delete(starts, WORLD.may_hit(shape, starts, starts, margin), axis=0)
    changes = random.uniform(-3, 3, starts.shape) * np.where(random.random((len(starts), 1)) < 0.3, 1, (1, 1, 0))
    passed, suspect = np.zeros((len(starts), 1)), np.ones((len(starts), 1))
    for _ in range(22):
        middle = (passed + suspect) / 2
        may_hit = np.isin(np.arange(len(starts)), WORLD.may_hit(shape, starts, starts + middle * changes, margin))
        suspect[may_hit], passed[~may_hit] = middle[may_hit], middle[~may_hit]
    assert not len(sweep_hits(shape, starts, starts + passed * changes, WORLD.probe, margin))
    stopped = suspect[:, 0] < 1
    farther = starts + (suspect + 20 * TOLERANCE) * changes
    struck = set(sweep_hits(shape, starts[stopped], farther[stopped], WORLD.probe, margin)[:, 0])
    assert len(struck) > 0.9 * stopped.sum() > 5


def test_hits_keep_their_moves_numbers_and_leave_out_what_is_ignored():
    world, dot = World(room(box("box", 3, 2, 1, 1), disc("disc", 7, 2, 0.5))), Shape(radius=0.1)
    starts, ends = [(1, 1, 0), (1, 2, 0), (5, 2, 0)], [(9, 1, 0), (9, 2, 0), (5, 5, 0)]
    assert world.hit_by(dot, starts, ends).tolist() == [[1, 0], [1, 1], [2, -1]]
    assert world.hit_by(dot, starts, ends, ignored=[0]).tolist() == [[1, 1], [2, -1]]
