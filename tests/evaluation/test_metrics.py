import math
from types import SimpleNamespace

import numpy as np
import pytest

from rlnn.evaluation.metrics import gap_curves, mean, mean_curve, primal_gap, ratio_of_means


@pytest.mark.parametrize(
    ("energy", "best", "gap"),
    [(-15, -20, 0.25), (-20, -20, 0), (5, -20, 1), (0, -20, 1), (0, 0, 0), (8, 2, 0.75)],
)
def test_the_primal_gap_is_the_papers(energy, best, gap):
    assert primal_gap(energy, best) == gap


def test_a_mean_has_its_standard_error_unless_it_is_of_one_graph():
    assert mean(np.array([1.0, 2, 6])) == pytest.approx((3, math.sqrt(7 / 3)))
    assert math.isnan(mean(np.array([4.0])).error)


def test_a_ratios_error_is_its_spread_over_draws_of_the_graphs():
    rng = np.random.default_rng(0)
    references = rng.uniform(500, 900, (1000, 40))
    values = 0.9 * references + rng.normal(0, 5, references.shape)
    ratios, errors = np.transpose(list(map(ratio_of_means, values, references)))
    assert ratios.mean() == pytest.approx(0.9, abs=1e-3)
    assert errors.mean() == pytest.approx(ratios.std(), rel=0.1)


def test_there_is_no_ratio_to_zero():
    assert math.isnan(ratio_of_means(np.ones(2), np.zeros(2)).value)


def test_an_energy_holds_until_it_next_changes():
    curves = [[0, 3], [4, -10], [9, -10]], [[0, -1], [2, -2], [9, -4]]
    steps, gaps = gap_curves([SimpleNamespace(energies=curve) for curve in curves], [-10, -4])
    assert steps.tolist() == [0, 2, 4, 9]
    assert gaps.tolist() == [[1, 1, 0, 0], [0.75, 0.5, 0.5, 0]]


def test_the_objective_curve_spans_what_every_run_has_reported():
    histories = [[0.1, 4], [1.0, 10]], [[1.5, 8], [3.0, 20]]
    seconds, objectives = mean_curve(histories)
    assert (seconds[0], objectives[0]) == (1, 6)
    assert (seconds[-1], objectives[-1]) == (2, 15)
