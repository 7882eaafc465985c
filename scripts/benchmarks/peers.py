"""The solvers that scripts/benchmarks/solvers.py compares rlnn with."""

import math
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import sparse

from rlnn import Energy, Graph, Problem

DEFAULT_SWEEPS = 1000


def plain_pytorch(
    energy: Energy, chains: int, steps: int, flips: int, temperature: float
) -> tuple[np.ndarray, float]:
    """RLSA as one writes it in PyTorch. Returns each chain's best state, and the seconds taken."""
    import torch

    started, matrix = time.perf_counter(), energy.coupling
    with warnings.catch_warnings(action="ignore"):  # CSR, the fastest sparse layout, is in beta
        parts = matrix.indptr, matrix.indices, matrix.data.astype(np.float32)
        coupling = torch.sparse_csr_tensor(*map(torch.from_numpy, parts), size=matrix.shape)
    linear = torch.from_numpy(energy.linear).float()[:, None]
    x = torch.randint(2, (energy.nodes, chains)).float()
    best, lowest = x, torch.full((chains,), math.inf)
    for step in range(steps + 1):
        gradient = linear + coupling @ x
        if energy.uniform:
            gradient += energy.uniform * (x.sum(0) - x)
        values = (x * (gradient + linear)).sum(0) / 2
        best, lowest = torch.where(values < lowest, x, best), torch.minimum(values, lowest)
        if step < steps:
            drops = (2 * x - 1) * gradient
            threshold = -torch.kthvalue(-drops, flips, dim=0).values
            chances = torch.sigmoid((drops - threshold) / (2 * temperature * (1 - step / steps)))
            x = torch.where(torch.rand_like(x) < chances, 1 - x, x)
    return best.T.bool().numpy(), time.perf_counter() - started


def annealing(problem: Problem, seconds: float, pool: ProcessPoolExecutor) -> float:
    """The best objective of dwave-samplers' annealer, given `seconds` on two cores twice over.

    Once each core repeats reads of the default length, and once it makes a single read that fills
    the time. Building the model is free, and each result gets rlnn's greedy decoder.
    """
    jobs = [(problem.energy, seconds, one, seed) for one in (False, True) for seed in (1, 2)]
    states = np.array(list(pool.map(_anneal, *zip(*jobs, strict=True))))
    return problem.objective(problem.decode(states))


def _anneal(energy: Energy, seconds: float, one_read: bool, seed: int) -> np.ndarray:
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    coupling = energy.coupling
    if energy.uniform:
        coupling = sparse.csr_array(coupling.toarray() + energy.uniform)
    pairs = sparse.triu(coupling, 1).tocoo()
    model = dimod.BQM.from_numpy_vectors(energy.linear, (*pairs.coords, pairs.data), 0, "BINARY")

    def sample(**settings: int) -> tuple[dimod.SampleSet, float]:
        samples = SimulatedAnnealingSampler().sample(model, seed=seed, **settings)
        return samples, samples.info["timing"]["sampling_ns"] / 1e9

    # The time of a call without sweeps is the annealer's set-up, which is not charged either.
    read_seconds = sample(num_sweeps=DEFAULT_SWEEPS)[1] - sample(num_sweeps=0)[1]
    reads = seconds / max(read_seconds, 1e-4)
    if one_read:
        samples, _ = sample(num_sweeps=int(reads * DEFAULT_SWEEPS))
    else:
        samples, _ = sample(num_reads=max(1, int(reads)))
    best = samples.first.sample
    return np.array([best[node] for node in range(energy.nodes)], np.bool_)


def chils(graph: Graph, seconds: float, pool: ProcessPoolExecutor) -> int:
    """The better of two runs of CHILS' local search, and of one of its full, two-core search."""
    alone = list(pool.map(_chils, [graph] * 2, [seconds] * 2, [False] * 2, (1, 2)))
    return max(*alone, pool.submit(_chils, graph, seconds, True, 3).result())


def _chils(graph: Graph, seconds: float, full: bool, seed: int) -> int:
    from chils import CHILS

    solver = CHILS()
    for weight in graph.node_weights:
        solver.add_vertex(int(weight))
    for source, target in np.transpose(sparse.triu(graph.adjacency).tocoo().coords).tolist():
        solver.add_edge(source, target)
    if full:
        solver.run_full(seconds, 4, seed)
    else:
        solver.run_local_search_only(seconds, seed)
    return solver.get_solution_weight()
