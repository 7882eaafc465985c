"""Any graph comes back as it was written, and no damage to a file gets past InputError."""

import contextlib
import csv
import io
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from rlnn.base.errors import InputError

WEIGHTS = st.integers(-99, 99).filter(bool).map(float) | st.floats(1e-30, 1e30)
WORDS = st.text("ab07é.-", min_size=1, max_size=4)
PHRASES = st.text('ab07é ,;"<&#', max_size=4).map("x{}y".format)


@st.composite
def graphs(draw, labels=None, node_weights=False, edge_weights=True):
    if labels is None:
        nodes = range(1, draw(st.integers(2, 11)) + 1)
    else:
        nodes = draw(st.lists(labels, min_size=2, max_size=8, unique=True))
    graph = nx.Graph()
    graph.add_nodes_from((node, {"weight": draw(WEIGHTS) if node_weights else 1}) for node in nodes)
    pairs = st.lists(st.sampled_from(nodes), min_size=2, max_size=2, unique=True)
    for u, v in draw(st.lists(pairs, min_size=1, max_size=15)):
        graph.add_edge(u, v, weight=draw(WEIGHTS) if edge_weights else 1)
    return graph


def lines(*rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()


def entries(graph):
    return graph.edges(data="weight")


def dimacs(graph):
    nodes = [("n", *node) for node in graph.nodes(data="weight")]
    edges = [("e", *edge) for edge in entries(graph)]
    return lines(("p edge", len(nodes), len(edges)), *nodes, *edges)


def dimacs_binary(graph):
    preamble, matrix = lines(("p edge", len(graph), graph.size())), nx.to_numpy_array(graph) > 0
    rows = (np.packbits(row[: index + 1]).tobytes() for index, row in enumerate(matrix))
    return b"%d\n" % len(preamble) + preamble + b"".join(rows)


def gset(graph):
    return lines((len(graph), graph.size()), *entries(graph))


def metis(graph):
    rows = [
        (weight, *(f"{v} {edge['weight']}" for v, edge in graph[u].items()))
        for u, weight in graph.nodes(data="weight")
    ]
    return lines((len(graph), graph.size(), "011"), *rows)


def plain_metis(graph):
    return lines((len(graph), graph.size()), *(graph[node] for node in graph))


def qubo(graph):
    return lines(("p qubo 0", len(graph), 0, graph.size()), *entries(graph))


def edge_list(graph):
    return lines(*entries(graph), *([node] for node in nx.isolates(graph)))


def table(delimiter):
    def write(graph):
        text = io.StringIO()
        rows = [*entries(graph), *((node, "", "") for node in nx.isolates(graph))]
        csv.writer(text, delimiter=delimiter).writerows([("source", "target", "weight"), *rows])
        return text.getvalue().encode()

    return write


def by(library_writer):
    def write(graph):
        library_writer(graph, file := io.BytesIO())
        return file.getvalue()

    return write


def mtx(matrix_of):
    return by(lambda graph, file: scipy.io.mmwrite(file, matrix_of(graph)))


FORMATS = {
    "dimacs": (dimacs, graphs(node_weights=True)),
    "dimacs-binary": (dimacs_binary, graphs(edge_weights=False)),
    "gset": (gset, graphs()),
    "metis": (metis, graphs(node_weights=True)),
    "plain-metis": (plain_metis, graphs(edge_weights=False)),
    "qubo": (qubo, graphs().map(nx.convert_node_labels_to_integers)),
    "mtx": (mtx(nx.to_scipy_sparse_array), graphs()),
    "dense-mtx": (mtx(nx.to_numpy_array), graphs()),
    "edgelist": (edge_list, graphs(WORDS.map("n{}".format))),
    "numeric-edgelist": (edge_list, graphs(st.integers(-(10**14), 10**14))),
    "csv": (table(","), graphs(PHRASES)),
    "semicolons": (table(";"), graphs(PHRASES)),
    "tsv": (table("\t"), graphs(PHRASES)),
    "graphml": (by(nx.write_graphml), graphs(PHRASES | WORDS, node_weights=True)),
    "gml": (by(nx.write_gml), graphs(PHRASES | WORDS, node_weights=True)),
    "gpickle": (pickle.dumps, graphs(WORDS | st.tuples(st.integers(), WORDS), node_weights=True)),
}


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_write_then_read_gives_the_same_graph(read, format, data):
    write, strategy = FORMATS[format]
    graph = data.draw(strategy)
    nodes, edges, _ = read(write(graph), "unnamed")
    assert nodes == dict(graph.nodes(data="weight"))
    written = {frozenset(ends): weight for *ends, weight in entries(graph)}
    assert {frozenset(ends): weight for ends, weight in edges.items()} == written


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_damage_raises_nothing_but_input_errors(read, format, data):
    write, strategy = FORMATS[format]
    content = write(data.draw(strategy))
    start = data.draw(st.integers(0, len(content)))
    end = start + data.draw(st.sampled_from([0, 1, 5, len(content)]))
    filler = data.draw(
        st.text('\n\t ,;"#%-.019ep[', max_size=3).map(str.encode) | st.binary(max_size=2)
    )
    with contextlib.suppress(InputError):
        read(content[:start] + filler + content[end:], quadratic=data.draw(st.booleans()))
