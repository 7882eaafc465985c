"""The DataModule: rollouts made on the fly for training, and whole graphs for scoring."""

import itertools
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from lightning.pytorch import LightningDataModule, Trainer

from rlnn.base.errors import InputError, require_count
from rlnn.formats.folders import load_split
from rlnn.graphs.datasets import LazyGraphs
from rlnn.graphs.graph import Graph
from rlnn.langevin.torch_energy import TorchEnergy
from rlnn.langevin.torch_engine import seeded_generator
from rlnn.training.module import RLNNModule, Visits
from rlnn.training.rollouts import minibatches, roll_out


class NumberedGraph(NamedTuple):
    """A graph to score, with its place in the split."""

    number: int
    graph: Graph


@dataclass
class Batches:
    """Made as they are asked for. Since their number is known, Lightning fetches none ahead."""

    count: int
    make: Callable[[], Iterator[Any]]

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Any]:
        return self.make()


class RolloutDataModule(LightningDataModule):
    """Rolls out the current network on a few graphs, serves those states, and moves on.

    Ranks take different graphs and the same number of batches. All randomness follows from the
    run's seed, the epoch, the rank and the rollout's number.

    Args:
        source: A graph family such as rb-small, or a folder of graph files.
        train_source: Another family or folder to train on, as when training small to run large.
        train_graphs: How many training graphs to use at most.
        validation_graphs: How many validation graphs to use at most.
        test_graphs: How many test graphs to use at most.
        graphs_per_epoch: How many graphs all ranks together roll out in an epoch. By default, all.
        graphs_per_rollout: How many graphs a rank rolls out before it trains on their states.
        chains: K′, the trajectories on each graph.
        steps: T′, their length.
        batch_size: The states in a minibatch, on each rank.
        updates_per_graph: Minibatches for each graph rolled out. By default, all of its states.
        graph_seed: Which draw of a family's graphs to use.
    """

    def __init__(
        self,
        source: str = "rb-small",
        train_source: str | None = None,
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
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        for name, value in self.hparams.items():
            if not name.endswith("source") and value is not None:
                may_be_zero = name in ("validation_graphs", "test_graphs", "graph_seed")
                require_count(f"data.{name}", value, least=0 if may_be_zero else 1)
        for name in (source, train_source or source):
            load_split(name, "train", 0)  # refuses an unknown source before any work
        updates = updates_per_graph or math.ceil(chains * steps / batch_size)
        self.batches_per_rollout = graphs_per_rollout * updates

    def train_dataloader(self) -> Batches:
        graphs = self._load("train")
        wanted = self.hparams["graphs_per_epoch"] or len(graphs)
        at_once = self.hparams["graphs_per_rollout"] * self._trainer.world_size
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
        trainer, settings = self._trainer, self.hparams
        seed, epoch, rank = run_seed(), trainer.current_epoch, trainer.global_rank
        # The order wraps round, so that every rank has as many graphs.
        order = np.random.default_rng([seed, epoch]).permutation(len(graphs))
        order = np.resize(order, (rollouts, settings["graphs_per_rollout"], trainer.world_size))
        # A run that was stopped within this epoch goes on from the batch that it had reached.
        served = trainer.fit_loop.epoch_loop.batch_progress.current.completed
        first, skip = divmod(served, self.batches_per_rollout)
        for number in range(first, rollouts):
            rng = np.random.default_rng([seed, epoch, rank, number + 1])
            chosen = [graphs[int(index)] for index in order[number, :, rank]]
            yield from itertools.islice(self._serve(chosen, rng), skip, None)
            skip = 0

    def _serve(self, graphs: list[Graph], rng: np.random.Generator) -> Iterator[Visits]:
        module, settings = self._module, self.hparams
        generator = seeded_generator(module.device, int(rng.integers(2**63)))
        size = settings["chains"], settings["steps"]
        energies = [TorchEnergy.of(module.pose(graph).energy, module.device) for graph in graphs]
        rollouts = [roll_out(module.network, energy, *size, generator) for energy in energies]
        return minibatches(rollouts, settings["batch_size"], self.batches_per_rollout, rng)

    def _share(self, graphs: LazyGraphs) -> Batches:
        """This rank's graphs. None stands for a missing one, so no graph is counted twice."""
        rank, ranks = self._trainer.global_rank, self._trainer.world_size
        count = math.ceil(len(graphs) / ranks)

        def serve() -> Iterator[NumberedGraph | None]:
            for number in range(rank, count * ranks, ranks):
                yield NumberedGraph(number, graphs[number]) if number < len(graphs) else None

        return Batches(count, serve)

    def _load(self, split: str) -> LazyGraphs:
        settings = self.hparams
        source = (split == "train" and settings["train_source"]) or settings["source"]
        count, seed = settings[f"{split}_graphs"], settings["graph_seed"]
        return load_split(source, split, count, seed, self._module.problem.quadratic)

    @property
    def _trainer(self) -> Trainer:
        if self.trainer is None:
            raise InputError("rollouts need a network: pass this DataModule to a Trainer")
        return self.trainer

    @property
    def _module(self) -> RLNNModule:
        return cast(RLNNModule, self._trainer.lightning_module)


def run_seed() -> int:
    """The seed given to `seed_everything`, which all ranks share; without one, 0."""
    return int(os.environ.get("PL_GLOBAL_SEED", 0))
