"""Rollouts: the states that the current network visits, served as minibatches."""

import math
from collections.abc import Iterator

import numpy as np
import torch

from rlnn.langevin.network import Network
from rlnn.langevin.rlnn import NetworkProposal
from rlnn.langevin.torch_energy import TorchEnergy
from rlnn.langevin.torch_engine import flip, walk
from rlnn.training.module import Visits


@torch.no_grad()
def roll_out(
    network: Network, energy: TorchEnergy, chains: int, steps: int, generator: torch.Generator
) -> Visits:
    """The K′ × T′ states from which the network steps, on chains that start from random bits.

    States are kept as booleans and traces in half precision: 3 bytes for each node of each state.
    """
    propose = NetworkProposal(network, energy)
    zeros = energy.linear.new_zeros(len(energy.linear), chains)
    first = flip(zeros, zeros + 0.5, generator)
    states = zeros.new_empty(len(zeros), steps, chains, dtype=torch.bool)
    trace = torch.empty_like(states, dtype=torch.float16)
    states[:, 0] = trace[:, 0] = first
    times = [step / steps for step in range(steps - 1)]
    for index, step in enumerate(walk(energy, propose, first, times, generator), 1):
        assert propose.trace is not None
        states[:, index], trace[:, index] = step.states, propose.trace
    step_numbers = torch.arange(steps, dtype=zeros.dtype, device=zeros.device)
    time = step_numbers.repeat_interleave(chains) / steps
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
        columns = orders[graph][turn * size : (turn + 1) * size]
        yield select(rollouts[graph], torch.as_tensor(columns, device=rollouts[graph].time.device))


def select(visits: Visits, columns: torch.Tensor) -> Visits:
    """Some of a rollout's states, in the energy's dtype again."""
    dtype = visits.time.dtype
    return visits._replace(
        states=visits.states[:, columns].to(dtype),
        trace=visits.trace[:, columns].to(dtype),
        time=visits.time[columns],
    )
