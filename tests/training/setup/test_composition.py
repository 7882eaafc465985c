import pytest
import torch
import yaml

from rlnn.cli import main
from rlnn.networks.stored import read_stored

pytestmark = pytest.mark.usefixtures("probe")  # which puts own_parts on the path


def test_a_config_chooses_any_module_and_data(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    classes = "--model.class_path", "own_parts.Unrelated", "--data.class_path=own_parts.Ones"
    flags = "--model.problem=maxcut", "--data.count=3", "--trainer.max_epochs=1"
    assert main(["fit", *classes, *flags]) == 0
    [last] = tmp_path.glob("runs/*/last.ckpt")
    stored = yaml.safe_load(last.with_name("config.yaml").read_text())
    assert stored["model"] == {"class_path": classes[1], "problem": "maxcut", "rate": 0.1}

    assert main(["fit", f"--ckpt_path={last}"]) == 1
    assert "pass --model.class_path own_parts.Unrelated" in capsys.readouterr().err
    assert main(["fit", f"--ckpt_path={last}", *classes, "--trainer.max_epochs=2"]) == 0
    checkpoint = torch.load(last)
    assert checkpoint["global_step"] == 6
    exported = read_stored(last.with_name("model.safetensors"), "maxcut")
    assert exported.weights["bias"] == checkpoint["state_dict"]["network.bias"].item()


@pytest.mark.parametrize("nested", [False, True])
def test_a_subclass_keeps_the_configs_keys(tiny_config, tiny_run, tmp_path, logged, nested):
    arguments = {"init_args": {"scale": 2}} if nested else {"scale": 2}
    overlay = {"extends": str(tiny_config), "model": {"class_path": "own_parts.Scaled"} | arguments}
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(overlay))
    flags = f"--trainer.default_root_dir={tmp_path}/runs", "--trainer.max_epochs=1"
    assert main(["fit", f"--config={tmp_path}/own.yaml", *flags]) == 0
    [folder] = (tmp_path / "runs").iterdir()
    assert logged(folder, "train/loss")[0][1] == 2 * logged(tiny_run, "train/loss")[0][1]
    assert logged(folder, "val/ratio_to_rlsa")


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--model.class_path=nowhere.Module", "model.class_path: cannot import 'nowhere.Module'"),
        ("--data.class_path=own_parts.Scaled", "not a subclass of LightningDataModule"),
        ("--model.network=nowhere.Net", "network.class_path: cannot import 'nowhere.Net'"),
        ("--model.network={class_path: own_parts.Shallow, init_args: {outputs: 2}}", "(21, 2)"),
        ("--model.network={class_path: own_parts.Shallow, init_args: {typo: 2}}", "typo"),
        ("--model.loss=nowhere.loss", "model.loss: cannot use 'nowhere.loss'"),
        ("--model.features=[state]", "features is for plain modules"),
        ("--lr_scheduler=ConstantLR", "needs an optimizer"),
    ],
)
def test_a_bad_part_is_one_error(flag, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["fit", flag]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


def test_own_parts_by_class_path_train_and_must_be_named_to_resume(
    tiny_config, tmp_path, probe, logged, capsys
):
    network, loss = (
        "--model.network=own_parts.Shallow",
        "--model.loss.class_path=own_parts.Constant",
    )
    flags = [network, loss, "--model.loss.init_args.value=7", "--model.features=[state, time]"]
    flags += ["--optimizer=SGD", "--optimizer.lr=1e-3", "--model.cosine_decay=false"]
    flags += ["--lr_scheduler=ExponentialLR", "--lr_scheduler.gamma=0.5", probe("LogRate")]
    flags += [f"--trainer.default_root_dir={tmp_path}", "--trainer.max_epochs=1"]
    assert main(["fit", f"--config={tiny_config}", *flags]) == 0
    [last] = tmp_path.glob("*/last.ckpt")
    assert {energy for _, energy in logged(last.parent, "train/energy")} == {7}
    assert read_stored(last).weights["module.linear.weight"].shape == (1, 2)

    resume = ["fit", f"--ckpt_path={last}", "--trainer.max_epochs=2", probe("LogRate"), network]
    assert main(resume) == 1
    assert "pass --model.loss" in capsys.readouterr().err
    assert main([*resume, loss]) == 0
    rates = [rate for _, rate in logged(last.parent, "rate")]
    assert rates == pytest.approx([1e-3] * 12 + [5e-4] * 12)
