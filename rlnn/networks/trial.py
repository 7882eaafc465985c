"""A first call of somebody's network, which finds its faults and sizes its lazy layers."""

import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.graphs.graph import Graph
from rlnn.networks.network import Network
from rlnn.problems import PROBLEMS

CHAINS = 3


def trial_logits(network: Network) -> Tensor:
    """On two graphs, so that a layer which caches its first graph fails here too."""
    with torch.no_grad(), network.sampling():
        return torch.cat([_logits(network, nodes).cpu() for nodes in (7, 5)])


def _logits(network: Network, nodes: int) -> Tensor:
    fan = Graph.from_edges(
        nodes, [*range(1, nodes), 1], [0] * (nodes - 1) + [2], range(nodes, 0, -1)
    )
    energy = TorchEnergy.of(PROBLEMS["maxcut"](fan).energy, network.device)
    draws = torch.rand(2, nodes, CHAINS, generator=torch.Generator().manual_seed(0))
    states, trace = draws.to(network.device)
    try:
        logits = network(network.prepare(energy), states.round(), trace, trace[0])
    except InputError:
        raise
    except Exception as error:
        count = len(getattr(network, "features", ()))
        hint = f" whose x has {count} columns" if count else ""
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{network.title} fails on a small graph{hint}: {reason}") from error
    got = tuple(logits.shape) if isinstance(logits, Tensor) else type(logits).__name__
    if got != (nodes, CHAINS):
        raise InputError(
            f"{network.title} must return logits in the shape (nodes, chains), here "
            f"({nodes}, {CHAINS}), but returned {got}"
        )
    return logits
