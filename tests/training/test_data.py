import weakref
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from rlnn import InputError
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.graphs.generators import generate
from rlnn.training import data
from rlnn.training.data import RolloutDataModule
from rlnn.training.module import RLNNModule
from rlnn.training.rollouts import minibatches, roll_out

SMALL = {"source": "ba-small", "train_graphs": 6, "chains": 2, "steps": 3, "batch_size": 3}


@pytest.fixture(scope="module")
def module():
    return RLNNModule("maxcut", {"name": "guided", "layers": 1, "width": 2, "trials": 1})


def attached(module, rank=0, ranks=1, epoch=0, served=0, **settings):
    progress = SimpleNamespace(current=SimpleNamespace(processed=served))
    datamodule = RolloutDataModule(**SMALL | {"graphs_per_rollout": 2} | settings)
    datamodule.trainer = SimpleNamespace(
        lightning_module=module,
        global_rank=rank,
        world_size=ranks,
        current_epoch=epoch,
        precision="32-true",
        fit_loop=SimpleNamespace(epoch_loop=SimpleNamespace(batch_progress=progress)),
    )
    return datamodule


def fingerprints(datamodule):
    return [batch.states.numpy().tobytes() for batch in datamodule.train_dataloader()]


def rolled_out(module, family, chains, steps):
    energy = TorchEnergy.of(module.pose(generate(family, "train", 0)).energy)
    return roll_out(module.network, energy, chains, steps, torch.Generator().manual_seed(0))


def test_a_rollout_holds_each_state_with_its_own_trace_and_time(module):
    visits = rolled_out(module, "ba-small", chains=2, steps=4)
    states, trace = (part.float().unflatten(1, (4, 2)) for part in (visits.states, visits.trace))
    assert visits.time.tolist() == [0, 0, 0.25, 0.25, 0.5, 0.5, 0.75, 0.75]
    assert 0.4 < states[:, 0].mean() < 0.6
    assert torch.equal(trace[:, 0], states[:, 0])
    following = module.network.remember(trace, states)
    torch.testing.assert_close(trace[:, 1:], following[:, :-1], atol=1e-3, rtol=0)


def test_no_state_is_served_again_before_all_have_been(module):
    visits = rolled_out(module, "ba-small", chains=1, steps=8)
    served = minibatches([visits], 4, 4, np.random.default_rng(0))
    for one_pass in torch.cat([batch.time for batch in served]).view(2, 8):
        assert sorted(one_pass.tolist()) == visits.time.tolist()


def test_the_papers_largest_rollout_takes_under_15_megabytes_a_graph(module):
    visits = rolled_out(module, "er-small", chains=10, steps=500)
    assert visits.states.shape[1] == 5000
    assert visits.states.nbytes + visits.trace.nbytes < 15e6
    assert not visits.trace.requires_grad


def test_only_one_rollout_is_held_at_a_time(module, monkeypatch):
    made, held = [], []

    def watched(*arguments):
        visits = roll_out(*arguments)
        made.append(weakref.ref(visits.states))
        held.append(sum(states() is not None for states in made))
        return visits

    monkeypatch.setattr(data, "roll_out", watched)
    fingerprints(attached(module))
    assert held == [1, 2] * 3


def test_rollouts_use_the_current_weights():
    module = RLNNModule("maxcut", {"name": "guided"})
    batches = iter(attached(module, graphs_per_rollout=1, batch_size=6).train_dataloader())
    before = next(batches)
    with torch.no_grad():
        module.network.readout.correction.bias.fill_(-1e3)  # never flip
    after = next(batches)
    assert before.states.unique(dim=1).shape[1] == 6
    assert after.states.unique(dim=1).shape[1] == 2


def test_ranks_take_other_graphs_and_as_many_batches(module):
    loaders = [attached(module, rank, 3).train_dataloader() for rank in range(3)]
    graphs = [{batch.energy.linear.numpy().tobytes() for batch in loader} for loader in loaders]
    assert [len(ones) for ones in graphs] == [2, 2, 2]
    assert len(set.union(*graphs)) == 6

    uneven = [attached(module, rank, 4, train_graphs=3).train_dataloader() for rank in range(4)]
    assert {(len(loader), len(list(loader))) for loader in uneven} == {(4, 4)}


def test_batches_follow_from_seed_epoch_and_place_in_the_epoch(module, monkeypatch):
    whole = fingerprints(attached(module))
    assert fingerprints(attached(module, served=5)) == whole[5:]
    assert not set(fingerprints(attached(module, epoch=1))) & set(whole)
    monkeypatch.setenv("PL_GLOBAL_SEED", "1")
    assert not set(fingerprints(attached(module))) & set(whole)


@pytest.mark.parametrize(("graphs", "ranks"), [(5, 2), (2, 4)])
def test_each_validation_graph_is_served_once(module, graphs, ranks):
    shares = [
        list(attached(module, rank, ranks, validation_graphs=graphs).val_dataloader())
        for rank in range(ranks)
    ]
    assert len({len(share) for share in shares}) == 1
    assert sorted(n for share in shares for item in share if item for n in item.numbers) == list(
        range(graphs)
    )


def test_training_can_use_smaller_graphs_than_validation(module):
    datamodule = attached(module, source="ba-large", train_source="ba-small")
    assert len(next(iter(datamodule.train_dataloader())).states) <= 300
    assert next(iter(datamodule.val_dataloader())).graphs[0].nodes >= 800


@pytest.mark.parametrize(
    "key",
    ["train_graphs", "graphs_per_epoch", "chains", "steps", "batch_size", "updates_per_graph"],
)
def test_a_count_of_zero_is_refused_by_name(key):
    with pytest.raises(InputError, match=f"data.{key}"):
        RolloutDataModule(**{key: 0})
