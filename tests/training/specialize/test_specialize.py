import csv
import json
import subprocess
import sys
from unittest import mock

import networkx as nx
import numpy as np
import pytest
import torch

import rlnn
from rlnn.cli import main
from rlnn.formats.inputs import as_graph
from rlnn.networks.stored import StoredWeights, read_stored, write_stored
from rlnn.problems import PROBLEMS
from rlnn.searches.rules.rule import KINDS, PLAIN, POPULATION, has_memory
from rlnn.searches.table import annealer_for

SHORT = "--model.time_limit=0.004", "--model.candidates=8", "--data.steps_per_epoch=5"


def write_graphs(folder, make, count=5):
    folder.mkdir()
    for seed in range(count):
        graph, rng = make(seed), np.random.default_rng(seed)
        weights = "".join(f"n {node + 1} {rng.integers(1, 9)}\n" for node in graph)
        edges = "".join(f"e {u + 1} {v + 1}\n" for u, v in graph.edges)
        (folder / f"{seed}.dimacs").write_text(
            f"p edge {len(graph)} {graph.size()}\n{weights}{edges}"
        )
    return folder


def arguments(root, source, *flags):
    own = f"--data.source={source}", f"--trainer.default_root_dir={root}"
    return ["fit", "--config=specialize", *own, *SHORT, *flags]


def fit(root, source, *flags):
    assert main(arguments(root, source, *flags)) == 0
    [folder] = root.iterdir()
    return folder


def state(folder):
    return torch.load(folder / "last.ckpt")["state_dict"]


@pytest.fixture(scope="module")
def hubs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hubs") / "graphs"
    return write_graphs(folder, lambda seed: nx.barabasi_albert_graph(300, 4, seed))


@pytest.fixture(scope="module")
def trained(hubs, tmp_path_factory):
    flags = "--model.from_plain=true", "--data.steps_per_epoch=20", "--trainer.max_epochs=2"
    return fit(tmp_path_factory.mktemp("runs"), hubs, *flags)


def test_the_rule_beats_its_start_on_a_graph_five_times_as_large(trained, logged):
    assert max(score for _, score in logged(trained, "val/score")) > 0
    assert len(logged(trained, "test/margin")) == 1
    weights = read_stored(trained / "model.safetensors").weights
    assert weights["trained"].tolist() == [kind == POPULATION for kind in KINDS]
    assert not has_memory(weights["rules"][0])  # as its start has none
    graph = as_graph(nx.barabasi_albert_graph(1500, 4, seed=9))
    sampler = annealer_for(PROBLEMS["maxcut"](graph).energy, 1)
    assert sampler.try_rule(weights["rules"][0], 500, 0) < sampler.try_rule(PLAIN, 1000, 0)


