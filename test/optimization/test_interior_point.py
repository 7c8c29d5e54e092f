"""The convex step's solver agrees with Clarabel, and the rows that it is spared change nothing."""

import numpy as np
import pytest
from scipy import sparse

from mod_planner.optimization.conic import solve_conic
from mod_planner.optimization.interior_point_kernel import InteriorPoint
from mod_planner.refinement.step_kernel import ConeRows


def program(seed, leeway=0.0):
    """A chain of 30 poses to shorten, against 300 random constraints of which some are broken."""
    random, chain = np.random.default_rng(seed), np.arange(29)
    column = np.r_[[-1] * 3, np.arange(84), [-1] * 3].reshape(30, 3)
    rows = ConeRows(random.normal(size=(30, 3)).cumsum(axis=0), column, np.ones((30, 3)))
    rows.add_norms(chain, chain + 1, random.uniform(0.1, 30, 29))
    rows.add_turns(chain, chain + 1, np.ones(29))
    rows.add_trust_region(0.3)
    gradient = random.normal(size=(30, 2, 3)).repeat(10, axis=0) + random.normal(0, 0.05, (300, 2, 3))
    pose_rows = random.integers(30, size=(30, 2)).repeat(10, axis=0)
    rows.add_contacts(pose_rows, gradient, random.uniform(-0.02, 0.4, 300), np.full(300, 300.0), 0.3, leeway)
    *arrays, prices = rows.assembled()
    return *arrays, prices, 0.1 * (np.arange(len(prices)) < rows.free), rows.free


def cost(arguments, x):
    return arguments[5] @ x + arguments[6] @ x**2 / 2


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_is_clarabels_with_every_row(seed):
    fewer, every = program(seed), program(seed, leeway=-np.inf)
    first, variables, values, constants, linear, prices, damping, _ = every
    matrix, cones = sparse.csr_matrix((values, variables, first)).tocsc(), (len(constants) - linear) // 3
    expected = solve_conic(sparse.diags(damping).tocsc(), prices, -matrix, constants, cones)
    found = InteriorPoint(*fewer).solve(1e-7, 0.3, 10.0)
    assert len(fewer[3]) < len(constants) - 100
    assert cost(every, found) == pytest.approx(cost(every, expected), rel=1e-6)
    assert (constants + matrix @ found)[:linear].min() > -1e-6


def test_rows_that_contradict_each_other_have_no_solution():
    rows = ConeRows(np.zeros((1, 3)), np.array([[0, -1, -1]]), np.ones((1, 3)))
    rows.add_trust_region(0.3)
    rows.add_linear(np.array([-0.4]), np.array([[0]]), np.array([[1.0]]))
    assert InteriorPoint(*rows.assembled(), np.ones(1), 1).solve(1e-4, 0.3, 1.0) is None
