"""The paper's loop on any device: propose flips, apply them, keep the best.

RLSA, RLNN, training rollouts and validation all run it, and differ in the proposal alone.
"""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from rlnn.base.clock import off_the_clock
from rlnn.base.errors import InputError, InputWarning
from rlnn.base.run import Run, Samples
from rlnn.energies.quadratic import Energy
from rlnn.energies.tensors.quadratic import TorchEnergy

#: From the states x, ∇H(x) and the time (t − 1)/T to each bit's probability of flipping.
Proposal = Callable[[Tensor, Tensor, float], Tensor]
# With fewer steps than this, the decoder does nearly all of the work.
FEW_STEPS = 10
WARM_UP_NODES = 64


class Step(NamedTuple):
    """The chains after a step. Each chain is a column."""

    time: float
    states: Tensor
    energies: Tensor


def walk(
    energy: TorchEnergy,
    propose: Proposal,
    states: Tensor,
    times: Iterable[float],
    generator: torch.Generator | None,
) -> Iterator[Step]:
    gradient = energy.gradient(states)
    for time in times:
        states = flip(states, propose(states, gradient, time), generator)
        gradient = energy.gradient(states)
        yield Step(time, states, energy.value(states, gradient))


def flip(states: Tensor, probabilities: Tensor, generator: torch.Generator | None) -> Tensor:
    """Flip each bit independently with its probability."""
    draws = torch.rand(states.shape, generator=generator, device=states.device)
    return torch.where(draws < probabilities, 1 - states, states)


@torch.no_grad()
def search(
    energy: TorchEnergy,
    propose: Proposal,
    chains: int,
    steps: int | None,
    run: Run,
    threads: int | None = None,
) -> Samples:
    """Walk for `steps`, or else until the run's deadline, and keep each chain's best state.

    On a union, each graph has a best state of its own, and a column of its own in `energies`.
    """
    first = run.first_states(chains, len(energy.linear))
    best = torch.from_numpy(first.T.copy()).to(energy.linear)
    generator = seeded_generator(best.device, run.seed)

    def best_of_all() -> np.ndarray:
        return best[:, best_energies.argmin()].bool().cpu().numpy()

    with on_threads(threads or run.threads):
        best_energies = energy.value(best)
        lowest = [best_energies.amin(dim=-1)]
        for step in walk(energy, propose, best, step_times(run, steps), generator):
            best = torch.where(energy.spread(step.energies < best_energies), step.states, best)
            best_energies = torch.minimum(step.energies, best_energies)
            lowest.append(best_energies.amin(dim=-1))
            run.report(step.time, best_of_all)
    states = best.T.contiguous().bool().cpu().numpy()
    return Samples(states, torch.stack(lowest).cpu().numpy().astype(np.float64))


def warm_up(sample: Callable[[Energy, int, Run], Samples], run: Run) -> None:
    """Take the first steps on a small graph, off the clock: they load libraries and kernels."""
    if run.deadline < math.inf:
        path = sparse.eye_array(WARM_UP_NODES, k=1)
        with off_the_clock():
            sample(Energy(-np.ones(WARM_UP_NODES), path + path.T), 2, Run(0, run.threads))


def step_times(run: Run, steps: int | None) -> Iterator[float]:
    """(t − 1)/T for each step t; without `steps`, the share of the time that is gone."""
    if steps is not None:
        yield from run.progress(steps)
        return
    budget = left = run.remaining()
    taken, quickest = 0, math.inf
    # The first step also packs the matrix, so it says little of the next. Nor does one slow step.
    while left > (quickest if taken > 1 else 0):
        yield 1 - left / budget
        now = run.remaining()
        taken, quickest, left = taken + 1, min(quickest, left - now), now
    if taken < FEW_STEPS and not run.interrupted:
        message = (
            f"time_limit left room for {taken} of the sampler's steps, so the answer is little "
            "better than a decoded random state; allow more time, or use fewer chains"
        )
        warnings.warn(message, InputWarning, stacklevel=1)


def seeded_generator(device: torch.device, *keys: int) -> torch.Generator:
    """A random stream of its own for each tuple of keys. Torch's global one is left alone."""
    seed = np.random.SeedSequence(keys).generate_state(1, np.uint64)
    return torch.Generator(device).manual_seed(int(seed[0]))


def usable_device(name: str) -> torch.device:
    try:
        with off_the_clock():  # a GPU takes seconds to start
            probe = torch.zeros(1, device=name)
            probe.item()
    except (RuntimeError, AssertionError, ImportError, TypeError) as error:
        reason = str(error).strip().splitlines()[0].split(". ")[0]
        raise InputError(f"cannot use the device {name!r}: {reason}") from None
    return probe.device


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
