"""Mixed-integer programs: each answer, bound and verdict is checked against brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import rlnn
from rlnn.searches.branching import linear

#: A proof ends each of these solves long before.
AMPLE = {"time_limit": 60, "threads": 1, "seed": 0}


def solve(program, **keywords):
    return rlnn.solve(program, "program", **AMPLE | keywords)


def random_program(seed):
    """Three integers and three continuous variables. Some are infeasible, and some unbounded."""
    rng = np.random.default_rng(seed)
    kinds = [(0, None), (None, None), (-1.5, 2.25), (None, 4), (0.5, 0.5)]
    square = np.zeros((6, 6))
    square[0, 1] = rng.integers(-9, 9)
    return {
        "c": rng.integers(-9, 10, 6) * rng.choice([1, 0.37]),
        "Q": square,
        "A_ub": rng.integers(-4, 6, (4, 6)) * rng.choice([1, 0.1]),
        "b_ub": rng.integers(-4, 9, 4),
        "A_eq": rng.integers(-2, 3, (1, 6)),
        "b_eq": rng.integers(-2, 3, 1),
        "bounds": [(0, 1), (0, 1), (-1, 1), *(kinds[kind] for kind in rng.integers(5, size=3))],
        "integrality": [1, 1, 1, 0, 0, 0],
        "constant": 100.5,
        "maximize": bool(rng.integers(2)),
    }


def objectives(program):
    """The best objective for each feasible setting of the integers, the best first."""
    sign, found = -1 if program["maximize"] else 1, []
    rows = {key: program[key] for key in ("A_ub", "b_ub", "A_eq", "b_eq")}
    for x in itertools.product((0, 1), (0, 1), (-1, 0, 1)):
        bounds = [*zip(x, x, strict=True), *program["bounds"][3:]]
        solved = linprog(sign * program["c"], **rows, bounds=bounds, options={"presolve": False})
        if solved.status != 2:
            cost = -np.inf if solved.status == 3 else solved.fun
            found.append(cost + sign * (program["Q"][0, 1] * x[0] * x[1] + program["constant"]))
    return [sign * cost for cost in sorted(found)]


def test_random_programs_are_solved_or_get_the_right_verdict():
    verdicts = set()
    for seed in range(40):
        expected, result = objectives(program := random_program(seed)), solve(program)
        verdict = result.proven_optimal, result.proven_infeasible, result.proven_unbounded
        is_unbounded = bool(expected) and np.isinf(expected[0])
        assert verdict == (bool(expected) and not is_unbounded, not expected, is_unbounded), seed
        assert result.feasible == bool(expected) == (not result.violations)
        verdicts.add(verdict)
        if result.proven_optimal:
            assert result.objective == result.bound == pytest.approx(expected[0], abs=1e-6)
        else:
            assert result.bound is result.gap is None
        if result.feasible:
            x = np.array(list(result.assignment.values()))
            assert (program["A_ub"] @ x <= program["b_ub"] + 1e-6).all()
            assert program["A_eq"] @ x == pytest.approx(program["b_eq"], abs=1e-6)
            assert [type(value) for value in result.assignment.values()][:3] == [int] * 3
    assert len(verdicts) == 3


def test_a_linear_program():
    rows = {"A_ub": [[1, 2], [3, 1]], "b_ub": [4, 6], "bounds": (0, None), "integrality": 0}
    result = solve({"c": [1, 1], **rows, "maximize": True, "names": "xy"})
    assert result.assignment == pytest.approx({"x": 1.6, "y": 1.2})
    assert (result.proven_optimal, result.gap, result.solution) == (True, 0, [])
    assert solve({"c": [-1, 1], **rows, "bounds": (None, None)}).proven_unbounded


def test_integers_without_bounds():
    rows = {"A_eq": [[7, -5]], "b_eq": [10**7 + 1], "bounds": [(0, None), (None, None)]}
    result = solve({"c": [1, 0], "constant": 3, **rows})
    assert (result.assignment, result.bound) == ({0: 3, 1: -1_999_996}, 6)
    assert solve({"c": [-1, 0], **rows}).proven_unbounded
    # The relaxation is unbounded, but no whole numbers satisfy the row.
    assert solve({"c": [-1, 0], **rows, "A_eq": [[2, -2]]}).proven_infeasible


def knapsack(scale=1.0, base=0):
    """A program whose solutions differ by little, and its optimum by dynamic programming."""
    sizes = np.random.default_rng(0).integers(1000, 2000, 18)
    gains, room = base + 100 * sizes + np.arange(18), 3_511
    table = np.zeros(room + 1)
    for size, gain in zip(sizes, gains, strict=True):
        table[size:] = np.maximum(table[size:], table[:-size] + gain)
    program = {"c": scale * gains, "A_ub": [scale * sizes], "b_ub": [scale * room]}
    return program | {"maximize": True}, scale * table[-1]


@pytest.mark.parametrize("scale", [1, 2.0**-50])
def test_a_proof_closes_the_gap_at_any_scale(scale):
    program, optimum = knapsack(scale)
    result = solve(program)
    assert (result.objective, result.proven_optimal) == (optimum, True)


def test_nothing_of_highs_is_a_proof_beside_huge_costs():
    program, optimum = knapsack(base=10**12)
    result = solve(program, time_limit=None, work=0.1)
    assert result.settings["search"] == "branching"
    assert result.bound > 1.5 * optimum  # the sum of all gains


def test_a_big_m_does_not_let_a_closed_site_deliver():
    rows = {"A_ub": [[-1e8, 1, 0], [0, -1, -1], [0, 1, -1]], "b_ub": [0, -10, 10]}
    bounds = {"bounds": [(0, 1), (0, None), (0, None)], "integrality": [1, 0, 0]}
    result = solve({"c": [50, 1, 20], **rows, **bounds})
    assert (result.assignment, result.proven_optimal) == ({0: 1, 1: 10, 2: 0}, True)


def test_a_bound_that_a_solution_refutes_is_dropped(monkeypatch):
    program, optimum = knapsack()
    first = solve(program)
    monkeypatch.setattr(linear.Linearised, "floor", lambda self, bound: 0.0)
    result = solve(program, initial=first, time_limit=None, work=0.1)
    assert not result.proven_optimal
    assert result.bound > optimum


def test_a_model_with_every_structure_matches_enumeration():
    rng, model = np.random.default_rng(0), rlnn.Model(constant=2)
    level = model.continuous(1, lower=-np.inf)
    order, shifts, bits = model.permutation(3), model.choices(3, 2), model.bits(2)
    model.add_pairs(order, rng.integers(5, size=(3, 3)), rng.integers(-4, 5, size=(3, 3)))
    model.add_conflicts(shifts, [[0, 1, 0], [1, 0, 0], [0, 0, 0]], hard=True)
    model.add_capacity(shifts, [3, 2], loads=[2, 1, 1])
    model.add_clauses([[bits[0]], [~bits[0], shifts[2, 1]]], weights=[3, 2])
    model.add_costs([*level, *bits], [1.5, 1, -0.25])
    peaks = np.array([[1, -3, 0.5, 0], [1, 2, -1, -2]])  # the level is the higher of two sums
    model.add_rows([*level, order[0, 1], shifts[0, 0], bits[1]], peaks, lower=0)
    states = np.array(list(itertools.product([0.0], *[range(3)] * 3, *[range(2)] * 5)))
    terms = np.column_stack([states[:, 1] == 1, states[:, 4] == 0, states[:, 8]])
    states[:, 0] = (-terms @ peaks[:, 1:].T).max(axis=1)
    result = solve(model)
    assert (result.objective, result.proven_optimal) == (model.feasible_costs(states).min(), True)
    assert list(result.assignment) == list(range(9))


def test_an_infeasible_model_names_what_its_closest_state_breaks():
    model = rlnn.Model()
    flow, slots = model.continuous(2), model.choices(3, 2)
    model.add_conflicts(slots, 1 - np.eye(3), hard=True)
    model.add_rows(flow, [[1, 1], [1, -1]], lower=[5, 1], upper=[5, 1], names=["sum", "excess"])
    result = solve(model)
    assert (result.proven_infeasible, result.assignment[0]) == (True, pytest.approx(3))
    assert len(result.violations) == 1
    one, other = (int(word) - 1 for word in result.violations[0].split()[1:4:2])
    assert result.assignment[one] == result.assignment[other]


def test_a_start_and_fixed_values_may_be_fractions():
    rows = {"A_ub": [[-1, -1, 0], [1, -1, -4]], "b_ub": [-2.5, 0], "names": ["x", "y", "on"]}
    bounds = {"bounds": [(-5, None), (0, None), (0, 1)], "integrality": [0, 0, 1]}
    program = {"c": [1, 3, 1], **rows, **bounds}
    assert solve(program).assignment == {"x": 2.5, "y": 0, "on": 1}
    assert solve(program, fixed={"x": -1}).assignment == {"x": -1, "y": 3.5, "on": 0}
    assert solve(program, fixed={"on": 0, "y": 1.75}).objective == 6
    start = {"x": 0.25, "y": 2.5, "on": 0}
    assert solve(program, initial=start, time_limit=1e-6).assignment == start
    with pytest.raises(rlnn.InputError, match=r"gives 'y' the value -0\.5"):
        solve(program, initial={"y": -0.5})
    with pytest.raises(rlnn.InputError, match=r"'x', 'y' contradict A_ub\[0\]"):
        solve(program, fixed={"x": 1, "y": 0.5})
    with pytest.raises(rlnn.InputError, match="samplers and networks take no continuous"):
        rlnn.solve(program, "program", steps=5)


def test_alternatives_differ_in_their_integers():
    program = next(
        one
        for one in map(random_program, itertools.count())
        if len(found := objectives(one)) > 5 and np.isfinite(found[0])
    )
    result = solve(program, solutions=3, time_limit=None, work=3)
    assert [one.objective for one in result.alternatives] == pytest.approx(objectives(program)[:3])
