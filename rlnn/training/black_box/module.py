"""The LightningModule that learns Δ from calls of a black box."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback
from lightning.pytorch.trainer.states import TrainerFn
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn
from torch.nn import functional

from rlnn.base.errors import InputError, require_above
from rlnn.graphs.graph import Graph
from rlnn.networks.checkpoint import add_entry
from rlnn.networks.drops import DropNetwork, count_features
from rlnn.networks.stored import describe
from rlnn.networks.structure import Structure
from rlnn.problems import Problem, find_problem
from rlnn.problems.black_box import BlackBox, energy_of
from rlnn.problems.posing import pose, problem_keywords
from rlnn.training.black_box.data import BlackBoxDataModule, Example
from rlnn.training.black_box.groups import GROUP_SIZE, NO_FLIP
from rlnn.training.hyperparameters import SafelyLoadedModule, as_plain, plain_arguments
from rlnn.training.ranks import collect
from rlnn.training.safeguards import missing_safeguards
from rlnn.training.schedule import cosine_schedule

DEFAULT_NETWORK = {"width": 32, "layers": 5}
#: The target logit for two flips whose gains differ by their group's spread.
SHARPNESS = 5
#: The inputs are standardised on so many training graphs.
SAMPLED_GRAPHS = 16
#: Of two epochs with the same score, the later one has learned from more calls.
TIE_BREAK = 1e-6


class BlackBoxModule(SafelyLoadedModule):
    """Learns which of two flips from one state gains more, by a logistic loss on their drops.

    `val/score` says how well it orders pairs of flips on the validation graphs: 0 by chance, and 1
    without a mistake. Pairs whose gains differ more count for more. The network keeps its score,
    from which a search chooses its settings.

    Args:
        problem: A black box's name, or the import path of your own.
        network: The `width` and `layers` of the built-in network, a `class_path` and its
            `init_args`, or a torch module. Your own maps `(x, edge_index)` to a number for each
            node, and is given `in_channels` if it takes that.
        learning_rate: AdamW's learning rate, which falls to 0.
        weight_decay: AdamW's weight decay.
        problem_args: Further arguments for the problem's constructor. Checkpoints keep them.
    """

    def __init__(
        self,
        problem: str | type[Problem] = "critical-nodes",
        network: dict[str, Any] | str | nn.Module | None = None,
        learning_rate: float = 4e-3,
        weight_decay: float = 0.05,
        problem_args: dict[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.problem, problem_args = find_problem(problem), plain_arguments(problem_args)
        if not issubclass(self.problem, BlackBox):
            raise InputError(
                f"this config trains an rlnn.BlackBox, and {self.problem.name} is none"
            )
        require_above("model.learning_rate", learning_rate)
        if not 0 <= weight_decay < math.inf:
            raise InputError(f"model.weight_decay must be 0 or more, not {weight_decay!r}")
        self._is_given_module = isinstance(network, nn.Module)
        self.network = DropNetwork(DEFAULT_NETWORK if network is None else network, node_features=0)
        plain = {"problem": as_plain(problem), "network": self.network.spec}
        self.save_hyperparameters(ignore=list(plain))
        self.save_hyperparameters(plain)

    @property
    def data(self) -> BlackBoxDataModule:
        data = getattr(self.trainer, "datamodule", None)
        if not isinstance(data, BlackBoxDataModule):
            raise InputError("a BlackBoxModule needs a BlackBoxDataModule")
        return data

    def pose(self, graph: Graph) -> Problem:
        return pose(self.problem, graph, **problem_keywords(self.hparams))

    def setup(self, stage: str) -> None:
        """Only the data can tell how many features a node has, and of what size."""
        if not self.network.mean.any():
            graphs, rng = list(self.data.graphs("train")[:SAMPLED_GRAPHS]), np.random.default_rng(0)
            if len(counts := set(map(count_features, graphs))) > 1:
                raise InputError("the nodes of all graphs must have the same number of features")
            self.take_features(counts.pop())
            states = (energy_of(self.pose(graph)).random_state(rng) for graph in graphs)
            rows = map(Structure.features, map(Structure, graphs), states)
            self.network.standardize(np.concatenate(list(rows)))
        if stage != TrainerFn.FITTING:
            self.data.open_ledger()

    def on_fit_start(self) -> None:
        self.data.open_ledger()

    def forward(self, batch: Sequence[Example]) -> tuple[Tensor, Tensor]:
        """For each pair in each group: the logit that its first flip gains more, and the target."""
        graphs = [group.instance.prepared for group, _ in batch]
        features = [group.instance.prepared.structure.features(group.state) for group, _ in batch]
        # The last entry is the drop of no flip at all.
        drops = functional.pad(self.network(graphs, features), (0, 1))
        starts = np.cumsum([0, *map(len, features[:-1])])[:, None]
        slots = np.arange(GROUP_SIZE)  # a group that is too small repeats its flips
        flips = np.array([np.take(group.flips, slots, mode="wrap") for group, _ in batch])
        gains = drops.new_tensor(np.array([gains.take(slots, mode="wrap") for _, gains in batch]))
        drops = drops[torch.from_numpy(np.where(flips == NO_FLIP, -1, starts + flips))]
        logits, targets = (one[:, :, None] - one[:, None] for one in (drops, SHARPNESS * gains))
        return logits, targets.sigmoid()

    def training_step(self, batch: Sequence[Example]) -> Tensor:
        loss = functional.binary_cross_entropy_with_logits(*self(batch))
        self.log("train/loss", loss, batch_size=1)
        return loss

    def validation_step(self, batch: Sequence[Example], index: int) -> None:
        sums, size = np.zeros(2), self.data.hparams["batch_size"]
        for start in range(0, len(batch), size):
            logits, targets = self(batch[start : start + size])
            sums += (
                float((logits.sign() * (targets - 0.5)).sum()),
                float((targets - 0.5).abs().sum()),
            )
        agreeing, total = np.sum(collect([sums]), axis=0)
        score = agreeing / (total or 1) + TIE_BREAK * self.current_epoch
        self.network.score.fill_(score)
        metrics = {"val/score": score, "calls": float(self.data.calls())}
        self.log_dict(metrics, prog_bar=True, sync_dist=True, batch_size=1)

    def test_step(self, *_: Any) -> None:
        """The callback `CompareWithUntrained` does the work."""

    def configure_optimizers(self) -> OptimizerLRScheduler:
        rate, decay = self.hparams["learning_rate"], self.hparams["weight_decay"]
        optimizer = torch.optim.AdamW(self.parameters(), rate, (0.9, 0.99), 1e-8, decay, fused=True)
        schedule = cosine_schedule(optimizer, self.trainer)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def configure_callbacks(self) -> list[Callback]:
        return missing_safeguards(self.trainer.callbacks)  # type: ignore[attr-defined]

    def resolved_settings(self) -> dict[str, Any]:
        return {"network": self.network.spec}

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        architecture = self.network.spec | {"node_features": self.network.node_features}
        description = describe(self.problem.name, architecture, self.hparams["problem_args"])
        add_entry(checkpoint, model=description)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        architecture = json.loads(checkpoint["rlnn"]["model"]["architecture"])
        self.take_features(architecture["node_features"])

    def take_features(self, count: int) -> None:
        if count != self.network.node_features:
            given = self.network.module if self._is_given_module else self.network.spec
            self.network = DropNetwork(given, count)
