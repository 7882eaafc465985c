import shutil
import signal
import sys
from pathlib import Path

import filelock
import pytest
import torch
import yaml
from forked import run_forked

from rlnn.cli import main
from rlnn.training.setup.resume import Resume

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1"
EPOCH = 12  # steps

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def fit(tiny_config, tmp_path):
    return ["fit", f"--config={tiny_config}", f"--trainer.default_root_dir={tmp_path}"]


@pytest.fixture
def copy(tiny_run, tmp_path):
    return Path(shutil.copytree(tiny_run, tmp_path / "moved"))


@pytest.fixture
def resume_and_compare(tiny_run, tmp_path, logged):
    def check(*flags, from_step):
        [last] = tmp_path.glob("*/last.ckpt")
        assert load(last)["global_step"] == from_step
        assert main(["fit", f"--ckpt_path={last}", *flags]) == 0
        assert list(tmp_path.iterdir()) == [last.parent]
        assert not list(last.parent.glob(".*.partial"))
        for name in "last.ckpt", "best.ckpt":
            got, expected = (load(run / name)["state_dict"] for run in (last.parent, tiny_run))
            torch.testing.assert_close(got, expected, rtol=0, atol=0)
        for metric in "train/loss", "val/score":
            assert logged(last.parent, metric) == logged(tiny_run, metric)

    return check


def load(path):
    return torch.load(path, weights_only=True)


def test_a_run_killed_while_saving_goes_on_unchanged(
    fit, probe, resume_and_compare, tmp_path, monkeypatch
):
    monkeypatch.setenv("WANDB_MODE", "offline")
    killer = probe("FailWhileSaving", step=2 * EPOCH, kill=True)
    assert run_forked(*fit, killer)[0] == -signal.SIGKILL
    resume_and_compare(from_step=EPOCH)
    parts = [path.name for path in tmp_path.glob("*/wandb/offline-run-*/*.wandb")]
    assert len(parts) == 2
    assert parts[0] == parts[1]  # named by the W&B id


@pytest.mark.parametrize(("step", "saved"), [(1, 2), (EPOCH + 4, EPOCH + 4), (EPOCH - 1, EPOCH)])
def test_sigterm_saves_at_the_end_of_the_rollout(
    fit, probe, resume_and_compare, capsys, step, saved
):
    assert main([*fit, probe("Signal", name="SIGTERM", step=step)]) == 128 + signal.SIGTERM
    assert "to continue, add --ckpt_path" in capsys.readouterr().err
    resume_and_compare(*fit[1:], from_step=saved)


def test_ctrl_c_has_its_own_status_and_keeps_the_last_epoch(fit, probe, resume_and_compare):
    assert main([*fit, probe("Signal", name="SIGINT", step=EPOCH + 4)]) == 128 + signal.SIGINT
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    resume_and_compare(from_step=EPOCH)


def test_a_full_disk_leaves_the_checkpoint_before(fit, probe, resume_and_compare, capsys):
    assert main([*fit, probe("FailWhileSaving", step=EPOCH, kill=False)]) == 1
    assert "No space left on device" in capsys.readouterr().err
    resume_and_compare(from_step=0)


@pytest.mark.parametrize("step", [EPOCH + 3, 2 * EPOCH])
def test_a_diverged_run_leaves_its_last_good_checkpoint(
    fit, probe, resume_and_compare, capsys, step
):
    assert main([*fit, probe("SpoilGradient", step=step)]) == 1
    assert f"not finite at step {step}" in capsys.readouterr().err
    resume_and_compare(from_step=EPOCH)


@pytest.mark.parametrize("step", [EPOCH, EPOCH + 2])
def test_a_run_counted_in_steps_resumes_too(fit, probe, resume_and_compare, step):
    limits = [f"--trainer.max_steps={3 * EPOCH}", "--trainer.max_epochs=9"]
    assert main([*fit, *limits, probe("Signal", name="SIGTERM", step=step)]) == 128 + signal.SIGTERM
    resume_and_compare(from_step=step)


def test_flags_are_honoured_in_a_moved_run(copy, logged, capsys):
    flags = ["--trainer.max_epochs=4", "--data.train_graphs=2", "--model.chains=3"]
    assert main(["fit", f"--ckpt_path={copy}/last.ckpt", *flags]) == 0
    assert "data.train_graphs 6 -> 2" in capsys.readouterr().err
    assert [step for step, _ in logged(copy, "train/loss")] == list(range(3 * EPOCH + 4))
    assert load(copy / "last.ckpt")["hyper_parameters"]["chains"] == 3
    assert yaml.safe_load((copy / "config.yaml").read_text())["model"]["chains"] == 3


