import csv
import json
import os
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import torch
from forked import run_forked
from lightning.pytorch import Trainer

import rlnn
from rlnn.cli import main
from rlnn.networks.stored import read_stored, weights_digest
from rlnn.training.black_box import plan

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1-black-box"
BUDGET = 400
PROBLEM = "--model.problem=counted_boxes.Coverage"
FIT = "fit", "--config=black-box", PROBLEM, f"--data.evaluations={BUDGET}", "--data.batch_size=2"
FIT += "--model.network={width: 8, layers: 1}", "--trainer.max_epochs=2"
FIT += ("--trainer.enable_progress_bar=false",)


@pytest.fixture(autouse=True)
def fit(tmp_path, monkeypatch, probe):
    """The arguments of a small run. `probe` makes counted_boxes.py importable."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALLS", str(tmp_path / "calls.txt"))
    for seed, split in enumerate(["train"] * 4 + ["validation"] + ["test"] * 3):
        Path("graphs", split).mkdir(parents=True, exist_ok=True)
        graph = nx.barabasi_albert_graph(40, 2, seed)
        nx.write_edgelist(graph, f"graphs/{split}/{seed}.txt", data=False)
    return *FIT, f"--data.source={tmp_path}/graphs", f"--trainer.default_root_dir={tmp_path}/runs"


def calls():
    return Path("calls.txt").read_text().splitlines()


def the(name):
    [path] = Path("runs").glob(f"*/{name}")
    return path.resolve()


def assert_all_counted(logged):
    assert 0.8 * BUDGET < len(calls()) == len(set(calls())) <= BUDGET
    assert logged(the("metrics.csv").parent, "calls")[-1][1] == len(calls())


def test_a_stopped_run_pays_for_no_call_again_and_ends_as_an_unbroken_one(
    fit, logged, monkeypatch, capsys, wandb_records
):
    monkeypatch.setenv("WANDB_MODE", "offline")
    assert main(fit) == 0
    assert_all_counted(logged)
    history = wandb_records(the("metrics.csv").parent, "history")
    keys = {item.key or item.nested_key[0] for row in history for item in row.item}
    assert {"train/loss", "val/score", "calls", "test/gain", "test/margin"} <= keys
    unbroken, weights = calls(), weights_digest(read_stored(the("last.ckpt")).weights)
    shutil.rmtree("runs")
    Path("calls.txt").unlink()

    monkeypatch.setenv("WANDB_MODE", "disabled")
    monkeypatch.setenv("STOP", "SIGINT 100")
    assert main(fit) == 130
    resume = "fit", PROBLEM, f"--ckpt_path={the('last.ckpt')}"
    for stop, status in ("SIGTERM 250", 143), (f"SIGINT {len(unbroken) - 5}", 130), ("", 0):
        monkeypatch.setenv("STOP", stop)
        assert main(resume) == status
    assert calls() == unbroken
    assert weights_digest(read_stored(the("last.ckpt")).weights) == weights


def test_a_failing_objective_stops_the_run_and_only_its_call_is_repeated(fit, monkeypatch, capsys):
    monkeypatch.setenv("STOP", "error 100")
    assert main(fit) == 1
    errors = capsys.readouterr().err
    assert "raised OSError: the simulator is down" in errors
    assert "to continue, add --ckpt_path" in errors
    shutil.copy(the("last.ckpt"), "alone.ckpt")
    with the("calls-0.jsonl").open("a") as ledger:
        ledger.write('{"instance": "cut sho')
    assert main(["fit", PROBLEM, f"--ckpt_path={the('last.ckpt')}", "--data.workers=2"]) == 0
    assert len(calls()) - 1 == len(set(calls())) < BUDGET
    shutil.rmtree("runs")
    assert main(["fit", PROBLEM, "--ckpt_path=alone.ckpt"]) == 1
    assert "put its run's calls-*.jsonl beside it" in capsys.readouterr().err


def test_two_ranks_share_the_budget_across_a_resume(fit, logged, probe, tmp_path):
    flags = ("--trainer.devices=2",)
    status, errors = run_forked(*fit, *flags, probe("Signal", name="SIGTERM", step=20))
    assert 0 < len(calls()) < 0.7 * BUDGET, errors
    resume = "fit", PROBLEM, f"--ckpt_path={the('last.ckpt')}", probe("Record", folder=tmp_path)
    status, errors = run_forked(*resume)
    assert status == 0, errors
    assert_all_counted(logged)
    first, second = (torch.load(f"rank{rank}.pt")["weights"] for rank in (0, 1))
    torch.testing.assert_close(first, second, rtol=0, atol=0)
    assert the("calls-1.jsonl").stat().st_size > 5000


def test_training_learns_and_carries_over_to_a_larger_graph(fit, capsys, logged):
    assert main([*fit, "--data.evaluations=1500", "--model.learning_rate=0.01"]) == 0
    assert logged(the("metrics.csv").parent, "val/score")[-1][1] > 0.9
    assert "3 held-out graphs" in capsys.readouterr().out
    assert main(["export", str(the("best.ckpt")), "--output=exported.safetensors"]) == 0
    best_score = max(score for _, score in logged(the("metrics.csv").parent, "val/score"))
    assert read_stored("exported.safetensors").weights["score"] == pytest.approx(best_score)
    graph = nx.barabasi_albert_graph(200, 2, seed=9)

    def covered(**keywords):
        return rlnn.solve(graph, "counted_boxes.Coverage", seed=0, **keywords).objective

    trained = covered(evaluations=10, checkpoint="exported.safetensors")
    assert trained > covered(evaluations=30)
    assert trained >= covered(evaluations=1000, method="annealing")


def test_a_run_that_gained_nothing_says_so_and_so_does_its_test(fit, capsys):
    problem = "--model.problem=counted_boxes.Flat"
    assert main([*fit, problem, "--data.evaluations=100"]) == 0
    assert "Nothing was gained" in capsys.readouterr().out
    checkpoint = f"--ckpt_path={the('best.ckpt')}"
    assert main(["validate", problem, checkpoint]) == main(["test", problem, checkpoint]) == 0
    assert "a difference of +0 ± 0\n  Nothing was gained" in capsys.readouterr().out


@pytest.mark.parametrize("own", [False, True])
def test_features_and_direction_reach_the_network_under_a_plain_trainer(own):
    from counted_boxes import Profit
    from torch_geometric.data import Data

    def data(seed, nodes=30):
        generator = torch.Generator().manual_seed(seed)
        edges = nx.gnm_random_graph(nodes, 2 * nodes, seed, directed=True).edges
        return Data(1000 * torch.randn(nodes, 2, generator=generator), torch.tensor(list(edges)).T)

    torch.manual_seed(0)
    path, arguments = "torch_geometric.nn.GraphSAGE", {"hidden_channels": 8, "num_layers": 1}
    network = {"class_path": path, "init_args": arguments | {"out_channels": 1}}
    module = rlnn.BlackBoxModule(Profit, network if own else {"layers": 0}, learning_rate=0.03)
    trainer = Trainer(max_epochs=1, logger=False, enable_progress_bar=False, accelerator="cpu")
    trainer.fit(module, rlnn.BlackBoxDataModule(list(map(data, range(10))), 900, batch_size=4))
    trainer.save_checkpoint("own.ckpt")
    large = data(99, nodes=150)
    profits = large.x[:, 1].numpy() / 1000 + np.bincount(large.edge_index[0], minlength=150) - 2
    loaded = rlnn.BlackBoxModule.load_from_checkpoint("own.ckpt", problem=Profit)
    for checkpoint in module, loaded, "own.ckpt":
        result = rlnn.solve(large, Profit, evaluations=2, checkpoint=checkpoint, seed=0)
        assert result.objective > 0.8 * profits.clip(min=0).sum()


@pytest.mark.parametrize("budget", [100, 1000, 40_000, 10**6])
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_plan_uses_most_of_its_budget_and_no_more(budget, ranks):
    chosen = plan.Plan.of(budget, 8, ranks, test_graphs=8)
    groups = (chosen.rounds_before(chosen.updates - 1) + chosen.validation_rounds) * ranks
    planned = groups * chosen.calls_per_round + chosen.comparison_reserve
    assert 0.75 * budget < planned <= budget


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--data.evaluations=20", "too few"),
        ("--model.problem=mis", "trains an rlnn.BlackBox"),
        ("--model.network=gcn", "choose from drops"),
        ("--trainer.max_epochs=-1", "max_epochs"),
    ],
)
def test_a_bad_setting_is_refused_before_any_call(fit, flag, message, capsys):
    assert main([*fit, flag]) == 1
    assert message in capsys.readouterr().err
    assert not Path("calls.txt").exists()


def test_a_new_run_starts_from_a_stored_network_and_from_no_other_kind(fit, capsys):
    flags = [flag for flag in fit if not flag.startswith("--model.network")]
    flags += "--model.learning_rate=1e-9", "--data.evaluations=200"
    stored = FIXTURE / "model.safetensors"
    assert main([*flags, f"--init_from={stored}"]) == 0
    assert "was trained for critical-nodes, not Coverage" in capsys.readouterr().err
    for name, weight in read_stored(stored).weights.items():
        np.testing.assert_allclose(read_stored(the("last.ckpt")).weights[name], weight, atol=1e-6)
    assert main([*flags, "--init_from=general"]) == 1
    assert "a network for RLNNModule, but this run trains BlackBoxModule" in capsys.readouterr().err


def test_the_stored_run_goes_on_and_its_model_is_evaluated_beside_the_baselines():
    os.chdir(shutil.copytree(FIXTURE, "copy"))
    stored = Path("run/calls-0.jsonl").read_text()
    assert main(["fit", "--ckpt_path=run/last.ckpt", "--trainer.max_steps=-1"]) == 0
    ledger = Path("run/calls-0.jsonl").read_text()
    made = [line for line in ledger.splitlines() if "energy" in line]
    assert ledger.startswith(stored)
    assert stored.count("energy") < len(made) == len(set(made)) <= 200

    flags = "--folder=graphs", "--problem=critical-nodes", "--evaluations=40", "--count=2"
    assert main(["evaluate", *flags, "--checkpoint=model.safetensors", "--output=report"]) == 0
    rows = list(csv.DictReader(Path("report/results.csv").read_text().splitlines()))
    methods = ["online", "annealing", "lazy-greedy", "degree", "rlnn:model.safetensors"]
    assert [row["method"] for row in rows] == 2 * methods
    for row in rows:
        last = json.loads(row["energies_by_evaluations"])[-1]
        assert last == [int(row["evaluations"]), float(row["objective"])]
        assert last[0] <= 40
    assert Path("report/objective_evaluations.pdf").exists()
    assert main(["tune", *flags, "--method=annealing", "--output=tuned.yaml"]) == 1
