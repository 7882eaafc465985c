"""Samplers on tours at equal chains and steps, each tuned on the task's validation instances.

python scripts/benchmarks/tour_sampling.py [--tasks TASK ...] [--checkpoint tsp]

A gap is that of the shortest tour that the chains visited, before any descent, to the tour of the
automatic mode.
"""

import argparse
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from tables import Table, print_sections

import rlnn
from rlnn.evaluation.metrics import mean
from rlnn.evaluation.tasks import TOUR_TASKS, load_task
from rlnn.problems.tsp import TravellingSalesman

#: By the number of cities, the instances to tune on and to test on.
COUNTS = {100: (3, 20), 200: (4, 16), 500: (3, 10)}
#: The automatic mode's work for each city.
REFERENCE_WORK = 6e-4
#: In the energy's unit. They are tried first, and then the values of a rule's other setting.
TEMPERATURES = 0.1, 0.17, 0.28, 0.45


@dataclass
class Sweeps(rlnn.Sampler):
    """Annealing with many moves a step: a random share of all moves get a Metropolis test each."""

    temperature: float
    share: float

    def step(self, energy: Any, states: Any, memory: Any, time: float, generator: Any) -> Any:
        chances = (energy.drops(states) / (self.temperature * (1 - time))).clamp(-40, 0).exp()
        moves = torch.rand(chances.shape, generator=generator) < self.share * chances
        return energy.apply(states, moves, generator), None


def run(instances: Sequence[Any], **keywords: Any) -> list[rlnn.Result]:
    solve = partial(rlnn.solve, problem="tsp", threads=1, **keywords)
    return [solve(cities, seed=seed) for seed, cities in enumerate(instances)]


def lengths(results: Sequence[rlnn.Result]) -> np.ndarray:
    return np.array([result.energies[-1] for result in results])


def shortest(instances: Sequence[Any], cities: int) -> np.ndarray:
    return np.array([one.objective for one in run(instances, work=REFERENCE_WORK * cities)])


def keywords_of(rule: str, settings: dict[str, float]) -> dict[str, Any]:
    return {"method": Sweeps(**settings)} if rule == "sweeps" else {"rule": rule, **settings}


def tuned(rule: str, instances: Sequence[Any], budget: dict[str, int]) -> dict[str, float]:
    cities = instances[0].nodes
    unit = np.mean([TravellingSalesman(one).energy.on("cpu", 2).unit for one in instances])
    name, (usual, *others) = {
        "threshold": ("flips", [cities // 5, cities // 15, cities // 2]),
        "normalized": ("flips", [cities // 5, cities // 15, cities // 2]),
        "langevin": ("step_size", [0.25, 0.125, 1.0]),
        "sweeps": ("share", [0.3, 0.1, 1.0]),
    }[rule]

    def tried(settings: dict[str, float]) -> tuple[float, dict[str, float]]:
        return lengths(run(instances, **budget, **keywords_of(rule, settings))).sum(), settings

    trials = [tried({"temperature": float(f"{t * unit:.2g}"), name: usual}) for t in TEMPERATURES]
    best = partial(min, trials, key=lambda trial: trial[0])
    trials += [tried(best()[1] | {name: value}) for value in others]
    return best()[1]


def percent(shares: np.ndarray) -> str:
    return "{:.2f} ± {:.2f}".format(*mean(100 * shares))


def tasks(options: argparse.Namespace) -> Table:
    """Gaps in %, with their standard errors"""
    yield "task", "sampler", "settings", "gap", "less the network's", "decoded", "CPU seconds"
    for task in map(load_task, options.tasks):
        cities, budget = (
            task.graphs("test")[0].nodes,
            {k: task.rlnn[k] for k in ("chains", "steps")},
        )
        validation, test = map(task.graphs, ("validation", "test"), COUNTS[cities])
        samplers = {"network": ({}, {"checkpoint": options.checkpoint})}
        for rule in "threshold", "normalized", "langevin", "sweeps":
            settings = tuned(rule, validation, budget)
            samplers[rule] = settings, keywords_of(rule, settings)
        reference, gaps = shortest(test, cities), {}
        for name, (settings, keywords) in samplers.items():
            started = time.process_time()
            results = run(test, **budget, **keywords)
            seconds = (time.process_time() - started) / len(test)
            gaps[name] = lengths(results) / reference - 1
            decoded = np.array([result.objective for result in results]) / reference - 1
            figures = map(percent, (gaps[name], gaps[name] - gaps["network"], decoded))
            yield task.name, name, settings, *figures, f"{seconds:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tasks", nargs="+", choices=TOUR_TASKS, default=TOUR_TASKS)
    parser.add_argument("--checkpoint", default="tsp")
    print_sections([tasks], parser.parse_args())


if __name__ == "__main__":
    main()
