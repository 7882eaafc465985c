"""The statistics behind the table and the plots."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.records import Curve, Record


class Estimate(NamedTuple):
    """A value and its standard error. Either is NaN where it is undefined."""

    value: float = math.nan
    error: float = math.nan


def mean(values: np.ndarray) -> Estimate:
    error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return Estimate(float(values.mean()), float(error))


def independent(objectives: np.ndarray) -> np.ndarray:
    """From (graphs, seeds) to independent samples: each graph's mean, or one graph's seeds."""
    return objectives.mean(axis=1) if len(objectives) > 1 else objectives[0]


def ratio_of_means(values: np.ndarray, references: np.ndarray) -> Estimate:
    """The ratio and its standard error, for samples that are paired by graph."""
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
    """For each run, H* of its graph: that of any method's best solution, or of the best known."""
    sign = comparison.suite.sign
    lowest: dict[str, float] = {}
    runs = [record for records in comparison.records.values() for record in records]
    for run in sorted(runs, key=lambda record: (math.isnan(record.objective), record.energy)):
        shortfall = sign * (comparison.best_known.get(run.graph, run.objective) - run.objective)
        lowest.setdefault(run.graph, run.energy - max(0.0, shortfall))
    return [lowest[record.graph] for record in comparison.records[comparison.reference]]


def gap_curves(records: Sequence[Record], best: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """Steps, and a row of primal gaps at those steps for each run."""
    steps = np.unique([step for record in records for step, _ in record.energies])
    pairs = zip(records, best, strict=True)
    return steps, np.array([primal_gap(_at(one.energies, steps), h) for one, h in pairs])


def mean_curve(curves: Sequence[Curve]) -> tuple[np.ndarray, np.ndarray]:
    """The means of both coordinates at the same share of each run, so it ends as the table does.

    It begins where every run has a value.
    """
    firsts, ends = np.array([(curve[0][0] or 1, curve[-1][0]) for curve in curves]).T
    shares = np.geomspace((firsts / ends).max(), 1, 200)
    values = [_at(curve, shares * end) for curve, end in zip(curves, ends, strict=True)]
    return shares * ends.mean(), np.mean(values, axis=0)


def shows_objective(comparison: Comparison) -> bool:
    """Whether H is the objective, up to its sign and a constant, as in every built-in problem."""
    suite = comparison.suite
    return "problem_code" not in suite.identity or all(
        math.isnan(one.objective)
        or math.isclose(one.objective, -suite.sign * one.energy, rel_tol=1e-5)
        for records in comparison.records.values()
        for one in records
    )


def _at(curve: Curve, points: np.ndarray) -> np.ndarray:
    changes, values = np.array(curve).T
    return values[np.maximum(0, np.searchsorted(changes, points, side="right") - 1)]
