import networkx as nx
import numpy as np
import onnxruntime
import pytest
import torch
from torch_geometric.nn import GraphSAGE

from rlnn import InputError
from rlnn.cli import main
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.formats.inputs import as_graph
from rlnn.networks.architectures import ARCHITECTURES, build_network
from rlnn.networks.exported import TrainedNetwork, save_network
from rlnn.networks.onnx_export import save_onnx
from rlnn.problems import PROBLEMS

FOR_BITS = sorted(ARCHITECTURES.keys() - {"choices", "edges"})

# Problem, nodes, edges and chains. Exporters tend to treat the sizes 0 and 1 as special.
CASES = [("mis", 40, 90, 5), ("clique", 13, 30, 1), ("maxcut", 300, 900, 2), ("mis", 1, 0, 4)]


@pytest.mark.parametrize("name", [*FOR_BITS, "plain"])
def test_onnxruntime_matches_torch_at_other_sizes(name, tmp_path, capfd):
    torch.manual_seed(0)
    given = GraphSAGE(-1, 8, 2, 1) if name == "plain" else {"name": name, "layers": 2, "width": 8}
    network = build_network(given).eval().requires_grad_(False)
    for weight in network.parameters():
        weight.normal_(std=0.3)  # a fresh network's output layer is zero
    if name == "plain":
        network.module.convs[-1].lin_l.bias.fill_(1)  # the logit 0, where errors show most
    save_network(TrainedNetwork(network, "mis", 1.02, 3, 9), tmp_path / "m.safetensors")
    assert main(["export", str(tmp_path / "m.safetensors"), f"--output={tmp_path}/m.onnx"]) == 0
    session = onnxruntime.InferenceSession(tmp_path / "m.onnx")
    assert session.get_modelmeta().custom_metadata_map["problem"] == "mis"
    assert b"site-packages" not in (tmp_path / "m.onnx").read_bytes()

    for problem, nodes, edges, chains in CASES:
        graph = as_graph(nx.gnm_random_graph(nodes, edges, seed=0))
        energy = TorchEnergy.of(PROBLEMS[problem](graph).energy)
        states, trace = torch.rand(nodes, chains).round(), torch.rand(nodes, chains)
        time = torch.rand(chains)
        inputs = {
            "states": states,
            "trace": trace,
            "time": time,
            "linear": energy.linear,
            "edge_index": energy.coupling.edge_index,
            "coupling": energy.coupling.values,
            "uniform": energy.uniform,
        }
        probability, next_trace = session.run(None, {k: v.numpy() for k, v in inputs.items()})
        expected = network(network.prepare(energy), states, trace, time).sigmoid()
        assert nodes == 1 or expected.std() > 1e-3
        np.testing.assert_allclose(probability, expected, atol=1e-5)
        np.testing.assert_allclose(next_trace, network.remember(trace, states), atol=1e-6)
    assert capfd.readouterr().err == ""


def test_a_network_for_constraints_is_refused(tmp_path):
    model = TrainedNetwork(build_network({"name": "choices"}), "coloring", 1.02, 2, 2)
    with pytest.raises(InputError, match="ONNX takes a quadratic energy"):
        save_onnx(model, tmp_path / "choices.onnx")
