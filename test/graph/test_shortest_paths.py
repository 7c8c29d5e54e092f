"""The shared graph, against Floyd and Warshall's answers."""

import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

from mod_planner.graph.pose_grid import PoseGrid
from mod_planner.graph.shortest_paths import GRID_STEPS, Graph, connected_components, grid_neighbours


def test_paths_are_shortest_from_the_nearest_root_in_either_direction():
    rng = np.random.default_rng(0)
    dense = np.triu(rng.uniform(1, 5, (30, 30)) * (rng.random((30, 30)) < 0.1), 1)
    tails, heads = np.nonzero(dense)
    tree = Graph(30, tails, heads).shortest_paths(dense[tails, heads], np.array([3, 29]))
    assert tree.costs == pytest.approx(floyd_warshall(dense, directed=False)[[3, 29]].min(axis=0))
    for node in np.flatnonzero(np.isfinite(tree.costs)):
        path = tree.path_to(node)
        assert path[0] in (3, 29) and path[-1] == node
        assert (dense + dense.T)[path[:-1], path[1:]].sum() == pytest.approx(tree.costs[node])


def test_a_bound_on_the_cost_to_go_finds_the_same_path_and_reaches_less():
    cells = np.argwhere(np.random.default_rng(2).random((30, 30)) < 0.9)
    table = grid_neighbours(cells, GRID_STEPS[:4])
    tails, step = np.nonzero(table >= 0)
    graph, weights, goal = Graph(len(cells), tails, table[tails, step]), np.hypot(*GRID_STEPS.T)[step], len(cells) // 2
    whole = graph.shortest_paths(weights, 5)
    aimed = graph.shortest_paths(weights, 5, ahead=0.999 * np.hypot(*(cells - cells[goal]).T), target=goal)
    assert aimed.costs[goal] == pytest.approx(whole.costs[goal])
    assert np.isfinite(aimed.costs).sum() < (whole.costs < whole.costs[goal]).sum()


def test_a_limit_or_an_infinite_weight_leaves_nodes_unreached():
    graph = Graph(4, np.arange(3), np.arange(1, 4))
    assert graph.shortest_paths(np.ones(3), 0, limit=1.5).costs.tolist() == [0, 1, np.inf, np.inf]
    assert graph.shortest_paths(np.array([1, 1, np.inf]), 0).costs.tolist() == [0, 1, 2, np.inf]


def test_grid_neighbours_do_not_wrap_round_the_edge():
    cells = np.argwhere(np.random.default_rng(1).random((6, 7)) < 0.7) - 3
    number = {tuple(cell): at for at, cell in enumerate(cells)}
    expected = [[number.get(tuple(cell + step), -1) for step in GRID_STEPS] for cell in cells]
    assert grid_neighbours(cells, GRID_STEPS).tolist() == expected
    assert grid_neighbours(cells[:0], GRID_STEPS).shape == (0, 8)


def test_components():
    count, component = connected_components(5, np.array([(4, 0), (2, 3)]))
    assert (count, component.tolist()) == (3, [0, 1, 2, 2, 0])


def test_a_pose_grid_turns_the_short_way_and_goes_round_a_blocked_state():
    grid = PoseGrid(np.zeros(3), 0.5, np.array([(0, 0), (1, 0), (2, 0)]), np.arange(4) * np.pi / 2)
    free = ~np.isin(np.arange(12), [4, 5])
    costs = grid.lengths + grid.turns
    motion = grid.motion(grid.search(0, free, costs, costs, np.zeros(12), np.zeros(12)), 8)
    assert motion[:, 0].tolist() == [0, 0, 0.5, 1, 1]
    assert motion[:, 2] == pytest.approx(np.array([0, -1, -1, -1, 0]) * np.pi / 2)
