"""`problem_args` reaches an own problem from Python, flags, configs and checkpoints."""

import json

import networkx as nx
import numpy as np
import pytest

import rlnn
from rlnn.cli import main
from rlnn.evaluation.specialization import compare
from rlnn.formats.inputs import as_graph
from rlnn.problems.coloring import Coloring
from rlnn.training.specialize.module import RuleModule

SOURCE = """
import numpy as np
import rlnn

class Priced(rlnn.Problem):
    def __init__(self, graph, price=0.5, **options):
        super().__init__(graph, **options)
        self.price = price

    def build_energy(self):
        return rlnn.Energy(self.price - self.graph.degrees, self.graph.on_arcs(0))

    def objective(self, state):
        return float((self.graph.degrees - self.price)[state].sum())
"""
STAR = nx.star_graph(9)


@pytest.fixture(autouse=True)
def _priced(tmp_path, monkeypatch):
    (tmp_path / "priced.py").write_text(SOURCE)
    nx.write_edgelist(STAR, tmp_path / "star.edges", data=False)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)


def solve(**keywords):
    return rlnn.solve(STAR, "priced.Priced", **keywords)


def test_in_python():
    assert solve().objective == 13
    result = solve(problem_args={"price": np.float32(4)}, penalty=2, steps=5)
    assert (result.objective, result.settings["problem_args"]) == (5, {"price": 4})


@pytest.mark.parametrize(
    "flag", ["--problem_args=price=4", '--problem_args={"price": 4e0}', "--config=c.yaml"]
)
def test_on_the_command_line(flag, tmp_path, capsys):
    (tmp_path / "c.yaml").write_text("model: {problem_args: {price: 4}}\nrlsa: {steps: 5}")
    assert main(["solve", "star.edges", "--problem=priced.Priced", flag, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == 5


def test_a_checkpoint_keeps_them_and_a_caller_overrides_them(tiny_config, tmp_path):
    flags = "--model.problem=priced.Priced", "--model.problem_args.price=4", "--data.train_graphs=1"
    assert main(["fit", f"--config={tiny_config}", *flags, "--trainer.max_epochs=1"]) == 0
    [run] = (tmp_path / "runs").iterdir()
    for name in "last.ckpt", "model.safetensors":
        assert solve(checkpoint=run / name).objective == 5
    assert solve(checkpoint=run / "last.ckpt", problem_args={"price": 6}).objective == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prise": 1}, "prise is not a keyword of the problem Priced"),
        ([4], "must be a dict"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(rlnn.InputError, match=message):
        solve(problem_args=arguments)


def test_rules_are_compared_with_the_automatic_mode_on_the_same_problem():
    module = RuleModule("priced.Priced", time_limit=0.01, problem_args={"price": 4})
    assert {(one.specialized, one.automatic) for one in compare(module, [as_graph(STAR)])} == {
        (5, 5)
    }


def test_a_checkpoint_refuses_what_it_cannot_hold():
    with pytest.raises(rlnn.InputError, match="may hold only numbers"):
        rlnn.RLNNModule("priced.Priced", "guided", problem_args={"price": object()})


def test_a_constructor_may_name_its_options_otherwise_or_need_an_argument():
    class Positional(Coloring):
        def __init__(self, graph, beta, direction):
            super().__init__(graph, beta, direction, colors=2)

    class Needy(Coloring):
        def __init__(self, graph, hues):
            super().__init__(graph, colors=hues)

    assert rlnn.solve(STAR, Positional).objective == 0
    assert rlnn.solve(STAR, Needy, problem_args={"hues": 1}).objective == 9
    with pytest.raises(rlnn.InputError, match="missing a required argument: 'hues'"):
        rlnn.solve(STAR, Needy)
