"""Exchanges in a permutation, with a table of what each variable would pay at each value."""

from typing import NamedTuple

import numpy as np

from rlnn.searches.tools import Record, accepts, include, keep_if_lower
from rlnn.simd.compiling import Index, inline, lean_kernel


class Tables(NamedTuple):
    """Variable m at c pays Σₗ `flows`[l, j, m]·`distances`[l, p(j), c] to each other variable j."""

    flows: np.ndarray
    distances: np.ndarray
    #: A + Aᵀ and B + Bᵀ, for what the two exchanged variables pay each other.
    both_flows: np.ndarray
    both_distances: np.ndarray
    free: np.ndarray


class Walk(NamedTuple):
    values: np.ndarray
    fields: np.ndarray
    scratch: np.ndarray
    record: Record
    stream: np.ndarray


@lean_kernel
def anneal(tables: Tables, walk: Walk, temperatures: np.ndarray, first_step: int) -> None:
    """In each step, one variable tries an exchange with each of the next half of the others."""
    values, fields, free = walk.values, walk.fields, tables.free
    keep_if_lower(walk.record, values)
    for step, temperature in enumerate(temperatures):
        place = (first_step + step) % len(free)
        i = np.uint32(free[place])
        for _ in range(len(free) // 2):
            place = place + 1 if place + 1 < len(free) else 0
            j = np.uint32(free[place])
            a, b = np.uint32(values[i]), np.uint32(values[j])
            rise = fields[i, b] + fields[j, a] - fields[i, a] - fields[j, b]
            rise += tables.both_flows[i, j] * tables.both_distances[a, b]
            if accepts(walk.stream, rise, temperature):
                _exchange(tables, walk, i, j)
                walk.record.costs[0] += rise
                keep_if_lower(walk.record, values)


@inline
def _exchange(tables: Tables, walk: Walk, i: Index, j: Index) -> None:
    values, fields, scratch = walk.values, walk.fields, walk.scratch
    a, b = values[i], values[j]
    values[i], values[j] = b, a
    include(walk.record.changed, i)
    include(walk.record.changed, j)
    for layer in range(len(tables.flows)):
        for value in range(len(values)):
            scratch[value] = tables.distances[layer, b, value] - tables.distances[layer, a, value]
        for variable in range(len(values)):
            flow = tables.flows[layer, i, variable] - tables.flows[layer, j, variable]
            if flow:
                for value in range(len(values)):
                    fields[variable, value] += flow * scratch[value]
