"""`rlnn.solve`: the one door to inference."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import psutil

from rlnn.base.clock import import_off_the_clock, search_time
from rlnn.base.errors import InputError, require_count
from rlnn.base.run import Run
from rlnn.base.work import Work
from rlnn.formats.for_problems import read_input
from rlnn.problems import Energy, Problem, find_problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.fixing import fix, narrowed
from rlnn.problems.posing import own_keywords, pose
from rlnn.solving.answers import answer
from rlnn.solving.choice import choose_method
from rlnn.solving.fixed import fixed_values
from rlnn.solving.initial import Initial, initial_state
from rlnn.solving.method import COUNTED
from rlnn.solving.options import ProblemOptions, ReadingOptions
from rlnn.solving.result import Result
from rlnn.solving.searching import best_states
from rlnn.solving.watcher import Watcher

FUNCTION_DECODING_SECONDS = 0.02
MOST_SOLUTIONS = 100_000
#: Scoring and labelling a solution takes as long as decoding so many chains.
CHAINS_PER_ANSWER = 4


def solve(
    graph: object,
    problem: str | type[Problem],
    *,
    time_limit: float | None = None,
    work: float | None = None,
    steps: int | None = None,
    chains: int | None = None,
    flips: int | None = None,
    temperature: float | None = None,
    penalty: float | None = None,
    rule: str | None = None,
    step_size: float | None = None,
    checkpoint: str | os.PathLike[str] | object | None = None,
    network: object = None,
    config: str | os.PathLike[str] | None = None,
    initial: Initial | None = None,
    fixed: Mapping[Any, Any] | None = None,
    solutions: int | None = None,
    maximize: bool | None = None,
    colors: int | None = None,
    parts: int | None = None,
    imbalance: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str | None = None,
    engine: str | None = None,
    format: str | None = None,
    parallel_edges: str | None = None,
    progress: bool = False,
) -> Result:
    """Find a good solution of `problem` on `graph`.

    With no settings but a `time_limit`, the method and its settings are chosen from the instance.
    Any of RLSA's settings selects plain RLSA, and a `checkpoint` selects RLNN.

    Args:
        graph: A path, a networkx graph, a SciPy or NumPy matrix, a tensor, a DataFrame, a list
            of pairs, a dict {(u, v): value}, a dimod model, PyG Data, or an `rlnn.Graph`.
            For a problem that is not on a graph, a path or that problem's lists, dicts or arrays.
        problem: `mis`, `clique`, `maxcut`, `vertex-cover`, `qubo`, `coloring`, `partition`, `qap`,
            `maxsat`, `set-cover`, `dominating-set`, `program`, or an `rlnn.Problem` subclass or
            its import path.
        time_limit: Seconds of search. With no other budget, 1, or a checkpoint's steps.
        work: In place of `time_limit`, the work of each thread, in nominal seconds. The same
            `seed`, `work` and `threads` give the same result.
        steps: The paper's T. With a `seed`, the result is then the same on every run.
        chains: The paper's K.
        flips: The paper's d, the expected number of flips in a step.
        temperature: The paper's τ₀, which falls linearly to zero.
        penalty: The paper's β, above 1.
        rule: RLSA's flip rule: `threshold`, `normalized` or `langevin`.
        step_size: The `langevin` rule's α.
        checkpoint: A trained network: a .safetensors or .ckpt file, a task's name, or a live
            `rlnn.RLNNModule`.
        network: If the file's network is your own: its class's import path, or an instance.
        config: RLSA's settings: a file that `tune` wrote, a training config, or a task's name.
            Other keywords override it.
        initial: A solution to start from, as labels, a dict of values or an earlier result. The
            result is no worse.
        fixed: Variables that keep their values, as {label: value}. On a graph, 1 puts a node in
            the solution and 0 keeps it out.
        solutions: So many distinct solutions at most, as the result's `alternatives`.
        maximize: For `qubo`, which minimises by default.
        colors: For `coloring`: so many colours, and the fewest conflicts.
        parts: For `partition`: 2 by default.
        imbalance: For `partition`: how far a part may exceed an even share; 0 by default.
        seed: Drawn at random, and given in the result's settings, if left out.
        threads: All available cores by default.
        device: A torch device, such as `cuda`.
        engine: RLSA's engine: `compiled`, the default on a CPU, or `torch`.
        format: The file's format, where detection fails.
        parallel_edges: A pair that is listed again keeps its `first` weight (the default), or
            gets their `sum`.
        progress: Show a progress bar on standard error.

    Raises:
        InputError: If the graph or an argument is unusable.
    """
    keywords = dict(locals())
    if config is not None:
        keywords = import_off_the_clock("rlnn.solving.rlsa_config").configured(keywords)
    count = 1 if solutions is None else solutions
    require_count("solutions", count)
    if count > MOST_SOLUTIONS:
        raise InputError(f"solutions must be at most {MOST_SOLUTIONS:,}, not {count:,}")
    kind = find_problem(problem)
    run = Run.checked(seed, threads)
    own_keywords(kind, ProblemOptions.among(keywords).given())
    method = choose_method(kind.name, keywords)
    time_limit = method.budget.time_limit
    read = read_input(kind, graph, **ReadingOptions.among(keywords).given())
    _require_memory(read.nodes, method.chains, method.budget.steps or 0, count)

    started = search_time()
    posed = pose(kind, read, **method.posing.given())
    instance = posed if fixed is None else fix(posed, fixed_values(posed, fixed))
    if initial is not None:
        run.initial = narrowed(instance, initial_state(posed, initial))[None]
    watcher = Watcher(instance, started, progress)
    with watcher.watching(run):
        if time_limit is not None:
            to_decode = method.chains + CHAINS_PER_ANSWER * (count - 1)
            kept_back = min(_decoding_seconds(instance, to_decode), time_limit / 2)
            run.deadline = started + time_limit - kept_back
        elif work is not None:
            run.work, run.deadline = Work(in_turns=True), float(work)
        run.spend(0)  # so that any result's work is a budget
        states, samples, settings = best_states(method, instance, count, run)
        answers = [answer(instance, state) for state in states]
    answers.sort(key=lambda one: one["objective"], reverse=instance.maximize)
    found, seconds = answers[0], search_time() - started

    settings |= own_keywords(kind, method.posing.given())
    settings |= {"time_limit": time_limit, "work": work, "seed": run.seed, "threads": run.threads}
    if kind.quadratic:
        settings["maximize"] = instance.maximize
    result = Result(
        **found,
        seconds=seconds,
        work=float(f"{run.work.spent:.3g}") if settings["method"] in COUNTED else None,
        settings={key: _plain(value) for key, value in settings.items() if value is not None},
        proven_optimal=bool(samples.proven_optimal) and found.get("feasible", True),
        interrupted=run.interrupted,
        history=watcher.history(seconds, found["objective"]),
        energies=samples.energies.tolist(),
    )
    if solutions is None:
        return result
    return replace(result, alternatives=[_alternative(result, one) for one in answers])


def _alternative(result: Result, found: dict[str, Any]) -> Result:
    is_optimal = result.proven_optimal and found["objective"] == result.objective
    return replace(result, **found, proven_optimal=is_optimal, history=[], energies=[])


def _require_memory(nodes: int, chains: int, steps: int, solutions: int) -> None:
    """States, fields and their copies take some bytes a node; `energies` take some a step."""
    needed = 12 * int(chains) * (nodes + 256) + 48 * int(steps) + 64 * int(solutions - 1) * nodes
    if needed > 2**28 and needed > psutil.virtual_memory().total:
        what = "chains, steps and solutions" if solutions > 1 else "chains and steps"
        raise InputError(f"so many {what} need {needed / 2**30:.0f} GiB of memory")


def _decoding_seconds(instance: Problem, chains: int) -> float:
    """The time to keep back: a few sparse products for each chain, and more for the winner."""
    energy = instance.energy
    started = search_time()
    if isinstance(instance, ConstrainedProblem):
        instance.model.rank(np.zeros(len(instance.model.variables), np.int32))
        return (search_time() - started) * (chains + 2)
    if not isinstance(energy, Energy):  # a function, whose first call says little of later ones
        return FUNCTION_DECODING_SECONDS
    energy.gradient(np.zeros(energy.nodes))
    return (search_time() - started) * (3 * chains + 6)


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value
