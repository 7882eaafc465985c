"""Rollouts: the states that the current network visits, served as minibatches."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from rlnn.energies.tensors.interface import TensorEnergy
from rlnn.networks.network import Network
from rlnn.samplers.loop import walk
from rlnn.samplers.rlnn import RLNN

#: The type in which a network may sample, under each of the Trainer's mixed precisions.
HALVES: dict[object, torch.dtype] = {"16-mixed": torch.float16, "bf16-mixed": torch.bfloat16}


class Visits(NamedTuple):
    """States that chains visited on one graph, or on a union of graphs, as the network saw them.

    The last axis of `states`, `trace` and `time` runs over the states.
    """

    energy: TensorEnergy
    prepared: Any
    states: Tensor
    trace: Tensor
    time: Tensor
    #: The source of whatever is drawn for these states.
    generator: torch.Generator


@torch.no_grad()
def roll_out(
    network: Network,
    energy: TensorEnergy,
    chains: int,
    steps: int,
    generator: torch.Generator,
    half: torch.dtype | None = None,
) -> Visits:
    """The K′ × T′ states from which the network steps, on chains that start at random.

    States are kept as booleans and traces in half precision: 3 bytes for each node of each state.
    """
    sampler, first = RLNN(network, half), energy.random_states(chains, generator)
    memory, times = sampler.begin(energy, first, generator), [step / steps for step in range(steps)]
    states, traces = [energy.encode(first).bool()], [memory.trace.half()]
    with network.sampling():
        for step in walk(sampler, energy, first, memory, times[:-1], generator):
            states.append(energy.encode(step.states).bool())
            traces.append(step.memory.trace.half())
    time = (
        torch.arange(steps, dtype=first.dtype, device=first.device).repeat_interleave(chains)
        / steps
    )
    return Visits(
        energy, memory.prepared, torch.cat(states, -1), torch.cat(traces, -1), time, generator
    )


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
