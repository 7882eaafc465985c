"""Which search the options of `rlnn.solve` ask for: automatic, plain RLSA, or RLNN."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from rlnn.base.errors import InputError
from rlnn.base.run import Run, Samples
from rlnn.langevin.compiled import rlsa as compiled_rlsa
from rlnn.langevin.settings import DEFAULT_CHAINS, Settings
from rlnn.problems import Problem
from rlnn.search import search_automatically
from rlnn.solving.options import Backend, Budget, ProblemOptions, SamplerOptions

DEFAULT_TIME_LIMIT = 1.0
DEFAULT_BUDGET = Budget(DEFAULT_TIME_LIMIT)

#: What a search found, and the settings that it ran with.
Found = tuple[Samples, dict[str, Any]]


@dataclass(frozen=True)
class Method:
    """A search, with the options as its defaults complete them."""

    search: Callable[[Problem, Run], Found]
    budget: Budget
    posing: ProblemOptions
    #: How many states there will be to decode.
    chains: int = 1


def choose_method(problem: str, keywords: Mapping[str, Any]) -> Method:
    """Check the keywords, and import what they need, before the clock starts."""
    budget, sampler = Budget.among(keywords), SamplerOptions.among(keywords)
    backend, posing = Backend.among(keywords), ProblemOptions.among(keywords)
    if backend.checkpoint is not None:
        return _rlnn(problem, budget, sampler, backend, posing)
    budget = budget.otherwise(DEFAULT_BUDGET)
    for_rlsa = budget.steps, posing.penalty, backend.engine, *sampler.given().values()
    if any(value is not None for value in for_rlsa) or backend.device_name != "cpu":
        return _rlsa(budget, sampler, backend, posing)
    return Method(lambda instance, run: search_automatically(instance.energy, run), budget, posing)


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
        from rlnn.langevin import rlsa

        run_rlsa = partial(rlsa.run_rlsa, device=device)

    def search(instance: Problem, run: Run) -> Found:
        settings = Settings.for_energy(instance.energy, steps=budget.steps, **sampler.given())
        used = {"method": "rlsa", **asdict(settings), "penalty": instance.penalty}
        if settings.rule != "langevin":
            del used["step_size"]
        return run_rlsa(instance.energy, settings, run), used | {"engine": engine, "device": device}

    return Method(search, budget, posing, sampler.chains or DEFAULT_CHAINS)


def _rlnn(
    problem: str, budget: Budget, sampler: SamplerOptions, backend: Backend, posing: ProblemOptions
) -> Method:
    if backend.engine not in (None, "torch"):
        raise InputError(f"a checkpoint runs on the torch engine, not on {backend.engine!r}")
    if unused := sorted(sampler.given().keys() - {"chains"}):
        raise InputError(f"{unused[0]} is for RLSA; with a checkpoint the network picks the flips")
    from rlnn.langevin.rlnn import run_rlnn
    from rlnn.models.exported import load_model

    assert backend.checkpoint is not None
    model, device = load_model(backend.checkpoint, problem), backend.device_name
    budget, chains = budget.otherwise(Budget(steps=model.steps)), sampler.chains or model.chains
    if posing.penalty is None:
        posing = replace(posing, penalty=model.penalty)

    def search(instance: Problem, run: Run) -> Found:
        samples = run_rlnn(model.network, instance, chains, budget.steps, run, device)
        used = {"method": "rlnn", "checkpoint": str(backend.checkpoint), "chains": chains}
        return samples, used | {
            "steps": budget.steps,
            "penalty": instance.penalty,
            "device": device,
        }

    return Method(search, budget, posing, chains)
