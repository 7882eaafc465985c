import networkx as nx
import numpy as np
import pytest
import yaml

from rlnn.cli import main
from rlnn.networks.stored import read_stored

BRIEF = "--trainer.max_steps=1", "--model.learning_rate=1e-9", "--data.validation_graphs=2"
SAGE = (
    "--model.network=torch_geometric.nn.GraphSAGE",
    "--model.network.init_args={in_channels: -1, hidden_channels: 4, "
    "num_layers: 1, out_channels: 1}",
)


@pytest.fixture
def fit(tiny_config, tmp_path):
    def fit(name, *flags):
        root = f"--trainer.default_root_dir={tmp_path / name}"
        status = main(["fit", f"--config={tiny_config}", root, *BRIEF, *flags])
        return status or next((tmp_path / name).iterdir())

    return fit


def assert_same_weights(one, other):
    ours, theirs = read_stored(one).weights, read_stored(other).weights
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-6)


def test_a_run_starts_from_a_shipped_network_with_its_architecture_and_resumes(fit):
    run = fit("tuned", "--init_from=general")
    assert_same_weights(run / "model.safetensors", "general")
    assert read_stored(run / "last.ckpt").description["problem"] == "maxcut"
    assert yaml.safe_load((run / "config.yaml").read_text())["init_from"] == "general"
    resumed = f"--config={run / 'config.yaml'}", f"--ckpt_path={run / 'last.ckpt'}"
    assert main(["fit", *resumed, "--trainer.max_steps=2"]) == 0


def test_a_run_starts_from_a_checkpoint_of_a_plain_module(fit):
    first = fit("first", *SAGE, "--model.skip=true", "--model.features=[state, drop]")
    second = fit("second", f"--init_from={first / 'last.ckpt'}", "--seed_everything=1")
    assert_same_weights(first / "last.ckpt", second / "last.ckpt")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--init_from=general", "--model.network.width=3"], "but this run asks for"),
        (["--init_from=general", "--model.network=gcn"], "but this run asks for"),
        (["--init_from=general", "--model.problem=maxsat"], "does not suit maxsat"),
        (["--init_from=nothing"], "no checkpoint 'nothing'"),
        (["--model.by_source={rb-small: {tabu: 1}}"], "not among the data's sources"),
        (["--model.by_source={ba-small: {heat: 1}}"], "unknown key in model.by_source 'heat'"),
        (["--data.source=[ba-small, nowhere]"], "nowhere is neither a folder"),
        (["--data.source=mis:rb-small"], "model.problem must be qubo"),
    ],
)
def test_a_mismatch_gets_one_error(fit, flags, message, capsys):
    assert fit("refused", *flags) == 1
    assert message in capsys.readouterr().err


def test_validation_reports_each_family_and_folder_of_a_mix(fit, logged, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stars").mkdir()
    for name in "abc":
        nx.write_edgelist(nx.star_graph(5), tmp_path / "stars" / f"{name}.edges", data=False)
    run = fit("mixed", "--data.source=[ba-small, stars]", "--trainer.val_check_interval=1")
    stars, family, both = (
        logged(run, f"val/{name}objective")[-1][1] for name in ("stars/", "ba-small/", "")
    )
    assert (stars, both) == (5, pytest.approx((stars + family) / 2))
    assert family > 500
