"""The module's defaults for the terms of its loss, and their values for each source of a mix."""

import networkx as nx
import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer, seed_everything
from torch_geometric.nn import GIN

import rlnn
from rlnn.graphs.generators import generate
from rlnn.problems import PROBLEMS
from rlnn.training.setup.assembly import Assembly
from rlnn.training.setup.composition import compose
from rlnn.training.sources import load_graphs

TERMS = "flips", "regularization", "temperature", "novelty", "skip", "gradient_clip"
PAPERS = [5, 0.5, 0, 0, False, None]


@pytest.mark.parametrize("given", [{"flips": 5}, {"loss": "reinforce"}, {"network": "gcn"}])
def test_the_papers_loss_stays_where_any_of_it_is_given(given):
    module = rlnn.RLNNModule(**{"network": GIN(-1, 4, 1, 1)} | given)
    assert [module.hparams[name] for name in TERMS] == PAPERS


def test_a_config_that_gives_no_term_keeps_the_papers_loss():
    settings = Assembly("fit", *compose([{"model": {"network": "guided"}}], [])).settings()
    assert [settings["model"][name] for name in TERMS] == PAPERS


def test_a_skip_connection_survives_a_checkpoint(tmp_path):
    seed_everything(0)
    graphs, module = [nx.gnp_random_graph(12, 0.3, 0)] * 3, rlnn.RLNNModule("mis", GIN(-1, 4, 1, 1))
    trainer = Trainer(max_steps=2, logger=False, enable_checkpointing=False)
    trainer.fit(module, rlnn.RolloutDataModule(graphs, steps=4))
    trainer.save_checkpoint(path := tmp_path / "own.ckpt")
    loaded = rlnn.RLNNModule.load_from_checkpoint(path)
    torch.testing.assert_close(loaded.state_dict(), module.state_dict())
    runs = [rlnn.solve(graphs[0], "mis", checkpoint=one, steps=9, seed=0) for one in (module, path)]
    assert runs[0].energies == runs[1].energies


@pytest.mark.parametrize("problem", ["mis", "clique", "maxcut"])
def test_a_source_with_a_problem_gives_that_problems_energy_as_a_qubo(problem):
    [qubo] = load_graphs(f"{problem}:er-weighted", "train", 1, 0, PROBLEMS["qubo"])
    states = np.random.default_rng(0).random((3, qubo.nodes)) < 0.1
    expected = PROBLEMS[problem](generate("er-weighted", "train", 0)).energy.value(states)
    assert PROBLEMS["qubo"](qubo).energy.value(states) == pytest.approx(expected)


def test_a_source_gets_its_own_terms():
    by_source = {"rb-small": {"regularization": 0}}
    module = rlnn.RLNNModule("mis", "guided", flips=5, by_source=by_source)
    data = rlnn.RolloutDataModule(
        ["ba-small", "rb-small"], train_graphs=2, graphs_per_rollout=2, chains=1, steps=2
    )
    unregularised = {}

    def measure(visits):
        measured = rlnn.RLNNModule.measure(module, visits)
        unregularised[visits.source] = torch.equal(measured["loss"], measured["energy"])
        return measured

    module.measure = measure
    Trainer(max_epochs=1, logger=False, enable_checkpointing=False, limit_val_batches=0).fit(
        module, data
    )
    assert unregularised == {"ba-small": False, "rb-small": True}
