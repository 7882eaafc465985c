"""What the kernels share: random numbers, a set of indices, and a record of the best state."""

import math
from typing import NamedTuple

import numpy as np

from rlnn.simd.bits import aligned_zeros
from rlnn.simd.compiling import Index, inline
from rlnn.simd.numerics import random_bits

# Quantiles of the exponential distribution: looking one up is much quicker than a logarithm.
_EXPONENTIALS = -np.log((np.arange(4096) + 0.5) / 4096).astype(np.float32)
_LARGEST = float(_EXPONENTIALS[0])


def new_stream(rng: np.random.Generator) -> np.ndarray:
    stream = aligned_zeros(2, np.int64)
    stream[0] = rng.integers(2**63)
    return stream


@inline
def below(stream: np.ndarray, count: int) -> int:
    """A whole number from 0 to `count` − 1."""
    stream[1] += 1
    return (random_bits(stream[0], stream[1]) & 0xFFFFFFFF) * count >> 32


@inline
def uniform(stream: np.ndarray) -> float:
    return (below(stream, 1 << 23) + 1) / (1 << 23)


@inline
def exponential(stream: np.ndarray) -> float:
    return _EXPONENTIALS[np.uint32(below(stream, len(_EXPONENTIALS)))]


@inline
def accepts(stream: np.ndarray, rise: float, temperature: float) -> bool:
    """The Metropolis criterion. Most rises are so large that no random number is needed."""
    return rise <= _LARGEST * temperature and rise <= temperature * exponential(stream)


def new_set(size: int) -> np.ndarray:
    """An empty set of indices below `size`: a count, the members, and each index's position."""
    return aligned_zeros(2 * size + 1, np.int32)


def fill_set(members: np.ndarray, indices: np.ndarray) -> None:
    """Put all indices in the set, in this order."""
    size = members[0] = len(indices)
    members[1 : size + 1], members[size + 1 + indices] = indices, np.arange(1, size + 1)


@inline
def include(members: np.ndarray, index: Index) -> None:
    place = len(members) // 2 + 1 + index
    if not members[place]:
        members[0] += 1
        members[members[0]], members[place] = index, members[0]


@inline
def exclude(members: np.ndarray, index: Index) -> None:
    places = len(members) // 2 + 1
    place = members[places + index]
    if place:
        last = members[members[0]]
        members[place], members[places + last] = last, place
        members[places + index] = 0
        members[0] -= 1


@inline
def any_member(members: np.ndarray, stream: np.ndarray) -> int:
    return members[1 + below(stream, members[0])]


@inline
def entries_of(starts: np.ndarray, index: Index) -> range:
    """The entries of one row of a CSR matrix."""
    return range(np.uint32(starts[index]), np.uint32(starts[index + 1]))


@inline
def recount(support: np.ndarray, row: Index, variable: int, change: int) -> tuple[int, int]:
    """Record that `variable` begins (`change` is 1) or ceases (−1) to satisfy a row or clause.

    `support` holds the number of variables that satisfy each row, and their exclusive or. Returns
    how many others satisfy this one, and which one that is if there is only one.
    """
    others = support[row, 0] - (change < 0)
    other = support[row, 1] ^ (variable if change < 0 else 0)
    support[row, 0] += change
    support[row, 1] ^= variable
    return others, other


class Record(NamedTuple):
    """A walk's best state. An update copies only the variables that have `changed`."""

    state: np.ndarray
    changed: np.ndarray
    #: The walk's present cost, and the lowest at which it was feasible.
    costs: np.ndarray


def new_record(state: np.ndarray, cost: float = 0.0) -> Record:
    costs = aligned_zeros(2, np.float64)
    costs[:] = cost, math.inf
    return Record(state.copy(), new_set(len(state)), costs)


@inline
def keep_if_lower(record: Record, state: np.ndarray) -> None:
    if record.costs[0] < record.costs[1]:
        record.costs[1] = record.costs[0]
        while record.changed[0]:
            index = record.changed[record.changed[0]]
            record.state[index] = state[index]
            exclude(record.changed, index)


def best_of(record: Record, state: np.ndarray) -> np.ndarray:
    """The best feasible state, or the present `state` if none has been feasible."""
    return record.state if record.costs[1] < math.inf else state
