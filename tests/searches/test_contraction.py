import numpy as np
import pytest
from scipy import sparse

import rlnn
from rlnn.problems import PROBLEMS
from rlnn.searches.population.contraction import contract


@pytest.mark.parametrize("weights", ["unit", "whole", "real"])
def test_contracting_keeps_the_optimum(weights, random_graph, optimum, all_states):
    removed = 0
    for seed in range(60):
        graph = random_graph(11, (0.15, 0.3, 0.45)[seed % 3], weights, seed)
        problem = PROBLEMS["maxcut"](graph)
        if contraction := contract(problem.energy):
            energy, leaders, opposed = contraction
            states = all_states(energy.nodes)
            best = np.append(states[energy.value(states).argmin()] > 0, False)[leaders] ^ opposed
            assert problem.objective(best) == pytest.approx(optimum("maxcut", graph))
            removed += graph.nodes - energy.nodes
    assert removed > 200


def test_an_odd_ring_is_solved_outright():
    nodes, weights = np.random.default_rng(0).permutation(1001), 1 + np.arange(1001) % 3
    ring = rlnn.Graph.from_edges(1001, nodes, np.roll(nodes, 1), weights)
    result = rlnn.solve(ring, "maxcut", time_limit=30)
    assert (result.objective, result.proven_optimal) == (weights.sum() - 1, True)


@pytest.mark.parametrize("heavy", [3, 30, 1e9])
def test_pins_and_ties_keep_the_optimum(heavy, all_states):
    removed = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        light = np.triu(rng.integers(-3, 4, (11, 11)) * (rng.random((11, 11)) < 0.6), 1)
        # A ring of four ties, which half of the signs make frustrated, and two pins.
        light[[0, 1, 2, 0], [1, 2, 3, 3]] = 0
        ties = np.zeros((11, 11))
        ties[[0, 1, 2, 0], [1, 2, 3, 3]] = heavy * rng.choice([-2, 2], 4)
        linear = rng.integers(-3, 4, 11) - (ties + ties.T).sum(axis=1) / 2
        linear[rng.integers(11, size=2)] += heavy * rng.choice([-1, 1], 2)
        whole = rlnn.Energy(linear, sparse.csr_array(light + light.T + ties + ties.T))
        if contraction := contract(whole):
            energy, leaders, opposed = contraction
            states = all_states(energy.nodes)
            best = np.append(states[energy.value(states).argmin()] > 0, False)[leaders] ^ opposed
            assert whole.value(best) == whole.value(all_states(11)).min()
            removed += 11 - energy.nodes
    assert removed > (240 if heavy > 100 else 60)


def test_a_ring_of_ties_becomes_one_node():
    rng = np.random.default_rng(0)
    weights = np.triu(rng.normal(size=(100, 100)), 1)
    weights[:20, :20] -= 2e6 * np.roll(np.eye(20), 1, axis=1)
    linear = rng.normal(size=100) + 2e6 * (np.arange(100) < 20)
    assert contract(rlnn.Energy(linear, sparse.csr_array(weights + weights.T))).energy.nodes == 81
