"""Scores the network by the solutions that it finds, beside RLSA's on the same graphs."""

from typing import Any, cast

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor
from torchmetrics import MeanMetric

from rlnn.base.clock import search_time
from rlnn.base.run import Run
from rlnn.langevin.compiled import rlsa as compiled_rlsa
from rlnn.langevin.rlnn import NetworkProposal
from rlnn.langevin.settings import Settings
from rlnn.langevin.torch_energy import TorchEnergy
from rlnn.langevin.torch_engine import search
from rlnn.problems import Problem
from rlnn.training.data import NumberedGraph
from rlnn.training.module import RLNNModule


class SolveGraphs(Callback):
    """Runs the model's K chains for T steps on each validation or test graph, and decodes them.

    It logs the means `objective`, `score` (the objective, signed so that larger is better),
    `ratio_to_rlsa`, `flips_per_step` and `seconds_per_graph`. A graph's number is its seed, so
    the means do not depend on how the ranks share the graphs.

    Args:
        rlsa: The chains, steps, flips and temperature of the reference. Without it, no ratio.
    """

    def __init__(self, rlsa: dict[str, Any] | None = None) -> None:
        self._rlsa = rlsa
        self._references: dict[int, float] = {}
        self._means: dict[str, MeanMetric] = {}

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        self._references.clear()  # each stage may bring other graphs

    def on_validation_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        names = "objective", "score", "flips_per_step", "seconds_per_graph", "reference"
        self._means = {name: MeanMetric() for name in names}
        for mean in self._means.values():
            mean.set_dtype(torch.float64).to(pl_module.device)
            mean.update(0.0, weight=0.0)  # a rank may get no graph

    def on_validation_batch_end(
        self,
        trainer: Trainer,
        pl_module: LightningModule,
        outputs: Any,
        batch: Any,
        batch_idx: int,
        dataloader_idx: int = 0,
    ) -> None:
        if isinstance(batch, NumberedGraph):
            for name, value in self._measure(cast(RLNNModule, pl_module), batch).items():
                self._means[name].update(value)

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        means = {name: float(mean.compute()) for name, mean in self._means.items()}  # all ranks'
        if reference := means.pop("reference"):
            means["ratio_to_rlsa"] = means["objective"] / reference
        stage = "test" if trainer.testing else "val"
        for name, mean in means.items():
            shown = name in ("objective", "ratio_to_rlsa")
            pl_module.log(f"{stage}/{name}", mean, prog_bar=shown, sync_dist=True)

    on_test_epoch_start = on_validation_epoch_start
    on_test_batch_end = on_validation_batch_end
    on_test_epoch_end = on_validation_epoch_end

    def _measure(self, module: RLNNModule, batch: NumberedGraph) -> dict[str, float]:
        started = search_time()
        problem = module.pose(batch.graph)
        energy = TorchEnergy.of(problem.energy, module.device)
        network, flips = NetworkProposal(module.network, energy), []

        def propose(states: Tensor, gradient: Tensor, time: float) -> Tensor:
            probabilities = network(states, gradient, time)
            flips.append(probabilities.sum(dim=0).mean())
            return probabilities

        run = Run(batch.number, torch.get_num_threads())
        samples = search(energy, propose, module.hparams["chains"], module.hparams["steps"], run)
        state = problem.decode(samples.states)
        return {
            "objective": problem.objective(state),
            "score": problem.score(state),
            "flips_per_step": float(torch.stack(flips).mean()),
            "seconds_per_graph": search_time() - started,
            "reference": self._reference(problem, batch.number),
        }

    def _reference(self, problem: Problem, number: int) -> float:
        """RLSA's objective, found once for each graph."""
        if self._rlsa is None:
            return 0.0
        if number not in self._references:
            run = Run(number, torch.get_num_threads())
            samples = compiled_rlsa.run_rlsa(problem.energy, Settings(**self._rlsa), run)
            self._references[number] = problem.objective(problem.decode(samples.states))
        return self._references[number]
