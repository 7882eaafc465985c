"""Random cities in the unit square, to train and test on: `uniform-N` and `clustered-N`."""

import re
import zlib
from collections.abc import Callable
from functools import partial

import numpy as np

from rlnn.problems.instances import Cities

#: A cluster's mean number of cities, and the range of its spread as a share of their spacing.
CLUSTER_SIZE, SPREADS = 25, (0.05, 0.25)


def city_family(name: object) -> Callable[..., Cities] | None:
    """The generator that a name stands for, if any. Its arguments are the keys of its seed."""
    found = re.fullmatch(r"(uniform|clustered)-([1-9][0-9]{0,6})", str(name))
    return partial(_random_cities, found[1], int(found[2])) if found else None


def _random_cities(layout: str, count: int, *keys: int) -> Cities:
    rng = np.random.default_rng([zlib.crc32(layout.encode()), count, *keys])
    if layout == "uniform":
        return Cities(range(count), rng.random((count, 2)))
    clusters = max(2, count // CLUSTER_SIZE)
    centres, spreads = rng.random((clusters, 2)), rng.uniform(*SPREADS, (clusters, 1))
    member = rng.integers(clusters, size=count)
    offsets = rng.normal(size=(count, 2)) * spreads[member] / clusters**0.5
    return Cities(range(count), centres[member] + offsets)
