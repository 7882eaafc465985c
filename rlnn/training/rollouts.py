"""Rollouts: the states that the current network visits, served as minibatches."""

import math
from collections.abc import Iterator

import numpy as np
import torch

from rlnn.graphs.graph import Graph
from rlnn.models.inference import NetworkProposal
from rlnn.sampling.torch_energy import TorchEnergy
from rlnn.sampling.torch_engine import flip, walk
from rlnn.training.module import RLNNModule, Visits


@torch.no_grad()
def roll_out(
    module: RLNNModule, graph: Graph, chains: int, steps: int, generator: torch.Generator
) -> Visits:
    """The K′ × T′ states from which the network steps, on chains that start from random bits.

    States are kept as booleans and traces in half precision: 3 bytes for each node of each state.
    """
    energy = TorchEnergy.of(module.pose(graph).energy, module.device)
    propose = NetworkProposal(module.network, energy)
    zeros = energy.linear.new_zeros(graph.nodes, chains)
    first = flip(zeros, zeros + 0.5, generator)
    states = zeros.new_empty(graph.nodes, steps, chains, dtype=torch.bool)
    trace = torch.empty_like(states, dtype=torch.float16)
    states[:, 0] = trace[:, 0] = first
    times = [step / steps for step in range(steps)]
    for index, step in enumerate(walk(energy, propose, first, times[:-1], generator), 1):
        states[:, index], trace[:, index] = step.states, propose.trace
    time = zeros.new_tensor(times).repeat_interleave(chains)
    return Visits(energy, propose.prepared, states.flatten(1), trace.flatten(1), time, generator)


def minibatches(
    rollouts: list[Visits], size: int, count: int, rng: np.random.Generator
) -> Iterator[Visits]:
    """`count` minibatches of `size` states, from each graph in turn.

    A minibatch keeps to one graph, so that one product with its matrix serves all of the states.
    No state of a graph comes again until all have been served.
    """
    total, turns = len(rollouts[0].time), math.ceil(count / len(rollouts))
    passes = math.ceil(size * turns / total)
    orders = [np.concatenate([rng.permutation(total) for _ in range(passes)]) for _ in rollouts]
    for index in range(count):
        turn, graph = divmod(index, len(rollouts))
        yield _select(rollouts[graph], orders[graph][turn * size : (turn + 1) * size])


def _select(visits: Visits, columns: np.ndarray) -> Visits:
    index, dtype = torch.as_tensor(columns, device=visits.time.device), visits.time.dtype
    return visits._replace(
        states=visits.states[:, index].to(dtype),
        trace=visits.trace[:, index].to(dtype),
        time=visits.time[index],
    )
