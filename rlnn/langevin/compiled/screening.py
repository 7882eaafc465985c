"""How the kernels with a node to a lane draw their flips, without working out most chances.

1. The highest score of each lane gives a lower bound on Δ_(d), and so an upper one on each chance.
2. The first byte of each node's draw is held against that. The few that pass are the candidates.
3. Δ_(d) is found among the candidates, since every node above the bound is one.
4. The rest of a candidate's draw decides whether it flips.

Each stage waits on the last, so a kernel takes a stage for several chains, each in a slot of the
scratch space, before the next stage. The CPU then works on one chain while another waits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from rlnn.problems.packed.row_sums import Flips
from rlnn.simd.bits import (
    aligned_zeros,
    block_count,
    count_bits,
    first_lanes,
    lowest_bit,
    pack_bits,
    without_lowest_bit,
)
from rlnn.simd.compiling import inline
from rlnn.simd.lanes import (
    Vector,
    convert,
    largest,
    load,
    maximum,
    minimum,
    quarter,
    repeat,
    smallest,
    store,
    stored,
    where,
)
from rlnn.simd.loops import either, stay_rolled
from rlnn.simd.numerics import exp2, next_bytes, random_bits, uniforms
from rlnn.simd.vector_type import WIDTH

MOST_SLOTS = 8
# The slots' scores should stay in the fastest cache.
SLOT_BYTES = 12288
# A thread should come back for more chains so often, so that the threads end together.
TURNS = 4
# With so many lanes for each flip, few of the d highest scores share one.
LANES_PER_FLIP = 3
# With fewer candidates to spare, stepping from one to the next beats bisecting.
FEW = 4
DEEPEST = 127


class Scratch(NamedTuple):
    """One thread's working space, with a row for each slot."""

    #: For each node, a number that rises with its Δ.
    scores: np.ndarray
    #: The highest score in each lane, over one or more interleaved series of blocks.
    tops: np.ndarray
    #: How many `strides` each top lies below the highest, and the d-th least of those.
    depths: np.ndarray
    strides: np.ndarray
    dth_depths: np.ndarray
    #: At least d scores reach the bound.
    bounds: np.ndarray
    thresholds: np.ndarray
    #: The normalised rule's factor.
    gains: np.ndarray
    #: The step's random key.
    keys: np.ndarray
    counts: np.ndarray
    candidates: np.ndarray
    candidate_scores: np.ndarray
    candidate_bytes: np.ndarray
    #: Bit masks of the candidates that flip.
    kept: np.ndarray
    #: The slots share the rest: tables of limits, each block's mask of real nodes, each node's
    #: byte, and the mask and start of each block in which some passed.
    tables: np.ndarray
    in_use: np.ndarray
    first_bytes: np.ndarray
    passed: np.ndarray
    passed_starts: np.ndarray
    flips: Flips


