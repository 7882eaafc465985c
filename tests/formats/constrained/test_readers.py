import gzip
import itertools

import dimod
import numpy as np
import pytest
from scipy import sparse

import rlnn
from rlnn.formats.for_problems import read_input
from rlnn.problems.max_sat import MaxSat

LP = """\\ a comment
Maximize
 gain: 3 a + 2 b + n + [ 4 a * b - 2 n ^ 2 ] / 2 + 7
Subject To
 room: a + b + n <= 4
 least: n - a >= -5
Bounds
 -1 <= n <= 3
Binary
 a b
General
 n
End
"""
MPS = """NAME tiny
ROWS
 N cost
 G 10
 L empty
COLUMNS
    M1 'MARKER' 'INTORG'
    001 cost 2 10 4000000000
    2e3 cost 3 10 1
    M2 'MARKER' 'INTEND'
RHS
    rhs 10 4000000001
BOUNDS
 UP b 001 1
 UP b 2e3 1
ENDATA
"""


@pytest.fixture
def solve(tmp_path):
    def solve(problem, name, text, **keywords):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return rlnn.solve(tmp_path / name, problem, **keywords)

    return solve


@pytest.mark.parametrize(
    ("problem", "name", "text", "objective", "solution"),
    [
        ("maxsat", "a.cnf", "c x\np cnf 2 5\n1 0 1 0\n-1\n0\n2 -2 0\n2 0\n%\n0\n", 1, [1, 2]),
        ("maxsat", "a.wcnf", "p wcnf 2 3 9\n9 -1 0\n8 1 0\n3 1 2 0\n", 8, [2]),
        ("maxsat", "a.wcnf", "p wcnf 1 2\n9 -1 0\n8 1 0\n", 8, []),
        ("maxsat", "a.wcnf", "c{\r\nh -1 0\r\n0 1 0\r\n0 0\r\n5 0\r\n80 1 0\r\n3 1 2 0", 85, [2]),
        ("set-cover", "a.txt", "2 3\n5 2\n2 2 1 2\n2\n1 3\n", 4, [2, 3]),
        ("dominating-set", "a.gr", "p ds 4 2\n1 2\n2 3\n", 2, [2, 4]),
        ("program", "a.lp", LP, 14, ["a", "b"]),
        ("program", "a.txt", LP, 14, ["a", "b"]),
        ("program", "a.mps.gz", gzip.compress(MPS.encode(), mtime=0), 5, ["001", "2e3"]),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 15 else "",
)
def test_a_file_is_read(solve, problem, name, text, objective, solution):
    result = solve(problem, name, text)
    assert (result.objective, result.solution, result.feasible) == (objective, solution, True)


def test_qaplib_counts_labels_from_one_and_values_from_zero(solve):
    result = solve("qap", "a.dat", "2\n\n0 3\n1\n0\n\n0 5 2 0\n")
    assert (result.objective, result.assignment) == (3 * 2 + 1 * 5, {1: 1, 2: 0})


def test_a_cover_by_columns(solve):
    text = "2 3\n5 2 1 2\n2 1 1\n2 1 2\n"
    assert solve("set-cover", "rail", text, format="rail").solution == [2, 3]


@pytest.mark.parametrize(
    ("problem", "name", "text", "message"),
    [
        ("maxsat", "a.cnf", "p cnf 2 2\n1 0\n", "cut short"),
        ("maxsat", "a.cnf", "p cnf 2 1\n1 2", "cut short"),
        ("maxsat", "a.cnf", "p cnf 2 1\n3 0\n", "variable 3 is out of the range"),
        ("maxsat", "a.cnf", "p cnf 2 1\n\n1 nan 0\n", "line 3: 'nan' is not a number"),
        ("maxsat", "a.cnf", "p cnf 2 1\nx1 2 0\n", "XOR"),
        ("maxsat", "a.cnf", "1 2 0\n", "no `p cnf` line"),
        ("maxsat", "a.cnf", "p cnf 99999999999 0\n", "limit"),
        ("maxsat", "a.wcnf", "-1e999 2 0\n", "limit"),
        ("maxsat", "a.wcnf", "9007199254740993 2 0\n", "limit"),
        ("set-cover", "a.txt", "2 2 1 1 1 1", "cut short"),
        ("set-cover", "a.txt", "1 2 1 1 1 3", "column 3 is out of the range"),
        ("qap", "a.dat", "2 0 1 1 0 0 1 1", "cut short"),
        ("qap", "a.dat", " \n", "empty"),
        ("program", "a.lp", LP.replace("End", "Semi-continuous\n n\nEnd"), "'n' is semi-"),
        ("program", "a.lp", LP.replace("End", "SOS\n s: S1:: a:1 b:2\nEnd"), "SOS"),
        ("program", "a.lp", LP.replace("n - a", "[ a * b ]"), "quadratic constraints"),
        ("program", "a.lp", LP.replace("n - a", "a = 1 -> n"), "indicator"),
        ("program", "a.lp", LP[:90], "cut short"),
        ("program", "a.lp", "what is this\nEnd", "cannot read it as LP"),
        ("program", "a.mps", MPS.replace("ENDATA", "QCMATRIX 10\n 001 001 1\nENDATA"), "quadratic"),
        ("program", "a.mps", MPS.replace("cost 3 10", "cost 3 other"), "other"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_fault_or_an_unsupported_feature_is_named(solve, problem, name, text, message):
    with pytest.raises(rlnn.InputError, match=f"{name}: .*{message}"):
        solve(problem, name, text)


@pytest.mark.parametrize(
    ("problem", "source", "solution"),
    [
        ("maxsat", [[1, 2], [-1], [3]], [2, 3]),
        ("maxsat", np.array([[1, 1], [-2, -1]]), [1]),
        ("set-cover", [{"x", "y"}, {"y"}, {"z"}], [0, 2]),
        ("set-cover", {"a": [1, 2], "b": [2]}, ["a"]),
        (
            "set-cover",
            {"sets": {"a": [1, 2], "b": [2]}, "costs": {"a": 3, "b": 1}, "elements": [2]},
            ["b"],
        ),
        ("set-cover", sparse.csr_array([[1, 1, 0], [0, 1, 1]]), [1]),
        ("program", {"c": [-2, -3], "A_ub": [[1, 1]], "b_ub": [1], "names": "pq"}, ["q"]),
    ],
)
def test_an_object_is_read(problem, source, solution):
    assert rlnn.solve(source, problem).solution == solution


@pytest.mark.parametrize(
    ("problem", "source", "message"),
    [
        ("maxsat", [[0, 1]], "never 0"),
        ("maxsat", [1, 2], "list of clauses"),
        ("maxsat", {"sotf": []}, "unknown key"),
        ("set-cover", [[1, 0, 1], [0, 1, 0]], "sets or a matrix"),
        ("qap", ([[1]], np.eye(2)), "of one size"),
        ("program", {"c": [1], "bounds": (0, None), "Q": [[1]]}, "0 is in a quadratic term"),
        ("program", {"c": [1], "integrality": 2}, "semi-continuous"),
        ("program", {"c": [1], "integrality": 0, "bounds": (2, 1)}, "0 has no value between"),
        ("program", {"c": [1], "A_eq": [[1]]}, "go together"),
        ("program", [1], "cannot read a program"),
    ],
)
def test_a_bad_object_is_refused(problem, source, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.solve(source, problem)


def test_a_dimod_model_is_solved_as_dimod_solves_it():
    a, b, spin, n = (
        *dimod.Binaries("ab"),
        dimod.Spin("s"),
        dimod.Integer("n", lower_bound=-2, upper_bound=3),
    )
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(n * n - 3 * n * spin + 2 * a * n - b + 5 * spin + 4)
    cqm.add_discrete([*"cde"])
    cqm.add_constraint(a + b + n + 1 >= 2, label="hard")
    cqm.add_constraint(n + spin == 3, label="soft", weight=0.5)
    exact = dimod.ExactCQMSolver().sample_cqm(cqm)
    lowest = min(row.energy for row in exact.data() if cqm.violations(row.sample)["hard"] <= 0)
    result = rlnn.solve(cqm, "program")
    assert result.objective == lowest
    fine = 0.5 * cqm.violations(result.assignment)["soft"]
    assert cqm.objective.energy(result.assignment) + fine == lowest
    cqm.add_constraint(a * b <= 0, label="both")
    with pytest.raises(rlnn.InputError, match="'both' is quadratic"):
        rlnn.solve(cqm, "program")
    cqm.remove_constraint("both")
    cqm.set_objective((real := dimod.Real("r")) + a)
    cqm.add_constraint(real + 2 * a >= 2.5)
    assert rlnn.solve(cqm, "program", time_limit=60).objective == 1.5


def test_a_negative_weight_rewards_a_broken_clause(solve):
    assert solve("maxsat", "a.wcnf", "h 1 2 0\n5 1 0\n-3 2 0\n2 -1 0\n").objective == -1


@pytest.mark.parametrize("seed", range(5))
def test_signed_weights_cost_what_the_broken_clauses_weigh(seed):
    draw = np.random.default_rng(seed)
    clauses = [draw.choice([-3, -2, -1, 1, 2, 3], draw.integers(5)).tolist() for _ in range(8)]
    weights = draw.integers(-9, 9, 8)
    problem = MaxSat(read_input(MaxSat, {"soft": clauses, "weights": weights, "variables": 3}))
    for state in itertools.product([0, 1], repeat=3):
        broken = [all(state[abs(one) - 1] != (one > 0) for one in clause) for clause in clauses]
        assert problem.objective(np.array(state)) == weights[broken].sum()
