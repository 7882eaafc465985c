"""The paper's greedy decoder: flip the bit that lowers the energy most, until none does."""

from typing import NamedTuple

import numpy as np

from rlnn.base.threads import in_threads
from rlnn.simd.bits import (
    aligned_zeros,
    first_lanes,
    lowest_bit,
    pack_bits,
    unpack_bits,
    without_lowest_bit,
)
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import load
from rlnn.simd.loops import claim, new_cursor, stay_rolled
from rlnn.simd.vector_type import WIDTH

# Waking a thread takes about as long as a descent over this many nodes.
NODES_PER_THREAD = 15_000
# Node visits that one descent may spend on finding the steepest flip, at n visits a flip.
STEEPEST_VISITS = 1_000_000
# After that it makes passes over all nodes: within the same number of visits, or at least these.
PASSES = 32
# A drop this small, relative to the node's linear term, may be rounding and could cycle.
TOLERANCE = 1e-12


class Terms(NamedTuple):
    linear: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    uniform: float


class _Walk(NamedTuple):
    """2x − 1 and the gradient without its uniform part, both padded to whole blocks."""

    signs: np.ndarray
    field: np.ndarray


class _Chains(NamedTuple):
    masks: np.ndarray
    energies: np.ndarray
    is_settled: np.ndarray
    #: The next chain that no thread has claimed.
    cursor: np.ndarray


def descend(terms: Terms, states: np.ndarray, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """Take each row to a local minimum. Returns the new rows and their energies.

    A descent can be exponentially long, so the passes are limited, and it may stop short of one.
    """
    nodes, rows = len(terms.linear), len(states)
    chains = _Chains(pack_bits(states), np.zeros(rows), np.zeros(rows, np.bool_), new_cursor())
    count, size = max(1, min(threads, rows, states.size // NODES_PER_THREAD)), chains.masks.shape[1]
    walks = [_Walk(*aligned_zeros((2, size * WIDTH), np.float64)) for _ in range(count)]
    order = np.arange(nodes)
    in_threads(lambda walk: _descend_each(terms, walk, chains, order), walks)
    if not chains.is_settled.all():
        # A node follows its heavier couplings, so those with the heaviest should be decided first.
        sources = order.repeat(np.diff(terms.starts))
        order[:] = np.argsort(-np.bincount(sources, np.abs(terms.values), nodes), kind="stable")
        chains = chains._replace(cursor=new_cursor())
        in_threads(lambda walk: _descend_each(terms, walk, chains, order), walks)
    return unpack_bits(chains.masks, nodes), chains.energies


@lean_kernel
def _descend_each(terms: Terms, walk: _Walk, chains: _Chains, order: np.ndarray) -> None:
    while True:
        chain, is_claimed = claim(chains.cursor, len(chains.masks), 1)
        if not is_claimed:
            return
        ones, is_settled = _flip_steepest(terms, walk, _begin(terms, walk, chains.masks[chain]))
        if not is_settled:
            ones, is_settled = _flip_in_order(terms, walk, ones, order)
        chains.energies[chain] = _finish(terms, walk, ones, chains.masks[chain])
        chains.is_settled[chain] = is_settled


@inline
def _begin(terms: Terms, walk: _Walk, state: np.ndarray) -> int:
    for node in range(len(terms.linear)):
        walk.signs[node], walk.field[node] = -1, terms.linear[node]
    ones = 0
    for block in range(len(state)):
        mask = state[block]
        while mask:
            ones += _flip(terms, walk, block * WIDTH + lowest_bit(mask))
            mask = without_lowest_bit(mask)
    return ones


@inline
def _finish(terms: Terms, walk: _Walk, ones: int, state: np.ndarray) -> float:
    """Write the state, and return its energy."""
    twice_energy = terms.uniform * ones * (ones - 1)
    for block in range(len(state)):
        mask = state[block] = load(walk.signs, block * WIDTH) > 0
        while mask:
            node = block * WIDTH + lowest_bit(mask)
            twice_energy += terms.linear[node] + walk.field[node]
            mask = without_lowest_bit(mask)
    return twice_energy / 2


@inline
def _flip_steepest(terms: Terms, walk: _Walk, ones: int) -> tuple[int, bool]:
    """Returns the number of ones, and whether no flip helps."""
    nodes = len(terms.linear)
    for _ in range(STEEPEST_VISITS // (nodes or 1)):
        steepest, largest = -1, 0.0
        for start in range(0, nodes, WIDTH):
            stay_rolled()
            # A bound on each drop rules out nearly all nodes, without computing the exact one.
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
def _flip_in_order(terms: Terms, walk: _Walk, ones: int, order: np.ndarray) -> tuple[int, bool]:
    """Take every flip that helps, in passes. It is quicker than finding the steepest each time."""
    for _ in range(max(PASSES, STEEPEST_VISITS // (len(order) or 1))):
        is_settled = True
        for node in order:
            if _sure_drop(terms, walk, node, ones) > 0:
                ones += _flip(terms, walk, node)
                is_settled = False
        if is_settled:
            return ones, True
    return ones, False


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
