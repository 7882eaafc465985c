"""The time-limited search for any other energy: population annealing, 64 chains to a thread."""

from typing import Any

import numpy as np
from scipy import sparse

from rlnn.problems import Energy
from rlnn.sampling.automatic.incumbent import Incumbent
from rlnn.sampling.kernels import sweeps
from rlnn.sampling.kernels.lanes import WIDTH
from rlnn.sampling.kernels.rows import Rows, whole_multiples
from rlnn.sampling.run import Run, search_time

# The share of a local minimum's nodes that should flip in a sweep, at a round's start and end.
FIRST_FLIP_SHARE, LAST_FLIP_SHARE = 0.15, 0.001
ROUND_GROWTH = 10
SHORTEST_ROUND_SWEEPS, SHORTEST_ROUND_SECONDS = 200, 0.005
# In the course of a round, this many chains are replaced by copies of better ones.
REPLACEMENTS = 128
MERGING_SHARE = 0.05
QUENCH_SWEEPS = 3
POWER=2


def anneal_populations(energy: Energy, incumbent: Incumbent, run: Run) -> dict[str, Any]:
    unit, packed = _pack(energy)
    rng = np.random.default_rng(run.seed)
    exponentials = rng.standard_exponential(16 * sweeps.WINDOW, np.float32)
    incumbent.bound(_floor(energy))

    started, x = search_time(), _random_lanes(rng, energy.nodes)
    sweeps.sweep(packed, x, np.zeros(QUENCH_SWEEPS), exponentials, 0)
    quenched = search_time()
    incumbent.offer(_lane(x, 0))
    offer_seconds = search_time() - quenched
    shortest = SHORTEST_ROUND_SWEEPS * (quenched - started) / QUENCH_SWEEPS
    marks, schedule = _schedule(-energy.drops(_lane(x, 0)) / unit)

    def anneal(thread: int) -> None:
        rng = np.random.default_rng([run.seed, thread])
        for seconds in incumbent.rounds(max(shortest, SHORTEST_ROUND_SECONDS), ROUND_GROWTH):
            x, first, replaced = _random_lanes(rng, energy.nodes), 0.0, 0
            if run.initial is not None and thread % 2 == 0:
                x, first = -incumbent.state.astype(np.int64), 0.5
            # Offers wait for each other, so their time counts once for each thread.
            turn = offer_seconds * run.threads
            merges = int(np.clip(MERGING_SHARE * seconds / turn, 1, WIDTH))
            ends = search_time() + seconds
            for progress in run.stretches(None, max(seconds - (merges + 2) * turn, seconds / 2)):
                temperatures = np.interp(first + (1 - first) * progress, marks, schedule)
                sweeps.sweep(packed, x, temperatures, exponentials, int(rng.integers(2**63)))
                if due := min(int(REPLACEMENTS * progress[-1]) - replaced, WIDTH // 4):
                    ranking = sweeps.lane_energies(packed, x).argsort()
                    sweeps.copy_lanes(x, ranking[:due], ranking[::-1][:due].copy())
                    replaced += due
                incumbent.report()
            sweeps.sweep(packed, x, np.zeros(1), exponentials, 0)
            for lane in sweeps.lane_energies(packed, x).argsort():
                incumbent.offer(_lane(x, lane))
                if search_time() + turn > ends and lane is not None:
                    break

    run.in_parallel(anneal, range(run.threads))
    return {
        "search": "population",
        "chains": WIDTH * run.threads,
        "first_temperature": float(schedule[0] * unit),
    }


def _schedule(rises: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(progress, temperature) pairs along which the expected number of flips falls smoothly.

    `rises` is what each flip costs at a local minimum. Setting the flips, as the paper's d does,
    and solving for the temperature suits weights of any scale or mix of scales.
    """
    rises = rises[:: len(rises) // 2048 + 1]
    rises = rises[rises > 1e-9 * rises.max()]
    if not len(rises):
        rises = np.ones(1)
    candidates = np.geomspace(rises.min() / 10, rises.max(), 48)
    shares = np.exp(-rises / candidates[:, None]).mean(axis=1)
    marks = np.linspace(0, 1, 33)
    wanted = LAST_FLIP_SHARE + (FIRST_FLIP_SHARE - LAST_FLIP_SHARE) * (1 - marks) ** POWER
    return marks, np.exp(np.interp(np.log(wanted), np.log(shares), np.log(candidates)))


def _floor(energy: Energy) -> float:
    """The energy if every term of its Ising form could be at its lowest at once."""
    if energy.uniform:
        return -np.inf
    middle = np.full(energy.nodes, 0.5)
    fields, couplings = np.abs(energy.gradient(middle)), np.abs(energy.coupling.data)
    return float(energy.value(middle) - fields.sum() / 2 - couplings.sum() / 8)


def _pack(energy: Energy) -> tuple[float, sweeps.LaneEnergy]:
    """Returns (unit, energy / unit), in int8 or int16 if that is exact."""
    matrix, terms = energy.coupling, np.append(energy.linear, energy.coupling.data)
    rows = sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
    middle = energy.gradient(np.full(energy.nodes, 0.5))
    steepest = (np.abs(middle) + rows.sum(axis=1) / 2).max() + abs(energy.uniform) * energy.nodes
    unit, multiples = whole_multiples(terms)
    unit, dtype = abs(unit), np.dtype(np.int8 if steepest <= 127 * abs(unit) else np.int16)
    if multiples is None or energy.uniform or steepest > np.iinfo(np.int16).max * unit:
        unit, dtype = float(steepest), np.dtype(np.float32)
    # A term may wrap round in int8, since only whole gradients need to fit.
    terms = (terms / unit).astype(dtype) if dtype.kind == "f" else np.rint(terms / unit).astype(np.int64).astype(dtype)
    arcs = Rows(matrix.indptr, matrix.indices, terms[energy.nodes :], np.zeros((0, 0), np.int64))
    return unit, sweeps.LaneEnergy(terms[: energy.nodes], arcs, energy.uniform / unit, steepest / unit)


def _random_lanes(rng: np.random.Generator, nodes: int) -> np.ndarray:
    return rng.integers(2**64, size=nodes, dtype=np.uint64).view(np.int64)


def _lane(x: np.ndarray, lane: int) -> np.ndarray:
    return (x >> lane & 1).astype(np.bool_)
