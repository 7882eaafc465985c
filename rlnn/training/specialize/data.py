"""The DataModule for rules: a batch is one graph."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import torch
from lightning.pytorch import LightningDataModule, Trainer

from rlnn.base.errors import require_count
from rlnn.graphs.datasets import LazyGraphs
from rlnn.graphs.graph import Graph
from rlnn.training.loop_state import batches_done
from rlnn.training.ranks import Batches, share
from rlnn.training.seeding import run_seed
from rlnn.training.sources import load_graphs, require_all_splits


class GraphDataModule(LightningDataModule):
    """Serves the training graphs in a random order. Each rank gets different ones.

    Args:
        source: A folder of graph files, a family, a list of graphs or a PyG dataset.
        train_graphs: How many training graphs to use at most.
        validation_graphs: How many validation graphs to use at most.
        test_graphs: How many held-out graphs to use at most, for the closing comparison.
        steps_per_epoch: The steps from one validation to the next.
    """

    def __init__(
        self,
        source: Any = None,
        train_graphs: int = 1000,
        validation_graphs: int = 4,
        test_graphs: int = 8,
        steps_per_epoch: int = 100,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(ignore="source", logger=False)
        for name, value in self.hparams.items():
            require_count(f"data.{name}", value)
        require_all_splits(source)
        self._source = source

    def graphs(self, split: str) -> LazyGraphs:
        problem = cast(Any, self.trainer).lightning_module.problem
        return load_graphs(self._source, split, self.hparams[f"{split}_graphs"], 0, problem)

    def train_dataloader(self) -> Batches:
        trainer, graphs = cast(Trainer, self.trainer), self.graphs("train")
        steps = self.hparams["steps_per_epoch"]

        def serve() -> Iterator[Graph]:
            rng = np.random.default_rng([run_seed(), trainer.current_epoch])
            order = np.resize(rng.permutation(len(graphs)), (steps, trainer.world_size))
            # A run that was stopped within this epoch goes on from the step that it had reached.
            for place in order[batches_done(trainer) :, trainer.global_rank].tolist():
                yield graphs[place]

        return Batches(steps, serve)

    def val_dataloader(self) -> Batches:
        return self._numbered("validation")

    def test_dataloader(self) -> Batches:
        return self._numbered("test")

    def transfer_batch_to_device(self, batch: Any, device: torch.device, index: int) -> Any:
        return batch

    def _numbered(self, split: str) -> Batches:
        graphs = self.graphs(split)
        return share(cast(Trainer, self.trainer), range(len(graphs)), lambda at: (at, graphs[at]))
