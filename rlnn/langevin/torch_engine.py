"""The paper's loop on any device: propose flips, apply them, keep the best.

RLSA, RLNN, training rollouts and validation all run it, and differ in the proposal alone.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.base.run import Run, Samples
from rlnn.langevin.torch_energy import TorchEnergy

#: From the states x, ∇H(x) and the time (t − 1)/T to each bit's probability of flipping.
Proposal = Callable[[Tensor, Tensor, float], Tensor]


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
    energy: TorchEnergy, propose: Proposal, chains: int, steps: int | None, run: Run
) -> Samples:
    """Walk for `steps`, or else until the run's deadline, and keep each chain's best state."""
    first = run.first_states(chains, len(energy.linear))
    best = torch.from_numpy(first.T.copy()).to(energy.linear)
    generator = seeded_generator(best.device, run.seed)

    def best_of_all() -> np.ndarray:
        return best[:, best_energies.argmin()].bool().cpu().numpy()

    with _threads(run.threads):
        best_energies = energy.value(best)
        lowest = [best_energies.min()]
        for step in walk(energy, propose, best, run.progress(steps), generator):
            best = torch.where(step.energies < best_energies, step.states, best)
            best_energies = torch.minimum(step.energies, best_energies)
            lowest.append(best_energies.min())
            run.report(step.time, best_of_all)
    states = best.T.contiguous().bool().cpu().numpy()
    return Samples(states, torch.stack(lowest).cpu().double().numpy())


def seeded_generator(device: torch.device, *keys: int) -> torch.Generator:
    """A random stream of its own for each tuple of keys. Torch's global one is left alone."""
    seed = np.random.SeedSequence(keys).generate_state(1, np.uint64)
    return torch.Generator(device).manual_seed(int(seed[0]))


def usable_device(name: str) -> torch.device:
    try:
        torch.zeros(1, device=name).item()
    except (RuntimeError, AssertionError, ImportError, TypeError) as error:
        reason = str(error).strip().splitlines()[0].split(". ")[0]
        raise InputError(f"cannot use the device {name!r}: {reason}") from None
    return torch.device(name)


@contextmanager
def _threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
