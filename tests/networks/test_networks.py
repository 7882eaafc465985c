from dataclasses import replace

import numpy as np
import pytest
import torch

from rlnn import Graph, InputError
from rlnn.base.run import Run
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks.architectures import ARCHITECTURES, build_network
from rlnn.problems import PROBLEMS
from rlnn.samplers.loop import sample
from rlnn.samplers.rlnn import RLNN

FOR_BITS = sorted(ARCHITECTURES.keys() - {"choices", "edges"})

NODES, CHAINS = 12, 3


def random_network(name, **options):
    torch.manual_seed(0)
    network = build_network({"name": name, "layers": 2, "width": 8, **options})
    for weight in network.parameters():
        torch.nn.init.normal_(weight, std=0.4)
    return network.requires_grad_(False)


def random_graph(edges=20):
    rng = np.random.default_rng(0)
    ends = rng.integers(NODES - 1, size=(2, edges))  # the last node has no edge
    return Graph.from_edges(NODES, *ends, rng.uniform(1, 2, edges), rng.uniform(1, 2, NODES))


def random_chains():
    torch.manual_seed(1)
    return torch.rand(NODES, CHAINS).round(), torch.rand(NODES, CHAINS), torch.rand(CHAINS)


def logits(network, problem, graph, states, trace, time):
    energy = TorchEnergy.of(PROBLEMS[problem](graph).energy)
    return network(network.prepare(energy), states, trace, time)


@pytest.mark.parametrize("problem", ["mis", "clique", "maxcut"])
@pytest.mark.parametrize("edges", [8, 80])
def test_the_gcn_is_the_papers_formula(problem, edges):
    network, graph, chains = random_network("gcn"), random_graph(edges), random_chains()
    looped = torch.tensor(graph.on_arcs(1).toarray()).float() + torch.eye(NODES)
    root = torch.diag(looped.sum(dim=1) ** -0.5)

    hidden = network.embed(chains[0].T[..., None])
    for own, neighbours in zip(network.own, network.neighbours, strict=True):
        u, v = own.weight, neighbours.lin.weight
        hidden = torch.relu(hidden @ u.T + root @ looped @ root @ hidden @ v.T) + hidden
    expected = network.readout(hidden)[..., 0].T

    torch.testing.assert_close(logits(network, problem, graph, *chains), expected)


def test_the_default_gcn_has_the_papers_size():
    assert build_network({"name": "gcn"}).spec == {"name": "gcn", "layers": 5, "width": 128}


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("scale", [1e-100, 1e-3, 1e6, 1e100])
def test_the_guided_network_ignores_the_scale_of_the_weights(problem, scale):
    network, graph, chains = random_network("guided"), random_graph(), random_chains()
    scaled = Graph(scale * graph.adjacency, scale * graph.node_weights, graph.labels)
    outputs = [logits(network, problem, each, *chains) for each in (graph, scaled)]
    torch.testing.assert_close(*outputs, atol=1e-3, rtol=1e-4)


def test_the_guided_network_sees_node_weights_trace_and_time():
    network, graph = random_network("guided"), random_graph()
    states, trace, time = random_chains()
    usual = logits(network, "qubo", graph, states, trace, time)
    for changed in [
        (replace(graph, node_weights=-graph.node_weights), states, trace, time),
        (graph, states, 1 - trace, time),
        (graph, states, trace, 1 - time),
    ]:
        assert not torch.allclose(logits(network, "qubo", *changed), usual, atol=0.01)


@pytest.mark.parametrize("name", FOR_BITS)
def test_chains_do_not_see_each_other(name):
    network, graph, chains = random_network(name), random_graph(), random_chains()
    alone = logits(network, "clique", graph, *(part[..., :1] for part in chains))
    together = logits(network, "clique", graph, *chains)
    torch.testing.assert_close(together[:, :1], alone, atol=1e-4, rtol=1e-4)


def test_a_proposal_keeps_a_running_mean_of_the_states():
    energy = TorchEnergy.of(PROBLEMS["mis"](random_graph()).energy)
    sampler, ones = RLNN(random_network("guided", memory=0.75)), torch.ones(NODES, CHAINS)
    memory = sampler.begin(energy, ones, None)
    for bit in 1, 0, 0:
        _, memory = sampler.step(energy, bit * ones, memory, 0.0, None)
    assert (memory.trace == 0.75**2).all()


@pytest.mark.parametrize("name", FOR_BITS)
@pytest.mark.parametrize("problem", ["mis", "clique", "maxcut"])
@pytest.mark.parametrize("nodes", [0, 1, 4])
def test_graphs_without_edges(name, problem, nodes):
    instance = PROBLEMS[problem](Graph.from_edges(nodes, [], []))
    samples = sample(RLNN(random_network(name)), TorchEnergy.of(instance.energy), CHAINS, 2, Run(0))
    assert samples.states.shape == (CHAINS, nodes)
    assert np.isfinite(samples.energies).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"name": "os.system"}, "choose from choices, edges, gcn, guided"),
        ({"layers": 2}, "unknown network name None"),
        ({"name": "gcn", "trials": 2}, "no option 'trials'; choose from layers, width"),
        ({"name": "gcn", "width": 0}, "network.width"),
        ({"name": "guided", "trials": 1.5}, "network.trials"),
        ({"name": "guided", "memory": 1}, "network.memory"),
    ],
)
def test_a_bad_spec_is_refused_by_name(spec, message):
    with pytest.raises(InputError, match=message):
        build_network(spec)
