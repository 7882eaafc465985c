"""Solving with a specialised sampler: the automatic mode, under the rules that `fit` learned."""

import os

from rlnn import searches
from rlnn.base.errors import InputError
from rlnn.base.run import Run
from rlnn.networks.stored import read_stored, require_problem
from rlnn.problems import Problem
from rlnn.searches.rules.stored import Rules, holds_rules
from rlnn.solving.method import Found, Method
from rlnn.solving.options import Backend, Budget, ProblemOptions, SamplerOptions


def rules_in(checkpoint: object, problem: str) -> Rules | None:
    """From a file or a live module. None if it holds a network."""
    if isinstance(checkpoint, str | os.PathLike):
        stored = read_stored(checkpoint, problem)
        return Rules.from_stored(stored, checkpoint) if holds_rules(stored) else None
    if not hasattr(checkpoint, "as_rules"):
        return None
    rules: Rules = checkpoint.as_rules()
    require_problem(f"this {type(checkpoint).__name__}", rules.problem, problem)
    return rules


def rules_method(
    rules: Rules, budget: Budget, sampler: SamplerOptions, backend: Backend, posing: ProblemOptions
) -> Method:
    unused = {**sampler.given(), "steps": budget.steps, "penalty": posing.penalty}
    for name, value in unused.items():
        if value is not None:
            raise InputError(f"a specialised sampler takes a time_limit or work, and no {name}")
    if backend.engine == "torch" or backend.device_name != "cpu":
        raise InputError("a specialised sampler runs in compiled code, on the CPU")
    source = backend.checkpoint
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else type(source).__name__

    def search(instance: Problem, run: Run) -> Found:
        run.rules = rules.by_kind
        samples, settings = searches.search(instance.energy, run)
        return samples, {"method": "specialized", **settings, "checkpoint": name}

    return Method(search, budget.otherwise(Budget(rules.time_limit)), posing)
