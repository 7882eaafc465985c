"""Scores the network by the solutions that it finds, beside RLSA's on the same graphs."""

import math
from statistics import fmean
from typing import Any, cast

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torchmetrics import MeanMetric

from rlnn.base.clock import search_time
from rlnn.base.run import Run, Samples
from rlnn.problems import Problem
from rlnn.problems.reference import reference_objective
from rlnn.samplers.loop import sample
from rlnn.samplers.rlnn import RLNN
from rlnn.solving.methods import run_rlsa
from rlnn.solving.options import Options
from rlnn.solving.sampling import run_sampler
from rlnn.training.data import NumberedGraphs
from rlnn.training.loop_state import first_validation, log_before_training
from rlnn.training.module import RLNNModule
from rlnn.training.ranks import collect
from rlnn.training.rollouts import HALVES

#: The metrics that the progress bar shows.
SHOWN = ("objective", "ratio_to_rlsa", "gap_to_reference")


class SolveGraphs(Callback):
    """Runs the network's K chains for T steps on each validation or test graph, and decodes them.

    It logs the means `objective`, `score`, `feasible`, `flips_per_step` and `seconds_per_graph`.
    The score is the objective, signed so that larger is better, with a high price for an infeasible
    answer. A batch's seed is the number of its first graph, so the means do not depend on how the
    ranks share the graphs. Over the graphs that have a reference solution, it also logs
    `reference_objective` and `gap_to_reference`. For a mix of sources, it logs each one's means
    under its name too. A fit is validated once before its first update.

    Args:
        rlsa: The chains, steps, flips and temperature of RLSA. With them, it also logs
            `rlsa_objective` and `ratio_to_rlsa`.
    """

    def __init__(self, rlsa: dict[str, Any] | None = None) -> None:
        self._rlsa = rlsa
        #: RLSA's objective on each graph, which is found once.
        self._rlsa_objectives: dict[int, float] = {}
        #: Each graph's source and its figures. Objectives need float64, which some devices lack.
        self._rows: list[tuple[str | None, dict[str, float]]] = []
        self._effort: dict[str, MeanMetric] = {}

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        self._rlsa_objectives.clear()  # each stage may bring other graphs

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Log the untrained network at step 0. Lightning's own sanity check logs nothing."""
        if (batches := first_validation(trainer)) is None:
            return
        self.on_validation_epoch_start(trainer, pl_module)
        with pl_module.network.sampling():  # type: ignore[union-attr, operator]
            for index, batch in enumerate(batches):
                self.on_validation_batch_end(trainer, pl_module, None, batch, index)
        means = {f"val/{name}": mean for name, mean in self._means().items()}
        log_before_training(trainer, means, [f"val/{name}" for name in SHOWN])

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
        if not isinstance(batch, NumberedGraphs):
            return
        module, started = cast(RLNNModule, pl_module), search_time()
        problems = [module.pose(graph) for graph in batch.graphs]
        samples, count = _sample(module, problems, seed=batch.numbers[0]), len(problems)
        ends = np.cumsum([problem.energy.size for problem in problems])
        chains = np.split(samples.states, ends[:-1], axis=1)
        states = [problem.decode(own) for problem, own in zip(problems, chains, strict=True)]
        self._effort["seconds_per_graph"].update((search_time() - started) / count, count)
        if len(flips := samples.trajectory.get("flips", ())[1:]):  # an attempt may need no step
            self._effort["flips_per_step"].update(float(np.mean(flips)), count)
        each = zip(problems, states, batch.numbers, batch.sources, strict=True)
        for problem, state, number, source in each:
            row = _scores(problem, state) | self._rlsa_row(module, problem, number)
            self._rows.append((source, row))

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        stage = "test" if trainer.testing else "val"
        for name, mean in self._means().items():
            pl_module.log(f"{stage}/{name}", mean, prog_bar=name in SHOWN, sync_dist=True)

    on_test_epoch_start = on_validation_epoch_start
    on_test_batch_end = on_validation_batch_end
    on_test_epoch_end = on_validation_epoch_end

    def _means(self) -> dict[str, float]:
        if not (rows := collect(self._rows)):
            return {}
        means = _means([row for _, row in rows])
        means |= {name: float(mean.compute()) for name, mean in self._effort.items()}
        sources = sorted({source for source, _ in rows if source})
        parts = {one: _means([row for source, row in rows if source == one]) for one in sources}
        if parts and "rlsa_objective" in means:  # each source counts alike, whatever its scale
            each = parts.values()
            means["ratio_to_rlsa"] = fmean(part["ratio_to_rlsa"] for part in each)
            means["score"] = fmean(
                part["score"] / (abs(part["rlsa_objective"]) or 1) for part in each
            )
        return means | {f"{one}/{name}": parts[one][name] for one in parts for name in parts[one]}

    def _rlsa_row(self, module: RLNNModule, problem: Problem, number: int) -> dict[str, float]:
        if self._rlsa is None or not getattr(problem.energy, "has_gradient", True):
            return {}
        if number not in self._rlsa_objectives:
            options = Options.among(type(problem), {**self._rlsa, "device": module.device})
            samples, _ = run_rlsa(options, problem, Run(number, torch.get_num_threads()))
            self._rlsa_objectives[number] = problem.objective(problem.decode(samples.states))
        return {"rlsa_objective": self._rlsa_objectives[number]}


def _sample(module: RLNNModule, problems: list[Problem], seed: int) -> Samples:
    """The chains' best states, with the problems' variables side by side."""
    sampler = RLNN(module.network, HALVES.get(module.trainer.precision))
    size = module.hparams["chains"], module.hparams["steps"]
    run = Run(seed, torch.get_num_threads())
    if len(problems) == 1:
        return run_sampler(sampler, *size, module.device, problems[0], run)
    return sample(sampler, module.energy_of(problems), *size, run)


def _scores(problem: Problem, state: np.ndarray) -> dict[str, float]:
    objective, score = problem.objective(state), problem.score(state)
    if is_infeasible := score == -math.inf:
        # The score stays finite, so that the other graphs still decide which checkpoint is best.
        energy = problem.energy.on("cpu", problem.penalty)
        price = energy.constraint_price * energy.variables * energy.moves_per_variable
        score = (objective if problem.maximize else -objective) - price
    scores = {"objective": objective, "score": score, "feasible": float(not is_infeasible)}
    if (known := reference_objective(problem)) is not None:
        shortfall = known - objective if problem.maximize else objective - known
        gap = 1.0 if is_infeasible else shortfall / (max(abs(known), abs(objective)) or 1)
        scores |= {"reference_objective": known, "gap_to_reference": gap}
    return scores


def _means(rows: list[dict[str, float]]) -> dict[str, float]:
    names = dict.fromkeys(name for row in rows for name in row)
    means = {name: fmean(row[name] for row in rows if name in row) for name in names}
    if "rlsa_objective" in means:
        means["ratio_to_rlsa"] = _ratio(means["objective"], means["rlsa_objective"])
    return means


def _ratio(objective: float, reference: float) -> float:
    if reference == 0:
        return math.copysign(math.inf, objective) if objective else 1.0
    return objective / reference
