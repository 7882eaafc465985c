"""The lightest cut under capacities: multilevel cycles create and combine a pool of partitions."""

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Capacity, Conflicts
from rlnn.energies.forms import on_one_block
from rlnn.energies.packed.rows import sparse_arrays
from rlnn.searches.multilevel.balancing import excess_nodes, reassigned
from rlnn.searches.multilevel.cycle import Cycle
from rlnn.searches.multilevel.kernel import Level
from rlnn.searches.schedules import log_uniform

POOL, FRESH_SHARE = 12, 0.35
# Meshes gain from many short and cool cycles, and irregular graphs from long and hot ones.
SWEEPS, HOTTEST = (20, 1500), (0.4, 2.5)
NODES_PER_PART = (10, 200)
FLAT_SHARE = 0.15


def is_partition(model: Model) -> bool:
    terms = on_one_block(model, False, Conflicts, Capacity)
    return bool(terms) and not terms[0].hard


def search(model: Model, best: Best, run: Run) -> None:
    conflicts, capacity = on_one_block(model, False, Conflicts, Capacity)
    fixed, count = model.variables.fixed, len(capacity.limits)
    starts, targets, refunds = sparse_arrays(conflicts.matrix)
    finest = Level(starts, targets, -refunds, capacity.loads)
    best.bound(model.constant + np.minimum(refunds, 0).sum() / 2)

    def on_thread(thread: int, rng: np.random.Generator) -> None:
        pool = {best.rank: best.state} if best.is_warm else {}
        sweeps, affordable, budget = SWEEPS[0], float(SWEEPS[0]), best.remaining()
        while True:
            started = run.now()
            sweeps = int(log_uniform(SWEEPS[0], np.clip(affordable, *SWEEPS), rng))
            coarsest = count * int(log_uniform(*NODES_PER_PART, rng))
            if pool and rng.random() < FLAT_SHARE:
                coarsest, sweeps = len(fixed), int(np.clip(affordable, *SWEEPS))
            settings = coarsest, log_uniform(*HOTTEST, rng) if pool else HOTTEST[0], sweeps
            cycle = Cycle(capacity.limits, capacity.tolerance, *settings, best, rng)
            is_early = best.remaining() > (1 - FRESH_SHARE) * budget
            if fresh := not pool or rng.random() < (0.9 if is_early else 0.2):
                groups = fixed
                parts = np.where(fixed < 0, rng.integers(count, size=len(fixed)), fixed)
            else:  # nodes merge only where both parents agree, so the child can combine them
                ranks = sorted(pool)
                first, second = sorted(int(len(ranks) * draw**2) for draw in rng.random(2))
                parts = pool[ranks[first]]
                groups = 2 * (parts.astype(np.int64) * count + pool[ranks[second]]) + (fixed < 0)
            parts = cycle.run(finest, groups.astype(np.int64), parts, fixed < 0, melt=fresh)
            pool[best.offer(parts)] = parts
            pool = {rank: pool[rank] for rank in sorted(pool)[:POOL]}
            if not best.remaining():
                return
            affordable = sweeps * best.remaining() / 4 / max(run.now() - started, 1e-6)

    run.on_each_thread(on_thread)
    if best.rank[0]:
        is_moved = excess_nodes(finest, capacity, best.state, fixed < 0)
        if best.offer(reassigned(capacity, best.state, is_moved))[0]:
            best.offer(reassigned(capacity, best.state, fixed < 0))
