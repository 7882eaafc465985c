"""The public parts under a `lightning.Trainer` of the user's own."""

import random
import sys

import networkx as nx
import numpy as np
import pytest
import torch
from lightning.pytorch import Callback, Trainer
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves
from torch_geometric.nn import GCN, GIN, GraphSAGE

import rlnn
from rlnn.cli import main
from rlnn.graphs.generators import SPLITS
from rlnn.problems import PROBLEMS
from rlnn.training.sources import load_graphs

GRAPHS = [nx.gnp_random_graph(nodes, 0.3, seed=0) for nodes in range(8, 20)]
SMALL_GCN = {"name": "gcn", "layers": 1, "width": 4}


def fit(module, *callbacks, source=GRAPHS, graphs_per_batch=2, epochs=1, resume=None, **options):
    data = rlnn.RolloutDataModule(
        source, chains=2, steps=3, updates_per_graph=2, graphs_per_batch=graphs_per_batch
    )
    off = dict.fromkeys(("logger", "enable_checkpointing", "enable_progress_bar"), False)
    callbacks = [rlnn.SolveGraphs(), *callbacks]
    trainer = Trainer(accelerator="cpu", max_epochs=epochs, callbacks=callbacks, **off, **options)
    trainer.fit(module, data, ckpt_path=resume)
    return trainer


def solution(checkpoint, **keywords):
    return rlnn.solve(GRAPHS[-1], "mis", checkpoint=checkpoint, seed=0, **keywords).energies


