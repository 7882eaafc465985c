import contextlib
import pickle
import pickletools

import networkx as nx
import numpy as np
import pytest

from rlnn.base.errors import InputError

PROTOCOLS = range(pickle.HIGHEST_PROTOCOL + 1)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_each_graph_type_with_cached_views_and_numpy_scalars(read, kind, protocol):
    graph = kind()
    graph.add_edge(np.int64(1), np.str_("é"), weight=np.float32(1.5))
    graph.add_edge("é", (0, "x"), flag=np.True_)
    graph.add_node(2.5, weight=np.uint8(200))
    assert all([graph.nodes, graph.adj, graph.degree])
    assert protocol < 2 or graph.edges  # networkx cannot pickle this view with the oldest protocols
    nodes, edges, warning = read(pickle.dumps(nx.freeze(graph), protocol), "graph")
    assert nodes == {1: 1, "é": 1, (0, "x"): 1, 2.5: 200}
    assert list(map(type, nodes)) == [int, str, tuple, float]
    assert edges == {(1, "é"): 1.5, ("é", (0, "x")): 1}
    assert bool(warning) == graph.is_directed()


def test_networkx_2_stores_its_dict_types(read):
    graph = nx.path_graph(3)
    vars(graph).update(node_dict_factory=dict, edge_attr_dict_factory=dict)
    del vars(graph)["__networkx_cache__"]
    assert read(pickle.dumps(graph)).edges == {(0, 1): 1, (1, 2): 1}


def test_a_named_function_is_refused_and_not_called(refusal, tmp_path):
    marker = tmp_path / "called"

    class Caller:
        def __reduce__(self):
            return marker.touch, ()

    graph = nx.path_graph(2)
    graph.graph["note"] = Caller()
    assert "only networkx's graph types" in refusal(pickle.dumps(graph))
    assert not marker.exists()


def test_not_even_networkx_is_called(read, monkeypatch):
    content = pickle.dumps(nx.path_graph(2))
    monkeypatch.delattr(nx.classes.graph, "Graph")
    assert read(content).edges == {(0, 1): 1}


def test_a_name_cannot_reach_through_an_allowed_one(refusal):
    content = pickletools.optimize(pickle.dumps(nx.Graph.copy, 4))
    assert "networkx.classes.graph.Graph.copy" in refusal(content)


def nested_tuple(depth):
    value = ()
    for _ in range(depth):
        value = value, value
    return value


def graph_of_shared_dicts(nodes):
    graph = nx.empty_graph(nodes)
    neighbours = {node: {} for node in graph}
    graph._adj = dict.fromkeys(graph, neighbours)
    return graph


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"a": ["b"]}, "does not hold one networkx graph"),
        (lambda: [nx.path_graph(2)], "does not hold one networkx graph"),
        (lambda: np.eye(2), "names 'numpy"),
        (lambda: nx.read_gml, "names 'networkx.readwrite"),
        (lambda: np.datetime64("2020"), "neither a number nor text"),
        (lambda: nx.path_graph([nx.Graph(), 1]), "nodes must be numbers, strings"),
        (lambda: nx.Graph([(0, 1, {"weight": "heavy"})]), "not a real number"),
        (lambda: nx.path_graph([10**5000]), "nodes must be numbers, strings"),
        (lambda: np.str_("x" * 999), "a NumPy value of over 1024 bytes"),
        (lambda: nested_tuple(60), "a tuple of over 500 items"),
        (lambda: graph_of_shared_dicts(300), "more edges than it has bytes"),
    ],
)
def test_other_content(refusal, make, message):
    assert message in refusal(pickle.dumps(make()))


def test_a_damaged_pickle_raises_nothing_but_input_errors(read, refusal):
    content = pickle.dumps(nx.MultiDiGraph([(0, 1, {"weight": np.float64(2)})]))
    for at in range(2, len(content)):
        assert "cut short" in refusal(content[:at])
        with contextlib.suppress(InputError):
            read(content[:at] + bytes([content[at] ^ at % 255 + 1]) + content[at + 1 :])
