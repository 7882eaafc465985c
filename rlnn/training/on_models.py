"""Rollouts and the terms of the RLD loss for a `Model`, whose variables choose among values."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from rlnn.energies.tensors.constrained import TorchModel
from rlnn.samplers import categorical
from rlnn.training.rollouts import Visits


@torch.no_grad()
def roll_out(
    network: Any, energy: Any, chains: int, steps: int, generator: torch.Generator
) -> Visits:
    """As `rollouts.roll_out`. States and traces are (variables, values, K′ × T′)."""
    seed = int(torch.randint(2**31, (), generator=generator, device=generator.device))
    first = energy.random_states(chains, np.random.default_rng(seed))
    propose = categorical.NetworkProposal(network, energy)
    states, traces = [first.bool()], [first.half()]
    times = [step / steps for step in range(steps)]
    with network.sampling():
        for step in categorical.walk(energy, propose, first, times[:-1], generator):
            assert propose.trace is not None
            states.append(step.states.bool())
            traces.append(propose.trace.half())
    time = first.new_tensor(times).repeat_interleave(chains)
    return Visits(
        energy, energy, torch.cat(states, dim=2), torch.cat(traces, dim=2), time, generator
    )


def erdos(visits: Visits, logits: Tensor) -> Tensor:
    """E[H(x′)]. It is exact for costs and pairs, and its gradient is unbiased for rows too.

    That gradient is what each value would cost beside a sample of the others' values. Exchanges
    in a permutation are not independent, so there each counts as if it were the only one.
    """
    energy, chances = _energy(visits), logits.softmax(dim=1)
    if energy.model.variables.permutations:
        now, costs = energy.measure(visits.states)
        return now - _total(chances * energy.drops(visits.states, costs))
    fixed = chances.detach()
    mean, costs = energy.measure(fixed, energy.one_hot(categorical.draw(fixed, visits.generator)))
    return mean + _total((chances - fixed) * costs)


def reinforce(visits: Visits, logits: Tensor) -> Tensor:
    energy, states = _energy(visits), visits.states
    wanted = categorical.draw(logits.detach().softmax(dim=1), visits.generator)
    log_q = _total(logits.log_softmax(dim=1).gather(1, wanted[:, None]))
    reached = energy.measure(categorical.move(energy, states, wanted, visits.generator))[0]
    return reached + (reached - energy.measure(states)[0]) * (log_q - log_q.detach())


LOSSES = {"erdos": erdos, "reinforce": reinforce}


def expectations(visits: Visits, logits: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The moves, the entropy, and the next state's distance from the trace and overlap with it."""
    chances = logits.softmax(dim=1)
    overlap = _total(chances * visits.trace)
    moves = _total(chances * (1 - visits.states))
    return moves, -_total(chances * logits.log_softmax(dim=1)), len(chances) - overlap, overlap


def _energy(visits: Visits) -> TorchModel:
    return visits.prepared


def _total(values: Tensor) -> Tensor:
    return values.sum(dim=(0, 1))
