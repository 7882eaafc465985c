import networkx as nx
import numpy as np
import pytest
import torch

import rlnn
from rlnn.formats.for_problems import read_input
from rlnn.problems import find_problem

MATRIX = np.array([[0, 2, 0], [3, 0, 4], [0, 0, 0]])
DIGRAPH = nx.from_numpy_array(MATRIX, create_using=nx.DiGraph)
EDGES = "0 1 2\n1 0 3\n1 2 4\n"


def written(write, name):
    def source(folder):
        write(DIGRAPH, folder / name)
        return folder / name

    return source


def pyg(_):
    from torch_geometric.data import Data

    index, weights = torch.tensor([[0, 1, 1], [1, 0, 2]]), torch.tensor([2.0, 3, 4])
    return Data(edge_index=index, edge_weight=weights, num_nodes=3)


@pytest.mark.parametrize(
    "source",
    [
        lambda _: DIGRAPH,
        lambda _: MATRIX,
        pyg,
        written(nx.write_graphml, "a.graphml"),
        written(nx.write_gml, "a.gml"),
        written(lambda _, path: path.write_text(f"# Directed graph\n{EDGES}"), "a.txt"),
    ],
)
def test_a_black_box_keeps_the_direction_and_other_problems_do_not(source, tmp_path, recwarn):
    graph = read_input(rlnn.BlackBox, source(tmp_path))
    assert not [warning for warning in recwarn if warning.category is rlnn.InputWarning]
    assert np.array_equal(graph.successors.toarray(), MATRIX)
    with pytest.warns(rlnn.InputWarning):
        plain = read_input(find_problem("maxcut"), source(tmp_path))
    assert plain.successors is plain.adjacency
    assert np.array_equal(plain.adjacency.toarray(), graph.adjacency.toarray())


def test_an_input_that_declares_no_direction_has_none():
    for source in nx.path_graph(3), [(0, 1), (1, 2)], nx.path_graph(3).to_directed():
        assert read_input(rlnn.BlackBox, source).directed is None


def test_loops_and_repeated_edges_are_dropped_or_added_up():
    graph = nx.MultiDiGraph([(0, 0), (0, 1), (0, 1)])
    with pytest.warns(rlnn.InputWarning, match="1 self-loop; .* 1 repeated edge"):
        assert read_input(rlnn.BlackBox, graph).successors.toarray().tolist() == [[0, 1], [0, 0]]
    with pytest.warns(rlnn.InputWarning, match="self-loop$"):
        assert read_input(rlnn.BlackBox, graph, parallel_edges="sum").successors[0, 1] == 2
