"""The lightest cut under capacities: a pool of partitions, which cycles make and combine."""

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.constrained.flat import compact
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Capacity, Conflicts
from rlnn.searches.models.best import Best
from rlnn.searches.models.forms import on_one_block
from rlnn.searches.models.multilevel.cycle import Cycle
from rlnn.searches.models.multilevel.kernel import Level

POOL, FRESH_SHARE = 12, 0.35
# Meshes gain from many short and cool cycles, and irregular graphs from long and hot ones.
SWEEPS, HOTTEST = (20, 1500), (0.4, 2.5)
NODES_PER_PART = (10, 200)
FLAT_SHARE = 0.15


def is_partition(model: Model) -> bool:
    terms = on_one_block(model, False, Conflicts, Capacity)
    return bool(terms) and not terms[0].hard


def search_levels(model: Model, best: Best, run: Run) -> None:
    conflicts, capacity = on_one_block(model, False, Conflicts, Capacity)
    matrix, fixed, count = compact(conflicts.matrix), model.variables.fixed, len(capacity.limits)
    finest = Level(matrix.indptr, matrix.indices, -matrix.data, capacity.loads)
    best.bound(model.constant + np.minimum(matrix.data, 0).sum() / 2)

    def search(thread: int, rng: np.random.Generator) -> None:
        def between(low: float, high: float) -> float:
            return low * (high / low) ** rng.random()

        pool = {best.rank: best.state} if best.is_warm else {}
        sweeps, affordable, budget = SWEEPS[0], float(SWEEPS[0]), best.remaining()
        while True:
            started = run.now()
            sweeps = int(between(SWEEPS[0], np.clip(affordable, *SWEEPS)))
            coarsest = count * int(between(*NODES_PER_PART))
            if pool and rng.random() < FLAT_SHARE:
                coarsest, sweeps = len(fixed), int(np.clip(affordable, *SWEEPS))
            settings = coarsest, between(*HOTTEST) if pool else HOTTEST[0], sweeps
            cycle = Cycle(capacity.limits, capacity.tolerance, *settings, best, run.spend, rng)
            is_early = best.remaining() > (1 - FRESH_SHARE) * budget
            if fresh := not pool or rng.random() < (0.9 if is_early else 0.2):
                groups, parts = (
                    fixed,
                    np.where(fixed < 0, rng.integers(count, size=len(fixed)), fixed),
                )
            else:  # what neither parent cuts is merged, so the child can take the best of each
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

    run.on_each_thread(search)
