import itertools
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import rlnn
from rlnn import Energy
from rlnn.base.run import Run
from rlnn.searches.merging import MergingBest, Part
from rlnn.searches.penalties.permutations import Grid, Tour
from rlnn.searches.penalties.screening import may_hold_penalties
from rlnn.searches.penalties.slack import Slackless

#: Nominal seconds, so that a busy machine changes nothing.
WORK = 0.1


def written(objective, weight, rows, targets):
    """The shuffled matrix of `objective` + weight·|rows·x − targets|², and its constant."""
    rows = np.array(rows, float)
    targets = np.broadcast_to(targets, len(rows))
    matrix = objective + weight * (rows.T @ rows - 2 * np.diag(targets @ rows))
    order = np.random.default_rng(0).permutation(len(matrix))
    return matrix[np.ix_(order, order)], weight * float(targets @ targets)


def lines(rows, columns):
    across, down = np.kron(np.eye(rows), np.ones(columns)), np.tile(np.eye(columns), rows)
    return np.vstack([across, down])


def energy_of(matrix):
    coupling = matrix + matrix.T - 2 * np.diag(matrix.diagonal())
    return Energy(matrix.diagonal(), sparse.csr_array(coupling))


def solved(matrix, constant, work=WORK):
    result = rlnn.solve(matrix, "qubo", work=work, threads=2, seed=0)
    return result.objective + constant, result.settings["search"]


def least_over_orders(flows, distances):
    orders = np.array([*itertools.permutations(range(len(flows)))])
    return (flows * distances[orders[:, :, None], orders[:, None]]).sum(axis=(1, 2)).min()


def hollow(rng, size):
    return rng.integers(1, 100, (size, size)) * (1 - np.eye(size))


@pytest.mark.parametrize("weight", [100, 1e9])
def test_an_assignment_is_solved_outright(weight):
    costs = np.random.default_rng(0).integers(100, size=(12, 12))
    value, search = solved(*written(np.diag(costs.ravel()), weight, lines(12, 12), 1), work=30)
    assert (value, search) == (costs[linear_sum_assignment(costs)].sum(), "matching")


@pytest.mark.parametrize("is_symmetric", [False, True])
@pytest.mark.parametrize("search", ["tours", "swaps"])
def test_a_permutation_goes_to_its_own_search(search, is_symmetric, monkeypatch):
    monkeypatch.setattr("rlnn.searches.exhaustive.constrained.MOST_STATES", 1)
    rng = np.random.default_rng(0)
    flows = np.roll(np.eye(7), 1, axis=1) if search == "tours" else hollow(rng, 7)
    distances = hollow(rng, 7)
    distances += is_symmetric * distances.T
    problem = written(np.kron(flows, distances), 1e8, lines(7, 7), 1)
    assert solved(*problem) == (least_over_orders(flows, distances), search)


def test_a_tour_may_leave_out_its_first_city():
    distances = hollow(np.random.default_rng(0), 8)
    ends = np.zeros((7, 7))
    ends[0], ends[-1] = distances[0, 1:], distances[1:, 0]
    objective = np.kron(np.eye(7, k=1), distances[1:, 1:]) + np.diag(ends.ravel())
    shortest = least_over_orders(np.roll(np.eye(8), 1, axis=1), distances)
    assert solved(*written(objective, 500, lines(7, 7), 1)) == (shortest, "tours")


def test_a_grid_is_found_among_costs_that_equal_and_exceed_its_penalty():
    distances = hollow(np.random.default_rng(0), 9)
    distances[2, 5] = 60
    objective = np.kron(np.roll(np.eye(9), 1, axis=1), distances)
    tour = Tour.of(Grid.of(energy_of(written(objective, 30, lines(9, 9), 1)[0])))
    assert sorted(tour.distances.ravel()) == sorted(distances.ravel())


def test_costs_that_are_no_product_make_no_quadratic_assignment():
    objective = np.random.default_rng(0).random((25, 25))
    grid = Grid.of(energy_of(written(objective, 100, lines(5, 5), 1)[0]))
    assert (grid.cells.shape, Tour.of(grid), grid.as_model()) == ((5, 5), None, None)


