"""Checks each step of a user's own sampler, so that a mistake in it gets one clear error."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.samplers.sampler import Sampler


class CheckedSampler(Sampler):
    """The built-in samplers run without it, because each check waits for the device."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self._name = sampler, type(sampler).__name__

    def begin(self, energy: TensorEnergy, states: Tensor, generator: Generator) -> Any:
        return self.sampler.begin(energy, states, generator)

    def step(
        self, energy: TensorEnergy, states: Tensor, memory: Any, time: float, generator: Generator
    ) -> tuple[Tensor, Any]:
        try:
            returned = self.sampler.step(energy, states, memory, time, generator)
        except RuntimeError as error:
            if energy.moves_per_variable == 1:
                raise
            raise InputError(
                f"{self._name}.step failed on variables that are not bits ({error}). Here "
                "energy.drops has several rows for each variable, and energy.apply makes the moves"
            ) from error
        if not (isinstance(returned, tuple) and len(returned) == 2):
            got = type(returned).__name__
            raise InputError(f"{self._name}.step must return (states, memory), not a {got}")
        new, memory = returned
        if not isinstance(new, Tensor) or new.shape != states.shape:
            shape = tuple(new.shape) if isinstance(new, Tensor) else type(new).__name__
            raise InputError(
                f"{self._name}.step must return states of the shape (variables, chains), here "
                f"{tuple(states.shape)}, but returned {shape}"
            )
        if new.isnan().any():
            raise InputError(f"{self._name}.step returned states that hold NaN")
        try:
            return energy.checked(new.to(states)), memory
        except ValueError as error:
            raise InputError(f"{self._name}.step returned invalid states: {error}") from None


@contextmanager
def seeded_globally(seed: int, device: torch.device) -> Iterator[None]:
    """Lets a sampler repeat even if it ignores its generator. The caller's streams are restored."""
    devices = [] if device.type == "cpu" else [device]
    with torch.random.fork_rng(devices, device_type=device.type):
        (torch.manual_seed if devices else torch.default_generator.manual_seed)(seed % 2**63)
        yield