@pytest.mark.parametrize(
    ("command", "key", "value"),
    [
        ("fit", "model.learning_rate", 0.5),
        ("fit", "trainer.max_epochs", 1),
        ("fit", "model.problem", "mis"),
        ("validate", "model.network.width", 16),
    ],
)
def test_flags_that_cannot_take_effect_are_refused(copy, capsys, command, key, value):
    before = (copy / "config.yaml").read_text()
    assert main([command, f"--ckpt_path={copy}/last.ckpt", f"--{key}={value}"]) == 1
    assert f"error: {key} " in capsys.readouterr().err
    assert (copy / "config.yaml").read_text() == before


def test_the_rate_keeps_falling_after_a_resume_with_shorter_epochs(fit, probe, tmp_path, logged):
    flags = probe("LogRate"), "--trainer.max_epochs=6"
    assert main([*fit, *flags, probe("Signal", name="SIGTERM", step=2 * EPOCH)]) == 143
    [last] = tmp_path.glob("*/last.ckpt")
    assert main(["fit", f"--ckpt_path={last}", *flags, "--data.graphs_per_epoch=2"]) == 0
    rates = [rate for _, rate in logged(last.parent, "rate")][2 * EPOCH - 1 :]
    assert len(rates) == 1 + 4 * 4
    assert rates == sorted(rates, reverse=True)
    assert rates[-1] < rates[0] / 100


def test_the_trainers_plain_arguments_are_inherited(copy):
    plain = {
        "devices": "2",
        "strategy": "ddp_spawn",
        "max_time": {"hours": 1},
        "profiler": "simple",
    }
    resume = Resume.read(copy / "last.ckpt")
    resume.config["trainer"] = plain | {"accelerator": "cuda", "plugins": ["this.Plugin"]}
    assert resume.inherited("fit")["trainer"] == plain | {"default_root_dir": str(copy.parent)}


def test_any_other_checkpoint_starts_a_new_run(copy, tmp_path):
    before = (copy / "last.ckpt").read_bytes()
    flags = [f"--trainer.default_root_dir={tmp_path}", "--trainer.max_epochs=4"]
    assert main(["fit", f"--ckpt_path={copy}/best.ckpt", *flags]) == 0
    assert (copy / "last.ckpt").read_bytes() == before
    [new] = set(tmp_path.iterdir()) - {copy}
    assert load(new / "last.ckpt")["global_step"] == 4 * EPOCH


def test_a_fast_dev_run_leaves_the_checkpoints_folder_alone(copy, tiny_run):
    main(["fit", f"--ckpt_path={copy}/last.ckpt", "--trainer.fast_dev_run=true"])
    assert (copy / "config.yaml").read_text() == (tiny_run / "config.yaml").read_text()


def test_a_run_still_going_is_not_resumed_twice(copy, capsys):
    with filelock.FileLock(copy / ".lock"):
        assert main(["fit", f"--ckpt_path={copy}/last.ckpt"]) == 1
    assert "another process is still running" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("section", "key", "value", "status"),
    [
        ("trainer", "callbacks", [{"class_path": "this.Callback"}], 0),
        ("trainer", "profiler", "this.Profiler", 0),
        ("validation", "class_path", "this.Callback", 0),
        ("model", "problem", "this.Problem", 1),
        ("model", "loss", "this.loss", 1),
        ("model", "class_path", "this.Module", 1),
        ("data", "class_path", "this.Data", 1),
        ("optimizer", "class_path", "this.Optimizer", 1),
        ("model", "network", {"class_path": "this.Network"}, 1),
        ("model", "network", {"name": {"class_path": "this.Network"}}, 1),
    ],
)
def test_a_checkpoint_gets_nothing_imported(copy, section, key, value, status):
    checkpoint = load(copy / "last.ckpt")
    checkpoint["rlnn"]["config"].setdefault(section, {})[key] = value
    torch.save(checkpoint, copy / "last.ckpt")
    assert main(["fit", f"--ckpt_path={copy}/last.ckpt"]) == status
    assert "this" not in sys.modules


@pytest.mark.parametrize("start", ["--ckpt_path=last.ckpt", "--config=config.yaml"])
def test_format_1_still_trains(start, tmp_path, monkeypatch):
    monkeypatch.chdir(FORMAT_1)
    assert (
        main(["fit", start, f"--trainer.default_root_dir={tmp_path}", "--trainer.max_epochs=2"])
        == 0
    )
    [last] = tmp_path.glob("*/last.ckpt")
    assert load(last)["global_step"] == 2 * load("last.ckpt")["global_step"]
