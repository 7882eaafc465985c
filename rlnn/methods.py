"""Which search the arguments of `rlnn.solve` ask for: automatic, plain RLSA, or RLNN."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from rlnn.errors import InputError, require_choice, require_count
from rlnn.problems import Problem
from rlnn.sampling import compiled_engine
from rlnn.sampling.automatic import search_automatically
from rlnn.sampling.run import Run, Samples
from rlnn.sampling.settings import DEFAULT_CHAINS, Settings

DEFAULT_TIME_LIMIT = 1.0
ENGINES = ("compiled", "torch")

#: What a search found, and the settings that it ran with.
Found = tuple[Samples, dict[str, Any]]


@dataclass(frozen=True)
class Method:
    search: Callable[[Problem, Run], Found]
    #: None if a number of steps ends the search.
    time_limit: float | None
    penalty: float | None = None
    #: How many states there will be to decode.
    chains: int = 1


def choose_method(problem: str, **arguments: Any) -> Method:
    """Check the arguments that are not None, and import what they need, before the clock starts."""
    given = {name: value for name, value in arguments.items() if value is not None}
    if "steps" in given and "time_limit" in given:
        raise InputError("give steps or time_limit, not both")
    for name, least in (("chains", 1), ("steps", 0)):
        require_count(name, given.get(name, least), least)
    device = str(given.pop("device", "cpu"))
    if "checkpoint" in given:
        return _rlnn(problem, device, **given)
    time_limit = None if "steps" in given else given.pop("time_limit", DEFAULT_TIME_LIMIT)
    if given or device != "cpu":
        return _rlsa(time_limit, device, **given)
    return Method(lambda instance, run: search_automatically(instance.energy, run), time_limit)


def _rlsa(
    time_limit: float | None,
    device: str,
    engine: str | None = None,
    penalty: float | None = None,
    **given: Any,
) -> Method:
    if engine is None:
        engine = "compiled" if device == "cpu" else "torch"
    require_choice("engine", engine, ENGINES)
    if engine == "compiled" and device != "cpu":
        raise InputError(f"the compiled engine runs on the CPU only, not on {device!r}")
    if "step_size" in given and given.get("rule") != "langevin":
        raise InputError("step_size is for rule='langevin' only")
    run_rlsa: Callable[..., Samples] = compiled_engine.run_rlsa
    if engine == "torch":
        from rlnn.sampling import torch_engine

        run_rlsa = partial(torch_engine.run_rlsa, device=device)

    def search(instance: Problem, run: Run) -> Found:
        settings = Settings.for_energy(instance.energy, **given)
        used = {"method": "rlsa", **asdict(settings), "penalty": instance.penalty}
        if settings.rule != "langevin":
            del used["step_size"]
        return run_rlsa(instance.energy, settings, run), used | {"engine": engine, "device": device}

    return Method(search, time_limit, penalty, given.get("chains", DEFAULT_CHAINS))


def _rlnn(
    problem: str,
    device: str,
    checkpoint: str | os.PathLike[str],
    time_limit: float | None = None,
    engine: str = "torch",
    **given: Any,
) -> Method:
    if engine != "torch":
        raise InputError(f"a checkpoint runs on the torch engine, not on {engine!r}")
    if unused := sorted(given.keys() - {"chains", "steps", "penalty"}):
        raise InputError(f"{unused[0]} is for RLSA; with a checkpoint the network picks the flips")
    from rlnn.models.exported import load_model
    from rlnn.models.inference import run_rlnn

    model = load_model(checkpoint, problem)
    chains = given.get("chains", model.chains)
    steps = given.get("steps", model.steps) if time_limit is None else None

    def search(instance: Problem, run: Run) -> Found:
        used = {"method": "rlnn", "checkpoint": str(checkpoint), "chains": chains, "steps": steps}
        samples = run_rlnn(model.network, instance, chains, steps, run, device)
        return samples, used | {"penalty": instance.penalty, "device": device}

    return Method(search, time_limit, given.get("penalty", model.penalty), chains)
