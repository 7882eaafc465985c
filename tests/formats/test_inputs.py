import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from rlnn.base.errors import InputError, InputWarning
from rlnn.formats import FORMATS, reading
from rlnn.formats.folders import graph_files
from rlnn.formats.inputs import as_graph

pytestmark = pytest.mark.filterwarnings("error::rlnn.base.errors.InputWarning")

PATH = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]])


def dense(graph):
    return graph.adjacency.toarray().tolist()


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, np.float32, np.longdouble])
@pytest.mark.parametrize(
    "kind",
    [
        np.array,
        np.ma.array,
        sparse.csr_matrix,
        sparse.coo_array,
        sparse.lil_array,
        sparse.dia_array,
    ],
)
def test_matrices(kind, dtype):
    graph = as_graph(kind(PATH.astype(dtype)))
    assert (dense(graph), graph.edges, graph.labels) == (PATH.tolist(), 2, range(4))


@pytest.mark.parametrize("dtype", [np.float16, object])
def test_types_that_scipy_lacks(dtype):
    assert dense(as_graph(PATH.astype(dtype))) == PATH.tolist()


def test_sparse_entries_add_up_and_zeros_are_no_edges_and_the_input_is_untouched():
    values = np.array([100, 100, 0], np.int8)
    matrix = sparse.coo_array((values, ([0, 0, 1], [1, 1, 2])), shape=(3, 3))
    with pytest.warns(InputWarning, match="^ignored the direction of edges$"):
        graph = as_graph(matrix)
    assert (graph.edges, graph.adjacency[1, 0], matrix.nnz) == (1, 200, 3)


def test_a_matrix_as_a_qubo_keeps_its_quadratic_form():
    generator = np.random.default_rng(0)
    q, states = generator.integers(-9, 9, (6, 6)), generator.integers(2, size=(20, 6))
    graph = as_graph(q, quadratic=True)
    for x in states:
        assert graph.node_weights @ x + x @ graph.adjacency @ x / 2 == x @ q @ x


def test_networkx_with_any_labels_and_some_weights():
    source = nx.Graph([("a", (1, 2), {"weight": 2.5}), ((1, 2), 7)])
    source.add_node(frozenset(), weight=np.int16(3))
    graph = as_graph(source)
    assert graph.labels == ["a", (1, 2), 7, frozenset()]
    assert graph.node_weights.tolist() == [1, 1, 1, 3]
    assert dense(graph) == nx.to_numpy_array(source).tolist()


def test_an_edge_in_both_directions_is_one_edge():
    assert dense(as_graph(nx.DiGraph(PATH * 3))) == (PATH * 3).tolist()
    with pytest.warns(InputWarning, match="direction.*kept the first weight") as caught:
        assert as_graph(np.array([[5, 2], [3, 0]])).adjacency[1, 0] == 2
    assert len(caught) == 1


def test_pyg():
    import torch
    from torch_geometric.data import Data
    from torch_geometric.utils import from_networkx

    edge_index = torch.tensor(np.array(PATH.nonzero()), dtype=torch.int32)
    assert dense(as_graph(Data(edge_index=edge_index, num_nodes=4))) == PATH.tolist()
    assert as_graph(Data(x=torch.zeros(3, 2))).nodes == 3
    twos = torch.full((4, 1), 2, dtype=torch.bfloat16, requires_grad=True)
    for name in "edge_weight", "edge_attr":
        data = Data(edge_index=edge_index, num_nodes=4, **{name: twos})
        assert dense(as_graph(data)) == (2 * PATH).tolist()

    source = nx.Graph(3 * PATH)
    assert dense(as_graph(from_networkx(source))) == (3 * PATH).tolist()
    nx.set_node_attributes(source, 5, "weight")
    graph = as_graph(from_networkx(source))
    assert (dense(graph), graph.node_weights.tolist()) == ((3 * PATH).tolist(), [5] * 4)
    with pytest.raises(InputError, match="outside"):
        as_graph(Data(edge_index=edge_index, num_nodes=2))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.zeros((2, 3)), "must be square"),
        (np.zeros(3), "must be square"),
        (np.array([[0, np.nan], [1, 0]]), r"edge \(0, 1\) is not finite"),
        (np.eye(2) * 1j, "complex"),
        (np.array([["a"]]), "not a real number"),
        (sparse.coo_array((10**9, 10**9)), "more than the limit"),
        (nx.Graph([("a", "b", {"weight": [1]})]), "not a real number"),
        (3.5, "cannot read a graph from a float"),
        ("no-such-file.clq", "no-such-file.clq: No such file"),
    ],
)
def test_unusable_input(source, message):
    with pytest.raises(InputError, match=message):
        as_graph(source)


def test_an_unknown_format_lists_the_known_ones():
    with pytest.raises(InputError, match="choose from dimacs"):
        as_graph("graph", format="dot")


def test_a_folder_lists_its_graphs_in_natural_order(tmp_path):
    (tmp_path / "inner").mkdir()
    for name in "README.txt", ".hidden", "plot.png", "results.json":
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=r"no graph files in this folder$"):
        graph_files(tmp_path)
    (tmp_path / "test").mkdir()
    with pytest.raises(InputError, match=r"one of its splits, such as .*test$"):
        graph_files(tmp_path)
    for name in "G10", "G2", "a.clq.gz":
        (tmp_path / name).touch()
    assert [path.name for path in graph_files(tmp_path)] == ["G2", "G10", "a.clq.gz"]


def test_pyg_without_edges():
    import torch
    from torch_geometric.data import Data

    for empty in torch.tensor([[], []]), torch.tensor([]):
        assert as_graph(Data(edge_index=empty, num_nodes=3)).nodes == 3


def test_pyg_with_as_many_arcs_as_nodes():
    from torch_geometric.utils import from_networkx

    pairs = nx.Graph([(0, 1), (2, 3)])
    nx.set_node_attributes(pairs, dict(enumerate([9, 1, 1, 9])), "weight")
    graph = as_graph(from_networkx(pairs))
    assert (graph.node_weights.tolist(), set(graph.adjacency.data)) == ([9, 1, 1, 9], {1})

    # Here nothing shows whose weights they are, so that sets and cuts must each find them.
    ring = nx.cycle_graph(3, nx.DiGraph)
    nx.set_node_attributes(ring, dict(enumerate([9, 1, 2])), "weight")
    with pytest.warns(InputWarning, match="fit both the nodes and the edges"):
        graph = as_graph(from_networkx(ring))
    assert (graph.node_weights.tolist(), graph.adjacency[0, 1]) == ([9, 1, 2], 9)
    with pytest.raises(InputError, match="linear terms or the quadratic"):
        as_graph(from_networkx(ring), quadratic=True)


def test_every_format_has_a_reader():
    assert set(FORMATS) == {*reading._READERS, "csv", "tsv", "json", "python"}
