import sys

import networkx as nx
import pytest
import torch
from torch_geometric import nn as pyg

import rlnn
from rlnn import Graph, InputError, InputWarning
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks.architectures import build_network
from rlnn.networks.exported import TrainedNetwork, load_network, save_network
from rlnn.networks.trial import trial_logits
from rlnn.problems import PROBLEMS

PATH = Graph.from_edges(3, [0, 1], [1, 2], [1, -3])
STATES = torch.tensor([[1.0, 0], [1, 0], [0, 1]])


class Spy(torch.nn.Module):
    def forward(self, x, edge_index, edge_weight, batch):
        self.seen = x, edge_index, edge_weight, batch
        return x[:, 0]


def call(network, problem="maxcut", graph=PATH):
    energy = TorchEnergy.of(PROBLEMS[problem](graph).energy)
    return network(network.prepare(energy), STATES, STATES, torch.tensor([0, 0.75]))


def saved(network, path, **spec):
    network.spec |= spec
    save_network(TrainedNetwork(network, "mis", 1.02, 2, 3), path / "model.safetensors")
    return path / "model.safetensors"


def test_a_module_gets_a_copy_of_the_graph_for_each_chain():
    spy = Spy()
    assert torch.equal(call(build_network(spy, ["state", "drop", "time"])), 8 * (STATES - 1))
    x, edge_index, edge_weight, batch = spy.seen
    drops = PROBLEMS["maxcut"](PATH).energy.drops(STATES.T.numpy()) / 4  # the mean coupling
    assert x[:, 1].tolist() == pytest.approx(drops.ravel())
    assert x[:, 2].tolist() == [-1] * 3 + [0.5] * 3
    assert edge_index.tolist() == [[0, 1, 1, 2, 3, 4, 4, 5], [1, 0, 2, 1, 4, 3, 5, 4]]
    assert edge_weight.tolist() == [0.5, 0.5, -1.5, -1.5] * 2
    assert batch.tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("problem", ["mis", "clique", "maxcut"])
def test_plain_edges_weigh_1_in_every_problem(problem):
    spy = Spy()
    call(build_network(spy), problem, Graph.from_edges(3, [0, 1], [1, 2]))
    assert spy.seen[2].tolist() == pytest.approx([1] * 8)


def test_a_hidden_gradient_is_never_computed(monkeypatch):
    monkeypatch.delattr(TorchEnergy, "gradient")
    assert call(build_network(Spy(), ["state", "degree"])).shape == STATES.shape


@pytest.mark.parametrize("kind", [pyg.GraphSAGE, pyg.GIN])
def test_the_sparse_matrix_gives_the_logits_and_gradients_of_the_edge_list(kind):
    network, outcomes = build_network(kind(-1, 8, 2, 1)), []
    assert network._takes_matrix
    for network._takes_matrix in (True, False):
        logits = call(network, graph=Graph.from_edges(3, [0], [1]))
        outcomes.append([logits, *torch.autograd.grad(logits.square().sum(), network.parameters())])
    torch.testing.assert_close(*outcomes)


@pytest.mark.parametrize("kind", [pyg.GCN, pyg.GraphSAGE, pyg.GIN, pyg.GAT, pyg.EdgeCNN])
def test_pygs_plain_models_are_rebuilt_from_the_file(kind, tmp_path):
    network = build_network(kind(-1, 8, 2, 1, norm="batch_norm", dropout=0.5, jk="cat"))
    assert call(network).isfinite().all()  # with a negative weight
    assert torch.equal(
        trial_logits(load_network(saved(network, tmp_path)).network), trial_logits(network)
    )


def test_an_object_that_cannot_be_rebuilt_is_given_again(tmp_path):
    network = build_network(pyg.GraphSAGE(-1, 8, 2, 1, aggr="max"), ["state", "time"])
    path = saved(network, tmp_path)
    with pytest.raises(InputError, match="an instance as network="):
        load_network(path)
    loaded = load_network(path, network=pyg.GraphSAGE(-1, 8, 2, 1, aggr="max"))
    assert torch.equal(trial_logits(loaded.network), trial_logits(network))
    with pytest.raises(InputError, match="its weights do not fit"):
        load_network(path, network=pyg.GraphSAGE(-1, 4, 2, 1))


@pytest.mark.parametrize("named", [None, "torch.nn.Linear"])
@pytest.mark.parametrize("path", ["this.Net", "torch_geometric.nn.Sequential"])
def test_a_file_gets_no_other_class_imported(path, named, tmp_path):
    file = saved(build_network(Spy()), tmp_path, class_path=path, init_args={"a": 1})
    with pytest.raises(InputError, match="loading imports no code"):
        rlnn.solve(PATH, "mis", checkpoint=file, network=named)
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    ("module", "message"),
    [
        (pyg.GIN(-1, 8, 2), r"GIN must return a logit for each node.*\(21, 8\)"),
        (pyg.GIN(3, 8, 2, 1), "fails on a small graph whose x has 7 columns"),
        (pyg.GCN(-1, 8, 2, 1, cached=True), "fails on a small graph"),
    ],
)
def test_a_faulty_network_is_refused_at_once(module, message):
    with pytest.raises(InputError, match=message):
        rlnn.RLNNModule(network=module)


@pytest.mark.filterwarnings("error::rlnn.InputWarning")
@pytest.mark.parametrize(
    ("problem", "matter"), [("maxcut", "edges"), ("mis", "nodes"), ("clique", "nodes")]
)
def test_the_papers_gcn_warns_of_the_weights_that_matter(problem, matter):
    def solve(weighted, name="gcn"):
        graph = nx.path_graph(4)
        getattr(graph, weighted)[(0, 1) if weighted == "edges" else 0]["weight"] = 3
        rlnn.solve(graph, problem, checkpoint=rlnn.RLNNModule(problem, {"name": name}), steps=1)

    with pytest.warns(InputWarning, match="the network gcn sees no weights"):
        solve(matter)
    solve(matter, "guided")
    solve("nodes" if matter == "edges" else "edges")


class Weighted(torch.nn.Module):
    def __init__(self, layer):
        super().__init__()
        self.layer = layer

    def forward(self, x, edge_index, edge_weight):
        return self.layer(x, edge_index, edge_weight).relu().sum(dim=1)


@pytest.mark.parametrize(
    ("name", "arguments", "unsigned"),
    [
        *((name, (7, 2), True) for name in ("GCNConv", "TAGConv", "SGConv", "ARMAConv")),
        ("ChebConv", (7, 2, 2), True),
        ("APPNP", (2, 0.1), True),
        ("LGConv", (), True),
        ("GraphConv", (7, 2), False),
    ],
)
def test_only_layers_that_normalise_by_degree_lose_the_signs(name, arguments, unsigned):
    network = build_network(Weighted(getattr(pyg, name)(*arguments)))
    star = rlnn.Graph.from_edges(5, [0, 0, 0, 0], [1, 2, 3, 4], [-3, -3, -3, 1])
    prepared = network.prepare(TorchEnergy.of(PROBLEMS["maxcut"](star).energy, "cpu"))
    states = torch.eye(5)
    assert network(prepared, states, states, torch.zeros(5)).isfinite().all()
    assert bool((prepared.edge_weight > 0).all()) == unsigned
