import runpy
from pathlib import Path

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
        (lambda x: x.missing, "on a NumPy array, .*ndarray.*; on a tensor, .*Tensor"),
        (3, "takes a function"),
    ],
)
def test_an_unusable_function_is_refused(function, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.minimize(function, 4, steps=2)


WITHOUT_GRADIENT = [
    lambda x: (x[:, 1:] > 0).sum(dim=1) - x[:, 0].detach(),
    lambda x: x.numpy()[:, 1:].sum(axis=1) - x.numpy()[:, 0],
    lambda x: x.astype(int)[:, 1:].sum(axis=1) - x[:, 0],
]


@pytest.mark.parametrize("function", WITHOUT_GRADIENT)
def test_a_function_without_a_gradient_is_a_black_box(function):
    result = rlnn.minimize(function, 4, steps=50)
    assert (result.objective, result.solution, result.proven_optimal) == (-1, [0], True)


def test_rlsa_refuses_a_function_without_a_gradient():
    with pytest.raises(rlnn.InputError, match="needs a gradient"):
        rlnn.minimize(WITHOUT_GRADIENT[0], 4, method="rlsa", steps=2)


@pytest.mark.parametrize("choose", [None, 5])
@pytest.mark.parametrize("in_torch", [False, True])
def test_every_row_that_the_function_gets_is_counted_and_new(in_torch, choose):
    rows, weights = [], torch.arange(40.0) - 4.5

    def function(x):
        rows.extend(tuple(row.tolist()) for row in x)
        return torch.mv(x, weights) if in_torch else x.astype(float) @ weights.numpy()

    result = rlnn.minimize(function, 40, choose=choose, evaluations=400, chains=3, seed=0)
    assert len(rows) == len(set(rows)) == result.evaluations == 400
    assert (result.solution, result.settings["seed"]) == ([0, 1, 2, 3, 4], 0)


@pytest.mark.parametrize("budget", [9, 50, 1000])
@pytest.mark.parametrize(
    "keywords",
    [
        {"method": "rlsa"},
        {"method": "rlsa", "solutions": 3, "fixed": {0: 0}, "initial": [1]},
        {"method": "isco"},
        {"method": "pqqa"},
    ],
)
def test_the_budget_of_a_gradient_method_includes_the_decoder(keywords, budget):
    rows, weights = [], torch.arange(40.0) - 4.5

    def function(x):
        rows.append(len(x))
        return x @ weights

    result = rlnn.minimize(function, 40, evaluations=budget, seed=0, **keywords)
    assert sum(rows) == result.evaluations <= budget == result.settings["evaluations"]
    for one in result, *result.alternatives:
        assert one.objective == weights[one.solution].sum()


def test_the_example_selects_features_as_well_as_the_true_ones():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "feature_selection.py"))
    truth = np.isin(range(100), example["relevant"])
    assert example["result"].objective <= example["error"](truth[None])[0]
