"""Rollouts: the states that the current network visits, served as minibatches."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.energies.tensors.interface import TensorEnergy
from rlnn.networks.network import Network, logits_and_trace
from rlnn.networks.plain import PlainNetwork
from rlnn.samplers.loop import DESCENT_STEPS, walk
from rlnn.samplers.rlnn import RLNN

#: The type in which a network may sample, under each of the Trainer's mixed precisions.
HALVES: dict[object, torch.dtype] = {"16-mixed": torch.float16, "bf16-mixed": torch.bfloat16}


class Recurrence(NamedTuple):
    """How to serve the traces of a recurrent network."""

    #: The axis of the trace that runs over the states.
    axis: int
    #: If `remember` has weights: the states one step earlier. The trace is then one step earlier
    #: too, so that an update can repeat that step with a gradient.
    previous: Tensor | None


class Visits(NamedTuple):
    """States that chains visited on one graph, or on a union of graphs, as the network saw them.

    The last axis of `states`, `trace` and `time` runs over the states, unless `recurrence` says
    otherwise.
    """

    energy: TensorEnergy
    prepared: Any
    states: Tensor
    trace: Tensor
    time: Tensor
    #: The source of whatever is drawn for these states.
    generator: torch.Generator
    #: The reference solution as one state, in the form of `states`, if every graph has one.
    reference: Tensor | None = None
    recurrence: Recurrence | None = None
    #: In a mix of sources, the one that these graphs are from.
    source: str | None = None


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

    Bits are kept as booleans and their traces in half precision: 3 bytes for each node of each
    state. The traces of tours, and those of a recurrent network, are kept as they are.
    """
    sampler, first = RLNN(network, half), energy.random_states(chains, generator)
    memory, times = sampler.begin(energy, first, generator), [step / steps for step in range(steps)]
    encoded = energy.encode(first)
    with network.sampling():
        axis, is_learned = _recurrence(network, memory.prepared, encoded[..., :1])
        compact = energy.compact_dtype
        kept = Tensor.half if axis is None and compact == torch.bool else Tensor.clone
        states, traces = [encoded.to(compact)], [kept(memory.trace)]
        for step in walk(sampler, energy, first, memory, times[:-1], generator):
            states.append(energy.encode(step.states).to(compact))
            traces.append(kept(step.memory.trace))
    # A first trace of another shape than the later ones cannot share a minibatch with them.
    start = int(traces[0].shape != traces[-1].shape)
    served, end = start + is_learned, steps - is_learned
    if served >= steps:
        raise InputError(f"{network.title} needs data.steps of at least 3")
    time = torch.arange(served, steps, dtype=first.dtype, device=first.device) / steps
    previous = torch.cat(states[start:end], -1) if is_learned else None
    return Visits(
        energy,
        memory.prepared,
        torch.cat(states[served:], -1),
        torch.cat(traces[start:end], -1 if axis is None else axis),
        time.repeat_interleave(chains),
        generator,
        recurrence=None if axis is None else Recurrence(axis, previous),
    )


def best_visited(visits: Visits) -> Tensor:
    """The visited state of the lowest energy, after a descent."""
    energy = visits.energy
    states = energy.decode(visits.states.to(visits.time.dtype))
    best = states[:, energy.value(states).argmin(), None]
    return energy.encode(energy.descend(best, DESCENT_STEPS))


def _recurrence(network: Network, prepared: Any, state: Tensor) -> tuple[int | None, bool]:
    """The chains' axis of the trace, and whether `remember` has weights.

    The axis is None for a trace that is like a state, and that no weights have made.
    """
    if "name" in getattr(network, "spec", {}) or isinstance(network, PlainNetwork):
        return None, False
    shapes = []
    for chains in 1, 2:
        states = state.repeat_interleave(chains, dim=-1)
        first, time = network.first_trace(states), states.new_zeros(chains)
        with torch.enable_grad():
            trace = logits_and_trace(network, prepared, states, first, time)[1]
            is_learned = network.remember(first, states).requires_grad
        shapes.append(trace.shape)
    if trace.shape == states.shape and not trace.requires_grad:
        return None, False
    sizes = list(zip(*shapes, strict=False))
    if [pair for pair in sizes if pair[0] != pair[1]] != [(1, 2)]:
        raise InputError(f"the trace of {network.title} must have one axis for the chains")
    return sizes.index((1, 2)), is_learned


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
    visits = visits._replace(
        states=visits.states[..., columns].to(dtype), time=visits.time[columns]
    )
    if visits.recurrence is None:
        return visits._replace(trace=visits.trace[..., columns].to(dtype))
    axis, previous = visits.recurrence
    previous = None if previous is None else previous[..., columns].to(dtype)
    trace = visits.trace.index_select(axis, columns)
    return visits._replace(trace=trace, recurrence=Recurrence(axis, previous))
