import itertools

import numpy as np
import pytest

import rlnn


def every_state(model):
    return np.array(list(itertools.product(*map(range, model.variables.sizes))))


@pytest.mark.parametrize("seed", range(10))
def test_the_flat_form_has_the_same_costs_and_the_same_feasible_states(seed):
    rng, model = np.random.default_rng(seed), rlnn.Model(constant=1)
    choices, bits = model.choices(3, 3), model.bits(3)
    model.add_pairs(choices, rng.normal(size=(3, 3)), rng.normal(size=(3, 3)))
    model.add_conflicts(choices, [[0, 2, 0], [2, 0, 0], [0, 0, 0]], hard=seed % 2)
    model.add_capacity(choices, 2)
    numbers = np.append(bits, model.integers([2]))
    model.add_products(numbers[:, None], numbers, rng.normal(size=(4, 4)))
    big = rng.integers(-3, 4, (2, 4)) * rng.choice([1, 99], (2, 4))
    model.add_rows(numbers, big, lower=[-2, -np.inf], upper=[np.inf, 3])
    states, flat = every_state(model), model.flat
    excess, costs = model.measure(states)
    z = model.variables.in_columns(states)
    assert costs == pytest.approx(1 + z @ flat.linear + (z * (z @ flat.quadratic)).sum(1) / 2)
    assert ((excess > 0) == flat.rows.excess(z).any(axis=1)).all()
    assert [bool(model.violations(state)) for state in states[::7]] == list(excess[::7] > 0)
    assert flat.floor <= costs.min()


def test_a_row_of_whole_numbers_is_exact_and_one_of_fractions_allows_rounding():
    model = rlnn.Model()
    bits = model.bits(2)
    model.add_rows(bits, [4e12, 1], upper=4e12, names=["large"])
    model.add_rows(bits, [0.1, 0.2], lower=0.3, upper=0.3, names=["small"])
    assert model.violations(np.array([1, 1])) == ["large"]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda model: model.add_costs([9], 1), "one of the 7"),
        (lambda model: model.add_costs([0, 1], [1, 2, 3]), "shape"),
        (lambda model: model.add_costs([0], np.nan), "finite"),
        (lambda model: model.add_clauses([[6]]), "not integers"),
        (lambda model: model.add_rows([0], [1], weights=-1), "negative"),
        (lambda model: model.add_conflicts(model.choices(2, 2), [[0, 1], [0, 0]]), "symmetric"),
        (lambda model: model.integers([2.5]), "whole numbers"),
        (lambda model: model.choices(10**6, 10**6), "more than"),
        (lambda model: model.fix([0], [3]), "does not have"),
    ],
)
def test_a_misuse_is_named(misuse, message):
    model = rlnn.Model()
    model.choices(2, 3)
    model.integers([4])
    with pytest.raises(rlnn.InputError, match=message):
        misuse(model)
