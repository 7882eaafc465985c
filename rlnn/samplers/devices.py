"""Torch's devices, threads and random streams, as a run needs them."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch

from rlnn.base.clock import off_the_clock
from rlnn.base.errors import InputError


def usable_device(name: str) -> torch.device:
    try:
        with off_the_clock():  # a GPU takes seconds to start
            probe = torch.zeros(1, device=name)
            probe.item()
    except (RuntimeError, AssertionError, ImportError, TypeError) as error:
        reason = str(error).strip().splitlines()[0].split(". ")[0]
        raise InputError(f"cannot use the device {name!r}: {reason}") from None
    return probe.device


def seeded_generator(device: torch.device, *keys: int) -> torch.Generator:
    """A random stream of its own for each tuple of keys. Torch's global one is left alone."""
    seed = np.random.SeedSequence(keys).generate_state(1, np.uint64)
    return torch.Generator(device).manual_seed(int(seed[0]))


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
