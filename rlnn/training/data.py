"""The DataModule: rollouts made on the fly for training, and whole graphs for scoring."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from lightning.pytorch import LightningDataModule, Trainer
from torch.utils.data import Dataset

from rlnn.base.errors import InputError, require_count
from rlnn.graphs.datasets import LazyGraphs
from rlnn.graphs.graph import Graph
from rlnn.samplers.devices import seeded_generator
from rlnn.training.loop_state import batches_done
from rlnn.training.losses import best_tour
from rlnn.training.module import RLNNModule
from rlnn.training.ranks import Batches, share
from rlnn.training.rollouts import HALVES, Visits, best_visited, minibatches, roll_out
from rlnn.training.seeding import run_seed
from rlnn.training.sources import check_source, is_mix, load_graphs, source_names

Source = str | Sequence[Any] | Mapping[str, Any] | os.PathLike | Dataset
#: The arguments that count something, and the least that each may be.
COUNTS = {
    **dict.fromkeys(("train_graphs", "graphs_per_epoch", "graphs_per_rollout"), 1),
    **dict.fromkeys(("graphs_per_batch", "chains", "steps", "batch_size", "updates_per_graph"), 1),
    **dict.fromkeys(("validation_graphs", "test_graphs", "graph_seed"), 0),
}


class NumberedGraphs(NamedTuple):
    """Graphs to score together, with their places in the split."""

    numbers: range
    graphs: list[Graph]
    #: In a mix of sources, the source of each graph. Otherwise None for each.
    sources: list[str | None]


class RolloutDataModule(LightningDataModule):
    """Rolls out the current network on a few graphs, serves those states, and moves on.

    Ranks take different graphs and the same number of batches. All randomness follows from the
    run's seed, the epoch, the rank and the rollout's number.

    Args:
        source: A family such as rb-small or uniform-100, a folder of files, a list of anything
            that `solve` takes, a PyG dataset, or a dict of such lists by split. A list of families
            and folders mixes them in equal shares.
        train_source: Another source to train on, as when training small to run large.
        train_graphs: How many training graphs to use at most.
        validation_graphs: How many validation graphs to use at most.
        test_graphs: How many test graphs to use at most.
        graphs_per_epoch: How many graphs all ranks together roll out in an epoch. By default, all.
        graphs_per_rollout: How many graphs a rank rolls out before it trains on their states.
        chains: K′, the trajectories on each graph.
        steps: T′, their length.
        batch_size: The states of each graph in a minibatch, on each rank.
        updates_per_graph: Minibatches for each graph rolled out. By default, all of its states.
        graph_seed: Which draw of a family's graphs to use.
        graphs_per_batch: How many graphs are joined into one, for rollouts, updates and scoring.
            `graphs_per_rollout` is rounded up to a multiple of it.
    """

    def __init__(
        self,
        source: Source = "rb-small",
        train_source: Source | None = None,
        train_graphs: int = 1000,
        validation_graphs: int = 100,
        test_graphs: int = 500,
        graphs_per_epoch: int | None = None,
        graphs_per_rollout: int = 8,
        chains: int = 10,
        steps: int = 50,
        batch_size: int = 32,
        updates_per_graph: int | None = None,
        graph_seed: int = 0,
        graphs_per_batch: int = 1,
    ) -> None:
        super().__init__()
        sources = {"source": source, "train_source": train_source}
        self.save_hyperparameters(ignore=list(sources), logger=False)
        for name in COUNTS:
            if self.hparams[name] is not None:
                require_count(f"data.{name}", self.hparams[name], least=COUNTS[name])
        for name, given in sources.items():
            if given is not None or name == "source":
                check_source(given)
            if isinstance(given, str | os.PathLike | None):  # graphs stay out of checkpoints
                self.hparams[name] = given and os.fspath(given)
            elif is_mix(given):
                self.hparams[name] = [os.fspath(part) for part in cast(list, given)]
        self._source, self._train_source = source, source if train_source is None else train_source
        unions = math.ceil(graphs_per_rollout / graphs_per_batch)
        self._graphs_per_rollout = unions * graphs_per_batch
        updates = updates_per_graph or math.ceil(chains * steps / batch_size)
        self.batches_per_rollout = unions * updates

    def train_dataloader(self) -> Batches:
        graphs = self._load("train")
        if not graphs:
            raise InputError("data.source has no graphs to train on")
        for name in (self._module.hparams.get("by_source") or {}).keys() - source_names(graphs):
            raise InputError(f"model.by_source names {name}, which is not among the data's sources")
        wanted = self.hparams["graphs_per_epoch"] or len(graphs)
        at_once = self._graphs_per_rollout * self._trainer.world_size
        rollouts = math.ceil(wanted / at_once)
        return Batches(rollouts * self.batches_per_rollout, lambda: self._epoch(graphs, rollouts))

    def val_dataloader(self) -> Batches:
        return self._share(self._load("validation"))

    def test_dataloader(self) -> Batches:
        return self._share(self._load("test"))

    def transfer_batch_to_device(self, batch: Any, device: torch.device, index: int) -> Any:
        """Rollouts are made on the device, and graphs stay where they are."""
        return batch

    def _epoch(self, graphs: LazyGraphs, rollouts: int) -> Iterator[Visits]:
        trainer = self._trainer
        seed, epoch, rank = run_seed(), trainer.current_epoch, trainer.global_rank
        # The order wraps round, so that every rank has as many graphs.
        order = np.random.default_rng([seed, epoch]).permutation(len(graphs))
        order = np.resize(order, (rollouts, self._graphs_per_rollout, trainer.world_size))
        # A run that was stopped within this epoch goes on from the batch that it had reached.
        first, skip = divmod(batches_done(trainer), self.batches_per_rollout)
        for number in range(first, rollouts):
            rng = np.random.default_rng([seed, epoch, rank, number + 1])
            chosen = replace(graphs, keys=[graphs.keys[place] for place in order[number, :, rank]])
            yield from itertools.islice(self._serve(chosen, rng), skip, None)
            skip = 0

    def _serve(self, graphs: LazyGraphs, rng: np.random.Generator) -> Iterator[Visits]:
        module, settings = self._module, self.hparams
        generator = seeded_generator(module.device, int(rng.integers(2**63)))
        size, half = (settings["chains"], settings["steps"]), HALVES.get(self._trainer.precision)
        problems = [module.pose(graph) for graph in graphs]
        rollouts = []
        batches = self._in_batches(problems), self._in_batches(source_names(graphs))
        for batch, sources in zip(*batches, strict=True):
            if len(set(sources)) > 1 and module.hparams.get("by_source"):
                raise InputError("model.by_source needs a data.graphs_per_batch of 1")
            visits = roll_out(module.network, module.energy_of(batch), *size, generator, half)
            reference = module.references_of(batch, visits.energy)
            if module.next_energy is best_tour and module.network.takes_tours:
                reference = best_visited(visits)
            rollouts.append(visits._replace(reference=reference, source=sources[0]))
        return minibatches(rollouts, settings["batch_size"], self.batches_per_rollout, rng)

    def _share(self, graphs: LazyGraphs) -> Batches:
        """Whole batches, so that what a graph is joined with does not depend on the ranks."""
        batches = self._in_batches(range(len(graphs)))
        sources = source_names(graphs)

        def load(numbers: range) -> NumberedGraphs:
            return NumberedGraphs(
                numbers, [graphs[n] for n in numbers], [sources[n] for n in numbers]
            )

        return share(self._trainer, batches, load)

    def _in_batches(self, items: Sequence[Any]) -> list[Any]:
        size = self.hparams["graphs_per_batch"]
        return [items[start : start + size] for start in range(0, len(items), size)]

    def _load(self, split: str) -> LazyGraphs:
        source = self._train_source if split == "train" else self._source
        count, seed = self.hparams[f"{split}_graphs"], self.hparams["graph_seed"]
        return load_graphs(source, split, count, seed, self._module.problem)

    @property
    def _trainer(self) -> Trainer:
        if self.trainer is None:
            raise InputError("rollouts need a network: pass this DataModule to a Trainer")
        return self.trainer

    @property
    def _module(self) -> RLNNModule:
        return cast(RLNNModule, self._trainer.lightning_module)
