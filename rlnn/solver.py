"""`rlnn.solve`: the one door to inference."""

import os
import secrets
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from rlnn.errors import InputError, require_above, require_choice, require_count
from rlnn.graphs.inputs import as_graph
from rlnn.problems import Problem, find_problem
from rlnn.result import Result
from rlnn.sampling.run import Run, Samples, available_threads, search_time
from rlnn.sampling.settings import Settings
from rlnn.sampling.watcher import Watcher

DEFAULT_TIME_LIMIT = 1.0
ENGINES = ("compiled", "torch")

#: Searches a problem, and returns the samples and the settings that it used.
Method = Callable[[Problem, Run], tuple[Samples, dict[str, Any]]]


def solve(
    graph: object,
    problem: str | type[Problem],
    *,
    time_limit: float | None = None,
    steps: int | None = None,
    chains: int | None = None,
    flips: int | None = None,
    temperature: float | None = None,
    penalty: float | None = None,
    rule: str | None = None,
    step_size: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    initial: Result | Mapping[str, Any] | Iterable[Hashable] | None = None,
    maximize: bool | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str | None = None,
    engine: str | None = None,
    format: str | None = None,
    progress: bool = False,
) -> Result:
    """Find a good solution of `problem` on `graph`."""
    given = {"chains": chains, "steps": steps, "flips": flips, "temperature": temperature}
    given = {k: v for k, v in (given | {"rule": rule, "step_size": step_size}).items() if v is not None}
    kind = find_problem(problem)
    seed = secrets.randbits(32) if seed is None else seed
    run = Run(seed, threads or available_threads())
    if checkpoint is not None:
        from rlnn.models.exported import load_model
        from rlnn.models.inference import run_rlnn

        model = load_model(checkpoint, kind.name)
        penalty = model.penalty if penalty is None else penalty
    instance = kind(as_graph(graph, quadratic=kind.quadratic, format=format), penalty, maximize)
    started = search_time()
    if steps is None:
        run.deadline = started + (time_limit or DEFAULT_TIME_LIMIT)
    watcher = Watcher(instance, started, progress)
    with watcher.watching(run):
        if checkpoint is not None:
            if steps is None and time_limit is None:
                steps = model.steps
            samples = run_rlnn(model.network, instance, chains or model.chains, steps, run, device or "cpu")
            used = {}
        else:
            from rlnn.sampling.torch_engine import run_rlsa

            settings = Settings.for_energy(instance.energy, **given)
            samples, used = run_rlsa(instance.energy, settings, run, device or "cpu"), asdict(settings)
        state = instance.decode(samples.states)
    objective = instance.objective(state)
    seconds = search_time() - started
    return Result(
        problem=kind.name, nodes=instance.graph.nodes, edges=instance.graph.edges, objective=objective,
        solution=[instance.graph.labels[i] for i in np.flatnonzero(instance.selected(state)).tolist()],
        seconds=seconds, settings=used, history=watcher.history(seconds, objective),
        energies=samples.energies.tolist(), interrupted=run.interrupted,
    )
