"""`rlnn.solve`: reads an instance, runs a method on it, and decodes the result."""

import os
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil

from rlnn.base.clock import search_time
from rlnn.base.errors import InputError, require_count
from rlnn.base.packages import needing_packages
from rlnn.base.run import Run
from rlnn.base.work import Work
from rlnn.formats.for_problems import read_input
from rlnn.problems import Problem, find_problem
from rlnn.problems.fixing import fix, narrowed, widened
from rlnn.problems.posing import own_keywords, pose
from rlnn.solving.fixed import fixed_values
from rlnn.solving.initial import Initial, initial_state
from rlnn.solving.labelled import labelled
from rlnn.solving.listener import Callback, Listener, require_controls
from rlnn.solving.methods import COUNTED, choose_method
from rlnn.solving.options import READING_KEYWORDS, Options, given
from rlnn.solving.proofs import proofs
from rlnn.solving.result import Result
from rlnn.solving.searching import best_states
from rlnn.solving.watcher import Watcher

if TYPE_CHECKING:
    from rlnn.samplers.sampler import Sampler

MOST_SOLUTIONS = 100_000
#: Scoring and labelling a solution takes as long as decoding this many chains.
CHAINS_PER_ANSWER = 4
#: Decoding may take this share of a time limit, even if less was expected.
DECODING_SHARE = 0.05


