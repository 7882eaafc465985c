"""Tells whether a black box's network is worth having."""

import copy
import logging
import math
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, Trainer
from scipy import stats

from rlnn.base.run import Run
from rlnn.networks.drops import DropNetwork
from rlnn.networks.stored import read_stored
from rlnn.problems.black_box import energy_of
from rlnn.samplers.black_box.langevin import LearnedLangevin
from rlnn.solving.black_box import search_black_box
from rlnn.training.black_box.data import BlackBoxDataModule
from rlnn.training.black_box.ledger import OutOfCalls
from rlnn.training.ranks import collect

log = logging.getLogger(__name__)

CONFIDENCE = 0.95
FEWEST_GRAPHS = 3
#: Parallel calls are limited so that a solve still takes so many steps.
FEWEST_STEPS = 20


class CompareWithUntrained(Callback):
    """When `fit` ends, and in `test`, solves the test graphs with the network and without it."""

    def on_fit_end(self, trainer: Trainer, pl_module: Any) -> None:
        best = getattr(trainer.checkpoint_callback, "best_model_path", "")
        is_stored = trainer.is_global_zero and best and Path(best).exists()
        network = copy.deepcopy(pl_module.network)
        if weights := trainer.strategy.broadcast(read_stored(best).weights if is_stored else {}):
            network.load_state_dict({name: torch.tensor(one) for name, one in weights.items()})
        if not getattr(trainer, "fast_dev_run", False):
            _report(trainer, pl_module, network.eval())

    def on_test_end(self, trainer: Trainer, pl_module: Any) -> None:
        _report(trainer, pl_module, pl_module.network)


def _report(trainer: Trainer, module: Any, network: DropNetwork) -> None:
    data: BlackBoxDataModule = module.data
    budget, graphs = data.hparams["evaluations"], data.plan.compared_graphs
    own = range(trainer.global_rank, graphs, trainer.world_size)
    data.ledger.limit = data.ledger.spent + data.calls_left() * len(own) // graphs
    pairs = [[_mean_energy(data, index, one) for one in (network, None)] for index in own]
    energies, calls = np.array(collect(pairs)), data.calls()
    if not trainer.is_global_zero:
        return
    log.info(f"rlnn: this run made {calls:,} of its {budget:,} calls")
    if not np.isfinite(energies).all():
        log.info("rlnn: no comparison with the untrained sampler: no calls or no finite objective")
        return
    gains, margin = energies[:, 1] - energies[:, 0], math.inf
    if graphs >= FEWEST_GRAPHS:
        margin = stats.t.ppf((1 + CONFIDENCE) / 2, graphs - 1) * stats.sem(gains)
    trained, untrained = energies.mean(axis=0) * (-1 if module.problem.maximize else 1)
    metrics = {"trained": trained, "untrained": untrained, "gain": gains.mean(), "margin": margin}
    for logger in trainer.loggers:
        logged = {f"test/{name}": float(value) for name, value in metrics.items()}
        logger.log_metrics(logged | {"calls": calls}, trainer.global_step)
    interval = f" ± {margin:.2g}" if margin < math.inf else ""
    log.info(
        f"rlnn: the mean objective on {graphs} held-out graph{'s' * (graphs > 1)}, with "
        f"{data.plan.compared_calls} calls each ({CONFIDENCE:.0%} interval; positive is a gain)\n"
        f"  trained {trained:.8g} against untrained {untrained:.8g}, "
        f"a difference of {gains.mean():+.3g}{interval}\n  {_verdict(gains.mean(), margin)}"
    )


def _verdict(gain: float, margin: float) -> str:
    if margin == math.inf:
        return (
            f"No gain can be shown on fewer than {FEWEST_GRAPHS} held-out graphs. A tenth of a "
            "folder is held out, unless it has the subfolders train, validation and test."
        )
    if abs(gain) <= margin:
        return "Nothing was gained that these graphs can show."
    return "The trained sampler is better." if gain > 0 else "Nothing was gained: it is worse."


def _mean_energy(data: BlackBoxDataModule, index: int, network: DropNetwork | None) -> float:
    """What solves of one test graph reach, or NaN if the run has too few calls left."""
    calls, energies = data.plan.compared_calls, []
    workers = min(data.hparams["workers"], math.ceil(calls / FEWEST_STEPS))
    for seed in range(data.plan.compared_seeds):
        _, problem = data.pose("test", index)
        run = Run(seed, torch.get_num_threads(), evaluation_limit=calls)
        try:
            samples = search_black_box(LearnedLangevin(network), problem, run, workers, workers)
        except OutOfCalls:
            return math.nan
        if run.error or run.interrupted:
            raise run.error or KeyboardInterrupt
        energies.append(energy_of(problem).rank(samples.states[0])[1])
    return float(np.mean(energies))
