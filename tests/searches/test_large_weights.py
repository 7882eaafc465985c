"""Beside very large weights, no proof is false and no broken row is called satisfied."""

import networkx as nx
import numpy as np
import pytest

import rlnn

BUDGET = {"work": 0.01, "threads": 1, "seed": 0}
every_size = pytest.mark.parametrize("large", [1e9, 1e12, 1e13, 1e17])


def weighted_graph(offset=0):
    graph, weights = nx.gnm_random_graph(60, 200, 1), np.random.default_rng(0).integers(1, 10, 60)
    nx.set_node_attributes(graph, dict(enumerate(offset + weights)), "weight")
    return graph


@every_size
@pytest.mark.parametrize("problem", ["vertex-cover", "mis", "dominating-set"])
def test_heavy_isolated_nodes_prove_nothing(problem, large):
    graph = weighted_graph()
    alone = rlnn.solve(graph, problem, **BUDGET)
    graph.add_nodes_from(range(100, 600), weight=large)
    result = rlnn.solve(graph, problem, **BUDGET)
    light = sum(graph.nodes[node]["weight"] for node in result.solution if node < 100)
    assert light == alone.objective or (problem == "dominating-set" and not result.proven_optimal)
    assert alone.proven_optimal or not result.proven_optimal


@every_size
@pytest.mark.parametrize("sign", [1, -1])
def test_heavy_separate_edges_prove_no_cut(sign, large):
    graph = nx.gnm_random_graph(60, 200, 1)
    graph.add_edges_from(((node, -node) for node in range(100, 600)), weight=sign * large)
    assert not rlnn.solve(graph, "maxcut", **BUDGET).proven_optimal


@every_size
def test_a_heavy_constant_proves_no_program(large):
    sizes = np.random.default_rng(0).integers(1, 9, 40)
    knapsack = {"c": -sizes, "A_ub": [sizes], "b_ub": [100], "constant": 100 * large}
    assert not rlnn.solve(knapsack, "program", **BUDGET).proven_optimal


@pytest.mark.parametrize(("large", "is_proven"), [(1e13, True), (1e17, False)])
def test_trying_every_state_is_a_proof_only_if_the_sums_are_exact(large, is_proven):
    graph = nx.cycle_graph(9)
    graph.add_edge(20, 21, weight=large)
    for problem in "maxcut", "partition":
        assert rlnn.solve(graph, problem, **BUDGET).proven_optimal == is_proven


def test_a_tight_bound_is_still_a_proof():
    ring = nx.cycle_graph(100)
    ring.add_nodes_from(range(100, 600), weight=1e11)
    result = rlnn.solve(ring, "vertex-cover", **BUDGET)
    assert (result.objective, result.proven_optimal) == (50, True)


def test_a_cost_that_a_penalty_dwarfs_is_not_dropped_from_a_knapsack():
    row = np.array([*[3, 5] * 10, 1, 2, 4, 8])
    matrix = 1e11 * (np.outer(row, row) - 2 * 15 * np.diag(row)) / 8
    assert rlnn.solve(matrix, "qubo", **BUDGET).settings["search"] == "knapsack"
    matrix[0, 20] -= 1
    assert rlnn.solve(matrix, "qubo", **BUDGET).settings["search"] != "knapsack"


@pytest.mark.parametrize(("target", "answer"), [(1_000_000, None), (999_951, [999_951] * 2)])
def test_a_whole_row_holds_exactly_however_large_its_terms(target, answer):
    rows = {"A_eq": [[10**11 + 1, -(10**11)]], "b_eq": [target], "bounds": (999_900, 999_999)}
    result = rlnn.solve({"c": [1, 1], **rows}, "program")
    assert ([*result.assignment.values()] if result.feasible else None) == answer


def test_a_small_term_counts_between_large_ones_that_cancel():
    model = rlnn.Model()
    model.add_rows(model.bits(3), [2.0**60, 1, -(2.0**60)], upper=0)
    assert model.violations(np.array([1, 1, 1])) == ["row 1"]
    assert model.violations(np.array([1, 0, 1])) == []


@pytest.mark.parametrize(("large", "small"), [(2.0**60, 1), (1e13, 0.5)])
def test_a_small_load_counts_beside_a_large_one(large, small):
    model = rlnn.Model()
    model.add_capacity(model.choices(2, 2), large, loads=[large, small])
    assert model.violations(np.array([0, 0])) == ["the capacity of 0"]
    assert model.violations(np.array([0, 1])) == []