def new_scratch(nodes: int, flips: int, dtype: DTypeLike, chains: int) -> Scratch:
    """For a thread that is to take about so many `chains`."""
    blocks = block_count(nodes)
    lanes = WIDTH * min(blocks, block_count(LANES_PER_FLIP * flips))
    room = (blocks + 1) * WIDTH  # lists are written and read past their ends
    slots = max(
        min(SLOT_BYTES // (room * np.dtype(dtype).itemsize), MOST_SLOTS, chains // TURNS), 1
    )
    return Scratch(
        scores=aligned_zeros((slots, room), dtype),
        tops=aligned_zeros((slots, lanes), dtype),
        depths=aligned_zeros((slots, lanes), np.int8),
        strides=aligned_zeros(slots, np.float32),
        dth_depths=aligned_zeros(slots, np.int8),
        bounds=aligned_zeros(slots, np.float32),
        thresholds=aligned_zeros(slots, np.float32),
        gains=aligned_zeros(slots, np.float32),
        keys=aligned_zeros(slots, np.int64),
        counts=aligned_zeros(slots, np.uint32),
        candidates=aligned_zeros((slots, room), np.uint32),
        candidate_scores=aligned_zeros((slots, room), dtype),
        candidate_bytes=aligned_zeros((slots, room), np.int8),
        kept=aligned_zeros((slots, blocks), np.int64),
        tables=aligned_zeros(2 * WIDTH, np.int8),
        in_use=pack_bits(np.ones(nodes, np.bool_)),
        first_bytes=aligned_zeros(room, np.int8),
        passed=aligned_zeros(blocks + 1, np.int64),
        passed_starts=aligned_zeros(blocks + 1, np.uint32),
        flips=Flips(aligned_zeros(room, np.uint32), aligned_zeros(room, np.int32)),
    )


class Chance(NamedTuple):
    """Every rule flips with the probability gain / (floor + 2^(offset − slope × (Δ − centre)))."""

    slope: float
    centre: float
    offset: float
    floor: float
    gain: float


@inline
def exponent(chance: Chance, drop: Vector) -> Vector:
    return chance.offset + chance.slope * (chance.centre - drop)


@inline
def begin(scratch: Scratch, slot: int, state: np.ndarray, is_new: bool) -> None:
    """A new chain is empty, so the ones of its `state` are its first flips. Another has none."""
    scratch.counts[slot] = is_new * len(state) * WIDTH
    for node in range(scratch.counts[slot]):
        scratch.candidates[slot, node] = node
    for block in range(len(state)):
        stay_rolled()
        scratch.kept[slot, block] = state[block]


@inline
def range_of_tops(tops: np.ndarray) -> tuple[float, float]:
    least = most = load(tops, 0)
    for start in range(WIDTH, len(tops), WIDTH):
        stay_rolled()
        least, most = minimum(least, load(tops, start)), maximum(most, load(tops, start))
    return smallest(least), largest(most)


@inline
def lower_bounds(scratch: Scratch, slots: int, d: int, deepest: int) -> None:
    """Take each bound from above the highest top to below the d-th least of the `depths`.

    It finds a binary digit at a time, all slots in step, and with no branch that depends on one.
    """
    width, digit = scratch.depths.shape[1], 1
    while 2 * digit <= deepest:
        digit *= 2
    for slot in range(slots):
        stay_rolled()
        scratch.dth_depths[slot] = 0
    while digit:
        for slot in range(slots):
            stay_rolled()
            trial = scratch.dth_depths[slot] + digit
            shallower = count_bits(load(scratch.depths, slot * width) < trial)
            for start in range(WIDTH, width, WIDTH):
                stay_rolled()
                shallower += count_bits(load(scratch.depths, slot * width + start) < trial)
            scratch.dth_depths[slot] += digit * (shallower < d)
        digit >>= 1
    for slot in range(slots):
        stay_rolled()
        scratch.bounds[slot] -= np.float32(scratch.dth_depths[slot] + 1) * scratch.strides[slot]


class Screened(NamedTuple):
    """How far the screen has come: its random stream, and the blocks and nodes that passed."""

    stream: Vector
    blocks: int
    nodes: int


@inline
def screen(scratch: Scratch, so_far: Screened, block: int, limits: Vector) -> Screened:
    """A node of this block passes if its byte is at most its limit."""
    stream, first_bytes = next_bytes(so_far.stream)
    store(scratch.first_bytes, block * WIDTH, first_bytes)
    mask, row = (first_bytes <= limits) & scratch.in_use[block], np.uint64(so_far.blocks)
    scratch.passed[row], scratch.passed_starts[row] = mask, block * WIDTH
    return Screened(stream, so_far.blocks + (mask != 0), so_far.nodes + count_bits(mask))


@inline
def list_candidates(scratch: Scratch, slot: int, count: int) -> None:
    """One loop for all blocks, since the end of each loop is a mispredicted branch."""
    passed, row = scratch.passed, 0
    mask, scratch.counts[slot] = passed[0], count
    for place in range(count):
        stay_rolled()
        node = np.uint32(scratch.passed_starts[np.uint64(row)] + lowest_bit(mask))
        scratch.candidates[slot, place] = node
        scratch.candidate_scores[slot, place] = scratch.scores[slot, node]
        scratch.candidate_bytes[slot, place] = scratch.first_bytes[node]
        rest = without_lowest_bit(mask)
        mask, row = either(rest, passed[np.uint64(row + 1)]), row + (rest == 0)


@inline
def find_threshold(scratch: Scratch, slot: int, d: int) -> None:
    """The d-th largest score. The bound moves up to scores that occur, and is mostly next to it."""
    scores, count = scratch.candidate_scores[slot], np.int64(scratch.counts[slot])
    low, high = scratch.bounds[slot], np.float32(np.inf)
    trial = low
    while count >= d:
        above = 0
        for start in range(0, count, WIDTH):
            stay_rolled()
            above += count_bits((load(scores, start) > trial) & first_lanes(count - start))
        if above >= d:
            low, most = _range_above(scores, count, trial)
            high = min(high, most)
            if above == d:
                break
            trial = low if above < d + FEW else max(low, np.float32(low / 2 + high / 2))
        elif trial == low:
            break
        else:
            high, trial = trial, low
    scratch.thresholds[slot] = low


@inline
def _range_above(scores: np.ndarray, count: int, trial: float) -> tuple[np.float32, np.float32]:
    least, most = repeat(np.float32(np.inf)), repeat(np.float32(-np.inf))
    for start in range(0, count, WIDTH):
        stay_rolled()
        above = stored((load(scores, start) > trial) & first_lanes(count - start))
        score = convert(load(scores, start), np.float32)
        least = where(above, minimum(least, score), least)
        most = where(above, maximum(most, score), most)
    return smallest(least), largest(most)


@inline
def confirm(scratch: Scratch, slot: int, start: int, chance: Chance, drops: Vector) -> None:
    """Note which flip of the 16 candidates from `start` on, whose Δ are `drops`."""
    first_bytes = convert(quarter(load(scratch.candidate_bytes[slot], start)), np.float32)
    draws = first_bytes + 128 + quarter(uniforms(random_bits(scratch.keys[slot], start)))
    kept = draws * (chance.floor + exp2(exponent(chance, drops))) <= 256 * chance.gain
    word, lane = divmod(np.uint32(start), np.uint32(WIDTH))
    earlier = scratch.kept[slot, word] if lane else 0
    kept &= first_lanes(scratch.counts[slot] - start)
    scratch.kept[slot, word] = earlier | kept << np.int64(lane)


@inline
def kept_words(scratch: Scratch, slot: int) -> int:
    return (scratch.counts[slot] + WIDTH - 1) // WIDTH
