"""What users hold in their hands: dicts, lists, DataFrames, tensors and dimod's models."""

import itertools
import subprocess
import sys

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import torch
from torch_geometric.data import Data

import rlnn
from rlnn.base.errors import InputError
from rlnn.formats.inputs import as_graph
from rlnn.problems import Qubo

Q = np.array([[-3, 2, 0], [1, -2, 4], [0, 0, 5]])
ENTRIES = {("abc"[i], "abc"[j]): Q[i, j] for i, j in zip(*Q.nonzero(), strict=True)}
FRAME = pd.DataFrame(Q, list("abc"), list("abc"))
PAIRS = [(1, 2), (2, 3), (3, 4), (4, 5)]


@pytest.mark.parametrize(
    ("source", "labels"),
    [
        (ENTRIES, "abc"),
        ([(*pair, value) for pair, value in ENTRIES.items()], "abc"),
        (Q.tolist(), range(3)),
        (list(Q), range(3)),
        (FRAME, "abc"),
        (FRAME[list("cab")], "abc"),
        (FRAME.reset_index(drop=True), "abc"),
        (FRAME.stack(), "abc"),
        (FRAME.stack().rename_axis(["i", "j"]).reset_index(name="value"), "abc"),
        (pd.DataFrame(Q), range(3)),
        (torch.tensor(Q), range(3)),
        (torch.tensor(Q, dtype=torch.bfloat16, requires_grad=True), range(3)),
        (torch.tensor(Q).to_sparse(), range(3)),
        (dimod.BQM.from_qubo(ENTRIES), "abc"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_each_object_gives_the_same_polynomial(source, labels):
    problem = Qubo(as_graph(source, quadratic=True))
    order = [list(labels).index(label) for label in problem.graph.labels]
    for x in map(np.array, itertools.product([False, True], repeat=3)):
        assert problem.objective(x[order]) == x @ Q @ x


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_objective_of_a_dimod_model_is_its_energy(vartype, maximize):
    model = dimod.generators.gnm_random_bqm(list("abcdefg"), 12, vartype, random_state=1)
    model.offset = 12.5
    result = rlnn.solve(model, "qubo", maximize=maximize, time_limit=0.1)
    off = min(model.vartype.value)
    sample = {label: 1 if label in result.solution else off for label in model.variables}
    energies = dimod.ExactSolver().sample(model).record.energy
    best = energies.max() if maximize else energies.min()
    assert (result.objective, model.energy(sample)) == pytest.approx((best, best))
    assert result.history[-1][1] == result.objective


def test_a_dict_with_its_offset():
    assert as_graph((ENTRIES, 7), quadratic=True).offset == 7


@pytest.mark.parametrize(
    "source",
    [
        PAIRS,
        set(PAIRS),
        [list(pair) for pair in PAIRS],
        list(np.array(PAIRS)),
        [tuple(pair) for pair in torch.tensor(PAIRS)],
        dict.fromkeys(PAIRS, 1),
        nx.Graph(PAIRS).edges,
        nx.MultiGraph(PAIRS).edges,
        nx.Graph(PAIRS).edges(data=True),
        pd.DataFrame(PAIRS),
        nx.to_pandas_edgelist(nx.Graph(PAIRS)),
        nx.to_pandas_adjacency(nx.Graph(PAIRS)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_each_object_gives_the_same_graph(source):
    graph = as_graph(source)
    assert graph.labels == [1, 2, 3, 4, 5]
    assert (graph.adjacency.toarray() == nx.to_numpy_array(nx.Graph(PAIRS))).all()


def test_tuples_are_edges_even_where_they_make_a_square():
    assert as_graph([(0, 1), (1, 2)]).nodes == 3
    assert as_graph([(0, 1, 5), (1, 2, 3), (2, 3, 1)]).adjacency.sum() == 18


@pytest.mark.parametrize(
    ("source", "quadratic", "message"),
    [
        ([[0, 1], [1, 2]], False, "could be a matrix or a list of edges"),
        ([[0, 1, 5], [1, 2, 3], [2, 3, 1]], False, "could be a matrix or a list of edges"),
        ([(0, 0, -1), (0, 1, 2), (1, 1, -1)], True, "could be a matrix or a list of edges"),
        (pd.DataFrame([[0, 1], [1, 2]]), False, "could be a matrix or a list of edges"),
        (torch.tensor([[0, 1], [1, 2]]), False, "could be a matrix or an edge_index"),
        (torch.zeros(2, 5), False, "must be square"),
        (PAIRS, True, "Q must be a square matrix"),
        ([[1, 2], [3]], True, "1 or 2 entries"),
        ([(1, 2, 3, 4)], False, "neither a pair"),
        ([(1, None)], False, "missing"),
        ([([1], 2)], False, "hashable"),
        ([1, 2], False, "must hold pairs"),
        ([], False, "empty"),
        ({0: [1, 2]}, False, "networkx.Graph"),
        ({"a": 1.0}, True, r"linear term as \(u, u\)"),
        ({(0, 1): "x"}, True, "not a real number"),
        ({(0, 1): np.nan}, True, "not finite"),
        (({0: 1}, {(0, 1): 2}), True, "from_ising"),
        (FRAME.rename(columns={"c": "z"}), True, "no row is called 'z'"),
        (FRAME.iloc[:2], True, "must be square"),
        (dimod.BQM.from_qubo(ENTRIES), False, "for the problem qubo"),
        (dimod.ConstrainedQuadraticModel(), True, "cannot read a graph"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_what_could_mean_two_things_or_none(source, quadratic, message):
    with pytest.raises(InputError, match=message):
        as_graph(source, quadratic=quadratic)


def test_reading_imports_no_library_that_the_object_is_not_from():
    code = (
        "import sys; from rlnn.formats.inputs import as_graph; as_graph([(0, 1)]); "
        "assert not {'pandas', 'torch', 'dimod', 'networkx'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_pygs_features_and_labels_are_kept_if_they_are_of_the_nodes():
    edges = {"edge_index": torch.tensor([[0, 1], [1, 0]]), "num_nodes": 3}
    graph = as_graph(Data(x=torch.tensor([4, 5, 6]), y=torch.tensor([[1.0], [0], [1]]), **edges))
    assert (graph.features.tolist(), graph.reference.tolist()) == ([[4], [5], [6]], [1, 0, 1])
    for x, y in (["a", "b", "c"], torch.tensor([7])), (torch.eye(3).to_sparse(), torch.rand(3)):
        graph = as_graph(Data(x=x, y=y, **edges))
        assert (graph.features, graph.reference) == (None, None)
