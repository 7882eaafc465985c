"""The methods of `rlnn.solve` for an objective that can only be called. It imports torch."""

import copy
import json
import math
import os
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from itertools import islice
from typing import Any, cast

import numpy as np
import torch

from rlnn.base.errors import InputError, InputWarning, ObjectiveError, require_choice
from rlnn.base.run import Run, Samples
from rlnn.energies.black_box import BlackBoxEnergy, key_of, state_of
from rlnn.networks.drops import DropNetwork, restore_drops
from rlnn.networks.stored import read_stored, require_problem
from rlnn.problems import Problem
from rlnn.problems.black_box import BlackBox, energy_of
from rlnn.samplers import find_sampler, sampler_arguments
from rlnn.samplers.black_box import BLACK_BOX_SAMPLERS
from rlnn.samplers.black_box.langevin import LearnedLangevin
from rlnn.samplers.checking import CheckedSampler, seeded_globally
from rlnn.samplers.loop import sample
from rlnn.samplers.sampler import Sampler
from rlnn.solving.options import Options

#: For a noisy objective, the share of the budget that scores the best states again, and its cap.
RESCORING_SHARE, MOST_RESCORING_CALLS = 0.1, 100
MOST_FINALISTS = 5


def untrained_sampler(
    method: object, arguments: Mapping[str, Any] | None
) -> tuple[Sampler, dict[str, Any]]:
    """The sampler that `method` stands for, and the settings that describe it."""
    if method == "rlnn":
        raise InputError("the method rlnn needs a checkpoint")
    name = "online" if method in (None, "auto") else method
    if isinstance(name, str) and "." not in name and ":" not in name:
        require_choice("method for a black box", name, BLACK_BOX_SAMPLERS)
        sampler = checked = find_sampler(BLACK_BOX_SAMPLERS[name], arguments)
    else:
        sampler = find_sampler(method, arguments)
        name, checked = type(sampler).__name__, CheckedSampler(sampler)
    given = {
        key: one for key, one in sampler_arguments(sampler, arguments).items() if one is not None
    }
    return checked, {"method": name, "method_args": given or None}


def trained_sampler(options: Options) -> tuple[Sampler, Mapping[str, Any]]:
    """The sampler of a file or of a live module, and the `problem_args` of its training."""
    checkpoint, problem = options.checkpoint, options.problem.name
    if isinstance(checkpoint, str | os.PathLike):
        stored = read_stored(checkpoint, problem)
        arguments = json.loads(stored.description["sampling"]).get("problem_args")
        return LearnedLangevin(restore_drops(stored, checkpoint, options.network)), arguments or {}
    name = type(checkpoint).__name__
    if not isinstance(getattr(checkpoint, "network", None), DropNetwork):
        raise InputError(f"checkpoint must be a file or a BlackBoxModule, not a {name}")
    require_problem(f"this {name}", checkpoint.problem.name, problem)
    network = copy.deepcopy(checkpoint.network).eval()
    return LearnedLangevin(network), checkpoint.hparams["problem_args"] or {}


def search_black_box(
    sampler: Sampler,
    problem: Problem,
    run: Run,
    chains: int,
    workers: int,
    steps: int | None = None,
    solutions: int = 1,
) -> Samples:
    """Its states are the best that were scored, in order. They need no decoding, and no call.

    If the objective fails after some valid state was scored, the error is left in `run.error`.
    """
    box, is_noisy = energy_of(problem), cast(BlackBox, problem).noisy
    if is_noisy and solutions > 1:
        raise InputError("only the best solution of a noisy objective is scored again; ask for one")
    if run.initial is not None:
        run.initial = np.where(box.open, run.initial, box.ones)
        if not box.is_valid(run.initial[0]):
            raise InputError(f"initial chooses {run.initial.sum()} nodes, and not {box.choose}")
    is_own = isinstance(sampler, CheckedSampler)
    samples, limit = Samples(np.zeros(0), np.zeros(0)), run.evaluation_limit
    kept_back = min(_rescoring_calls(limit), limit - 1) if is_noisy else 0
    report, best_valid = run.report, _BestValid(box)
    try:
        with box.caller.on_workers(workers):
            with (
                run.within((1 - RESCORING_SHARE * is_noisy) * run.remaining()),
                run.changed(evaluation_limit=limit - kept_back),
                run.changed(report=lambda done, _: report(done, best_valid)),
                seeded_globally(run.seed, torch.device("cpu")) if is_own else nullcontext(),
            ):
                chains = int(min(chains, run.evaluation_limit))
                samples = sample(sampler, box.on("cpu", 1), chains, steps, run)
            calls = int(min(kept_back, _rescoring_calls(run.evaluations + kept_back)))
            if calls and not run.interrupted:
                return _rescored(box, samples, calls, run)
    except (ObjectiveError, KeyboardInterrupt) as stop:
        if next(box.best_known(), None) is None:
            raise
        run.error = stop if isinstance(stop, ObjectiveError) else None
        run.interrupted |= run.error is None
    if is_noisy and (run.error or run.interrupted):
        message = "the objective is noisy and was not scored again, so its value may be lucky"
        warnings.warn(message, InputWarning, stacklevel=1)
    best = np.array(list(islice(box.best_known(), solutions)))
    is_complete = len(box.known) >= (count := box.count_states()) and not is_noisy
    is_proven = is_complete and sum(1 for _ in box.best_known()) == count
    return samples._replace(states=best, proven_optimal=is_proven)


class _BestValid:
    """Gives the best valid state that has been scored. A chain may never have moved to it."""

    def __init__(self, box: BlackBoxEnergy) -> None:
        self._box, self._seen = box, 0
        self._keys: list[bytes] = []

    def __call__(self) -> np.ndarray:
        box = self._box
        new = [*islice(reversed(box.known), len(box.known) - self._seen)][::-1]
        valid = [key for key in new if box.is_valid(state_of(key, box.size))]
        self._keys = [min(self._keys + valid, key=box.known.__getitem__)]
        self._seen = len(box.known)
        return state_of(self._keys[0], box.size)


def _rescoring_calls(budget: float) -> int:
    return math.ceil(min(MOST_RESCORING_CALLS, RESCORING_SHARE * budget))


def _rescored(box: BlackBoxEnergy, samples: Samples, calls: int, run: Run) -> Samples:
    """Half of the calls choose among the best states. The others, which chose nothing, value it."""
    finalists = list(islice(box.best_known(), max(1, min(MOST_FINALISTS, calls // 4))))
    best, each = finalists[0], calls // 2 // len(finalists) if len(finalists) > 1 else 0

    def draws(state: np.ndarray, numbers: range) -> np.ndarray:
        run.evaluations += len(numbers)
        return box.draws(state, numbers)

    if each:
        best = min(finalists, key=lambda state: draws(state, range(each)).mean())
    fresh = draws(best, range(each * len(finalists), calls))
    box.known[key_of(best)] = float(fresh.mean())
    error = float(fresh.std(ddof=1) / math.sqrt(len(fresh))) if len(fresh) > 1 else None
    return samples._replace(states=best[None], standard_error=error)
