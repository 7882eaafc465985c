"""What the usual libraries write comes back as the same instance, or is refused."""

import io
import itertools
import json
import random

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from dimod.serialization import coo
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats.inputs import as_graph
from rlnn.problems import Qubo

ROUNDS = 24
LABELS = [
    lambda node: node,
    lambda node: node + 1,
    lambda node: 100 + 7 * node,
    lambda node: f"n{node}",
    lambda node: ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ida", "Jo"][node],
    lambda node: divmod(node, 3),
]
WEIGHTS = [
    lambda draw: draw.randint(1, 9),
    lambda draw: float(draw.choice([-3, -1, 1, 2, 5])),
    lambda draw: draw.randint(1, 40) / 8 + 0.0625,
]


def random_graph(draw, weighted):
    size = draw.randint(3, 10)
    shape = nx.gnm_random_graph(size, draw.randint(2, 2 * size), seed=draw.randrange(10**6))
    label, weight = draw.choice(LABELS), draw.choice(WEIGHTS)
    graph = nx.relabel_nodes(shape, label)
    if weighted:
        nx.set_edge_attributes(graph, {edge: weight(draw) for edge in graph.edges}, "weight")
    return graph


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def by(writer, **options):
    return lambda graph: saved(lambda file: writer(graph, file, **options))


def rows(graph):
    return [(u, v, *given.values()) for u, v, given in graph.edges(data=True)]


def table_writers(frames):
    """Each frame as CSV under each of pandas' usual options, and as R's `write.table` has it."""
    for (name, frame), index, sep in itertools.product(frames.items(), (True, False), ",\t; "):
        yield (
            f"{name}-{index=}-{sep=}",
            lambda given, f=frame, i=index, s=sep: f(given).to_csv(index=i, sep=s),
        )
    for name, frame in frames.items():
        yield f"{name}-bare", lambda given, f=frame: f(given).to_csv(index=False, header=False)
        yield f"{name}-headless", lambda given, f=frame: f(given).to_csv(header=False)
        yield f"{name}-r", lambda given, f=frame: as_r(f(given), " ", index_label=False)
        yield f"{name}-r-csv", lambda given, f=frame: as_r(f(given), ",")


def as_r(frame, sep, **options):
    if isinstance(frame.index, pd.RangeIndex):
        frame.index = [str(row + 1) for row in frame.index]
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns = [f"V{column + 1}" for column in frame.columns]
    frame.index, frame.columns = (list(map(str, side)) for side in (frame.index, frame.columns))
    return frame.to_csv(sep=sep, quoting=2, **options)


#: These keep the labels. The first lot lose the nodes without edges.
EDGE_WRITERS = {
    "edgelist": by(nx.write_edgelist),
    "edgelist-commas": by(nx.write_edgelist, delimiter=","),
    "edgelist-tabs": by(nx.write_edgelist, delimiter="\t", data=["weight"]),
    "weighted": by(nx.write_weighted_edgelist),
    "printed": lambda graph: str(list(graph.edges(data=True))),
    "printed-lines": lambda graph: "".join(f"{row}\n" for row in rows(graph)),
    **dict(
        table_writers({"named": nx.to_pandas_edgelist, "rows": lambda g: pd.DataFrame(rows(g))})
    ),
}
# Its header `0 1` is just how a plain list of edges most often begins.
del EDGE_WRITERS["rows-index=False-sep=' '"]
GRAPH_WRITERS = {
    "multiline": by(nx.write_multiline_adjlist),
    "gexf": by(nx.write_gexf),
    "graphml": by(nx.write_graphml),
    "pajek": lambda graph: by(nx.write_pajek)(nx.relabel_nodes(graph, str)),
    "links": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "edges": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges"), indent=2),
    "labelled": lambda graph: nx.to_pandas_adjacency(nx.relabel_nodes(graph, str)).to_csv(),
}
UNWEIGHTED_WRITERS = {
    "adjlist": by(nx.write_adjlist),
    "adjlist-commas": by(nx.write_adjlist, delimiter=","),
    "adjlist-bare": lambda graph: "\n".join(nx.generate_adjlist(graph)) + "\n",
}
NUMBERED_WRITERS = {
    "graph6": by(nx.write_graph6),
    "graph6-bare": by(nx.write_graph6, header=False),
    "sparse6": by(nx.write_sparse6),
    "sparse6-bare": by(nx.write_sparse6, header=False),
}


