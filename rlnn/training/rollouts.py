"""Rollouts: the states that the current network visits, served as minibatches."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks.network import Network
from rlnn.samplers.loop import flip, walk
from rlnn.samplers.rlnn import NetworkProposal

#: The half precision that each of a trainer's precisions allows sampling. The others allow none.
HALVES: dict[object, torch.dtype] = {"16-mixed": torch.float16, "bf16-mixed": torch.bfloat16}


class Visits(NamedTuple):
    """States that chains visited on one graph, or on a union of graphs, a column each."""

    energy: TorchEnergy
    prepared: Any
    states: Tensor
    trace: Tensor
    time: Tensor
    #: The source of whatever is drawn for these states.
    generator: torch.Generator


@torch.no_grad()
def roll_out(
    network: Network,
    energy: TorchEnergy,
    chains: int,
    steps: int,
    generator: torch.Generator,
    half: torch.dtype | None = None,
) -> Visits:
    """The K′ × T′ states from which the network steps, on chains that start from random bits.

    States are kept as booleans and traces in half precision: 3 bytes for each node of each state.
    """
    propose = NetworkProposal(network, energy, half)
    zeros = energy.linear.new_zeros(len(energy.linear), chains)
    first = flip(zeros, zeros + 0.5, generator)
    states = zeros.new_empty(len(zeros), steps, chains, dtype=torch.bool)
    trace = torch.empty_like(states, dtype=torch.float16)
    states[:, 0] = trace[:, 0] = first
    times = [step / steps for step in range(steps - 1)]
    with network.sampling():
        for index, step in enumerate(walk(energy, propose, first, times, generator), 1):
            assert propose.trace is not None
            states[:, index], trace[:, index] = step.states, propose.trace
    step_numbers = torch.arange(steps, dtype=zeros.dtype, device=zeros.device)
    time = step_numbers.repeat_interleave(chains) / steps
    return Visits(energy, propose.prepared, states.flatten(1), trace.flatten(1), time, generator)


def minibatches(
    rollouts: list[Visits], size: int, count: int, rng: np.random.Generator
) -> Iterator[Visits]:
    """`count` minibatches of `size` states, from each rollout in turn.

    A minibatch keeps to one rollout, so that one product with its matrix serves all of the states.
    No state of a rollout comes again until all have been served.
    """
    total, turns = len(rollouts[0].time), math.ceil(count / len(rollouts))
    passes = math.ceil(size * turns / total)
    drawn = [np.concatenate([rng.permutation(total) for _ in range(passes)]) for _ in rollouts]
    # One copy to the device, since each copy waits for it.
    orders = torch.as_tensor(np.stack(drawn), device=rollouts[0].time.device)
    for index in range(count):
        turn, rollout = divmod(index, len(rollouts))
        yield select(rollouts[rollout], orders[rollout, turn * size : (turn + 1) * size])


def select(visits: Visits, columns: Tensor) -> Visits:
    """Some of a rollout's states, in the energy's dtype again."""
    dtype = visits.time.dtype
    return visits._replace(
        states=visits.states[..., columns].to(dtype),
        trace=visits.trace[..., columns].to(dtype),
        time=visits.time[columns],
    )
