import itertools

import networkx as nx
import numpy as np
import pytest
from small_problems import KINDS

import rlnn
from rlnn import searches
from rlnn.base.run import Run
from rlnn.base.work import Work
from rlnn.searches import table
from rlnn.searches.branching import driver as branching

WORK = 0.02
OWN_SEARCH = {
    "coloring": "recoloring",
    "partition": "multilevel",
    "qap": "swaps",
    "maxsat": "clauses",
    "set-cover": "covering",
    "dominating-set": "covering",
    "program": "branching",
}


@pytest.fixture(params=["exhaustive", "own", "chains"])
def search(request, monkeypatch):
    """Lets tiny models reach the searches that are meant for larger ones."""
    kept = {"exhaustive": slice(None), "own": slice(1, None), "chains": slice(-1, None)}
    monkeypatch.setattr(branching, "SHORTEST_RUN", 0)
    everything = table.searches_for
    monkeypatch.setattr(
        table, "searches_for", lambda *given: everything(*given)[kept[request.param]]
    )
    return request.param


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_each_search_finds_what_brute_force_does(kind, seed, search):
    case = kind(np.random.default_rng(seed))
    optimum = case.optimum()
    for work in WORK / 4, WORK, 10 * WORK:  # most need little
        result = rlnn.solve(
            case.source, case.problem, work=work, threads=2, seed=0, **case.keywords
        )
        assert not result.proven_optimal or result.objective == result.bound == optimum
        assert not result.proven_infeasible or optimum is None
        if None not in (result.bound, optimum):
            assert result.bound >= optimum if case.maximize else result.bound <= optimum
        if case.judged(result) == optimum:
            break
    assert case.judged(result) == optimum == (result.objective if result.feasible else None)
    assert result.proven_optimal or search != "exhaustive" or optimum is None
    expected = OWN_SEARCH[case.problem] if search == "own" else search
    if expected == "branching" and case.source["Q"].any():  # its products are not of bits
        expected = "chains"
    if "search" in result.settings:
        assert result.settings["search"] == expected
    else:  # a greedy colouring that a clique proves needs no search
        assert (kind.__name__, result.proven_optimal) == ("fewest_colors", True)


def assert_solved(model):
    states = np.array(list(itertools.product(*map(range, model.variables.sizes))))
    excess, costs = model.measure(states)
    optimum = (0, pytest.approx(costs[excess == 0].min()))
    samples, _ = searches.search(model, Run(0, 2, WORK, work=Work(in_turns=True)))
    assert model.rank(samples.states[0]) == optimum


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind.__name__ != "fewest_colors"])
def test_a_fixed_variable_keeps_its_value(kind, search):
    from rlnn.formats.for_problems import read_input
    from rlnn.problems import find_problem
    from rlnn.problems.posing import pose

    case = kind(np.random.default_rng(0))
    problem = find_problem(case.problem)
    model = pose(problem, read_input(problem, case.source), **case.keywords).model
    model.fix([1], [1])
    assert_solved(model)


@pytest.mark.parametrize("seed", range(3))
def test_the_structures_mix(seed, search):
    rng, model = np.random.default_rng(seed), rlnn.Model(constant=2)
    order, shifts = model.permutation(4), model.choices(3, 3)
    bits, [amount] = model.bits(2), model.integers([3])
    model.add_pairs(order, rng.integers(5, size=(4, 4)), rng.integers(5, size=(4, 4)))
    model.add_conflicts(shifts, nx.to_numpy_array(nx.path_graph(3)), hard=True)
    model.add_capacity(shifts, [3, 3, 2], loads=[2, 1, 2])
    model.add_costs(shifts, rng.normal(size=(3, 3)))
    model.add_products(order[0], amount, rng.normal(size=4))
    model.add_products(amount, amount, 0.3)
    model.add_clauses([[order[0, 1], ~bits[0]], [bits[0], shifts[1, 2]]])
    model.add_clauses([[bits[1]], [~bits[1], order[2, 2]]], weights=[3, 2])
    model.add_rows([amount, *bits], [1, 2, 1], lower=4, upper=4, weights=1.5)
    assert_solved(model)


def test_a_grid_is_cut_straight():
    grid = nx.grid_2d_graph(30, 40)
    result = rlnn.solve(grid, "partition", work=0.1, threads=2, seed=0)
    assert (result.objective, sum(result.assignment.values())) == (30, 600)


def test_a_planted_colouring_is_found_and_proven_by_its_clique():
    rng = np.random.default_rng(0)
    pairs = [(u, v) for u in range(200) for v in range(u) if (u - v) % 5 and rng.random() < 0.3]
    result = rlnn.solve(
        nx.Graph(pairs + list(nx.complete_graph(5).edges)), "coloring", work=20, seed=0
    )
    assert (result.objective, result.proven_optimal) == (5, True)
    assert all(result.assignment[u] != result.assignment[v] for u, v in pairs)


@pytest.mark.parametrize("name", ["coloring", "partition", "dominating-set"])
@pytest.mark.parametrize("nodes", [0, 1, 40])
def test_a_graph_without_edges(name, nodes):
    result = rlnn.solve(nx.empty_graph(nodes), name, work=WORK)
    expected = {"coloring": min(nodes, 1), "partition": 0, "dominating-set": nodes}[name]
    assert (result.objective, result.feasible) == (expected, True)


@pytest.mark.parametrize("scale", [1, 0.125, 0.1, 1 / 3, 1e-9])
def test_fractional_node_weights_are_split_like_whole_ones(scale):
    ring = nx.cycle_graph(9)
    nx.set_node_attributes(ring, {node: scale * (2 + node % 2) for node in ring}, "weight")
    result = rlnn.solve(ring, "partition", work=WORK)
    load = sum(2 + node % 2 for node, part in result.assignment.items() if part)
    assert (result.objective, result.feasible, load) == (4, True, 11)


def test_real_node_weights_are_split_within_the_heaviest_node():
    grid, shares = nx.grid_2d_graph(12, 12), np.random.default_rng(0).dirichlet(np.ones(144))
    nx.set_node_attributes(grid, dict(zip(grid, shares, strict=True)), "weight")
    result = rlnn.solve(grid, "partition", parts=4, work=WORK, threads=2, seed=0)
    loads = np.bincount([result.assignment[node] for node in grid], shares)
    assert result.feasible
    assert loads.max() < 1 / 4 + shares.max()


@pytest.mark.parametrize("parts", [250, 1000])
def test_a_grid_in_many_parts_is_split_evenly_and_keeps_its_fixed_nodes(parts):
    grid, fixed = nx.grid_2d_graph(50, 100), {(0, 0): 7, (49, 99): 7}
    result = rlnn.solve(grid, "partition", parts=parts, fixed=fixed, work=0.05, threads=2, seed=0)
    assert set(np.bincount([*result.assignment.values()])) == {5000 // parts}
    assert fixed.items() <= result.assignment.items()
    assert result.objective < 0.8 * grid.size()


def test_a_large_assignment_skips_its_cubic_set_up_when_time_is_up(monkeypatch):
    flows, distances = np.random.default_rng(0).integers(9, size=(2, 300, 300))
    products, einsum = [], np.einsum
    monkeypatch.setattr(np, "einsum", lambda *a, **k: products.append(a) or einsum(*a, **k))
    unsearched = rlnn.solve((flows, distances), "qap", work=1e-6, threads=1, seed=0)
    assert (unsearched.feasible, products) == (True, [])
    searched = rlnn.solve((flows, distances), "qap", work=0.01, threads=1, seed=0)
    assert searched.objective < unsearched.objective
