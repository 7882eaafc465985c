"""Compares the automatic mode with and without learned rules, at equal time."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from rlnn.graphs.graph import Graph
from rlnn.problems.posing import problem_keywords
from rlnn.solving.solver import solve
from rlnn.training.specialize.module import RuleModule

#: The least number of pairs of runs. With fewer graphs, each gets several.
PAIRS = 8
#: No gain is claimed from fewer held-out graphs, since they say too little of their family.
FEWEST_GRAPHS = 5
CONFIDENCE = 0.95
# The time limit is also divided by this, since both may solve a small graph in the full time.
SHORTER = 10


class Comparison(NamedTuple):
    time_limit: float
    specialized: float
    automatic: float
    #: The mean difference, positive for a better objective, and half of its confidence interval
    #: over the graphs. Runs on the same graph are not independent, so they count as one.
    gain: float
    margin: float

    def __str__(self) -> str:
        margin = f" ± {self.margin:.2g}" if math.isfinite(self.margin) else ""
        return (
            f"at {self.time_limit:g} s: {self.specialized:.8g} against {self.automatic:.8g}, "
            f"a difference of {self.gain:+.3g}{margin}"
        )


def compare(module: RuleModule, graphs: Sequence[Graph]) -> list[Comparison]:
    """Runs with and without the rules alternate, so that a change in load affects both."""
    full = module.hparams["time_limit"]
    run = partial(solve, problem=module.problem, **problem_keywords(module.hparams))
    sign = 1 if module.pose(graphs[0]).maximize else -1

    repeats = math.ceil(PAIRS / len(graphs))

    def objectives(time_limit: float) -> Iterator[float]:
        for seed, checkpoint in itertools.product(range(repeats * len(graphs)), (module, None)):
            graph = graphs[seed % len(graphs)]
            result = run(graph=graph, time_limit=time_limit, seed=seed, checkpoint=checkpoint)
            if result.interrupted:
                raise KeyboardInterrupt
            yield result.objective

    def at(time_limit: float) -> Comparison:
        ours, theirs = np.reshape(list(objectives(time_limit)), (repeats, -1, 2)).mean(axis=0).T
        gains, margin = sign * (ours - theirs), math.inf
        if len(gains) >= FEWEST_GRAPHS:
            margin = stats.t.ppf((1 + CONFIDENCE) / 2, len(gains) - 1) * stats.sem(gains)
        return Comparison(time_limit, ours.mean(), theirs.mean(), gains.mean(), margin)

    run(graph=graphs[0], time_limit=full)  # loads the kernels
    return [at(full / SHORTER), at(full)]


def as_text(comparisons: Sequence[Comparison], graphs: int, trained: bool) -> str:
    lines = [
        f"rlnn: the mean objective on {graphs} held-out graph{'s' * (graphs > 1)}, against the "
        f"automatic mode ({CONFIDENCE:.0%} interval over the graphs; positive is a gain)"
    ]
    for one in comparisons:
        is_clear = trained and abs(one.gain) > one.margin
        verdict = ("better" if one.gain > 0 else "worse") if is_clear else "no clear gain"
        lines.append(f"  {one}: {verdict}")
    if not trained:
        lines.append("  No rule beat the untrained search, so the checkpoint runs that search.")
    elif graphs < FEWEST_GRAPHS:
        lines.append(
            f"  A gain can be shown only on {FEWEST_GRAPHS} held-out graphs or more. A tenth of a "
            "folder is held out, unless it has the subfolders train, validation and test."
        )
    elif not any(one.gain > one.margin for one in comparisons):
        lines.append("  These graphs show no gain.")
    return "\n".join(lines)
