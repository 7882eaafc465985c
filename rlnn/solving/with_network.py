"""Solving with RLNN: a network proposes every step, on the torch engine."""

import os
from dataclasses import replace
from typing import Any

from rlnn.base.clock import import_off_the_clock
from rlnn.base.errors import InputError
from rlnn.base.run import Run
from rlnn.networks.exported import TrainedNetwork, load_model
from rlnn.networks.stored import require_problem
from rlnn.problems import Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.samplers.rlnn import require_suited, run_rlnn
from rlnn.solving.method import Found, Method
from rlnn.solving.options import Backend, Budget, ProblemOptions, SamplerOptions


def network_method(
    problem: str, budget: Budget, sampler: SamplerOptions, backend: Backend, posing: ProblemOptions
) -> Method:
    if backend.engine not in (None, "torch"):
        raise InputError(f"a checkpoint runs on the torch engine, not on {backend.engine!r}")
    if unused := sorted(sampler.given().keys() - {"chains"}):
        raise InputError(f"{unused[0]} is for RLSA; with a checkpoint the network picks the flips")
    (model, name), device = _model(backend, problem), backend.device_name
    budget, chains = budget.otherwise(Budget(steps=model.steps)), sampler.chains or model.chains
    if posing.penalty is None:
        posing = replace(posing, penalty=model.penalty)

    def search(instance: Problem, run: Run) -> Found:
        require_suited(model.network, type(instance))
        sample: Any = run_rlnn
        if isinstance(instance, ConstrainedProblem):
            sample = import_off_the_clock("rlnn.solving.with_torch").run_rlnn
        samples = sample(model.network, instance, chains, budget.steps, run, device)
        used = {"method": "rlnn", "checkpoint": name, "chains": chains}
        return samples, used | {
            "steps": budget.steps,
            "penalty": instance.penalty,
            "device": device,
        }

    return Method(search, budget, posing, chains)


def _model(backend: Backend, problem: str) -> tuple[TrainedNetwork, str]:
    """From a file or a live module, with its name for the result's settings."""
    source = backend.checkpoint
    if isinstance(source, str | os.PathLike):
        return load_model(source, problem, backend.network), str(source)
    name = type(source).__name__
    if source is None or not hasattr(source, "as_model"):
        raise InputError(f"checkpoint must be a file, a task's name or an RLNNModule, not a {name}")
    model = source.as_model()
    require_problem(f"this {name}", model.problem, problem)
    return model, name
