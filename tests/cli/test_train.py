import re
import subprocess
import sys

import pytest
import torch
import yaml

from rlnn.base.config_files import read_config, shipped_configs
from rlnn.cli import main
from rlnn.evaluation.tasks import load_task
from rlnn.networks.exported import load_network
from rlnn.solving.rlsa_config import write_rlsa_config
from rlnn.training.setup.assembly import Assembly
from rlnn.training.setup.composition import compose


@pytest.fixture
def run(tiny_config, tmp_path):
    """Runs a command on the tiny config, and gives the new run's folder."""

    def command(name, *flags, config=tiny_config):
        root = tmp_path / "runs"
        before = set(root.glob("*"))
        assert main([name, f"--config={config}", f"--trainer.default_root_dir={root}", *flags]) == 0
        [folder] = set(root.glob("*")) - before
        return folder

    return command


@pytest.fixture
def refusal(tiny_config, tmp_path, capsys):
    """Gives the one line with which `fit` refuses arguments, having written nothing."""

    def message(*arguments, status=1):
        root = tmp_path / "runs"
        fit = ["fit", f"--config={tiny_config}", f"--trainer.default_root_dir={root}"]
        assert main([*fit, *arguments]) == status
        assert not root.exists()
        [line] = capsys.readouterr().err.splitlines()
        return line

    return message


def weights(path):
    return load_network(path).network.state_dict()


def test_a_run_keeps_its_best_and_last_weights(tiny_run, logged):
    names = {path.name for path in tiny_run.glob("[!.]*")}
    assert names == {"best.ckpt", "last.ckpt", "config.yaml", "metrics.csv", "model.safetensors"}
    scores = logged(tiny_run, "val/score")[1:]
    best_step, _ = max(scores, key=lambda pair: pair[1])
    assert torch.load(tiny_run / "best.ckpt")["global_step"] == best_step + 1
    assert torch.load(tiny_run / "last.ckpt")["global_step"] == scores[-1][0] + 1
    exported, best = weights(tiny_run / "model.safetensors"), weights(tiny_run / "best.ckpt")
    torch.testing.assert_close(exported, best, rtol=0, atol=0)


def test_the_stored_config_repeats_a_run(run, tiny_run, logged):
    first = run("fit", "--seed_everything=7")
    second = run("fit", config=first / "config.yaml")
    assert yaml.safe_load((first / "config.yaml").read_text())["format_version"] == 1
    assert logged(first, "train/loss") == logged(second, "train/loss")
    assert logged(first, "train/loss") != logged(tiny_run, "train/loss")


def test_validate_and_test_score_a_checkpoint(run, tiny_run, logged):
    checkpoint = f"--ckpt_path={tiny_run}/last.ckpt"
    validated = run("validate", checkpoint)
    [(_, score)] = logged(validated, "val/score")
    assert score == logged(tiny_run, "val/score")[-1][1]
    assert logged(run("test", checkpoint), "test/score")[0][1] != score

    assert logged(run("validate", checkpoint, "--model.chains=40"), "val/score")[0][1] > score
    longer_rlsa, ratio = run("validate", checkpoint, "--rlsa.steps=300"), "val/ratio_to_rlsa"
    assert logged(longer_rlsa, ratio)[0][1] < logged(validated, ratio)[0][1]


def test_bf16_keeps_the_loss_in_float32(run, probe, tmp_path, tiny_run, logged):
    run("fit", "--trainer.precision=bf16-mixed", probe("Record", folder=tmp_path))
    losses = torch.load(tmp_path / "rank0.pt")["losses"]
    exact = [loss for _, loss in logged(tiny_run, "train/loss")]
    assert losses.dtype == torch.float32
    assert (losses != losses.bfloat16()).all()
    assert losses[:2].tolist() == pytest.approx(exact[:2], rel=0.02)
    assert losses.tolist() != exact


