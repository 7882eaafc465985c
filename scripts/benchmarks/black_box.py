"""Measures the black-box samplers against annealing by random swaps, lazy greedy and degree.

    python scripts/benchmarks/black_box.py FOLDER [--objectives Depots Outbreak] [--graphs 3]

For each objective it runs `fit --config black-box` on 200-node graphs, and solves 1000-node ones.
FOLDER keeps the graphs, the runs and each finished measurement, so that a second call goes on.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import black_box_objectives as objectives
import networkx as nx
import numpy as np
from black_box_held_out import HELD_OUT
from tables import print_sections

import rlnn
from rlnn.formats.for_problems import read_input

KINDS = {kind.__name__: kind for kind in objectives.WORKED + objectives.OTHERS + HELD_OUT}
TRAINING_GRAPHS, TRAINING_NODES, TEST_NODES = 80, 200, 1000
ANNEALING_BUDGETS = 3000, 10_000, 30_000, 100_000, 300_000
#: Up to this budget the temperature is tuned afresh. Longer runs keep the last one.
TUNED_UP_TO = 30_000
#: These objectives are too slow for the longest run.
SLOW = objectives.Outbreak, objectives.SpectralRadius
GROWTH_SIZES, FEATURE_SETS = (1000, 4000, 16_000), 6
COOLING = 1 / 30
RUNS = "trained 300", "trained 3000", "untrained 3000"


def anneal(problem, calls, temperature):
    """The annealer that a user would write. Returns the best score."""
    rng, nodes, choose = np.random.default_rng(0), problem.graph.nodes, problem.choose
    order = rng.permutation(nodes).tolist()
    state, sign = np.isin(range(nodes), order[:choose]), 1 if problem.maximize else -1
    score = best = sign * problem.objective(state)
    losses = temperature * COOLING ** np.linspace(0, 1, calls - 1) * rng.exponential(size=calls - 1)
    places = rng.integers((0, choose), (choose, nodes), (calls - 1, 2))
    for (inside, outside), loss in zip(places.tolist(), losses.tolist(), strict=True):
        state[order[inside]], state[order[outside]] = False, True
        if (tried := sign * problem.objective(state)) >= score - loss:
            order[inside], order[outside] = order[outside], order[inside]
            score, best = tried, max(best, tried)
        else:
            state[order[inside]], state[order[outside]] = True, False
    return best


def annealing_curve(problems):
    """The mean score for each budget, at the best temperature for these very graphs.

    The temperature moves by factors of 3 for as long as that gains.
    """
    curve, power = [], round(np.log(abs(anneal(problems[0], 100, 0)) / 500) / np.log(3))
    for calls in ANNEALING_BUDGETS[: -1 if isinstance(problems[0], SLOW) else None]:
        scores = {}
        while power not in scores or (calls <= TUNED_UP_TO and {power - 1, power + 1} - {*scores}):
            for tried in {power - 1, power, power + 1} if calls <= TUNED_UP_TO else {power}:
                if tried not in scores:
                    scores[tried] = np.mean([anneal(one, calls, 3.0**tried) for one in problems])
            power = max(scores, key=scores.get)
        curve.append(scores[power])
    return curve


def calls_to_match(curve, score):
    """Interpolated in the logarithm of the calls. Above the curve it is the longest run's calls.

    Below the curve its first segment is extended, since the shortest run's calls would flatter us.
    """
    budgets, curve = np.log(ANNEALING_BUDGETS[: len(curve)]), np.maximum.accumulate(curve)
    if score < curve[0] < curve[1]:
        slope = (budgets[1] - budgets[0]) / (curve[1] - curve[0])
        return np.exp(budgets[0] + slope * (score - curve[0]))
    return np.exp(np.interp(score, curve, budgets))


def train(kind, folder):
    (folder / "graphs").mkdir(exist_ok=True)
    for index in range(TRAINING_GRAPHS):
        graph = kind.generate(TRAINING_NODES, np.random.default_rng([1, index]))
        nx.write_graphml(graph, folder / "graphs" / f"{index}.graphml")
    command = [sys.executable, "-m", "rlnn", "fit", "--config", "black-box"]
    command += ["--model.problem", f"{kind.__module__}.{kind.__name__}"]
    command += ["--data.source", folder / "graphs", "--trainer.default_root_dir", folder / "runs"]
    before = sum(os.times()[2:4])
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parent)}
    subprocess.run(command, check=True, env=environment, stdout=sys.stderr)
    model = max(folder.glob("runs/*/model.safetensors"))
    return {"model": str(model), "seconds": sum(os.times()[2:4]) - before}


def solve_all(kind, graphs, **keywords):
    rlnn.solve(graphs[0], kind, **keywords | {"evaluations": 2})  # loads the kernels
    started = time.process_time()
    results = [rlnn.solve(graph, kind, seed=seed, **keywords) for seed, graph in enumerate(graphs)]
    calls = sum(result.evaluations for result in results)
    return {
        "score": np.mean([result.objective for result in results]) * (1 if kind.maximize else -1),
        "calls": calls / len(graphs),
        "milliseconds": 1000 * (time.process_time() - started) / calls,
    }


def measure(kind, folder, count, only_annealing):
    folder.mkdir(parents=True, exist_ok=True)
    seeds = (np.random.default_rng([2, index]) for index in range(count))
    graphs = [read_input(kind, kind.generate(TEST_NODES, rng)) for rng in seeds]

    def kept(name, compute):
        if not (path := folder / f"{name}-{count}.json").exists():
            path.write_text(json.dumps(compute()))
        return json.loads(path.read_text())

    def solved(name, **keywords):
        return kept(name, lambda: solve_all(kind, graphs, **keywords))

    found = {"annealing": kept("annealing", lambda: annealing_curve(list(map(kind, graphs))))}
    if only_annealing:
        return found
    found["fit"] = kept("fit", lambda: train(kind, folder))
    for calls in 300, 3000:
        model = found["fit"]["model"]
        found[f"trained {calls}"] = solved(f"trained-{calls}", evaluations=calls, checkpoint=model)
    found["untrained 3000"] = solved("untrained-3000", evaluations=3000)
    found["degree"] = solved("degree", method="degree")
    if kind in objectives.WORKED:
        found["greedy"] = solved("greedy", method="lazy-greedy", evaluations=10**6)
        tenth = int(found["greedy"]["calls"] / 10)
        found["trained, a tenth of greedy"] = solved(
            "trained-tenth", evaluations=tenth, checkpoint=model
        )
    return found


def multiples(measured):
    """The calls that annealing needs for the same mean, as a multiple of ours"""
    yield "objective", *RUNS, "fit, CPU s", "ms a call"
    ratios = []
    for name, found in measured.items():
        curve, cells = found["annealing"], []
        for score, calls in ((found[run]["score"], found[run]["calls"]) for run in RUNS):
            ratios.append(calls_to_match(curve, score) / calls)
            cells.append(f"{'≥' * (score > max(curve))}{'≈' * (score < curve[0])}{ratios[-1]:.4g}×")
        costs = f"{found['fit']['seconds']:.0f}", f"{found['trained 300']['milliseconds']:.1f}"
        yield name, *cells, *costs
    means = np.exp(np.log(ratios).reshape(-1, len(RUNS)).mean(axis=0))
    yield "geometric mean", *(f"{mean:.4g}×" for mean in means), "", ""


def means(measured):
    """The mean objective, and the calls"""
    methods = *RUNS, "degree", "greedy", "trained, a tenth of greedy"
    yield "objective", "annealing 3000", "annealing, longest", *methods
    for name, found in measured.items():
        cells = [
            f"{abs(found[one]['score']):.5g} ({found[one]['calls']:.0f})" if one in found else ""
            for one in methods
        ]
        yield name, *(f"{abs(found['annealing'][at]):.5g}" for at in (0, -1)), *cells


def growth(measured):
    """The CPU time of a call, with the first objective's network"""
    name, found = next(iter(measured.items()))
    yield "nodes", "trained, ms", "untrained, ms"
    for nodes in GROWTH_SIZES:
        graphs = [read_input(KINDS[name], KINDS[name].generate(nodes, np.random.default_rng(0)))]
        models = found["fit"]["model"], None
        runs = (solve_all(KINDS[name], graphs, evaluations=300, checkpoint=one) for one in models)
        yield nodes, *(f"{run['milliseconds']:.1f}" for run in runs)


def features(_):
    """The best 8 of 100 correlated features in 3000 calls, over the best of a long search"""
    yield "data set", "excess error"
    for seed in range(FEATURE_SETS):
        problem = objectives.Regression(seed)
        found = rlnn.minimize(problem.objectives, 100, choose=8, evaluations=3000, seed=0).objective
        longer = [-anneal(problem, 20_000, share * found) for share in (0.01, 0.03, 0.1)]
        yield seed, f"{found / min(longer) - 1:.2%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--objectives", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--graphs", type=int, default=3, help="test graphs for each objective")
    parser.add_argument("--only_annealing", action="store_true", help="prepare its curves alone")
    flags = parser.parse_args()
    measured = {
        name: measure(KINDS[name], flags.folder / name, flags.graphs, flags.only_annealing)
        for name in flags.objectives
    }
    if not flags.only_annealing:
        print_sections([multiples, means, growth, features], measured)


if __name__ == "__main__":
    main()
