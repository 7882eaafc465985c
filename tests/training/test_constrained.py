import itertools
from functools import partial

import networkx as nx
import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer, seed_everything

import rlnn
from rlnn.cli import main
from rlnn.energies.tensors.constrained import TorchModel
from rlnn.training import losses
from rlnn.training.rollouts import Visits

BRIEF = (
    "--trainer.max_epochs=1",
    "--data.graphs_per_epoch=2",
    "--data.graphs_per_rollout=2",
    "--data.validation_graphs=1",
    "--data.updates_per_graph=2",
    "--data.steps=4",
    "--model.steps=5",
    "--rlsa.steps=5",
)


@pytest.mark.parametrize("loss", [losses.erdos, losses.reinforce, partial(losses.rloo, draws=2)])
def test_a_loss_has_the_gradient_of_the_expected_energy(loss):
    model, draws = rlnn.Model(), 60_000
    choices = model.choices(3, 3)
    model.add_conflicts(choices, nx.to_numpy_array(nx.path_graph(3)))
    model.add_clauses([choices[:, 0]], weights=2)
    energy, generator = TorchModel(model, 2), torch.Generator().manual_seed(0)
    logits = torch.randn(3, 3, 1, generator=generator, requires_grad=True)
    every = np.array(list(itertools.product(range(3), repeat=3)))
    chances = logits.softmax(dim=1)[range(3), every, 0].prod(dim=1)
    [exact] = torch.autograd.grad(chances @ torch.tensor(model.measure(every)[1]).float(), logits)
    states = energy.encode(torch.zeros(3, draws))
    visits = Visits(energy, energy, states, states, torch.zeros(draws), generator)
    [found] = torch.autograd.grad(loss(visits, logits.expand(3, 3, draws)).mean(), logits)
    assert torch.allclose(found, exact, atol=0.015)


@pytest.mark.parametrize(
    ("problem", "source", "keywords"),
    [("coloring", nx.cycle_graph(6), {"colors": 2}), ("maxsat", [[1, 2], [-1], [3]], {})],
)
def test_a_shipped_config_trains_a_network_that_solves(problem, source, keywords, tmp_path):
    assert main(["fit", "--config", problem, *BRIEF, f"--trainer.default_root_dir={tmp_path}"]) == 0
    [model] = tmp_path.glob("*/model.safetensors")
    result = rlnn.solve(source, problem, checkpoint=model, seed=0, **keywords)
    assert (result.objective, result.settings["method"]) == (0, "rlnn")


def test_the_network_learns_to_colour():
    seed_everything(0)
    graphs = [nx.gnm_random_graph(100, 700, seed) for seed in range(9)]
    weights = {"regularization": 0, "temperature": 0.1, "learning_rate": 0.02}
    module = rlnn.RLNNModule("coloring", colors=4, chains=8, steps=10, **weights)

    def conflicts():
        """Before decoding, on graphs that training does not see."""
        runs = (
            rlnn.solve(one, "coloring", colors=4, checkpoint=module, seed=0) for one in graphs[6:]
        )
        return np.mean([run.energies[-1] for run in runs])

    before = conflicts()
    data = rlnn.RolloutDataModule(
        {"train": graphs[:6]}, graphs_per_rollout=1, chains=4, steps=10, batch_size=10
    )
    Trainer(max_epochs=3, logger=False, enable_checkpointing=False).fit(module, data)
    assert conflicts() < 0.8 * before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": "coloring"}, "model.colors"),
        ({"problem": "maxsat", "network": "guided"}, "use the network choices"),
        ({"problem": "mis", "network": "choices"}, "does not suit mis"),
        ({"problem": "mis", "network": "guided", "colors": 3}, "not a keyword"),
    ],
)
def test_parts_that_do_not_go_together_are_refused(arguments, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.RLNNModule(**arguments)