@needing_packages("the chosen method")
def solve(
    graph: object,
    problem: str | type[Problem],
    *,
    method: "str | Sampler | type[Sampler] | None" = None,
    method_args: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    work: float | None = None,
    steps: int | None = None,
    evaluations: int | None = None,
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
    problem_args: Mapping[str, Any] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    workers: int | None = None,
    device: str | None = None,
    engine: str | None = None,
    format: str | None = None,
    parallel_edges: str | None = None,
    progress: bool = False,
    trace: bool = False,
    callback: Callback | None = None,
    target: float | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Find a good solution of `problem` on `graph`.

    Args:
        graph: A path, a networkx graph, a SciPy or NumPy matrix, a tensor, a DataFrame, a list
            of pairs, a dict {(u, v): value}, a dimod model, PyG Data, or an `rlnn.Graph`.
            For a problem that is not on a graph, a path or that problem's lists, dicts or arrays.
        problem: `mis`, `clique`, `maxcut`, `vertex-cover`, `qubo`, `coloring`, `partition`, `qap`,
            `maxsat`, `set-cover`, `dominating-set`, `program`, `tsp`, `critical-nodes`,
            `influence`, `depots`, or an `rlnn.Problem` subclass or its import path.
        method: `auto`, `rlsa`, `rlnn`, a baseline (`isco`, `gwg`, `dmala`, `pqqa`, `annealing`),
            or an `rlnn.Sampler`, its class or its import path. By default, a `checkpoint` selects
            what it holds, any of RLSA's settings selects `rlsa`, and otherwise `auto` chooses a
            search from the instance. A black box has `online`, `rlnn`, `annealing`, `lazy-greedy`
            and `degree`.
        method_args: Arguments for the constructor of a baseline, or of your own sampler.
        time_limit: Seconds of search. With no other budget, 1, or a checkpoint's steps.
        work: In place of `time_limit`, the work of each thread, in nominal seconds. The same
            `seed`, `work` and `threads` give the same result.
        steps: The paper's T. With a `seed`, the result is then the same on every run.
        evaluations: The most states that a sampler may score. It ends the run if it is reached
            before `time_limit` or `steps`. For an `rlnn.BlackBox`, 1000 if there is no budget.
        chains: The paper's K.
        flips: The paper's d, the expected number of flips in a step.
        temperature: The paper's τ₀, which falls linearly to zero.
        penalty: The paper's β, above 1.
        rule: RLSA's flip rule: `threshold`, `normalized` or `langevin`.
        step_size: The `langevin` rule's α.
        checkpoint: A trained network: a .safetensors or .ckpt file, a task's name, or a live
            `rlnn.RLNNModule`.
        network: If the file's network is your own: its class's import path, or an instance.
        config: A sampler's settings: a file that `tune` wrote, a training config, or a task's name.
            Other keywords override it.
        initial: A solution to start from, as labels, a dict of values or an earlier result. The
            result is no worse.
        fixed: Variables that keep their values, as {label: value}. On a graph, 1 puts a node in
            the solution and 0 keeps it out.
        solutions: Up to this many distinct solutions, as the result's `alternatives`.
        maximize: For `qubo`, which minimises by default, or to override a program's direction.
        colors: For `coloring`: use this many colours, with the fewest conflicts.
        parts: For `partition`: 2 by default.
        imbalance: For `partition`: how far a part may exceed an even share; 0 by default.
        problem_args: Further arguments for the constructor of your own problem. They override
            those that a checkpoint holds.
        seed: Drawn at random, and given in the result's settings, if left out.
        threads: All available cores by default.
        workers: For an `rlnn.BlackBox`: how many calls of its objective run at a time.
        device: A torch device, such as `cuda`.
        engine: For RLSA and the guided network: `compiled`, the default on a CPU, or `torch`.
        format: The file's format, where detection fails.
        parallel_edges: A pair that is listed again keeps its `first` weight (the default), or
            gets their `sum`.
        progress: Show a progress bar on standard error.
        trace: Score the best state early and often, so that `history` shows the start of the
            search too. It costs a little speed.
        callback: Called with a `Result` for each better solution, one call at a time, from any of
            the search's threads. The last call has the answer's objective. If it raises an error,
            the solve ends and raises that error, with the best so far as its `result`.
        target: End the search once a feasible solution's objective is at least as good as this.
        stop: Once this event is set, return the best so far, marked `interrupted`.

    Raises:
        InputError: If the graph or an argument is unusable.
        ObjectiveError: If a black box's objective fails. Its `result` is the best so far.
    """
    keywords = dict(locals())
    if config is not None:
        from rlnn.solving.rlsa_config import configured

        keywords = configured(keywords)
    count = 1 if solutions is None else solutions
    require_count("solutions", count)
    if count > MOST_SOLUTIONS:
        raise InputError(f"solutions must be at most {MOST_SOLUTIONS:,}, not {count:,}")
    require_controls(callback, target, stop)
    kind = find_problem(problem)
    run = replace(Run.checked(seed, threads), is_traced=trace, stop=stop)
    chosen = choose_method(keywords["method"], Options.among(kind, keywords))
    options, time_limit = chosen.options, chosen.options.time_limit
    instance = read_input(kind, graph, **given(keywords, READING_KEYWORDS))
    _require_memory(instance.nodes, chosen.chains, options.steps or 0, count)

    started = search_time()
    posed = pose(kind, instance, **options.posing)
    searched = posed if fixed is None else fix(posed, fixed_values(labelled(posed), fixed))
    if initial is not None:
        run.initial = narrowed(searched, initial_state(labelled(posed), initial))[None]
    run.evaluation_limit = evaluations or run.evaluation_limit
    if time_limit is not None:
        to_decode = chosen.chains + CHAINS_PER_ANSWER * (count - 1)
        kept_back = min(searched.energy.decoding_seconds(to_decode), time_limit / 2)
        run.deadline = started + time_limit - kept_back
        run.decoding_seconds = max(kept_back, DECODING_SHARE * time_limit)
    elif work is not None:
        run.work, run.deadline = Work(in_turns=True), float(work)
    run.spend(0)  # so that the work of any result is positive, and can serve as a budget

    def so_far(state: np.ndarray) -> Result:
        known = {"seed": run.seed, "threads": run.threads}
        return Result(**_answer(searched, state), seconds=search_time() - started, settings=known)

    listener = Listener(searched, run, so_far, callback, target)
    is_heard = callback is not None or target is not None
    watcher = Watcher(searched, run, started, progress, listener if is_heard else None)
    with watcher.watching():
        states, samples, settings = best_states(chosen, searched, count, run)
        answers = [_answer(searched, state) for state in states]
    answers.sort(key=lambda one: one["objective"], reverse=searched.maximize)
    feasible_best = answers[0]["objective"] if answers[0].get("feasible", True) else None
    if (seen := watcher.better_than(feasible_best)) is not None:
        answers = [_answer(searched, seen), *answers][:count]
    found, seconds = answers[0], search_time() - started

    counts_work = settings["method"] in COUNTED
    settings |= own_keywords(kind, options.posing) | options.given(
        "time_limit", "work", "evaluations"
    )
    settings |= {"seed": run.seed, "threads": run.threads, "target": target}
    if kind.quadratic or maximize is not None:
        settings["maximize"] = searched.maximize
    result = Result(
        **found,
        seconds=seconds,
        work=float(f"{run.work.spent:.3g}") if counts_work else None,
        steps=None if counts_work else run.steps,
        evaluations=None if counts_work else run.evaluations,
        settings={
            key: plain_setting(value) for key, value in settings.items() if value is not None
        },
        **proofs(searched, states[0], samples, found),
        standard_error=samples.standard_error,
        interrupted=run.interrupted,
        history=watcher.history(seconds, found["objective"]),
        energies=samples.energies.tolist(),
        trajectory={name: column.tolist() for name, column in samples.trajectory.items()},
    )
    if solutions is not None:
        feasible = [one for one in answers if one.get("feasible", True)]
        result = replace(result, alternatives=[_alternative(result, one) for one in feasible])
    listener.finish(result)
    if error := run.error:
        kept = f"the best so far, {result.objective:.15g}, is kept"
        error.result, error.args = result, (f"{error}; after {run.evaluations} calls {kept}",)
        raise error
    return result


def _answer(problem: Problem, state: np.ndarray) -> dict[str, Any]:
    whole, state = widened(problem, state)
    return labelled(whole).answer(state)


def _alternative(result: Result, found: dict[str, Any]) -> Result:
    is_optimal = result.proven_optimal and found["objective"] == result.objective
    curves: Any = {"history": [], "energies": [], "trajectory": {}}
    return replace(result, **found, **curves, proven_optimal=is_optimal)


def _require_memory(nodes: int, chains: int, steps: int, solutions: int) -> None:
    """Each chain takes a few bytes for each node, and the trajectory a few for each step."""
    needed = 12 * int(chains) * (nodes + 256) + 192 * int(steps) + 64 * int(solutions - 1) * nodes
    if needed > 2**28 and needed > psutil.virtual_memory().total:
        what = "chains, steps and solutions" if solutions > 1 else "chains and steps"
        raise InputError(f"so many {what} need {needed / 2**30:.0f} GiB of memory")


def plain_setting(value: object) -> object:
    """A setting as JSON can hold it. Any other object among `problem_args` goes by its type."""
    if isinstance(value, Mapping):
        return {str(key): plain_setting(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_setting(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, str | int | float | None) else f"<{type(value).__name__}>"
