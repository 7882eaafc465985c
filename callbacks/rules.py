"""Scores the learned rules during training, and reports their gain when it ends."""

import logging
from typing import Any, cast

import numpy as np
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.trainer.states import TrainerFn

from rlnn.evaluation import specialization
from rlnn.graphs.datasets import LazyGraphs
from rlnn.graphs.graph import Graph
from rlnn.searches.rules.rule import KINDS
from rlnn.training.loop_state import first_validation, log_before_training
from rlnn.training.ranks import collect
from rlnn.training.specialize.module import RuleModule

log = logging.getLogger(__name__)

# Validation trials are this many times as long as training trials, so that a rule which wins only
# short trials is not kept.
LENGTH = 4
# With fewer validation graphs than this, each is tried several times.
TRIALS = 4


class CompareRules(Callback):
    """Logs `val/score`: the relative fall in energy from the initial rules to the learned ones.

    Trials have a fixed number of sweeps, so the score does not depend on the load or the ranks.
    When `fit` ends, and in `test`, it also compares at equal time on the test graphs.
    """

    def __init__(self) -> None:
        self._gains: list[float] = []

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if first_validation(trainer) is not None:  # the initial rules gain nothing on themselves
            log_before_training(trainer, {"val/score": 0.0}, ["val/score"])

    def on_validation_batch_end(
        self, trainer: Trainer, pl_module: Any, outputs: Any, batch: Any, *_: Any
    ) -> None:
        if batch is not None:
            (number, graph), trials = batch, -(-TRIALS // len(_graphs(trainer, "validation")))
            seeds = range(number * trials, (number + 1) * trials)
            self._gains.append(_gain(pl_module, graph, seeds))

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        gain, self._gains = float(np.mean(collect(self._gains))), []
        if trainer.state.fn == TrainerFn.FITTING:
            cast(RuleModule, pl_module).keep_if_best(gain)
        pl_module.log("val/score", gain, prog_bar=True, sync_dist=True)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero and not cast(Any, trainer).fast_dev_run:
            module = cast(RuleModule, pl_module)
            graphs = _graphs(trainer, "test")
            comparisons = specialization.compare(module, graphs)
            in_full = comparisons[-1]._asdict()
            metrics = {f"test/{name}": float(value) for name, value in in_full.items()}
            for logger in trainer.loggers:
                logger.log_metrics(metrics, trainer.global_step)
            trained = bool(module.network.trained.any())
            log.info(specialization.as_text(comparisons, len(graphs), trained))
        trainer.strategy.barrier()

    on_test_end = on_train_end


def _graphs(trainer: Trainer, split: str) -> LazyGraphs:
    return cast(Any, trainer).datamodule.graphs(split)


def _gain(module: RuleModule, graph: Graph, seeds: range) -> float:
    if (annealer := module.annealer(graph)) is None:
        return 0.0
    row, scored = KINDS.index(annealer.kind), module.learned.detach()
    if module.trainer.state.fn != TrainerFn.FITTING:
        scored = module.network.rules if module.network.trained[row] else module.start
    rules = [scored[row].numpy(), module.start[row].numpy()]
    ours, start = np.sum(
        [module.try_rules(annealer, rules, seed, LENGTH) for seed in seeds], axis=0
    )
    return float((start - ours) / (abs(start) or 1))
