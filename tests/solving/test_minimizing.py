import numpy as np
import pytest
import torch

import rlnn


def test_a_planted_formula_is_solved_as_a_cubic_function():
    rng = np.random.default_rng(0)
    planted, variables = rng.integers(2, size=200), rng.random((1100, 200)).argsort()[:, :3]
    signs = rng.integers(2, size=(1100, 3))
    kept = np.flatnonzero((planted[variables] == signs).any(axis=1))[:800]
    variables, signs = torch.tensor(variables[kept]), torch.tensor(signs[kept]).bool()

    def unsatisfied(x):
        return torch.where(signs, 1 - x[:, variables], x[:, variables]).prod(dim=2).sum(dim=1)

    result = rlnn.minimize(unsatisfied, variables=200, steps=300, seed=0, threads=1)
    x = torch.zeros(1, 200).index_fill(1, torch.tensor(result.solution), 1)
    assert result.objective == unsatisfied(x) == 0


def test_a_time_limit_alone_is_enough_and_nan_counts_as_the_worst():
    def function(x):
        return torch.where(x[:, 0] > 0, torch.nan, -x.sum(dim=1))

    result = rlnn.minimize(function, 5, time_limit=0.3, threads=1)
    assert (result.objective, result.solution) == (-4, [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x.sum(), "one number for each"),
        (lambda x: (x > 0).sum(dim=1), "needs a gradient"),
        (lambda x: x.numpy().sum(axis=1), "needs a gradient"),
        (3, "takes a function"),
    ],
)
def test_an_unusable_function_is_refused(function, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.minimize(function, 4, steps=2)
