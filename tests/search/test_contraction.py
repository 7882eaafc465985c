import numpy as np
import pytest

import rlnn
from rlnn.problems import PROBLEMS
from rlnn.search.population.contraction import contract


@pytest.mark.parametrize("weights", ["unit", "whole", "real"])
def test_contracting_keeps_the_optimum(weights, random_graph, optimum, all_states):
    removed = 0
    for seed in range(60):
        graph = random_graph(11, (0.15, 0.3, 0.45)[seed % 3], weights, seed)
        problem = PROBLEMS["maxcut"](graph)
        if contraction := contract(problem.energy):
            energy, leaders, opposed = contraction
            states = all_states(energy.nodes)
            best = states[energy.value(states).argmin()][leaders] ^ opposed
            assert problem.objective(best) == pytest.approx(optimum("maxcut", graph))
            removed += graph.nodes - energy.nodes
    assert removed > 200


def test_an_odd_ring_is_solved_outright():
    nodes, weights = np.random.default_rng(0).permutation(1001), 1 + np.arange(1001) % 3
    ring = rlnn.Graph.from_edges(1001, nodes, np.roll(nodes, 1), weights)
    result = rlnn.solve(ring, "maxcut", time_limit=30)
    assert (result.objective, result.proven_optimal) == (weights.sum() - 1, True)