def small_problem(kind, weight, rng):
    """Of 16 variables, with weights of about 1."""
    costs, products = np.diag(rng.normal(size=16)), rng.normal(size=(16, 16)) / 4
    if kind == "count":
        return written(products, weight, np.ones((1, 16)), 5)
    if kind == "grid":
        return written(np.abs(products), weight, lines(4, 4), 1)
    if kind == "matching":
        return written(costs, weight, lines(4, 4), 1)
    if kind == "equation":
        return written(costs, weight, rng.integers(2, 9, (1, 16)), 30)
    is_item = np.arange(16) < 10
    objective = (products if kind == "products" else costs) * np.outer(is_item, is_item)
    if kind == "two rows":
        slacks = [[1, 2, 3, 0, 0, 0], [0, 0, 0, -1, -2, -4]]
        return written(objective, weight, np.hstack([rng.integers(1, 5, (2, 10)), slacks]), [9, 7])
    items = rng.uniform(0.5, 20, 10) if kind == "real" else rng.integers(-5, 20, 10)
    return written(objective, weight, [[*items, 1, 2, 4, 8, 16, 3]], 34)


@pytest.mark.parametrize("weight", [0.03, 0.3, 1e6])
@pytest.mark.parametrize(
    "kind", ["count", "grid", "matching", "equation", "knapsack", "real", "products", "two rows"]
)
def test_the_true_minimum_is_found_whether_it_breaks_a_penalty_or_not(
    kind, weight, all_states, monkeypatch
):
    monkeypatch.setattr("rlnn.searches.exhaustive.driver.EXHAUSTIVE_NODES", 0)
    matrix, _ = small_problem(kind, weight, np.random.default_rng(0))
    lowest = energy_of(matrix).value(all_states(16)).min()
    assert solved(matrix, 0)[0] == pytest.approx(lowest, abs=1e-4, rel=0)


@pytest.mark.parametrize("kind", ["knapsack", "real", "products", "two rows"])
@pytest.mark.parametrize("weight", [0.01, 7])
def test_slack_bits_are_taken_out_at_their_best_values(kind, weight, all_states):
    energy = energy_of(small_problem(kind, weight, np.random.default_rng(1))[0])
    slackless = Slackless(Part(MergingBest(energy, Run(seed=0))), energy, seconds=1)
    assert slackless.kept.sum() == 10
    items, states = all_states(10), np.zeros((2**10, 2**6, 16), bool)
    states[..., slackless.kept], states[..., ~slackless.kept] = items[:, None], all_states(6)
    lowest = energy.value(states.reshape(-1, 16)).reshape(2**10, -1).min(axis=1)
    assert energy.value(np.array([*map(slackless.whole, items)])) == pytest.approx(lowest)
    landscape = slackless.landscape
    fines = landscape.fines(landscape.targets - items @ landscape.rows.T).sum(axis=1)
    assert np.ptp(landscape.energy.value(items) + fines - lowest) < 1e-8


def test_a_knapsack_of_many_light_items_is_solved_outright():
    rng = np.random.default_rng(0)
    weights, values, most = rng.integers(1, 6, 80), rng.integers(1, 50, 80), np.zeros(64)
    for weight, value in zip(weights, values, strict=True):
        most[weight:] = np.maximum(most[weight:], most[:-weight] + value)
    objective = -np.diag(np.pad(values, (0, 6)))
    problem = written(objective, 1e7, [[*weights, 1, 2, 4, 8, 16, 32]], 63)
    assert solved(*problem, work=30) == (-most[-1], "knapsack")


def test_a_penalty_beyond_single_precision_leaves_the_objective_visible():
    objective = np.random.default_rng(0).normal(size=(30, 30))
    picks = np.array([*itertools.combinations(range(30), 4)])
    lowest = objective[picks[:, :, None], picks[:, None]].sum(axis=(1, 2)).min()
    value, search = solved(*written(objective, 1e10, np.ones((1, 30)), 4))
    assert (value, search) == (pytest.approx(lowest, abs=1e-3), "ejection")


def test_even_weights_and_cuts_are_not_taken_for_penalties():
    rng = np.random.default_rng(0)
    for density in (0.02, 0.1, 1):
        weights = rng.integers(-100, 101, (200, 200)) * (rng.random((200, 200)) < density)
        assert not may_hold_penalties(energy_of(np.triu(weights).astype(float)))
    cliques = nx.ring_of_cliques(10, 8)
    graph = rlnn.Graph.from_edges(80, *np.transpose(cliques.edges))
    for name in ("maxcut", "mis"):
        assert not may_hold_penalties(rlnn.problems.PROBLEMS[name](graph).energy)


def test_the_searches_for_penalties_are_not_imported_until_they_are_needed():
    code = "import sys, rlnn.searches; sys.exit('rlnn.searches.ejection.kernel' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