def test_its_checkpoint_is_loaded_exported_scored_and_solved_with(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = rlnn.RLNNModule("mis", GIN(-1, 8, 2, 1, dropout=0.5), chains=2, steps=5)
    fit(module).save_checkpoint("own.ckpt")
    assert main(["export", "own.ckpt", "--output=own.safetensors"]) == 0
    load = rlnn.RLNNModule.load_from_checkpoint
    others = (
        "own.ckpt",
        "own.safetensors",
        load("own.ckpt"),
        load("own.ckpt", network=GIN(-1, 8, 2, 1)),
    )
    assert [solution(other) for other in others] == [solution(module)] * 4
    assert module.network.module.training
    assert (
        main(["test", "--ckpt_path=own.ckpt", "--data.source=ba-small", "--data.test_graphs=1"])
        == 0
    )
    with pytest.raises(rlnn.InputError, match="trained for mis, not for clique"):
        rlnn.solve(GRAPHS[0], "clique", checkpoint=module)


def test_numpy_values_among_the_arguments_leave_the_checkpoint_readable(tmp_path):
    arguments = {"in_channels": -1, "hidden_channels": np.int64(4), "num_layers": 2}
    arguments |= {"out_channels": 1, "dropout": np.float32(0.5)}
    module = rlnn.RLNNModule(
        np.str_("mis"),
        {"class_path": "torch_geometric.nn.GIN", "init_args": arguments},
        features=np.array(["state", "drop"]),
        learning_rate=np.logspace(-4, -2, 3)[1],
        cosine_decay=np.True_,
        penalty=np.float32(1.5),
        steps=np.int32(3),
    )
    path = tmp_path / "own.ckpt"
    fit(module, graphs_per_batch=np.int64(2)).save_checkpoint(path)
    loaded = rlnn.RLNNModule.load_from_checkpoint(path)
    assert solution(path) == solution(loaded) == solution(module)
    assert fit(loaded, epochs=2, resume=path).current_epoch == 2


@pytest.mark.parametrize("kind", [GCN, GraphSAGE])
def test_a_compiled_network_trains_and_is_stored_as_the_plain_one(kind, tmp_path):
    calls, graphs = [], [nx.les_miserables_graph()] * 3  # which has weights

    def backend(graph, inputs):
        calls.append(graph)
        return graph

    def trained(wrap):
        torch.manual_seed(0)
        network = wrap(kind(7, 4, 1, 1))
        module = rlnn.RLNNModule("maxcut", network, steps=2, learning_rate=0.1)
        return module, fit(module, source=graphs, graphs_per_batch=8)

    plain, _ = trained(lambda network: network)
    _, trainer = trained(lambda network: torch.compile(network, backend=backend))
    trainer.save_checkpoint(tmp_path / "own.ckpt")
    assert calls
    loaded = rlnn.RLNNModule.load_from_checkpoint(tmp_path / "own.ckpt")
    torch.testing.assert_close(loaded.state_dict(), plain.state_dict())


def test_a_network_that_is_compiled_later_is_solved_with_and_resumed(tmp_path):
    module, path = rlnn.RLNNModule("mis", GIN(1, 4, 1, 1), features=["drop"]), tmp_path / "a.ckpt"
    trainer = fit(module)
    trainer.save_checkpoint(path)
    module.network = torch.compile(module.network, backend="eager")
    with torch.compiler.set_stance("force_eager"):  # only the wrapper matters here
        fit(module, epochs=2, resume=path).save_checkpoint(path)
    assert solution(path) == solution(module)


def test_a_run_with_dropout_and_noise_resumes_exactly(tmp_path):
    def noisy():
        torch.manual_seed(0)
        network = GIN(7, 4, 2, 1, dropout=0.5)
        network.register_forward_hook(
            lambda *call: call[-1] * (random.random() + np.random.rand())  # noqa: NPY002
        )
        return rlnn.RLNNModule("mis", network, steps=2)

    unbroken, resumed = noisy(), noisy()
    fit(unbroken, epochs=2)
    fit(noisy()).save_checkpoint(tmp_path / "own.ckpt")
    before = random.getstate()
    fit(resumed, epochs=2, resume=tmp_path / "own.ckpt")
    torch.testing.assert_close(resumed.state_dict(), unbroken.state_dict(), rtol=0, atol=0)
    assert random.getstate() == before


def test_a_loss_that_is_not_finite_stops_a_trainer_with_no_callbacks():
    module = rlnn.RLNNModule("mis", "guided", lambda visits, logits: logits.sum(0) * torch.nan)
    trainer = Trainer(accelerator="cpu", barebones=True, max_epochs=1)
    with pytest.raises(rlnn.InputError, match="not finite at step 1"):
        trainer.fit(module, rlnn.RolloutDataModule(GRAPHS, chains=2, steps=3))


@pytest.mark.parametrize(
    ("key", "value"),
    [("network", {"class_path": "this.Net"}), ("loss", "this.f"), ("problem", "this.P")],
)
def test_load_from_checkpoint_imports_nothing_that_the_file_names(tiny_run, tmp_path, key, value):
    checkpoint = torch.load(tiny_run / "last.ckpt")
    checkpoint["hyper_parameters"][key] = value
    torch.save(checkpoint, tmp_path / "a.ckpt")
    with pytest.raises(rlnn.InputError, match=f"{key}=..."):
        rlnn.RLNNModule.load_from_checkpoint(tmp_path / "a.ckpt")
    assert "this" not in sys.modules


def test_a_list_is_split_without_overlap_and_a_dict_as_it_says():
    def sizes(source, split):
        return [graph.nodes for graph in load_graphs(source, split, 99, 0, PROBLEMS["mis"])]

    shares = [sizes(GRAPHS, split) for split in SPLITS]
    assert [len(share) for share in shares] == [10, 1, 1]
    assert sorted(size for share in shares for size in share) == list(range(8, 20))
    assert [sizes({"train": GRAPHS[:2]}, split) for split in SPLITS] == [[8, 9], [], []]


@pytest.mark.parametrize(
    "source", [GRAPHS[0], iter(GRAPHS), [], {"val": GRAPHS}, torch.eye(3), None]
)
def test_what_is_no_list_of_graphs_is_refused(source):
    with pytest.raises(rlnn.InputError, match=r"data\.source|unknown split"):
        rlnn.RolloutDataModule(source)


class Watch(TorchDispatchMode, Callback):
    """Notes the dtypes that are made, and for each update the calls that would wait for a GPU."""

    WAITS = ("_local_scalar_dense", "nonzero", "equal", "is_nonzero", "masked_select", "unique")

    def __init__(self):
        super().__init__()
        self.dtypes, self.waits, self.counters = set(), [[]], {}

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        self.dtypes.update(t.dtype for t in tree_leaves(result) if torch.is_tensor(t))
        name = function.__name__.split(".")[0]
        # Adam keeps its step counts on the host, on any device.
        is_count = any(args and args[0] is state.get("step") for state in self.counters.values())
        is_upload = name == "lift_fresh" and result.ndim > 0
        if is_upload or (name in self.WAITS and not is_count):
            self.waits[-1].append(name)
        return result

    def on_train_batch_start(self, trainer, *_):
        self.counters = trainer.optimizers[0].state
        self.waits.append([])


@pytest.mark.parametrize("graphs_per_batch", [1, 4])
@pytest.mark.parametrize("network", ["guided", SMALL_GCN])
def test_the_host_waits_only_where_a_rollout_ends(network, graphs_per_batch):
    module = rlnn.RLNNModule("clique", network, cosine_decay=True, steps=2)
    with Watch() as watch:
        fit(module, watch, graphs_per_batch=graphs_per_batch, gradient_clip_val=1)
    updates, period = watch.waits[1:], 16 // graphs_per_batch
    waiting = [number for number, waits in enumerate(updates, 1) if waits]
    assert waiting == [period, 2 * period], updates


@pytest.mark.parametrize(("precision", "half"), [("32-true", False), ("bf16-mixed", True)])
def test_sampling_keeps_to_the_trainers_precision(precision, half):
    module, seen = rlnn.RLNNModule("mis", SMALL_GCN, steps=2), set()
    module.network.register_forward_hook(lambda _, inputs, logits: seen.add(logits.dtype))
    with Watch() as watch:
        fit(module, precision=precision)
    assert seen == {torch.bfloat16 if half else torch.float32}
    assert torch.float64 not in watch.dtypes  # which Apple's GPUs lack
