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
from rlnn.energies.tensors.constrained import TorchModel
from rlnn.problems import Energy, Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.samplers import categorical
from rlnn.samplers.compiled import rlsa as compiled_rlsa
from rlnn.samplers.loop import search
from rlnn.samplers.rlnn import NetworkProposal
from rlnn.samplers.settings import Settings
from rlnn.solving import with_torch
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
        flips: list[Tensor] = []
        run = Run(batch.numbers[0], torch.get_num_threads())
        solve = _solve_model if isinstance(problems[0], ConstrainedProblem) else _solve_bits
        states = solve(module, problems, run, flips)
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
        if self._rlsa is None or not getattr(problem.energy, "has_gradient", True):
            return 0.0
        if number not in self._references:
            run = Run(number, torch.get_num_threads())
            if isinstance(problem.energy, Energy):
                settings = Settings.for_energy(problem.energy, **self._rlsa)
                samples = compiled_rlsa.run_rlsa(problem.energy, settings, run)
            else:
                device = str(getattr(problem.energy, "device", "cpu"))
                samples = with_torch.run_rlsa(problem, run, device, None, **self._rlsa)[0]
            self._references[number] = problem.objective(problem.decode(samples.states))
        return self._references[number]


def _solve_bits(
    module: RLNNModule, problems: list[Problem], run: Run, flips: list[Tensor]
) -> list[np.ndarray]:
    """Each problem's decoded state. `flips` gets the expected flips of each step."""
    energy = module.energy_of(problems)
    network = NetworkProposal(module.network, energy, HALVES.get(module.trainer.precision))

    def propose(states: Tensor, gradient: Tensor, time: float) -> Tensor:
        probabilities = network(states, gradient, time)
        flips.append(probabilities.sum(dim=0).mean())
        return probabilities

    samples = search(energy, propose, module.hparams["chains"], module.hparams["steps"], run)
    parts = np.split(samples.states, np.cumsum(energy.sizes)[:-1], axis=1)
    return [problem.decode(part) for problem, part in zip(problems, parts, strict=True)]


def _solve_model(
    module: RLNNModule, problems: list[Any], run: Run, flips: list[Tensor]
) -> list[np.ndarray]:
    def sampler(energy: TorchModel) -> tuple[categorical.Proposal, int, dict[str, Any]]:
        network = categorical.NetworkProposal(module.network, energy)

        def propose(states: Tensor, drops: Tensor, time: float) -> Tensor:
            chances = network(states, drops, time)
            flips.append((chances * (1 - states)).sum(dim=(0, 1)).mean())
            return chances

        return propose, module.hparams["chains"], {}

    settings = sampler, module.hparams["steps"], run, str(module.device)
    return [one.decode(with_torch.sample_model(one, *settings)[0].states) for one in problems]
