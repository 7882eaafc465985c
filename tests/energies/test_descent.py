import numpy as np
import pytest

from rlnn import Graph
from rlnn.problems.max_cut import MaxCut


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_a_path_of_rising_weights_is_cut_whole_within_the_limited_passes(is_shuffled):
    size = 20_000
    nodes = np.random.default_rng(0).permutation(size) if is_shuffled else np.arange(size)
    weights = np.arange(1, size)
    energy = MaxCut(Graph.from_edges(size, nodes[:-1], nodes[1:], weights)).energy
    states, values = energy.descend(np.zeros((2, size), bool))
    assert values.tolist() == energy.value(states).tolist() == [-weights.sum()] * 2
