"""The fused kernel against the torch network whose arithmetic it repeats."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import torch

import rlnn
from rlnn.base.run import Run
from rlnn.networks.architectures import build_network
from rlnn.networks.checkpoint import as_arrays
from rlnn.problems import PROBLEMS
from rlnn.samplers.compiled.guided.driver import GuidedChains, pack_weights, run_guided
from rlnn.simd.loops import new_cursor

NODES = 37
SPECS = [
    {"name": "guided"},
    {"name": "guided", "layers": 2, "width": 5, "trials": 6, "instance_features": True},
]


def random_network(spec):
    torch.manual_seed(0)
    network = build_network(spec)
    for weight in network.parameters():
        torch.nn.init.normal_(weight, std=0.3)
    return network, pack_weights(network.spec, as_arrays(network.state_dict()))


def random_energy(problem, scale=1.0):
    rng = np.random.default_rng(0)
    weights = scale * rng.normal(size=150), scale * rng.uniform(1, 3, NODES)
    return PROBLEMS[problem](
        rlnn.Graph.from_edges(NODES, *rng.integers(NODES, size=(2, 150)), *weights)
    ).energy


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(
    ("problem", "scale"), [("mis", 1), ("clique", 3), ("maxcut", 1e20), ("qubo", 1)]
)
@torch.no_grad()
def test_the_logits_are_those_of_torch_at_each_step(spec, problem, scale):
    (network, weights), energy = random_network(spec), random_energy(problem, scale)
    chains = GuidedChains(weights, energy, Run(0).first_states(4, NODES), 0)
    advance, prepared, trace = chains.stepper(), network.prepare(energy.on("cpu", 2)), None
    for step, time in enumerate([0.0, 0.3, 0.9]):
        states = torch.tensor(chains.groups.spins.reshape(-1, 4)[:NODES] > 0).float()
        trace = states if trace is None else trace
        expected = network(prepared, states, trace, torch.full((4,), time))
        advance(step, np.array([time]), np.zeros(2), new_cursor())
        assert chains.scratch.logits.reshape(-1, 4)[:NODES] == pytest.approx(
            expected.numpy(), abs=2e-3
        )
        trace = network.remember(trace, states)


def test_bits_flip_as_often_as_their_logits_say():
    (_, weights), energy, count = random_network(SPECS[0]), random_energy("maxcut"), 8000
    state = np.arange(NODES) % 3 == 0
    chains = GuidedChains(weights, energy, np.tile(state, (count, 1)), 0)
    chains.stepper()(0, np.array([0.5]), np.zeros(2), new_cursor())
    flipped = (chains.groups.spins.reshape(count // 4, -1, 4)[:, :NODES] > 0) != state[:, None]
    chances = torch.tensor(chains.scratch.logits[: 4 * NODES : 4]).sigmoid().numpy()
    assert flipped.mean(axis=(0, 2)) == pytest.approx(chances, abs=0.02)


@pytest.mark.parametrize("problem", ["clique", "qubo"])
def test_it_keeps_each_chains_best_state_on_any_number_of_threads(problem):
    (_, weights), energy = random_network(SPECS[1]), random_energy(problem)
    one, three = (run_guided(weights, energy, 10, 30, Run(0, threads)) for threads in (1, 3))
    assert np.array_equal(one.states, three.states)
    assert (one.states.shape, len(one.energies)) == ((10, NODES), 31)
    assert energy.value(one.states).min() == pytest.approx(one.energies[-1], rel=1e-5)


@torch.no_grad()
def test_with_instance_features_a_clique_is_an_independent_set_of_the_complement():
    (network, _), graph = random_network(SPECS[1]), nx.gnp_random_graph(12, 0.4, seed=0)
    states, logits = torch.rand(12, 3).round(), []
    for problem, edges in ("clique", graph.edges), ("mis", nx.complement(graph).edges):
        energy = PROBLEMS[problem](rlnn.Graph.from_edges(12, *np.array(edges).T)).energy
        logits.append(network(network.prepare(energy.on("cpu", 2)), states, states, torch.zeros(3)))
    torch.testing.assert_close(*logits, atol=1e-3, rtol=0)


@pytest.mark.parametrize("nodes", [0, 1, 5])
def test_graphs_without_edges(nodes):
    result = rlnn.solve(rlnn.Graph.from_edges(nodes, [], []), "mis", checkpoint="general")
    assert (result.objective, result.settings["engine"]) == (nodes, "compiled")


def test_the_engine_can_be_chosen_and_other_networks_stay_on_torch():
    graph, gcn = nx.petersen_graph(), rlnn.RLNNModule("mis", {"name": "gcn", "width": 2}, steps=2)
    assert (
        rlnn.solve(graph, "mis", checkpoint="general", engine="torch", steps=2).settings["engine"]
        == "torch"
    )
    assert rlnn.solve(graph, "mis", checkpoint=gcn).settings["engine"] == "torch"
    with pytest.raises(rlnn.InputError, match="compiled engine runs only the guided network"):
        rlnn.solve(graph, "mis", checkpoint=gcn, engine="compiled")


def test_a_shipped_network_solves_without_torch():
    code = (
        "import sys, rlnn; result = rlnn.solve([(0, 1), (1, 2)], 'mis', checkpoint='general');"
        "assert result.objective == 2 and 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
