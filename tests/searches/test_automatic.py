import networkx as nx
import numpy as np
import pytest

import rlnn
from rlnn import Graph
from rlnn.base.run import Run
from rlnn.problems import PROBLEMS
from rlnn.searches.merging import MergingBest
from rlnn.searches.sets import reductions

every_weighting = pytest.mark.parametrize("weights", ["unit", "whole", "real"])


@pytest.mark.parametrize("name", PROBLEMS)
@every_weighting
@pytest.mark.parametrize("exhaustive_nodes", [20, 0])
def test_every_search_finds_the_optimum(
    name, weights, exhaustive_nodes, random_graph, optimum, monkeypatch
):
    monkeypatch.setattr("rlnn.searches.exhaustive.driver.EXHAUSTIVE_NODES", exhaustive_nodes)
    for seed, density in enumerate([0, 0.15, 0.5, 0.8]):
        graph = random_graph(13, density, weights, seed)
        result = rlnn.solve(graph, name, work=0.01, threads=2, seed=0)
        assert result.objective == pytest.approx(optimum(name, graph))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("problem", "nodes", "density", "search"),
    [
        ("clique", 400, 0.15, "neighbourhoods"),
        ("clique", 90, 0.5, "exchange"),
        ("mis", 90, 0.5, "exchange"),
    ],
)
def test_sets_match_an_exact_solver(problem, nodes, density, search, weighted):
    graph, rng = nx.gnp_random_graph(nodes, density, seed=0), np.random.default_rng(0)
    weights = {node: int(rng.integers(1, 100)) if weighted else 1 for node in graph}
    compatible = graph if problem == "clique" else nx.complement(graph)
    for each in (graph, compatible):
        nx.set_node_attributes(each, weights, "weight")
    result = rlnn.solve(graph, problem, work=0.05, threads=2, seed=0)
    assert result.settings["search"] == search
    assert result.objective == nx.max_weight_clique(compatible)[1]


@pytest.mark.parametrize(("search", "density"), [("exchange", 0), ("population", 1)])
def test_either_search_beats_greedy_on_a_sparse_graph(search, density, monkeypatch):
    monkeypatch.setattr("rlnn.searches.sets.driver.SWEPT_DENSITY", density)
    monkeypatch.setattr("rlnn.searches.sets.driver.FEWEST_TIMED_SWEEPS", 0)
    graph = nx.random_regular_graph(6, 2000, seed=0)
    result = rlnn.solve(graph, "mis", work=0.05, threads=2, seed=0)
    assert result.settings["search"] == search
    assert result.objective > 0.335 * 2000  # min-degree greedy reaches about 0.32 n


@pytest.mark.parametrize(("slowdown", "search"), [(1, "population"), (20, "exchange")])
def test_a_cpu_whose_sweeps_are_slow_walks_instead(slowdown, search, monkeypatch):
    timed = "rlnn.searches.population.sweeper.Sweeper.sweep_seconds"
    monkeypatch.setattr(timed, lambda sweeper, run: slowdown * sweeper.cost())
    graph = nx.random_regular_graph(6, 2000, seed=0)
    assert rlnn.solve(graph, "mis", work=0.03, seed=0).settings["search"] == search


@pytest.mark.parametrize(
    ("graph", "problem", "objective"),
    [
        (nx.empty_graph(500), "mis", 500),
        (nx.empty_graph(500), "clique", 1),
        (nx.empty_graph(500), "maxcut", 0),
        (nx.complete_graph(100), "mis", 1),
        (nx.complete_graph(100), "clique", 100),
        (nx.balanced_tree(2, 7), "vertex-cover", 85),
        (nx.cycle_graph(100), "mis", 50),
        (nx.grid_2d_graph(8, 8), "maxcut", 112),
        (nx.ring_of_cliques(300, 7), "clique", 7),
    ],
)
def test_a_proof_ends_the_search(graph, problem, objective):
    result = rlnn.solve(graph, problem, work=30, seed=0)
    assert (result.objective, result.proven_optimal) == (objective, True)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("budget", [{"work": 0.01}, {"steps": 300, "chains": 30}])
def test_the_weights_scale_does_not_matter(name, scale, budget, random_graph, optimum, monkeypatch):
    monkeypatch.setattr("rlnn.searches.exhaustive.driver.EXHAUSTIVE_NODES", 0)
    graph = random_graph(12, 0.5, "real")
    scaled = Graph(graph.adjacency * scale, graph.node_weights * scale, graph.labels)
    result = rlnn.solve(scaled, name, seed=0, **budget)
    assert result.objective / scale == pytest.approx(optimum(name, graph))


@every_weighting
def test_reductions_and_the_bound_keep_the_optimum(weights, random_graph, optimum):
    settled = 0
    for seed in range(25):
        graph = random_graph(11, 0.3, weights, seed)
        w, matrix = graph.node_weights, graph.adjacency
        weighted = reductions.Weighted(w, matrix.indptr, matrix.indices)
        status = reductions.settle_nodes(weighted)
        rest = Graph(matrix, np.where(status == reductions.OPEN, w, 0), graph.labels)
        best = optimum("mis", graph)
        assert w[status == reductions.IN].sum() + optimum("mis", rest) == pytest.approx(best)
        assert reductions.clique_cover_bound(weighted._replace(weights=w.clip(0))) > best - 1e-9
        settled += (status != reductions.OPEN).sum()
    assert settled > 100


def test_the_incumbent_takes_the_better_part_of_each_offer():
    two_edges = Graph.from_edges(4, [0, 2], [1, 3], node_weights=[1, 2, 4, 8])
    best = MergingBest(PROBLEMS["mis"](two_edges).energy, Run(seed=0))
    best.offer(np.array([1, 0, 0, 1], bool))
    best.offer(np.array([0, 1, 1, 0], bool))
    assert (best.state.tolist(), best.rank[1]) == ([False, True, False, True], -10)


def test_levelled_rounds_find_a_clique_hidden_among_nodes_of_low_degree():
    nodes, size, rng = 300, 28, np.random.default_rng(0)
    joined = np.triu(rng.random((nodes, nodes)) < 0.75, 1)
    joined[:size] = np.arange(nodes) < size
    for outsider in range(size, nodes):
        joined[rng.choice(size, 19, replace=False), outsider] = True
    graph = Graph.from_edges(nodes, *joined.nonzero())
    assert rlnn.solve(graph, "clique", work=0.3, threads=2, seed=0).solution == [*range(size)]