def test_solve_runs_it_without_torch(trained, hubs):
    flags = "--problem=maxcut", f"--checkpoint={trained}/model.safetensors", "--json"
    command = [sys.executable, "-X", "importtime", "-m", "rlnn", "solve", hubs / "0.dimacs", *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "torch" not in done.stderr
    settings = json.loads(done.stdout)["settings"]
    assert (settings["method"], settings["time_limit"]) == ("specialized", 0.004)


def test_solve_follows_the_rule_in_the_file(trained, tmp_path):
    stored = read_stored(trained / "best.ckpt")
    boiling = np.zeros_like(stored.weights["rules"])
    boiling[:, 0, 0] = 3
    changed = StoredWeights(stored.description, {**stored.weights, "rules": boiling})
    write_stored(changed, tmp_path / "hot.safetensors")
    graph = nx.barabasi_albert_graph(1000, 4, seed=9)
    good, hot = (
        rlnn.solve(graph, "maxcut", checkpoint=path, work=0.05, seed=0).objective
        for path in (trained / "best.ckpt", tmp_path / "hot.safetensors")
    )
    assert good > hot + 20


@pytest.mark.parametrize(
    ("problem", "keywords", "message"),
    [
        ("mis", {}, "trained for maxcut, not for mis"),
        ("maxcut", {"steps": 5}, "no steps"),
        ("maxcut", {"chains": 5}, "no chains"),
        ("maxcut", {"engine": "torch"}, "compiled code"),
    ],
)
def test_what_does_not_go_with_it_is_refused(trained, problem, keywords, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.solve(nx.path_graph(3), problem, checkpoint=trained / "model.safetensors", **keywords)


def test_a_file_with_other_weights_is_refused(trained, tmp_path):
    stored = read_stored(trained / "model.safetensors")
    for rules in np.zeros(3), stored.weights["rules"] * np.nan:
        changed = StoredWeights(stored.description, {**stored.weights, "rules": rules})
        write_stored(changed, tmp_path / "odd.safetensors")
        with pytest.raises(rlnn.InputError, match="damaged"):
            rlnn.solve(nx.path_graph(3), "maxcut", checkpoint=tmp_path / "odd.safetensors")


@pytest.mark.parametrize("command", ["validate", "test", "predict"])
def test_it_stays_on_the_cpu_of_a_machine_with_a_gpu(command, trained, hubs, tmp_path, monkeypatch):
    monkeypatch.setattr("rlnn.training.ranks.cuda", mock.Mock(is_available=lambda: True))
    own = hubs / "0.dimacs" if command == "predict" else f"--trainer.default_root_dir={tmp_path}"
    assert main([command, str(own), f"--ckpt_path={trained}/best.ckpt"]) == 0


def test_it_has_no_onnx_form(trained, tmp_path, capsys):
    assert main(["export", f"{trained}/best.ckpt", f"--output={tmp_path}/rule.onnx"]) == 1
    assert "specialised sampler" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("problem", "density", "kind"),
    [
        ("qubo", 0.1, "population"),
        ("mis", 0.05, "set_population"),
        ("vertex-cover", 0.3, "exchange"),
        ("clique", 0.5, "exchange"),
        ("clique", 0.05, None),
    ],
)
def test_each_problem_trains_the_search_that_it_runs(problem, density, kind, tmp_path, capsys):
    graphs = write_graphs(tmp_path / "g", lambda seed: nx.gnp_random_graph(150, density, seed), 3)
    flags = [f"--model.problem={problem}", *["--model.maximize=true"] * (problem == "qubo")]
    folder = fit(tmp_path / "runs", graphs, *flags, "--trainer.max_epochs=1")
    assert state(folder)["stepped"].tolist() == [each == kind for each in KINDS]
    said = capsys.readouterr().out
    assert "at 0.004 s: " in said
    assert kind or "No rule beat the untrained search" in said
    rlnn.solve(graphs / "0.dimacs", problem, checkpoint=folder / "model.safetensors")


def test_a_resumed_run_ends_as_an_unbroken_one(hubs, tmp_path):
    whole = fit(tmp_path / "whole", hubs, "--trainer.max_epochs=2")
    broken = fit(tmp_path / "broken", hubs, "--trainer.max_epochs=1")
    assert not state(whole)["learned"].equal(state(broken)["learned"])
    assert main(["fit", f"--ckpt_path={broken}/last.ckpt", "--trainer.max_epochs=2"]) == 0
    torch.testing.assert_close(state(broken), state(whole), rtol=0, atol=0)


def test_it_stops_at_max_time_with_a_model(hubs, tmp_path, logged):
    folder = fit(tmp_path, hubs, "--data.steps_per_epoch=100000", "--trainer.max_time=00:00:00:01")
    assert len(logged(folder, "val/score")) == 1 + 1
    assert (folder / "model.safetensors").exists()


def test_two_ranks_learn_from_each_other(hubs, tmp_path):
    flags = "--trainer.devices=2", "--trainer.max_epochs=1"
    command = [sys.executable, "-m", "rlnn", *arguments(tmp_path, hubs, *flags)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("the mean objective on") == 1
    [last] = tmp_path.glob("*/last.ckpt")
    [optimizer] = torch.load(last)["optimizer_states"]
    assert optimizer["state"][0]["learned"][0] == 2 * 5


@pytest.mark.parametrize(
    ("count", "flag", "message"),
    [
        (2, "--model.problem=mis", "needs a graph each"),
        (3, "--data.validation_graphs=0", "validation_graphs"),
        (3, "--model.problem=coloring", "binary quadratic"),
        (3, "--model.maximize=false", "maximize"),
    ],
)
def test_a_run_that_cannot_work_writes_nothing(count, flag, message, tmp_path, capsys):
    graphs = write_graphs(tmp_path / "g", lambda _: nx.cycle_graph(30), count)
    assert main(arguments(tmp_path / "runs", graphs, flag)) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "runs").exists()


def test_evaluate_gives_it_and_the_automatic_mode_a_curve(trained, hubs, tmp_path):
    flags = "--problem=maxcut", "--count=2", "--methods=auto", "--time_limit=0.05"
    own = f"--folder={hubs}", f"--checkpoint={trained}/model.safetensors", f"--output={tmp_path}"
    assert main(["evaluate", *flags, *own]) == 0
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert [row["method"].split(":")[0] for row in rows] == ["auto", "specialized"] * 2
    assert {len(json.loads(row["history"])) for row in rows} == {4}
