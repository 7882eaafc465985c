"""Prepares a clique cover for the kernel, and runs one search on each thread."""

from collections.abc import Callable

import numpy as np

from rlnn.base.run import Run
from rlnn.searches.merging import Part
from rlnn.searches.picks import kernel
from rlnn.searches.picks.cover import degrees_of, small_cover
from rlnn.searches.rules.rule import EXCHANGE
from rlnn.simd.bits import aligned_zeros, block_count, unpack_bits
from rlnn.simd.vector_type import WIDTH

# Picking no node (a blank) counts as this many conflicts. Without blanks, a clique that no large
# set uses would keep displacing others. With cheaper ones, the first valid set would be final.
BLANK_CLASHES = 3
MOVES_PER_STEP = 64
# The work of a move, and what each byte of a row adds.
MOVE_COST, BYTE_COST = 3e-8, 1e-10
# The work of laying out a node, and each block of its row.
NODE_COST, BLOCK_COST = 1.5e-6, 5e-8
SET_UP_SHARE, TRIAL_SHARE, TRIAL_STEPS_PER_CLIQUE = 0.03, 0.1, 50
# The exchange walk is better on some graphs. It gets a share of a long run, and of any run for
# which the user has trained it.
SECONDS_ALONE, WALK_SHARE = 2.0, 0.3


class Layout:
    """The conflicts and their clique cover, as the kernel's arrays."""

    def __init__(self, masks: np.ndarray, cliques: list[list[int]]) -> None:
        nodes, degrees = len(masks), degrees_of(masks)
        self._nodes, self._sizes = nodes, np.array([len(clique) for clique in cliques])
        word = np.dtype(np.int32 if self._sizes.max() < 32 else np.int64)
        #: The node at each place of each clique, by rising degree. Unused places hold `nodes`.
        self._members = np.full((len(cliques), 8 * word.itemsize), nodes)
        starts = np.append(0, np.cumsum(self._sizes + 1))
        for members, clique in zip(self._members, cliques, strict=True):
            members[: len(clique)] = sorted(clique, key=degrees.__getitem__)
        rows = aligned_zeros((starts[-1], WIDTH * block_count(len(cliques))), word)
        for number, size in enumerate(self._sizes):
            joined = np.zeros((size + 1, nodes + 1), np.bool_)
            joined[:size, :nodes] = unpack_bits(masks[self._members[number, :size]], nodes)
            joined = joined.take(self._members, axis=1)
            joined[:, number], joined[size, number, size] = False, True
            words = np.packbits(joined.reshape(size + 1, -1), axis=1, bitorder="little").view(word)
            rows[starts[number] : starts[number + 1], : len(cliques)] = words
        self.graph = kernel.Cliques(starts, rows)
        #: The work of a step.
        self.cost = MOVES_PER_STEP * (MOVE_COST + BYTE_COST * rows[0].nbytes)

    def blank_picks(self) -> kernel.Picks:
        count, lanes, word = len(self._sizes), self.graph.rows.shape[1], self.graph.rows.dtype
        chosen, counts = aligned_zeros(lanes, word), aligned_zeros((kernel.DIGITS, lanes), word)
        chosen[:count] = 1 << self._sizes
        counts[:] = np.outer(BLANK_CLASHES + 1 >> np.arange(kernel.DIGITS) & 1, chosen)
        clashes = aligned_zeros((count * (count + 1) // 2, 2), np.uint32)
        clashes[:count] = np.arange(count)[:, None]
        moved, left_out, best = aligned_zeros((3, count), np.int64)
        tally = aligned_zeros(3, np.int64)
        best[:], tally[[kernel.CLASHES, kernel.MISSING]] = -1, count
        return kernel.Picks(chosen, counts, clashes, moved, left_out, best, tally)

    def best_set(self, picks: kernel.Picks) -> np.ndarray:
        state, used = np.zeros(self._nodes, np.bool_), picks.best >= 0
        state[self._members[used, picks.best[used]]] = True
        return state


def pick_on_threads(masks: np.ndarray, part: Part, run: Run, bound: Callable[[int], None]) -> bool:
    """Search nodes of equal weight, if they have a small cover. Returns whether the run is over.

    `bound` is told how many nodes a set can have at most.
    """
    if SET_UP_SHARE * run.remaining() < (
        set_up := NODE_COST * len(masks) + BLOCK_COST * masks.size
    ):
        return False
    if (cliques := small_cover(masks, run)) is None:
        return False
    bound(len(cliques))
    run.spend(set_up)
    layout, rngs = Layout(masks, cliques), np.random.default_rng(run.seed).spawn(run.threads)
    threads = [(layout.blank_picks(), rng) for rng in rngs]

    def missing_after(seconds: float) -> int:
        with run.within(seconds):
            return min(run.in_parallel(lambda own: _mend(layout, part, run, *own), threads))

    # Where many cliques go without a pick, the walk does better.
    trial = min(TRIAL_STEPS_PER_CLIQUE * len(cliques) * layout.cost, TRIAL_SHARE * run.remaining())
    if missing_after(trial) ** 2 <= len(cliques):
        left, alone = run.remaining(), 0 if EXCHANGE in run.rules else SECONDS_ALONE
        if left <= alone:
            missing_after(left)
            return True
        missing_after(left - WALK_SHARE * (left - alone))
    return not run.remaining()


def _mend(
    layout: Layout, part: Part, run: Run, picks: kernel.Picks, rng: np.random.Generator
) -> int:
    """Returns how many cliques the largest set of these picks lacks."""
    missing = int(picks.tally[kernel.MISSING])
    for stretch in run.stretches(None, cost=layout.cost):
        kernel.mend(layout.graph, picks, MOVES_PER_STEP * len(stretch), int(rng.integers(2**63)))
        if picks.tally[kernel.MISSING] < missing:
            missing = int(picks.tally[kernel.MISSING])
            part.offer(layout.best_set(picks))
        part.best.report()
    return missing
