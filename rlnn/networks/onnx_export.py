"""The proposal network as an ONNX graph, for any number of nodes, edges and chains."""

import logging
import warnings
from importlib.util import find_spec
from pathlib import Path

import torch
from torch import Tensor, nn

from rlnn.base.errors import InputError
from rlnn.base.storage import atomic_path
from rlnn.energies.tensors.matrix import EdgeMatrix
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks.exported import TrainedNetwork
from rlnn.networks.network import Network, logits_and_trace

#: The inputs, in order, with the axes whose sizes are free.
AXES = {
    "states": {0: "nodes", 1: "chains"},
    "trace": {0: "nodes", 1: "chains"},
    "time": {0: "chains"},
    "linear": {0: "nodes"},
    "edge_index": {1: "arcs"},
    "coupling": {0: "arcs"},
    "uniform": {},
}


class _Proposal(nn.Module):
    """Takes the energy as plain tensors, and gives probabilities rather than logits."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(
        self,
        states: Tensor,
        trace: Tensor,
        time: Tensor,
        linear: Tensor,
        edge_index: Tensor,
        coupling: Tensor,
        uniform: Tensor,
    ) -> tuple[Tensor, Tensor]:
        energy = TorchEnergy(linear, EdgeMatrix(edge_index, coupling, linear.shape[0]), uniform)
        logits, trace = logits_and_trace(
            self.network, self.network.prepare(energy), states, trace, time
        )
        return logits.sigmoid(), trace.clone()


def save_onnx(trained: TrainedNetwork, path: Path) -> None:
    network = trained.network
    if not network.takes_bits:
        other = "a Model" if network.takes_models else "a tour"
        raise InputError(f"ONNX takes a quadratic energy, and {network.title} {other}")
    if network.feature_columns or type(network).first_trace is not Network.first_trace:
        raise InputError(f"ONNX has no input for the node features or memory of {network.title}")
    if find_spec("onnxscript") is None:
        raise InputError("ONNX export needs the onnx extra: in the checkout, pip install '.[onnx]'")
    # The example's sizes all differ, or the exporter would assume that two axes are equal.
    nodes, chains = 7, 3
    edge_index = torch.tensor([[0, 1, 1, 2], [1, 0, 2, 1]])
    chain_inputs = torch.zeros(nodes, chains), torch.zeros(nodes, chains), torch.zeros(chains)
    energy_inputs = -torch.ones(nodes), edge_index, torch.ones(4), torch.tensor(0.0)

    logging.getLogger("torch.onnx").setLevel(logging.ERROR)  # it warns that torchvision is missing
    try:
        with warnings.catch_warnings(action="ignore"), torch.no_grad():
            program = torch.onnx.export(
                _Proposal(network).eval(),
                (*chain_inputs, *energy_inputs),
                output_names=["flip_probability", "next_trace"],
                dynamic_shapes=AXES,
                dynamo=True,
                verbose=False,
            )
    except torch.onnx.OnnxExporterError as error:
        reason = " ".join(str(error.__cause__ or error).split())[:300]
        raise InputError(f"ONNX cannot express {network.title} for any size: {reason}") from None
    assert program is not None
    if len(program.model.graph.outputs[1].shape or ()) != len(AXES["trace"]):
        raise InputError(f"ONNX has no input for the memory of {network.title}")
    program.model.metadata_props.update(trained.describe())
    for node in program.model.graph.all_nodes():
        node.metadata_props.clear()  # stack traces, with this machine's paths
    with atomic_path(path) as draft:
        draft.write_bytes(program.model_proto.SerializeToString())
