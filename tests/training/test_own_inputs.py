"""A researcher's network may have a memory and arguments, and read the graphs' x and y."""

import networkx as nx
import pytest
import torch
from lightning.pytorch import Trainer
from lightning.pytorch.loggers import CSVLogger
from torch import nn
from torch_geometric.nn import GraphConv
from torch_geometric.utils import from_networkx

import rlnn
from rlnn.networks.exported import load_network
from rlnn.networks.trial import trial_logits


def marked_path(seed):
    """Its x marks the nodes of one of several largest independent sets, which is its y."""
    data, switch = from_networkx(nx.path_graph(10)), 2 * (seed % 5) + 1
    data.y = torch.tensor([int(node % 2 == (node > switch)) for node in range(10)])
    data.x = torch.stack([data.y, torch.ones(10)], dim=1)
    return data


PATHS = [marked_path(seed) for seed in range(10)]


def fit(module, epochs=1, logger=False, graphs=PATHS):
    data = rlnn.RolloutDataModule(graphs, chains=3, steps=4, batch_size=3, graphs_per_batch=2)
    off = dict.fromkeys(("enable_checkpointing", "enable_progress_bar"), False)
    trainer = Trainer(max_epochs=epochs, callbacks=[rlnn.SolveGraphs()], logger=logger, **off)
    trainer.fit(module, data)
    return trainer


class Remembering(rlnn.Network):
    """Its trace begins as the default one, and then has the shape (nodes, chains, width)."""

    def __init__(self, width=3):
        super().__init__()
        self.cell, self.readout = nn.Linear(width + 1, width), nn.Linear(width, 1)

    def remember(self, trace, states):
        return self.cell(torch.cat([self._wide(trace), states[..., None]], -1)).tanh()

    def forward(self, energy, states, trace, time):
        return self.readout(self._wide(trace))[..., 0] + energy.drops(states)

    def _wide(self, trace):
        return trace if trace.ndim == 3 else trace[..., None].expand(-1, -1, self.cell.out_features)


class Counting(rlnn.Network):
    """Its trace, of shape (2, nodes, chains), holds the number of steps and the last state."""

    def __init__(self):
        super().__init__()
        self.bias = nn.Parameter(torch.zeros(()))

    def first_trace(self, states):
        return torch.stack([0 * states, states])

    def forward(self, energy, states, trace, time):
        if self.training:
            assert (trace[0] == 4 * time).all()
        return self.bias + 0 * states, torch.stack([trace[0] + 1, states])


@pytest.mark.parametrize("kind", [Remembering, Counting])
def test_every_weight_of_a_recurrent_network_learns(kind):
    module = rlnn.RLNNModule("mis", kind(), novelty=0.1, steps=4)
    before = [weight.clone() for weight in module.parameters()]
    fit(module)
    assert not any(map(torch.equal, before, module.parameters()))
    assert rlnn.solve(PATHS[0], "mis", checkpoint=module).objective == 5


class Pointwise(nn.Module):
    def __init__(self, width=4, layers=1, slope=0.5, *, squash=False):
        super().__init__()
        self.gain, self.squash = slope, squash
        self.first, self.last = nn.LazyLinear(width), nn.Linear(width, 1)
        self.convs = nn.ModuleList(GraphConv(width, width) for _ in range(layers))

    def forward(self, x, edge_index):
        x = self.first(x).relu()
        for conv in self.convs:
            x = x + self.gain * conv(x, edge_index)
        return self.last(x.tanh() if self.squash else x)


def test_supervised_training_learns_y_from_x(tmp_path, logged):
    torch.manual_seed(0)
    settings = {"regularization": 0, "learning_rate": 0.03, "chains": 1, "steps": 1}
    network = Pointwise(16, 0)
    module = rlnn.RLNNModule(
        "mis", network, "supervised", features=["state"], node_features=2, **settings
    )
    trainer = fit(module, 8, CSVLogger(tmp_path, "", ""))
    (first_step, _), *_, (_, last_gap) = logged(tmp_path, "val/gap_to_reference")
    assert (first_step, last_gap, trainer.callback_metrics["val/reference_objective"]) == (0, 0, 5)
    trainer.save_checkpoint(path := tmp_path / "own.ckpt")
    loading = {"checkpoint": path, "network": f"{__name__}.Pointwise"}
    for data in PATHS[:5]:
        assert (
            rlnn.solve(data, "mis", seed=0, **loading).solution == data.y.nonzero()[:, 0].tolist()
        )
    assert 9 in rlnn.solve(PATHS[0], "mis", fixed={0: 0}, seed=0, **loading).solution
    with pytest.raises(
        rlnn.InputError, match="takes 2 features of each node, and this graph has 0"
    ):
        rlnn.solve(nx.path_graph(3), "mis", **loading)


def test_the_first_validation_is_that_of_the_untrained_network(tmp_path, logged):
    graphs = [nx.gnp_random_graph(40, 0.2, seed) for seed in range(3)]
    module = rlnn.RLNNModule("maxcut", "guided", learning_rate=0.1, steps=5)
    trainer = Trainer(logger=False, enable_progress_bar=False, callbacks=[rlnn.SolveGraphs()])
    [before] = trainer.validate(module, rlnn.RolloutDataModule(graphs), verbose=False)
    fit(module, 1, CSVLogger(tmp_path, "", ""), graphs)
    first, last = logged(tmp_path, "val/flips_per_step")
    assert first == (0, pytest.approx(before["val/flips_per_step"]))
    assert last[1] != pytest.approx(first[1])


def test_features_and_labels_that_cannot_be_used_are_named():
    with pytest.warns(rlnn.InputWarning, match=r"set model\.node_features to 2"):
        fit(rlnn.RLNNModule("mis", Pointwise(), steps=1))
    with pytest.raises(rlnn.InputError, match=r"cannot take model\.node_features"):
        rlnn.RLNNModule("mis", "guided", node_features=2)
    with pytest.raises(rlnn.InputError, match="needs a solution for each graph"):
        fit(rlnn.RLNNModule("mis", "guided", "supervised", steps=1), graphs=[nx.path_graph(4)] * 3)


def test_a_shipped_network_ignores_x_and_y():
    keywords = {"checkpoint": "mis-rb-small", "steps": 5, "seed": 0}
    marked, plain = (rlnn.solve(one, "mis", **keywords) for one in (PATHS[0], nx.path_graph(10)))
    assert marked.trajectory == plain.trajectory


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (Pointwise, {"width": 6, "layers": 3, "slope": 0.25, "squash": True}),
        (Remembering, {"width": 5}),
    ],
)
def test_an_objects_arguments_are_kept_in_its_checkpoint(kind, arguments, tmp_path):
    module = rlnn.RLNNModule("mis", kind(**arguments))
    assert module.hparams["network"]["init_args"] == arguments
    trainer = Trainer(logger=False)
    trainer.strategy.connect(module)
    trainer.save_checkpoint(tmp_path / "own.ckpt")
    loaded = load_network(tmp_path / "own.ckpt", network=f"{__name__}.{kind.__name__}").network
    assert torch.equal(trial_logits(loaded), trial_logits(module.network))


def test_arguments_that_cannot_be_recovered_get_a_warning():
    class Hidden(Pointwise):
        def __init__(self, slope=1.0):
            super().__init__(slope=2 * slope)

    with pytest.warns(rlnn.InputWarning, match="cannot hold the arguments"):
        assert rlnn.RLNNModule("mis", Hidden(0.3)).network.spec["init_args"] is None
