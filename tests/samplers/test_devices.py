"""No GPU is needed: on the meta device, a tensor made anywhere else stands out."""

from contextlib import contextmanager

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from rlnn import Graph, InputError
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks.architectures import ARCHITECTURES
from rlnn.problems import PROBLEMS
from rlnn.samplers.loop import walk
from rlnn.samplers.rlsa import RLSA
from rlnn.samplers.settings import RULES, Settings
from rlnn.training.losses import LOSSES
from rlnn.training.module import RLNNModule
from rlnn.training.rollouts import roll_out, select

FOR_BITS = sorted(ARCHITECTURES.keys() - {"choices", "edges"})

SPARSE_AND_DENSE = [Graph.from_edges(nodes, [0, 1, 2], [1, 2, 0]) for nodes in (9, 3)]


@contextmanager
def only_on_meta():
    made = set()

    class Recorder(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            result = function(*args, **(kwargs or {}))
            # Torch itself wraps Python numbers in CPU scalars, which any device accepts.
            made.update(t.device.type for t in tree_leaves(result) if torch.is_tensor(t) and t.ndim)
            return result

    with Recorder():
        yield
    assert made == {"meta"}


@pytest.mark.parametrize("graph", SPARSE_AND_DENSE)
@pytest.mark.parametrize("rule", RULES)
def test_rlsa(graph, rule):
    energy = TorchEnergy.of(PROBLEMS["clique"](graph).energy, "meta")
    sampler = RLSA(Settings(2, 2, 2, 1.0, rule))
    with only_on_meta():
        list(
            walk(sampler, energy, torch.zeros(graph.nodes, 2, device="meta"), None, [0, 0.5], None)
        )


@pytest.mark.parametrize("graph", SPARSE_AND_DENSE)
@pytest.mark.parametrize("loss", sorted(LOSSES.keys() - {"best-tour"}))
@pytest.mark.parametrize("name", FOR_BITS)
def test_rollouts_and_training(graph, loss, name):
    module = RLNNModule("clique", {"name": name, "layers": 1, "width": 4}, loss).to("meta")
    energy = TorchEnergy.of(module.pose(graph).energy, "meta")
    columns = torch.arange(3, device="meta")
    with only_on_meta():
        visits = roll_out(module.network, energy, 2, 3, None)
        visits = visits._replace(reference=visits.states[:, :1].float())
        module.measure(select(visits, columns))["loss"].mean().backward()


def test_an_energy_that_needs_float64_is_kept_from_mps():
    energy = PROBLEMS["maxcut"](Graph.from_edges(2, [0], [1], [1e30])).energy
    with pytest.raises(InputError, match="needs float64, which mps lacks"):
        TorchEnergy.of(energy, "mps")
