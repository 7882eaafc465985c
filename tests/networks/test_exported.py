import json
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
import safetensors
import safetensors.torch
import torch

import rlnn
from rlnn.base.errors import InputError
from rlnn.cli import main
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.formats.inputs import as_graph
from rlnn.networks.exported import load_network
from rlnn.problems import PROBLEMS

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
EXPORTED, CKPT = FORMAT_1 / "model.safetensors", FORMAT_1 / "last.ckpt"
FORMAT_1_LOGITS = [-2.999928, -3.229915, -3.229915, -2.999928]


def logits(network):
    energy = TorchEnergy.of(PROBLEMS["maxcut"](as_graph(nx.path_graph(4))).energy)
    states = torch.tensor([[1.0], [0.0], [0.0], [1.0]])
    return network(network.prepare(energy), states, states, torch.zeros(1)).flatten().tolist()


def with_metadata(path, **changes):
    with safetensors.safe_open(EXPORTED, "pt") as file:
        metadata = file.metadata() | changes
    safetensors.torch.save_file(safetensors.torch.load_file(EXPORTED), path, metadata)


def test_export_then_load_gives_the_trained_networks_outputs(tiny_run, tmp_path):
    from rlnn.training.module import RLNNModule

    output = tmp_path / "new" / "m.safetensors"
    assert main(["export", str(tiny_run / "last.ckpt"), f"--output={output}", "--steps=9"]) == 0
    model = load_network(output, "maxcut")
    trained = RLNNModule.load_from_checkpoint(tiny_run / "last.ckpt", weights_only=True)
    assert logits(model.network) == logits(trained.network)
    assert len(set(logits(model.network))) > 1
    assert (model.penalty, model.chains, model.steps) == (1.02, 2, 9)


@pytest.mark.parametrize("path", [EXPORTED, CKPT], ids=["safetensors", "ckpt"])
def test_format_1_still_opens_and_means_the_same(path):
    assert logits(load_network(path, "maxcut").network) == pytest.approx(FORMAT_1_LOGITS, abs=1e-5)
    assert rlnn.solve(nx.path_graph(2), "maxcut", checkpoint=path, seed=0).objective == 1


def test_loading_imports_no_lightning():
    code = (
        "import sys; from rlnn.networks.exported import load_network\n"
        "for path in sys.argv[1:]: load_network(path)\n"
        "assert not [name for name in sys.modules if name.endswith('lightning')]"
    )
    subprocess.run([sys.executable, "-c", code, EXPORTED, CKPT], check=True)


@pytest.mark.parametrize("path", [EXPORTED, CKPT], ids=["safetensors", "ckpt"])
def test_another_problems_model_is_refused_by_name(path):
    with pytest.raises(InputError, match="trained for maxcut, not for clique"):
        load_network(path, "clique")


@pytest.mark.parametrize("path", [EXPORTED, CKPT], ids=["safetensors", "ckpt"])
def test_a_damaged_file_is_refused(path, tmp_path):
    whole = path.read_bytes()
    weight = load_network(path).network.readout.weight.detach().numpy().tobytes()
    for content in b"", whole[:20], whole[: len(whole) // 2], whole.replace(weight, weight[::-1]):
        (tmp_path / path.name).write_bytes(content)
        with pytest.raises(InputError, match=f"{path.name} is damaged"):
            load_network(tmp_path / path.name)


def test_foreign_files_are_refused(tmp_path):
    safetensors.torch.save_file({"w": torch.ones(1)}, tmp_path / "other.safetensors")
    torch.save({"state_dict": {}}, tmp_path / "other.ckpt")
    torch.save(torch.ones(2), tmp_path / "tensor.pt")
    (tmp_path / "text.ckpt").write_text("p edge 2 1\ne 1 2\n")
    (tmp_path / "plain.pkl").write_bytes(pickle.dumps({}))
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=f"{path.name} is damaged, or is not a"):
            load_network(path)
    with pytest.raises(InputError, match="no checkpoint 'mis-rb-tiny'"):
        load_network("mis-rb-tiny")


def test_newer_formats_are_refused(tmp_path):
    with_metadata(tmp_path / "new.safetensors", format_version="2")
    torch.save({"rlnn": {"format_version": 2}}, tmp_path / "new.ckpt")
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=r"format version 2.*upgrade rlnn"):
            load_network(path)


def test_nothing_that_a_file_names_is_run(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return Path.mkdir, (tmp_path / "made",)

    torch.save(torch.load(CKPT) | {"extra": MakesAFolder()}, tmp_path / "a.ckpt")
    with pytest.raises(InputError, match="is not a checkpoint"):
        load_network(tmp_path / "a.ckpt")
    assert not (tmp_path / "made").exists()

    with_metadata(tmp_path / "b.safetensors", architecture=json.dumps({"name": "this:s"}))
    with pytest.raises(InputError, match=r"b\.safetensors: unknown network name"):
        load_network(tmp_path / "b.safetensors")
    assert "this" not in sys.modules


def test_export_refuses_an_unknown_suffix(tmp_path, capsys):
    assert main(["export", str(CKPT), f"--output={tmp_path}/model.pt"]) == 1
    assert "must end in .safetensors or .onnx" in capsys.readouterr().err
