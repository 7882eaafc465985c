import itertools
import threading

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, sparse

import rlnn
from rlnn.base.run import Run
from rlnn.base.work import Work
from rlnn.searches.covering import reductions
from rlnn.searches.covering.cover import Cover
from rlnn.searches.covering.walker import Walker

BUDGET = {"work": 0.03, "threads": 2, "seed": 0}


def tiny_cover(rng):
    rows, columns = rng.integers(1, 11, 2)
    matrix = rng.random((rows, columns)) < rng.uniform(0.1, 0.6)
    matrix[np.arange(rows), rng.integers(columns, size=rows)] = True
    costs = rng.integers(1, rng.choice([2, 3, 9]), columns).astype(float)
    return Cover(sparse.csr_array(matrix), costs)


def all_covers(cover):
    states = np.array(list(itertools.product([False, True], repeat=cover.columns)), bool)
    return states[(states @ cover.by_row.toarray().T).all(axis=1)]


def optimum_by_highs(graph):
    matrix = nx.to_scipy_sparse_array(graph) + sparse.eye_array(len(graph))
    costs = [weight for _, weight in graph.nodes(data="weight", default=1)]
    return round(optimize.milp(costs, integrality=1, constraints=(matrix, 1, np.inf)).fun)


def is_minimal_cover(cover, solution):
    matrix = cover.by_row.toarray()[:, solution]
    counts = matrix.sum(axis=1)
    return counts.all() and matrix[counts == 1].any(axis=0).all()


@pytest.mark.parametrize("is_cut_short", [False, True])
def test_the_reductions_keep_an_optimum_and_a_given_cover(is_cut_short, monkeypatch):
    rng, solved = np.random.default_rng(0), 0
    monkeypatch.setattr(reductions, "ENTRIES", 30)
    for _ in range(200):
        cover, run = tiny_cover(rng), Run(0, 1, work=Work(in_turns=True))
        covers = all_covers(cover)
        given = rng.choice(covers)
        reduced = reductions.reduce(cover, given, 1e-9 if is_cut_short else 1, run)
        rest, paid = cover.part(reduced.rows, reduced.columns), cover.costs @ reduced.is_taken
        lifted = np.tile(reduced.is_taken, (len(all_covers(rest)), 1))
        lifted[:, reduced.columns] = all_covers(rest)
        assert (cover.by_row @ lifted.T).all()
        assert (lifted @ cover.costs).min() == (covers @ cover.costs).min()
        assert (rest.by_row @ reduced.solution).all()
        assert paid + rest.costs @ reduced.solution <= cover.costs @ given
        solved += not rest.rows
    assert 0 < solved < 100 if is_cut_short else 100 < solved < 200


def test_a_merged_cover_costs_no_more_than_either_and_often_less():
    rng, gains = np.random.default_rng(0), 0
    for _ in range(200):
        cover = tiny_cover(rng)
        parents = rng.choice(all_covers(cover), 2)
        merged, cheaper = cover.merge(*parents), (parents @ cover.costs).min()
        assert (cover.by_row @ merged).all()
        assert cover.costs @ merged <= cheaper
        gains += cover.costs @ merged < cheaper
    assert gains > 20


def test_any_start_is_completed_to_a_cover_with_no_redundant_column():
    rng = np.random.default_rng(0)
    for _ in range(100):
        cover = tiny_cover(rng)
        assert is_minimal_cover(cover, Walker(cover, rng.random(cover.columns) < 0.4, rng).record)


def test_the_reductions_prove_a_tree():
    tree = nx.random_labeled_tree(300, seed=0)
    result = rlnn.solve(tree, "dominating-set", **BUDGET)
    assert (result.objective, result.proven_optimal) == (optimum_by_highs(tree), True)


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_threads_share_a_long_ladder(threads):
    """A ladder of n rungs needs ⌊n/2⌋ + 1 nodes."""
    ladder = nx.ladder_graph(3000)
    result = rlnn.solve(ladder, "dominating-set", work=0.15, threads=threads, seed=0)
    assert nx.is_dominating_set(ladder, result.solution)
    assert result.objective <= 1.02 * 1501


def test_an_initial_cover_is_improved_where_it_is_poor_and_kept_where_it_is_good():
    ladder = nx.ladder_graph(6001)
    perfect = [rung + 6001 * (rung % 4 // 2) for rung in range(0, 6001, 2)]
    spoiled = [*perfect[:-10], *range(5980, 6001), *range(11981, 12002)]
    result = rlnn.solve(ladder, "dominating-set", initial=sorted(set(spoiled)), **BUDGET)
    assert result.objective <= len(perfect) + 1


@pytest.mark.parametrize("large", [1e6, 1e14])
@pytest.mark.parametrize("heavy", [nx.empty_graph(5), nx.cycle_graph(7), nx.petersen_graph()])
def test_small_costs_count_beside_huge_ones(heavy, large):
    light = nx.gnm_random_graph(60, 150, seed=1)
    nx.set_node_attributes(light, {node: 1 + node % 9 for node in light}, "weight")
    nx.set_node_attributes(heavy, large, "weight")
    result = rlnn.solve(nx.disjoint_union(light, heavy), "dominating-set", **BUDGET)
    count = 5 if len(heavy) == 5 else 3
    assert result.objective == count * large + optimum_by_highs(light)


def test_a_stop_that_is_already_set_gives_a_cover():
    grid, stop = nx.grid_2d_graph(30, 30), threading.Event()
    stop.set()
    result = rlnn.solve(grid, "dominating-set", time_limit=60, stop=stop)
    assert nx.is_dominating_set(grid, result.solution)
    assert (result.interrupted, result.proven_optimal) == (True, False)
