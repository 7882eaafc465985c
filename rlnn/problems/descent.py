"""The paper's greedy decoder: flip the bit that lowers the energy most, until none does."""

from typing import NamedTuple

import numpy as np

from rlnn.simd.bits import block_count, first_lanes, lowest_bit, without_lowest_bit
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import load
from rlnn.simd.loops import stay_rolled
from rlnn.simd.vector_type import WIDTH

# Node visits that one descent may spend on finding the steepest flip, at n visits a flip.
STEEPEST_VISITS = 1_000_000
# A drop this small, relative to the node's linear term, may be rounding and could cycle.
TOLERANCE = 1e-12


class Terms(NamedTuple):
    linear: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    uniform: float


class _Walk(NamedTuple):
    """In whole blocks: 2x − 1, the gradient without its uniform part, and the first ones."""

    signs: np.ndarray
    field: np.ndarray
    ones: np.ndarray


def descend(terms: Terms, states: np.ndarray) -> np.ndarray:
    """Takes each row to a local minimum in place, and returns their energies."""
    room, energies = block_count(len(terms.linear)) * WIDTH, np.zeros(len(states))
    walk = _Walk(np.zeros(room), np.zeros(room), np.zeros(room + 1, np.uint32))
    _descend_each(terms, walk, states, energies)
    return energies


@lean_kernel
def _descend_each(terms: Terms, walk: _Walk, states: np.ndarray, energies: np.ndarray) -> None:
    for chain in range(len(states)):
        x = states[chain]
        ones, is_settled = _flip_steepest(terms, walk, _begin(terms, walk, x))
        if not is_settled:
            ones = _flip_in_order(terms, walk, ones)
        for node in range(len(x)):
            x[node] = walk.signs[node] > 0
        twice_energy = terms.uniform * ones * (ones - 1)
        for place in range(_list_ones(walk, x)):
            twice_energy += terms.linear[walk.ones[place]] + walk.field[walk.ones[place]]
        energies[chain] = twice_energy / 2


@inline
def _list_ones(walk: _Walk, x: np.ndarray) -> int:
    """Without a branch, which in a cut would be mispredicted at every second node."""
    count = 0
    for node in range(len(x)):
        walk.ones[np.uint64(count)] = node
        count += x[node]
    return count


@inline
def _begin(terms: Terms, walk: _Walk, x: np.ndarray) -> int:
    for node in range(len(x)):
        walk.signs[node], walk.field[node] = -1, terms.linear[node]
    ones = _list_ones(walk, x)
    for place in range(ones):
        _flip(terms, walk, int(walk.ones[place]))
    return ones


@inline
def _flip_steepest(terms: Terms, walk: _Walk, ones: int) -> tuple[int, bool]:
    """Returns the number of ones, and whether no flip helps."""
    nodes = len(terms.linear)
    for _ in range(STEEPEST_VISITS // (nodes or 1)):
        steepest, largest = -1, 0.0
        for start in range(0, nodes, WIDTH):
            stay_rolled()
            # A bound on each drop spares nearly all nodes the exact one.
            bounds = (load(walk.field, start) + terms.uniform * ones) * load(walk.signs, start)
            rivals = (bounds > largest + min(terms.uniform, 0)) & first_lanes(nodes - start)
            while rivals:
                node = start + lowest_bit(rivals)
                drop = _sure_drop(terms, walk, node, ones)
                if drop > largest:
                    steepest, largest = node, drop
                rivals = without_lowest_bit(rivals)
        if steepest < 0:
            return ones, True
        ones += _flip(terms, walk, steepest)
    return ones, False


@inline
def _flip_in_order(terms: Terms, walk: _Walk, ones: int) -> int:
    """Finishes a long descent on a large graph in linear time, by taking any flip that helps."""
    for _ in range(len(terms.linear)):
        is_settled = True
        for node in range(len(terms.linear)):
            if _sure_drop(terms, walk, node, ones) > 0:
                ones += _flip(terms, walk, node)
                is_settled = False
        if is_settled:
            break
    return ones


@inline
def _sure_drop(terms: Terms, walk: _Walk, node: int, ones: int) -> float:
    sign = walk.signs[node]
    gradient = walk.field[node] + terms.uniform * (ones - (sign > 0))
    return sign * gradient - TOLERANCE * abs(terms.linear[node])


@inline
def _flip(terms: Terms, walk: _Walk, node: int) -> int:
    sign = walk.signs[node] = -walk.signs[node]
    for arc in range(np.uint32(terms.starts[node]), np.uint32(terms.starts[node + 1])):
        stay_rolled()
        walk.field[np.uint32(terms.targets[arc])] += sign * terms.values[arc]
    return int(sign)