def lettered(matrix, index=True):
    names = list("abcdefghij"[: len(matrix)])
    return pd.DataFrame(matrix, names if index else None, names)


MATRIX_WRITERS = {
    "npy": lambda q: saved(lambda file: np.save(file, np.asfortranarray(q))),
    "savez": lambda q: saved(lambda file: np.savez_compressed(file, Q=q)),
    "savetxt": lambda q: saved(lambda file: np.savetxt(file, q)),
    "savetxt-g": lambda q: saved(lambda file: np.savetxt(file, q, "%g", header="Q")),
    "savetxt-csv": lambda q: saved(lambda file: np.savetxt(file, q, "%.4f", ",")),
    "mmwrite": lambda q: saved(lambda file: scipy.io.mmwrite(file, sparse.coo_array(q))),
    **{
        kind: lambda q, k=kind: saved(lambda f: sparse.save_npz(f, sparse.coo_array(q).asformat(k)))
        for kind in ("csr", "csc", "coo", "bsr", "dia")
    },
    **dict(
        table_writers(
            {"plain": pd.DataFrame, "lettered": lettered, "headed": lambda q: lettered(q, False)}
        )
    ),
}


def outcomes(read, name, case, **options):
    """(instance, reading) for each seed whose file is not refused. Most must be read."""
    found = []
    for seed in range(ROUNDS):
        instance, content = case(random.Random(f"{name} {seed}"))
        try:
            found.append((instance, read(content, **options), content))
        except InputError:
            continue
    assert len(found) >= ROUNDS // (8 if "headless" in name else 2)
    return found


def assert_same(graph, reading, content):
    if "0,1 is an edge here" in (reading.warning or ""):
        # The same bytes are a header above a graph, and a graph with one edge more.
        graph = nx.compose(graph, nx.Graph([(0, 1)]))
    assert set(map(str, reading.nodes)) == set(map(str, graph)), content
    written = {frozenset(map(str, ends)): w for *ends, w in graph.edges(data="weight", default=1)}
    assert {frozenset(map(str, ends)): w for ends, w in reading.edges.items()} == written, content


@pytest.mark.parametrize(
    "name", EDGE_WRITERS | GRAPH_WRITERS | UNWEIGHTED_WRITERS | NUMBERED_WRITERS
)
def test_graphs(read, name):
    write = (EDGE_WRITERS | GRAPH_WRITERS | UNWEIGHTED_WRITERS | NUMBERED_WRITERS)[name]

    def case(draw):
        graph = random_graph(draw, name in EDGE_WRITERS | GRAPH_WRITERS and draw.random() < 0.5)
        if name in EDGE_WRITERS:
            graph.remove_nodes_from(list(nx.isolates(graph)))
        if name in NUMBERED_WRITERS:
            graph = nx.convert_node_labels_to_integers(graph)
        return graph, write(graph)

    for outcome in outcomes(read, name, case):
        assert_same(*outcome)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("name", MATRIX_WRITERS)
def test_matrices(read, name, quadratic):
    def case(draw):
        q = nx.to_numpy_array(random_graph(draw, quadratic or draw.random() < 0.5))
        if quadratic:
            q += np.diag([draw.randint(-9, 3) for _ in q])
            q = draw.choice([q, np.triu(q), np.triu(q) - 2 * np.tril(q, -1)])
        q = q.astype(int) if draw.random() < 0.5 and not (q % 1).any() else q
        return q, MATRIX_WRITERS[name](q)

    for q, reading, content in outcomes(read, name, case, quadratic=quadratic):
        position = {label: node for node, label in enumerate(reading.nodes)}
        assert len(position) == len(q), content
        found = np.diag(list(reading.nodes.values())) * quadratic
        for (u, v), weight in reading.edges.items():
            found[position[u], position[v]] = weight
        assert (found == np.triu(q) + quadratic * np.tril(q, -1).T).all(), content


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("as_json", [False, True])
def test_dimod(tmp_path, vartype, as_json):
    for seed in range(ROUNDS):
        model = dimod.generators.randint(2 + seed % 5, vartype, low=1, high=9, seed=seed)
        model.offset *= as_json
        text = json.dumps(model.to_serializable()) if as_json else coo.dumps(model, True)
        (path := tmp_path / "model").write_text(text)
        problem = Qubo(as_graph(path, quadratic=True))
        for sample, energy in dimod.ExactSolver().sample(model).data(["sample", "energy"]):
            state = np.array([sample[label] == 1 for label in problem.graph.labels])
            assert problem.objective(state) == energy
