"""The public parts under a `lightning.Trainer` of the user's own."""

import sys

import networkx as nx
import pytest
import torch
from lightning.pytorch import Callback, Trainer
from rlnn.callbacks.finite import StopWhenNotFinite
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves
from torch_geometric.nn import GIN

import rlnn
from rlnn.cli import main
from rlnn.graphs.generators import SPLITS
from rlnn.problems import PROBLEMS
from rlnn.training.sources import load_graphs

GRAPHS = [nx.gnp_random_graph(nodes, 0.3, seed=0) for nodes in range(8, 20)]
SMALL_GCN = {"name": "gcn", "layers": 1, "width": 4}


def fit(module, *callbacks, source=GRAPHS, graphs_per_batch=2, **options):
    data = rlnn.RolloutDataModule(
        source, chains=2, steps=3, updates_per_graph=2, graphs_per_batch=graphs_per_batch
    )
    off = dict.fromkeys(("logger", "enable_checkpointing", "enable_progress_bar"), False)
    callbacks = [rlnn.SolveGraphs(), *callbacks]
    trainer = Trainer(accelerator="cpu", max_epochs=1, callbacks=callbacks, **off, **options)
    trainer.fit(module, data)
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
        fit(
            module,
            watch,
            StopWhenNotFinite(),
            graphs_per_batch=graphs_per_batch,
            gradient_clip_val=1,
        )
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
