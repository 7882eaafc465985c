"""The statistics behind the table and the plots."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.contenders import TIME_SHARES
from rlnn.evaluation.records import Curve, Record


class Estimate(NamedTuple):
    """A value and its standard error over the graphs. Either is NaN where it is undefined."""

    value: float = math.nan
    error: float = math.nan


def mean(values: np.ndarray) -> Estimate:
    error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return Estimate(float(values.mean()), float(error))


def ratio_of_means(values: np.ndarray, references: np.ndarray) -> Estimate:
    """The graphs are the same, so what they add to both sides cancels from the error."""
    if references.mean() == 0:
        return Estimate()
    ratio = float(values.mean() / references.mean())
    return Estimate(ratio, mean((values - ratio * references) / references.mean()).error)


def primal_gap(energies: ArrayLike, best: float) -> np.ndarray:
    """|H − H*| / max(|H|, |H*|), or 1 where the two differ in sign."""
    values = np.asarray(energies, np.float64)
    size = np.maximum(np.abs(values), abs(best))
    return np.minimum(1, np.abs(values - best) / np.where(size > 0, size, 1))


def best_energies(comparison: Comparison) -> list[float]:
    """H* of each graph: that of the best solution of any method, or of the best known value."""
    suite, energies = comparison.suite, []
    for records in zip(*comparison.records.values(), strict=True):
        best = min(records, key=lambda record: (math.isnan(record.objective), record.energy))
        shortfall = suite.sign * (suite.best_known.get(best.graph, best.objective) - best.objective)
        energies.append(best.energy - max(0.0, shortfall))
    return energies


def gap_curves(records: Sequence[Record], best: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """Steps, and a row of primal gaps at those steps for each graph."""
    steps = np.unique([step for record in records for step, _ in record.energies])
    pairs = zip(records, best, strict=True)
    return steps, np.array([primal_gap(_at(one.energies, steps), h) for one, h in pairs])


def objective_curve(records: Sequence[Record]) -> tuple[np.ndarray, np.ndarray]:
    """Mean seconds and mean objective at the same share of each run, so it ends as the table does.

    It begins where every run has reported a solution.
    """
    ends = np.array([record.history[-1][0] for record in records])
    firsts = np.array([record.history[0][0] for record in records])
    shares = np.geomspace((firsts / ends).max(), 1, 60)
    objectives = [_at(one.history, shares * end) for one, end in zip(records, ends, strict=True)]
    return shares * ends.mean(), np.mean(objectives, axis=0)


def limits_curve(records: Sequence[Record]) -> tuple[np.ndarray, np.ndarray] | None:
    """Mean seconds and mean objective for each time limit, if the method was run at several."""
    if all(
        "time_limit" in one.settings and len(one.history) == len(TIME_SHARES) for one in records
    ):
        seconds, objectives = np.mean([record.history for record in records], axis=0).T
        return seconds, objectives
    return None


def _at(curve: Curve, points: np.ndarray) -> np.ndarray:
    changes, values = np.array(curve).T
    return values[np.maximum(0, np.searchsorted(changes, points, side="right") - 1)]
