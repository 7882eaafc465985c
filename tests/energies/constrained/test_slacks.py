import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import rlnn
from rlnn.energies.constrained.slacks import WithoutSlacks, has_only_slacks


@pytest.mark.parametrize("seed", range(12))
def test_soft_rows_cost_what_the_best_slacks_do(seed):
    """Rows have several slacks, of either sign and with any bounds. Some cost nothing or gain."""
    rng, model = np.random.default_rng(seed), rlnn.Model(constant=1)
    lowest = rng.choice([0, 0, -1.5], 7)
    highest, costs = lowest + rng.choice([0, 1, 2.5, np.inf], 7), rng.integers(-1, 5, 7) / 2
    costs = np.where(np.isinf(highest), abs(costs), costs)
    slacks, choice, bits = model.continuous(7, lowest, highest), model.choices(1, 2), model.bits(2)
    own = (rng.integers(4, size=7) == np.arange(3)[:, None]) * rng.choice([-2, -1, 0.5, 1], 7)
    rest, lower = rng.integers(-3, 4, (3, 3)), rng.choice([-np.inf, -1, 0, 1], 3)
    upper = np.maximum(lower, 0) + rng.choice([0, 1, np.inf], 3)
    model.add_rows([*slacks, choice[0, 1], *bits], np.hstack([own, rest]), lower, upper)
    model.add_costs(slacks, costs)
    model.add_products(bits[0], bits[1], 3)
    assert has_only_slacks(model)
    part = WithoutSlacks(model)
    for state in map(np.array, itertools.product((0, 1), repeat=3)):
        limits = np.append(upper - rest @ state, rest @ state - lower).clip(max=1e9)
        best = linprog(costs, np.vstack([own, -own]), limits, bounds=np.c_[lowest, highest])
        for excess, cost in part.model.rank(state), model.rank(part.widened(state)):
            assert bool(excess) != best.success
            assert excess or cost == pytest.approx(best.fun + 1 + 3 * state[1] * state[2])


def test_a_limit_is_not_tightened_by_rounding():
    model = rlnn.Model()
    slack, amount = model.continuous(1, upper=2.4), model.integers([3])
    model.add_rows([*slack, *amount], [[1, 1]], lower=4.4)  # in floats, 4.4 − 2.4 is above 2
    assert not WithoutSlacks(model).model.rank(np.array([2]))[0]


@pytest.mark.parametrize(
    ("matrix", "cost", "is_integer", "is_slack"),
    [
        ([[1, 1]], 1, True, True),
        ([[2, 1]], 1, True, False),
        ([[1, 0.5]], 1, True, False),
        ([[1, 1], [1, -1]], 1, False, True),
        ([[1, 1], [2, -1]], 1, False, False),
        ([[1, 1], [1, -0.5]], 1, False, False),
        ([[1, 1], [1, -1]], -1, False, False),
        ([[1, 1]], -1, False, False),
    ],
)
def test_what_is_a_slack(matrix, cost, is_integer, is_slack):
    model = rlnn.Model()
    other = model.integers([np.inf]) if is_integer else model.continuous(1)
    model.add_rows([*other, *model.bits(1)], matrix, lower=3)
    model.add_costs(other, cost)
    assert has_only_slacks(model) == is_slack


def test_a_largest_deviation_is_counted():
    model, matrix = rlnn.Model(), np.array([[5, 3, 4], [2, 7, 1]])
    deviation, bits = model.continuous(1), model.bits(3)
    model.add_rows([*deviation, *bits], np.c_[[1, 1], matrix], lower=[8, 6])
    model.add_rows([*deviation, *bits], np.c_[[-1, -1], matrix], upper=[8, 6])
    model.add_costs(deviation, 0.5)
    result = rlnn.solve(model, "program")
    assert (result.assignment, result.settings["search"]) == (
        {0: 2, 1: 0, 2: 1, 3: 1},
        "exhaustive",
    )


def test_a_program_with_slacks_is_solved_as_its_soft_rows_are():
    rng = np.random.default_rng(0)
    matrix, limits, gains = rng.integers(9, size=(8, 40)), np.full(8, 60), rng.integers(1, 9, 40)
    model = rlnn.Model()
    model.add_costs(bits := model.bits(40), -gains)
    model.add_rows(bits, matrix, upper=limits, weights=0.5)
    rows = {"A_ub": np.hstack([matrix, -np.eye(8)]), "b_ub": limits}
    columns = {"bounds": [(0, 1)] * 40 + [(0, None)] * 8, "integrality": [1] * 40 + [0] * 8}
    program = {"c": [*-gains, *[0.5] * 8], **rows, **columns}
    for budget in {"work": 0.02, "threads": 1, "solutions": 3}, {"steps": 20, "chains": 4}:
        soft, slack = (rlnn.solve(one, "program", seed=0, **budget) for one in (model, program))
        x = list(soft.assignment.values())
        assert list(slack.assignment.values()) == [*x, *np.maximum(matrix @ x - limits, 0)]
        objectives = [[one.objective for one in [it, *it.alternatives]] for it in (soft, slack)]
        assert objectives[0][0] == objectives[1][0]
        assert len(objectives[0]) == len(objectives[1])
