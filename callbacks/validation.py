"""Scores the network by the solutions that it finds, beside RLSA's on the same graphs."""

from statistics import fmean
from typing import Any, cast

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor
from torchmetrics import MeanMetric

from rlnn.base.clock import search_time
from rlnn.base.run import Run
from rlnn.langevin.compiled import rlsa as compiled_rlsa
from rlnn.langevin.rlnn import NetworkProposal
from rlnn.langevin.settings import Settings
from rlnn.langevin.torch_engine import search
from rlnn.problems import Problem
from rlnn.training.data import NumberedGraphs
from rlnn.training.module import RLNNModule
from rlnn.training.ranks import collect
from rlnn.training.rollouts import HALVES


class SolveGraphs(Callback):
    """Runs the model's K chains for T steps on each validation or test graph, and decodes them.

    It logs the means `objective`, `score` (the objective, signed so that larger is better),
    `ratio_to_rlsa`, `flips_per_step` and `seconds_per_graph`. A batch's seed is the number of its
    first graph, so the means do not depend on how the ranks share the graphs.

    Args:
        rlsa: The chains, steps, flips and temperature of the reference. Without it, no ratio.
    """

    def __init__(self, rlsa: dict[str, Any] | None = None) -> None:
        self._rlsa = rlsa
        self._references: dict[int, float] = {}
        #: Objectives stay on the host: they need float64, which some devices lack.
        self._rows: list[dict[str, float]] = []
        self._effort: dict[str, MeanMetric] = {}

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        self._references.clear()  # each stage may bring other graphs

    def on_validation_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._rows = []
        self._effort = {name: MeanMetric() for name in ("flips_per_step", "seconds_per_graph")}
        for mean in self._effort.values():
            mean.to(pl_module.device).update(0.0, weight=0.0)  # a rank may get no graph

    def on_validation_batch_end(
        self,
        trainer: Trainer,
        pl_module: LightningModule,
        outputs: Any,
        batch: Any,
        batch_idx: int,
        dataloader_idx: int = 0,
    ) -> None:
        if isinstance(batch, NumberedGraphs):
            self._rows += self._measure(cast(RLNNModule, pl_module), batch)

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not (rows := collect(self._rows)):
            return
        means = {name: fmean(row[name] for row in rows) for name in rows[0]}
        means |= {name: float(mean.compute()) for name, mean in self._effort.items()}  # all ranks'
        if reference := means.pop("reference"):
            means["ratio_to_rlsa"] = means["objective"] / reference
        stage = "test" if trainer.testing else "val"
        for name, mean in means.items():
            shown = name in ("objective", "ratio_to_rlsa")
            pl_module.log(f"{stage}/{name}", mean, prog_bar=shown, sync_dist=True)

    on_test_epoch_start = on_validation_epoch_start
    on_test_batch_end = on_validation_batch_end
    on_test_epoch_end = on_validation_epoch_end

    def _measure(self, module: RLNNModule, batch: NumberedGraphs) -> list[dict[str, float]]:
        started = search_time()
        problems = [module.pose(graph) for graph in batch.graphs]
        energy, flips = module.energy_of(problems), []
        network = NetworkProposal(module.network, energy, HALVES.get(module.trainer.precision))

        def propose(states: Tensor, gradient: Tensor, time: float) -> Tensor:
            probabilities = network(states, gradient, time)
            flips.append(probabilities.sum(dim=0).mean())
            return probabilities

        run = Run(batch.numbers[0], torch.get_num_threads())
        samples = search(energy, propose, module.hparams["chains"], module.hparams["steps"], run)
        parts = np.split(samples.states, np.cumsum(energy.sizes)[:-1], axis=1)
        states = [problem.decode(part) for problem, part in zip(problems, parts, strict=True)]
        spent: dict[str, Any] = {
            "flips_per_step": torch.stack(flips).mean(),
            "seconds_per_graph": search_time() - started,
        }
        for name, total in spent.items():
            self._effort[name].update(total / len(problems), weight=len(problems))
        return [
            {"objective": problem.objective(state), "score": problem.score(state)}
            | {"reference": self._reference(problem, number)}
            for problem, state, number in zip(problems, states, batch.numbers, strict=True)
        ]

    def _reference(self, problem: Problem, number: int) -> float:
        """RLSA's objective, found once for each graph."""
        if self._rlsa is None:
            return 0.0
        if number not in self._references:
            run = Run(number, torch.get_num_threads())
            samples = compiled_rlsa.run_rlsa(problem.energy, Settings(**self._rlsa), run)
            self._references[number] = problem.objective(problem.decode(samples.states))
        return self._references[number]
