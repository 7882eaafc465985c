"""States a second through the paper's GCN, against a plain GCNConv stack over graph copies.

python scripts/benchmarks/time_network.py
"""

import argparse
import time
from collections.abc import Callable

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data
from torch_geometric.nn import GCNConv

from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.graphs.generators import generate
from rlnn.networks.architectures import build_network
from rlnn.networks.gcn import GCN
from rlnn.problems.independent_set import IndependentSet

FAMILIES = "rb-small", "er-small"
CHAINS = 20
REPEATS = 3


def plain_stack(network: GCN, edge_index: Tensor, states: Tensor) -> Callable[[], Tensor]:
    """The same weights as one would run them with PyG. It too normalises the graph only once."""
    nodes, chains = states.shape
    copies = Batch.from_data_list([Data(edge_index=edge_index, num_nodes=nodes)] * chains)
    width = network.embed.out_features
    convolutions = [GCNConv(width, width, bias=False, cached=True) for _ in network.neighbours]
    for convolution, ours in zip(convolutions, network.neighbours, strict=True):
        convolution.load_state_dict(ours.state_dict())

    def forward() -> Tensor:
        hidden = network.embed(states.T.reshape(-1, 1))
        for own, convolution in zip(network.own, convolutions, strict=True):
            hidden = torch.relu(own(hidden) + convolution(hidden, copies.edge_index)) + hidden
        return network.readout(hidden).view(chains, nodes).T

    return forward


def states_a_second(forward: Callable[[], Tensor]) -> float:
    """Of the fastest call. The first one also fills the caches."""
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        forward()
        seconds.append(time.perf_counter() - started)
    return CHAINS / min(seconds)


@torch.no_grad()
def measure(family: str) -> list[float]:
    energy = TorchEnergy.of(IndependentSet(generate(family, "validation", 0)).energy)
    states = torch.rand(len(energy.linear), CHAINS).round()
    gcn, guided = build_network({"name": "gcn"}), build_network({"name": "guided"})
    gcn.readout.reset_parameters()  # it starts at zero, which would hide any difference
    inputs, prepared = (states, states, torch.zeros(CHAINS)), gcn.prepare(energy)
    guided_prepared = guided.prepare(energy)

    plain = plain_stack(gcn, energy.coupling.edge_index, states)
    torch.testing.assert_close(plain(), gcn(prepared, *inputs), atol=1e-4, rtol=1e-4)
    forms = [
        plain,
        lambda: gcn(prepared, *inputs),
        torch.autocast("cpu")(lambda: gcn(prepared, *inputs)),
        lambda: guided(guided_prepared, *inputs),
    ]
    return [states_a_second(form) for form in forms]


def main() -> None:
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    print(f"{torch.get_num_threads()} threads")
    print("| graph | plain GCNConv | `gcn` | `gcn` in bf16 | `guided` |\n|---|---|---|---|---|")
    for family in FAMILIES:
        plain, *ours = measure(family)
        cells = [f"{rate:.0f} ({rate / plain:.0f}×)" for rate in ours]
        print(f"| {family} | {plain:.1f} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
