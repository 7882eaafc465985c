import networkx as nx
import numpy as np
import pytest

import rlnn
from rlnn.formats.for_problems import read_input
from rlnn.problems import find_problem


def objective(problem, graph, chosen):
    kind = find_problem(problem)
    return kind(read_input(kind, graph)).objective(np.isin(list(graph), chosen))


def test_critical_nodes_counts_the_connected_pairs():
    assert objective("critical-nodes", nx.path_graph(8), [3]) == 3 + 6


def test_depots_weigh_distances_by_demand_and_price_what_they_cannot_reach():
    graph = nx.DiGraph([(0, 1, {"weight": 2}), (1, 2, {"weight": 3})])
    graph.nodes[2]["weight"] = 10
    assert objective("depots", graph, [0]) == 2 + 10 * 5
    assert objective("depots", graph, [1]) == 5 + 10 * 3


def test_influence_spreads_along_the_edges_with_their_probabilities():
    graph = nx.DiGraph((0, leaf, {"weight": 0.5}) for leaf in range(1, 101))
    graph.add_edges_from((leaf, leaf + 100, {"weight": 1.0}) for leaf in range(1, 101))
    assert objective("influence", graph, [0]) == pytest.approx(101, abs=4)
    assert objective("influence", graph, [1]) == 2
    assert rlnn.solve(graph, "influence", problem_args={"choose": 1}).solution == [0]


@pytest.mark.parametrize(("problem", "weight"), [("influence", 2), ("depots", -1)])
def test_an_impossible_weight_is_refused(problem, weight):
    with pytest.raises(rlnn.InputError, match="an edge's weight is"):
        rlnn.solve(nx.Graph([(0, 1, {"weight": weight})]), problem)
