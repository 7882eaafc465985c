"""The methods of `rlnn.solve` for an objective that can only be called."""

import copy
import json
import math
import os
import warnings
from collections.abc import Mapping
from importlib import import_module
from itertools import islice
from typing import Any, cast

import numpy as np

from rlnn.base.errors import InputError, InputWarning, ObjectiveError, require_choice
from rlnn.base.run import Run, Samples
from rlnn.energies.black_box import BlackBoxEnergy, key_of
from rlnn.networks.stored import read_stored, require_problem
from rlnn.problems import Problem
from rlnn.problems.black_box import BlackBox, energy_of
from rlnn.samplers import find_sampler, sampler_arguments
from rlnn.samplers.black_box import BLACK_BOX_SAMPLERS
from rlnn.samplers.black_box.calling import BoxSampler, sample_box
from rlnn.samplers.black_box.langevin import LearnedLangevin
from rlnn.samplers.sampler import Sampler
from rlnn.solving.options import Options

#: For a noisy objective, the share of the budget that scores the best states again, and its cap.
RESCORING_SHARE, MOST_RESCORING_CALLS = 0.1, 100
MOST_FINALISTS = 5


def untrained_sampler(
    method: object, arguments: Mapping[str, Any] | None
) -> tuple[Sampler | BoxSampler, dict[str, Any]]:
    """The sampler that `method` stands for, and the settings that describe it."""
    if method == "rlnn":
        raise InputError("the method rlnn needs a checkpoint")
    name = "online" if method in (None, "auto") else method
    if isinstance(name, str) and "." not in name and ":" not in name:
        require_choice("method for a black box", name, BLACK_BOX_SAMPLERS)
        sampler = find_sampler(BLACK_BOX_SAMPLERS[name], arguments, BoxSampler)
    else:
        import_module("rlnn.solving.sampling")  # torch takes seconds, so not on the clock
        sampler = find_sampler(method, arguments)
        name = type(sampler).__name__
    given = {
        key: one for key, one in sampler_arguments(sampler, arguments).items() if one is not None
    }
    return sampler, {"method": name, "method_args": given or None}


def trained_sampler(options: Options) -> tuple[BoxSampler, Mapping[str, Any]]:
    """The sampler of a file or of a live module, and the `problem_args` of its training."""
    from rlnn.networks.drops import DropNetwork, restore_drops  # imports torch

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
    sampler: Sampler | BoxSampler,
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
    samples, limit = Samples(np.zeros(0), np.zeros(0)), run.evaluation_limit
    kept_back = min(_rescoring_calls(limit), limit - 1) if is_noisy else 0
    try:
        with box.caller.on_workers(workers):
            with (
                run.within((1 - RESCORING_SHARE * is_noisy) * run.remaining()),
                run.changed(evaluation_limit=limit - kept_back),
            ):
                chains = int(min(chains, run.evaluation_limit))
                samples = _sample(sampler, box, chains, steps, run)
            calls = int(min(kept_back, _rescoring_calls(run.evaluations + kept_back)))
            if calls and not run.interrupted:
                return _rescored(box, samples, calls, run)
    except (ObjectiveError, KeyboardInterrupt) as stop:
        if box.best is None:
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


def _sample(
    sampler: Sampler | BoxSampler, box: BlackBoxEnergy, chains: int, steps: int | None, run: Run
) -> Samples:
    if isinstance(sampler, BoxSampler):
        return sample_box(sampler, box, chains, steps, run)
    from rlnn.solving.sampling import sample_own_on_box

    return sample_own_on_box(sampler, box, chains, steps, run)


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
