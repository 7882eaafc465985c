"""Compares the automatic mode with and without learned rules, at equal time."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from rlnn.graphs.graph import Graph
from rlnn.problems.posing import problem_keywords
from rlnn.solving.solver import solve
from rlnn.training.specialize.module import RuleModule

PAIRS = 8
CONFIDENCE = 0.95
# The time limit is also divided by this, since both may solve a small graph in the full time.
SHORTER = 10


class Comparison(NamedTuple):
    time_limit: float
    specialized: float
    automatic: float
    #: The mean difference, positive for a better objective, and half of its confidence interval.
    gain: float
    margin: float

    def __str__(self) -> str:
        verdict = "no clear gain"
        if abs(self.gain) > self.margin:
            verdict = "better" if self.gain > 0 else "worse"
        return (
            f"at {self.time_limit:g} s: {self.specialized:.8g} against {self.automatic:.8g}, "
            f"a gain of {self.gain:.3g} ± {self.margin:.2g}: {verdict}"
        )


def compare(module: RuleModule, graphs: Sequence[Graph]) -> list[Comparison]:
    """Runs with and without the rules alternate, so that a change in load affects both."""
    full = module.hparams["time_limit"]
    run = partial(solve, problem=module.problem, **problem_keywords(module.hparams))
    sign = 1 if module.pose(graphs[0]).maximize else -1

    def objectives(time_limit: float) -> Iterator[float]:
        for seed, checkpoint in itertools.product(range(PAIRS), (module, None)):
            graph = graphs[seed % len(graphs)]
            result = run(graph=graph, time_limit=time_limit, seed=seed, checkpoint=checkpoint)
            if result.interrupted:
                raise KeyboardInterrupt
            yield result.objective

    def at(time_limit: float) -> Comparison:
        ours, theirs = np.reshape(list(objectives(time_limit)), (PAIRS, 2)).T
        gains = sign * (ours - theirs)
        margin = stats.t.ppf((1 + CONFIDENCE) / 2, PAIRS - 1) * stats.sem(gains)
        return Comparison(time_limit, ours.mean(), theirs.mean(), gains.mean(), margin)

    run(graph=graphs[0], time_limit=full)  # loads the kernels
    return [at(full / SHORTER), at(full)]


def as_text(comparisons: Sequence[Comparison], graphs: int, trained: bool) -> str:
    lines = [
        f"rlnn: the mean objective on {graphs} held-out graph{'s' * (graphs > 1)}, against the "
        f"automatic mode ({PAIRS} pairs of runs, {CONFIDENCE:.0%} interval)",
        *(f"  {comparison}" for comparison in comparisons),
    ]
    if not trained:
        lines.append("  No rule beat the untrained search, so the checkpoint runs that search.")
    if not any(comparison.gain > comparison.margin for comparison in comparisons):
        lines.append("  Nothing was gained that these graphs can show.")
    return "\n".join(lines)
