"""QUBOs with penalties, beside dwave-samplers' tabu search. It needs the benchmark extra.

    python scripts/benchmarks/qubos.py [--seed N] [KIND or KIND:SIZE:STRENGTH ...]

Each solver has a second on two cores, and each answer is scored afresh on the shuffled matrix.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import dimod
import numpy as np
from penalty_qubos import GENERATORS

import rlnn

SECONDS, THREADS = 1.0, 2
#: For each kind: its size, and its penalty in the objective's largest terms. Under 1 it is weak.
CASES = {
    "assignment": [(20, 10), (40, 1), (30, 1e6), (20, 0.03)],
    "tour": [(14, 10), (25, 1), (50, 1e4), (14, 0.15)],
    "one-way-tour": [(15, 10), (30, 2)],
    "tour-from-depot": [(30, 2)],
    "knapsack": [(30, 1), (100, 1e4), (500, 10), (50, 0.001)],
    "correlated-knapsack": [(50, 10), (200, 2)],
    "portfolio": [(40, 100), (48, 1e8), (400, 10), (40, 0.05)],
    "pinned": [(300, 1e4), (1000, 1e8), (300, 5)],
    "choices": [(60, 3), (500, 100)],
    "bisection": [(200, 2)],
    "coloring": [(100, 2)],
    "one-hot-knapsack": [(20, 2)],
    "budget-portfolio": [(80, 10)],
    "shares": [(30, 2)],
    "number-partition": [(60, 1)],
    "vertex-cover": [(500, 2)],
    "independent-set": [(500, 2)],
    "four-parts": [(100, 1)],
    "set-partition": [(150, 10)],
    "facilities": [(30, 10)],
    "shifts": [(20, 10)],
    "equations": [(40, 10)],
    "integers": [(20, 10)],
    "five-limits": [(60, 10)],
    "exact-budget": [(60, 10)],
    "set-cover": [(200, 10)],
    "jobs": [(30, 10)],
    "dimod-combinations": [(200, 50)],
    "dimod-cubic": [(80, 2)],
    "dimod-factoring": [(8, 1)],
    "dimod-knapsack": [(100, 10)],
    "dimod-multi-knapsack": [(30, 10), (60, 10)],
    "dimod-bin-packing": [(15, 10), (30, 10)],
    "dimod-quadratic-knapsack": [(100, 10)],
    "dimod-quadratic-assignment": [(12, 10), (25, 10)],
}


def tabu(matrix, seed):
    """One core's run, with its own restarts. Building the model is not timed."""
    from dwave.samplers import TabuSampler

    model = dimod.BQM(matrix, "BINARY")
    best = TabuSampler().sample(model, timeout=int(1000 * SECONDS), seed=seed).first.sample
    return np.array([best[variable] for variable in range(len(matrix))], float)


def chosen(words):
    for word in words or CASES:
        kind, *own = word.split(":")
        for size, strength in [own] if own else CASES[kind]:
            yield kind, int(size), float(strength)


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print("| kind | size | penalty | variables | optimum | rlnn | tabu | search |")
    print("|---|--:|--:|--:|--:|--:|--:|---|")
    with ProcessPoolExecutor(THREADS, get_context("spawn")) as pool:
        for kind, size, strength in chosen(arguments.words):
            rng = np.random.default_rng([arguments.seed, size])
            qubo = GENERATORS[kind](rng, size, strength).shuffled(rng)
            result = rlnn.solve(
                qubo.matrix, "qubo", time_limit=SECONDS, threads=THREADS, seed=arguments.seed
            )
            ours = qubo.value(np.isin(np.arange(len(qubo.matrix)), result.solution))
            theirs = min(map(qubo.value, pool.map(tabu, [qubo.matrix] * THREADS, range(THREADS))))
            optimum = "" if qubo.optimum is None or strength < 1 else f"{qubo.optimum:.6g}"
            cells = kind, size, f"{strength:g}", len(qubo.matrix), optimum, f"{ours:.6g}"
            cells += f"{theirs:.6g}", result.settings["search"]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
