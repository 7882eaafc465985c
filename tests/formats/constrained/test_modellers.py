"""LP and MPS files as PuLP, Pyomo and HiGHS write them, and the direction of their objective."""

import itertools

import highspy
import numpy as np
import pulp
import pyomo.environ as pyomo
import pytest

import rlnn
from rlnn.cli import main
from rlnn.evaluation.suites import folder_suite
from rlnn.formats.for_problems import read_input
from rlnn.problems.program import IntegerProgram

MPS = """NAME bag
ROWS
 N gain
 L room
COLUMNS
 a gain 3 room 1
 b gain -2 room 1
 c gain 1 room 1
RHS
 rhs room 3
BOUNDS
 BV x a
 BV x b
 BV x c
ENDATA
"""


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="a.mps"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


def optimum(path):
    """By trying every state, so that only the reading is tested."""
    program = read_input(IntegerProgram, path)
    problem, spans = IntegerProgram(program), (program.highest - program.lowest).astype(int)
    states = map(np.array, itertools.product(*(range(span + 1) for span in spans)))
    values = [problem.objective(state) for state in states if not problem.violations(state)]
    return max(values) if problem.maximize else min(values)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("sense", "best"), [(pulp.LpMaximize, 7), (pulp.LpMinimize, -2)])
def test_pulp(tmp_path, sense, best):
    problem, n = pulp.LpProblem("bag", sense), pulp.LpVariable("n", -2, 3, cat="Integer")
    x = [pulp.LpVariable(f"x[{i}]", cat="Binary") for i in range(2)]
    problem += 3 * x[0] + 2 * x[1] + n
    problem += x[0] + x[1] + n <= 4
    problem.writeLP(tmp_path / "a.lp")
    problem.writeMPS(tmp_path / "comment.mps")
    problem.writeMPS(tmp_path / "section.mps", with_objsense=True)
    assert [optimum(path) for path in tmp_path.iterdir()] == [best] * 3


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("sense", "best"), [(pyomo.maximize, 14), (pyomo.minimize, 1)])
def test_pyomo(tmp_path, suffix, sense, best):
    model = pyomo.ConcreteModel()
    x = model.x = pyomo.Var(range(2), domain=pyomo.Binary)
    n = model.n = pyomo.Var(domain=pyomo.Integers, bounds=(-1, 3))
    gain = 3 * x[0] + 2 * x[1] + 2 * x[0] * x[1] + n - n**2 + 7
    model.gain = pyomo.Objective(expr=gain, sense=sense)
    model.room = pyomo.Constraint(expr=(1, x[0] + x[1] + n, 4))
    model.write(str(tmp_path / f"a.{suffix}"), io_options={"symbolic_solver_labels": True})
    assert optimum(tmp_path / f"a.{suffix}") == best


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_highs(saved, suffix):
    text = "max\n 3 a + 2 b + n + [ 4 a * b ] / 2 + 7\nst\n a + b + n <= 4\nbounds\n -1 <= n <= 3\n"
    path = saved(text + "bin\n a b\ngen\n n\nend\n", "source.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.writeModel(str(path.with_name(f"a.{suffix}")))
    assert optimum(path.with_name(f"a.{suffix}")) == 16


@pytest.mark.parametrize(
    ("sense", "best"),
    [
        ("OBJSENSE MAXIMIZE\n", 4),
        ("OBJSENSE\n* a comment\n    Maximise\n", 4),
        ("objsense max\n", 4),
        ("OBJSENS\nMAX\n", 4),
        ("*SENSE:Maximize\n", 4),
        ("*SENSE:Maximize\nOBJSENSE MINIMIZE\n", -2),
        ("", -2),
    ],
)
def test_the_sense_in_any_spelling(saved, sense, best):
    assert (
        optimum(saved(sense + MPS)) == optimum(saved(MPS.replace("ROWS", sense + "ROWS"))) == best
    )


def test_an_unknown_sense_is_refused(saved):
    with pytest.raises(rlnn.InputError, match="line 2: the sense 'UP'"):
        optimum(saved(MPS.replace("ROWS", "OBJSENSE UP\nROWS")))


def test_the_caller_overrides_the_sense(saved, capsys):
    lowest, highest = saved(MPS), saved("OBJSENSE MAX\n" + MPS, "b.mps")
    assert rlnn.solve(lowest, "program", maximize=True).objective == 4
    assert rlnn.solve(highest, "program", maximize=False).objective == -2
    for path, flag, best in (lowest, "--maximize", 4), (highest, "--minimize", -2):
        assert main(["solve", str(path), "--problem=program", flag, "--json"]) == 0
        assert f'"objective": {best}' in capsys.readouterr().out


def test_a_suite_overrides_a_sense_only_on_request(saved):
    saved(MPS)
    folder = saved("OBJSENSE MAX\n" + MPS, "b.mps").parent
    with pytest.raises(rlnn.InputError, match="its direction differs"):
        folder_suite(folder, "program").graphs["b.mps"]()
    suite = folder_suite(folder, "program", maximize=True)
    assert [suite.pose(load()).maximize for load in suite.graphs.values()] == [True, True]


def test_quadratic_terms_in_one_triangle_or_both(saved):
    def with_terms(terms):
        return saved(MPS.replace("ENDATA", f"{terms}\n c c -4\nENDATA"))

    for terms in "QUADOBJ\n a b -5", "QUADOBJ\n a b -5\n b a -5.0", "QMATRIX\n a b -5\n b a -5":
        assert optimum(with_terms(terms)) == 3 - 2 + 1 - 5 - 2
    with pytest.raises(rlnn.InputError, match="not symmetric"):
        optimum(with_terms("QUADOBJ\n a b -5\n b a -4"))


@pytest.mark.parametrize("space", ["\xa0", "\u2009", "\u3000"])
def test_a_pasted_space_separates_words(saved, space):
    text = "max\n 3_x + 2_y\nst\n x + y <= 1\nbin\n x y\nend\n".replace("_", space)
    assert optimum(saved(text, "a.lp")) == 3


def test_names_with_brackets(saved):
    names = ["x[0]", "y[a,1]", "z[-1][New_York]"]
    text = "Maximise\n 5 {0} + 4 {1} + 2 {2} + [2 {0} * {2}] / 2\nSubject To\n"
    text += " room[0]: 3 {0} + 3 {1} + {2} <= 4\nBinaries\n {0} {1} {2}\nEnd\n"
    path = saved(text.format(*names), "a.lp")
    program = read_input(IntegerProgram, path)
    assert (program.labels, program.names, optimum(path)) == (names, ["room[0]"], 8)


def test_what_highs_misread_before_its_version_1_16_1(saved):
    text = "max\n x + y + 2 x\nst\n x + y {}<= 1\nbin\n x y\nend\n"
    assert optimum(saved(text.format(""), "a.lp")) == 3
    with pytest.raises(rlnn.InputError, match="constant on the left"):
        optimum(saved(text.format("+ 1 "), "a.lp"))
    with_free_row = MPS.replace(" L room", " L room\n N note").replace("room 3", "room 3 note 5")
    assert optimum(saved(with_free_row)) == -2
