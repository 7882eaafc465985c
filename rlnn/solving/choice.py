"""Which search the options of `rlnn.solve` ask for: automatic, plain RLSA, or RLNN."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rlnn.base.clock import import_off_the_clock
from rlnn.base.errors import InputError
from rlnn.base.run import Run, Samples
from rlnn.problems import Energy, Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.samplers.compiled import rlsa as compiled_rlsa
from rlnn.samplers.settings import DEFAULT_CHAINS, Settings
from rlnn.searches import search
from rlnn.solving.method import DEFAULT_BUDGET, Found, Method
from rlnn.solving.options import Backend, Budget, ProblemOptions, SamplerOptions


def choose_method(problem: str, keywords: Mapping[str, Any]) -> Method:
    """Check the keywords, and import what they need, before the clock starts."""
    budget, sampler = Budget.among(keywords), SamplerOptions.among(keywords)
    backend, posing = Backend.among(keywords), ProblemOptions.among(keywords)
    if backend.checkpoint is not None:
        from rlnn.solving.with_rules import rules_in, rules_method

        if rules := rules_in(backend.checkpoint, problem):
            return rules_method(rules, budget, sampler, backend, posing)
        from rlnn.solving.with_network import network_method  # imports torch

        budget.require_no_work("a network's search")
        return network_method(problem, budget, sampler, backend, posing)
    budget = budget.otherwise(DEFAULT_BUDGET)
    for_rlsa = budget.steps, posing.penalty, backend.engine, *sampler.given().values()
    if any(value is not None for value in for_rlsa) or backend.device_name != "cpu":
        budget.require_no_work("RLSA")
        return _rlsa(budget, sampler, backend, posing)
    return Method(partial(_automatic, budget), budget, posing)


def _automatic(budget: Budget, instance: Problem, run: Run) -> Found:
    if isinstance(instance, ConstrainedProblem):
        return import_off_the_clock("rlnn.solving.with_model").automatic(instance, run)
    if not isinstance(instance.energy, Energy):
        budget.require_no_work("a function's search")
        return import_off_the_clock("rlnn.solving.with_torch").run_rlsa(instance, run, "cpu", None)
    samples, settings = search(instance.energy, run)
    return samples, {"method": "auto", **settings}


def _rlsa(
    budget: Budget, sampler: SamplerOptions, backend: Backend, posing: ProblemOptions
) -> Method:
    device = backend.device_name
    engine = backend.engine or ("compiled" if device == "cpu" else "torch")
    if engine == "compiled" and device != "cpu":
        raise InputError(f"the compiled engine runs on the CPU only, not on {device!r}")
    if sampler.step_size is not None and sampler.rule != "langevin":
        raise InputError("step_size is for rule='langevin' only")
    run_rlsa: Callable[..., Samples] = compiled_rlsa.run_rlsa
    if engine == "torch":
        from rlnn.samplers import rlsa

        run_rlsa = partial(rlsa.run_rlsa, device=device)

    def search(instance: Problem, run: Run) -> Found:
        if not isinstance(instance.energy, Energy):
            on_torch = import_off_the_clock("rlnn.solving.with_torch").run_rlsa
            return on_torch(
                instance, run, device, backend.engine, steps=budget.steps, **sampler.given()
            )
        settings = Settings.for_energy(instance.energy, steps=budget.steps, **sampler.given())
        used = {"method": "rlsa", **vars(settings), "penalty": instance.penalty}
        if settings.rule != "langevin":
            del used["step_size"]
        return run_rlsa(instance.energy, settings, run), used | {"engine": engine, "device": device}

    return Method(search, budget, posing, sampler.chains or DEFAULT_CHAINS)