def test_the_csv_log_is_written_whatever_else_is_off(run, logged):
    folder = run("fit", "--trainer.logger=false", "--trainer.enable_checkpointing=false")
    assert {path.name for path in folder.glob("[!.]*")} == {"config.yaml", "metrics.csv"}
    assert len(logged(folder, "val/score")) == 1 + 3


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("modle", 2),
        ("model.chians", 2),
        ("model.chains", 0),
        ("model.steps", "many"),
        ("model.regularization", -0.5),
        ("model.penalty", 0.9),
        ("model.learning_rate", 0),
        ("model.problem", "vrp"),
        ("model.loss", "hinge"),
        ("model.network.widht", 8),
        ("model.network.width", 0),
        ("data.chains", 0),
        ("data.source", "no/such/folder"),
        ("data.train_graphs", 0),
        ("rlsa.flps", 2),
        ("rlsa.temperature", 0),
        ("rlsa.penalty", 3),
        ("trainer.max_epoch", 2),
        ("trainer.max_epochs", -3),
        ("trainer.devices", 0),
        ("trainer.precision", "bf16-true"),
        ("trainer.log_every_n_steps", 0),
        ("trainer.accumulate_grad_batches", 0),
        ("trainer.check_val_every_n_epoch", 0),
        ("seed_everything", -1),
    ],
)
def test_faults_in_a_file_are_refused_by_name(refusal, tmp_path, key, value):
    for part in reversed(key.split(".")):
        value = {part: value}
    (tmp_path / "overlay.yaml").write_text(yaml.safe_dump(value))
    assert key.split(".")[-1] in refusal(f"--config={tmp_path}/overlay.yaml")


def test_a_tuned_config_sets_the_reference(tmp_path):
    tuned = load_task("mis-rb-small").rlsa | {"flips": 9, "temperature": 0.3}
    write_rlsa_config(tmp_path / "tuned.yaml", tuned)
    assembly = Assembly("fit", read_config("defaults", "quickstart", tmp_path / "tuned.yaml"), [])
    assert assembly.settings()["rlsa"] == tuned


def test_a_reference_that_would_never_end_is_refused(refusal, tmp_path):
    (tmp_path / "none.yaml").write_text("rlsa: null")
    flags = "--rlsa.chains=2", "--rlsa.flips=2", "--rlsa.temperature=1"
    assert "rlsa needs steps" in refusal(f"--config={tmp_path}/none.yaml", *flags)


@pytest.mark.parametrize("flag", ["rlsa.flps=2", "model.network.width=0"])
def test_faults_in_a_flag_are_refused_by_name(refusal, flag):
    assert flag.split("=")[0].split(".")[-1] in refusal(f"--{flag}")


@pytest.mark.parametrize("flag", ["--trainer.max_epoch=2", "--model.chians=2", "--verbose"])
def test_an_unknown_flag_has_the_status_of_one(refusal, flag):
    assert flag in refusal(flag, status=2)


def test_flags_win_wherever_they_stand_and_print_config_runs_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="0"):
        main(["fit", "--model.flips", "3", "--config", "clique-rb-small", "--print_config"])
    model = yaml.safe_load(capsys.readouterr().out)["model"]
    assert (model["problem"], model["flips"]) == ("clique", 3)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", shipped_configs())
def test_every_shipped_config_is_accepted(name):
    own = {"trainer": {"accelerator": "cpu"}, "data": {"source": "rb-small"}}
    own["model"] = {"problem": "coloring", "colors": 3} if name == "recipes/choices" else {}
    config, _ = compose([own, name, {"trainer": own["trainer"]}], [])
    assert Assembly("fit", config, []).trainer.num_devices == config["trainer"]["devices"]


@pytest.mark.parametrize("command", ["fit", "export", "generate"])
def test_help_waits_for_no_library(command):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rlnn", command, "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert f"usage: rlnn {command}" in result.stdout
    assert "numpy" not in result.stderr


def test_a_validation_interval_beyond_the_epoch_is_one_message(tiny_config, tmp_path, capsys):
    flags = f"--trainer.default_root_dir={tmp_path}", "--trainer.val_check_interval=999"
    assert main(["fit", f"--config={tiny_config}", *flags]) == 1
    assert "val_check_interval" in capsys.readouterr().err


def test_off_a_terminal_progress_comes_in_plain_lines(run, capsys, monkeypatch):
    monkeypatch.setattr("rlnn.training.setup.progress_lines.SECONDS_BETWEEN_LINES", 0)
    run("fit", "--trainer.enable_progress_bar=true")
    printed = "".join(capsys.readouterr())
    assert "step 36: " in printed
    assert "step 0: val/objective=" in printed
    assert re.search(r"step 35: train/loss=\S+ val/objective=.* \(0:00:0\d left\)", printed)
    assert not {"\r", "\x1b"} & set(printed)
