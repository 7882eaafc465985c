"""What a release promises: its programs keep working, and its files keep opening."""

import inspect
import json
import pkgutil
import re
import shutil
from pathlib import Path

import networkx as nx
import pytest
import yaml

import rlnn
from rlnn.base.config_files import read_config, shipped_configs
from rlnn.cli import COMMANDS, main
from rlnn.formats.inputs import as_graph
from rlnn.networks.stored import read_stored
from rlnn.problems import PROBLEMS
from rlnn.searches.rules.stored import Rules
from rlnn.searches.table import annealer_for
from rlnn.training.setup.assembly import Assembly
from rlnn.training.setup.composition import compose

FIXTURES = Path(__file__).parent / "fixtures"
GRAPHS = "--folder=graphs", "--problem=mis", "--chains=2", "--steps=5"


def names_of(value):
    """A function's arguments, or a class's public attributes and those of its constructor."""
    names = [*inspect.signature(value).parameters, *vars(value)]
    return {name for name in names if not name.startswith("_") and name != "self"}


def flags_of(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    return set(
        re.findall(r"^  (?:-\w.*, )?--(\w+)(?![\w.])", capsys.readouterr().out, re.MULTILINE)
    )


def public_surface(capsys):
    config = Assembly("fit", read_config("defaults", "quickstart"), []).settings()
    specialize = Assembly("fit", *compose(["specialize"], ["--data.source=ba-small"])).settings()
    black_box = Assembly("fit", *compose(["black-box"], ["--data.source=ba-small"])).settings()
    return {
        **{name: names_of(getattr(rlnn, name)) for name in ("BlackBox", "minimize")},
        **{f"black-box.{section}": set(black_box[section]) for section in ("model", "data")},
        "rlnn": set(rlnn.__all__),
        **{
            name: names_of(getattr(rlnn, name))
            for name in ("solve", "Result", "Graph", "Energy", "Sampler")
        },
        "solve_files": names_of(rlnn.solve_files),
        "Graph.from_edges": names_of(rlnn.Graph.from_edges),
        "Problem": names_of(rlnn.Problem),
        "RLSASampler.sample": names_of(rlnn.RLSASampler.sample),
        **{f"rlnn {command}": flags_of(command, capsys) for command in COMMANDS},
        "configs": set(shipped_configs()),
        **{f"specialize.{section}": set(specialize[section]) for section in ("model", "data")},
        "config": set(config),
        **{f"config.{section}": set(config[section]) for section in ("model", "data", "rlsa")},
    }


def test_no_released_name_is_gone_and_no_new_one_is_unlisted(capsys):
    listed = yaml.safe_load((FIXTURES / "public-surface.yaml").read_text())
    assert public_surface(capsys) == {place: set(names) for place, names in listed.items()}


@pytest.fixture
def format_1(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES / "format-1", tmp_path / "copy"))


@pytest.mark.usefixtures("format_1")
class TestFormat1:
    """Models and checkpoints are opened where they are tested."""

    def test_results_start_a_search(self, capsys):
        flags = "--problem=mis", "--steps=0", "--chains=1", "--initial=results.json", "--json"
        assert main(["solve", "graphs", *flags]) == 0
        found = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
        stored = json.loads(Path("results.json").read_text())
        for new, old in zip(found, stored, strict=True):
            assert new["solution"] == old["solution"]
            assert old.keys() <= new.keys()

    def test_an_evaluation_goes_on(self):
        stored = Path("evaluation/results.csv").read_text()
        flags = "--methods=greedy,rlsa,normalized", "--threads=1", "--output=evaluation"
        assert main(["evaluate", *GRAPHS, *flags]) == 0
        added = Path("evaluation/results.csv").read_text().removeprefix(stored)
        assert [line.split(",")[3] for line in added.splitlines()] == ["normalized"] * 2

    def test_a_study_goes_on_and_its_config_is_read(self, capsys):
        assert main(["solve", "graphs", "--problem=mis", "--config=tuned.yaml"]) == 0
        assert "chains=2 steps=5" in capsys.readouterr().out
        stored = Path("tuned.study.log").read_text()
        assert main(["tune", *GRAPHS, "--trials=3", "--output=tuned.yaml"]) == 0
        added = Path("tuned.study.log").read_text().removeprefix(stored)
        assert added.count("datetime_complete") == 1


@pytest.mark.parametrize(
    "path",
    [
        "rlnn.training.module.RLNNModule",
        "rlnn.training.data.RolloutDataModule",
        "rlnn.training.specialize.module.RuleModule",
        "rlnn.training.specialize.data.GraphDataModule",
        "rlnn.training.black_box.module.BlackBoxModule",
        "rlnn.training.black_box.data.BlackBoxDataModule",
        "rlnn.callbacks.black_box.CompareWithUntrained",
        "rlnn.callbacks.rules.CompareRules",
        "rlnn.callbacks.validation.SolveGraphs",
        "rlnn.callbacks.finite.StopWhenNotFinite",
        "rlnn.callbacks.checkpoints.KeepCheckpoints",
    ],
)
def test_class_paths_that_stored_configs_name_still_import(path):
    assert inspect.isclass(pkgutil.resolve_name(path))


def test_a_stored_specialised_sampler_opens_and_still_gains():
    path = FIXTURES / "format-1-rules" / "model.safetensors"  # for cuts of ER graphs of degree 6
    graph = as_graph(nx.gnm_random_graph(2000, 6000, seed=0))
    assert rlnn.solve(graph, "maxcut", checkpoint=path).settings["time_limit"] == 0.25
    [rule] = Rules.from_stored(read_stored(path), path).by_kind.values()
    sampler = annealer_for(PROBLEMS["maxcut"](graph).energy, 1)
    assert sampler.try_rule(rule, 500, 0) < sampler.try_rule(0 * rule, 500, 0)
