"""Runs a user's network on small graphs, to report its errors early and size its lazy layers."""

from dataclasses import replace

import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.graphs.graph import Graph
from rlnn.networks.network import Network, logits_and_trace
from rlnn.problems import PROBLEMS

CHAINS = 3


def trial_logits(network: Network) -> Tensor:
    """Use two graphs, so that a layer which caches its first graph fails here too."""
    fans = (
        Graph.from_edges(n, [*range(1, n), 1], [0] * (n - 1) + [2], range(n, 0, -1)) for n in (7, 5)
    )
    return torch.cat([_logits(network, fan).cpu() for fan in fans])


def fails_on_negative_weights(network: Network) -> bool:
    """Whether the logits are not finite once a node's total weight is negative or zero."""
    signed = Graph.from_edges(7, [0, 0, 0, 0, 4, 5], [1, 2, 3, 4, 5, 6], [-1, -1, -1, -1, -1, 1])
    return not _logits(network, signed).isfinite().all()


def _logits(network: Network, graph: Graph) -> Tensor:
    nodes = graph.nodes
    energy = TorchEnergy.of(PROBLEMS["maxcut"](graph).energy, network.device)
    draws = torch.rand(2, nodes, CHAINS, generator=torch.Generator().manual_seed(0))
    states, trace = draws.to(network.device)
    if network.feature_columns:
        rows = torch.arange(nodes * network.feature_columns, device=network.device).sin()
        energy = replace(energy, features=rows.view(nodes, -1))
    try:
        with torch.no_grad(), network.sampling():
            chains = states.round(), network.first_trace(trace), trace[0]
            logits, _ = logits_and_trace(network, network.prepare(energy), *chains)
    except InputError:
        raise
    except Exception as error:
        count = len(getattr(network, "features", ()))
        hint = f" whose x has {count + network.feature_columns} columns" if count else ""
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{network.title} fails on a small graph{hint}: {reason}") from error
    got = tuple(logits.shape) if isinstance(logits, Tensor) else type(logits).__name__
    if got != (nodes, CHAINS):
        raise InputError(
            f"{network.title} must return logits in the shape (nodes, chains), here "
            f"({nodes}, {CHAINS}), but returned {got}"
        )
    return logits
