import itertools

import networkx as nx
import numpy as np
import pytest
from small_problems import KINDS

import rlnn
from rlnn.base.clock import search_time
from rlnn.base.run import Run
from rlnn.searches import models

OWN_SEARCH = {
    "coloring": "recoloring",
    "partition": "multilevel",
    "qap": "swaps",
    "maxsat": "clauses",
    "set-cover": "covering",
    "dominating-set": "covering",
    "program": "chains",
}


@pytest.fixture(params=["exhaustive", "own", "chains"])
def search(request, monkeypatch):
    """Lets tiny models reach the searches that are meant for larger ones."""
    kept = {"exhaustive": slice(None), "own": slice(1, None), "chains": slice(-1, None)}
    monkeypatch.setattr(models, "SEARCHES", models.SEARCHES[kept[request.param]])
    return request.param


def until(is_done, attempt):
    """With more time only where a busy machine needs it."""
    for seconds in 0.02, 0.2, 2:
        if is_done(found := attempt(seconds)):
            break
    return found


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_each_search_finds_what_brute_force_does(kind, seed, search):
    case = kind(np.random.default_rng(seed))
    optimum = case.optimum()

    def attempt(seconds):
        result = rlnn.solve(case.source, case.problem, time_limit=seconds, seed=0, **case.keywords)
        assert case.judged(result) == (result.objective if result.feasible else None)
        assert not result.proven_optimal or result.objective == optimum
        return result

    def is_done(result):
        return case.judged(result) == optimum and (result.proven_optimal or search != "exhaustive")

    result = until(is_done, attempt)
    assert is_done(result)
    expected = OWN_SEARCH[case.problem] if search == "own" else search
    assert result.settings.get("search", expected) == expected


def assert_solved(model):
    states = np.array(list(itertools.product(*map(range, model.variables.sizes))))
    excess, costs = model.measure(states)
    optimum = (0, pytest.approx(costs[excess == 0].min()))

    def attempt(seconds):
        return models.search_model(model, None, Run(0, 2, search_time() + seconds))[0].rank

    assert until(lambda rank: rank == optimum, attempt) == optimum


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
    attempt = lambda seconds: rlnn.solve(grid, "partition", time_limit=seconds)  # noqa: E731
    result = until(lambda result: result.objective == 30, attempt)
    assert (result.objective, sum(result.assignment.values())) == (30, 600)


def test_a_planted_colouring_is_found_and_proven_by_its_clique():
    rng = np.random.default_rng(0)
    pairs = [(u, v) for u in range(200) for v in range(u) if (u - v) % 5 and rng.random() < 0.3]
    result = rlnn.solve(
        nx.Graph(pairs + list(nx.complete_graph(5).edges)), "coloring", time_limit=20
    )
    assert (result.objective, result.proven_optimal) == (5, True)
    assert all(result.assignment[u] != result.assignment[v] for u, v in pairs)


@pytest.mark.parametrize("name", ["coloring", "partition", "dominating-set"])
@pytest.mark.parametrize("nodes", [0, 1, 40])
def test_a_graph_without_edges(name, nodes):
    result = rlnn.solve(nx.empty_graph(nodes), name, time_limit=0.2)
    expected = {"coloring": min(nodes, 1), "partition": 0, "dominating-set": nodes}[name]
    assert (result.objective, result.feasible) == (expected, True)
