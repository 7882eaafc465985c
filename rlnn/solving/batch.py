"""`rlnn.solve_files`: reads and solves each input file, and saves and plots its result."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from rlnn.base.errors import InputError, InputWarning, ObjectiveError
from rlnn.base.packages import MissingPackageError
from rlnn.base.signals import uninterrupted
from rlnn.formats.for_problems import read_input
from rlnn.graphs.graph import Graph
from rlnn.problems import Problem, find_problem
from rlnn.problems.black_box import BlackBox
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.posing import own_keywords
from rlnn.solving.initial import Initial
from rlnn.solving.jobs import FileName, Job, plan_jobs
from rlnn.solving.listener import require_controls
from rlnn.solving.options import READING_KEYWORDS, given
from rlnn.solving.result import Result
from rlnn.solving.solution_files import (
    NoResult,
    as_record,
    read_solution,
    update_results,
    write_solution,
)
from rlnn.solving.solver import solve


class Solved(NamedTuple):
    file: str
    #: The graph, or the instance of a problem that is not on a graph.
    graph: Graph
    result: Result


class _BadKeywords(Exception):
    """An error in the keywords, which would be the same for every file."""


def solve_files(
    files: FileName | Iterable[FileName],
    problem: str | type[Problem],
    *,
    output: FileName | None = None,
    initial: FileName | None = None,
    plot: FileName | None = None,
    protect: Iterable[FileName | None] = (),
    on_solved: Callable[[Solved], None] | None = None,
    on_fault: Callable[[InputError], None] | None = None,
    **keywords: Any,
) -> dict[str, Result]:
    """Solve files and folders as the command does, and return the results by file.

    Ctrl-C or `stop` ends the batch. The search that it cuts short gives the last result, which
    says `interrupted`. A `target` and a `callback` apply to each file in turn.

    Args:
        files: Files, folders, or "-" for standard input.
        problem: As for `rlnn.solve`.
        output: Where to save solutions. In this path and the next two, {name} is a file's name.
        initial: Saved solutions to start from.
        plot: Where to draw the results.
        protect: Files that must not be overwritten, besides the inputs, checkpoint and config.
        on_solved: Called with each file's name, graph and result as soon as it is solved.
        on_fault: Called with a bad file's error, and the file is skipped. By default it is raised.
        keywords: Those of `rlnn.solve`.
    """
    kind, reading = find_problem(problem), given(keywords, READING_KEYWORDS)
    own_keywords(kind, keywords)
    stop = keywords.get("stop")
    require_controls(keywords.get("callback"), keywords.get("target"), stop)
    keywords = {name: value for name, value in keywords.items() if name not in reading}
    keywords.setdefault("trace", plot is not None)
    search = partial(solve, problem=kind, **keywords)
    protect = [*protect, keywords.get("checkpoint"), keywords.get("config")]
    jobs, shared_output = plan_jobs(files, initial, output, plot, protect)
    results: dict[str, Result] = {}

    def hand_in(job: Job, solved: Solved) -> None:
        results[job.file] = solved.result
        try:  # print the result even if saving fails, and save it even if printing fails
            if on_solved:
                on_solved(solved)
        finally:
            _save(job, solved)

    try:
        for job in jobs:
            if stop is not None and stop.is_set():
                break
            try:
                graph = read_input(kind, job.file, **reading)
                start = _initial(job, graph, jobs, issubclass(kind, ConstrainedProblem))
                try:
                    result = _solve_job(job, graph, partial(search, initial=start), kind)
                except BaseException as error:
                    if so_far := _result_in(error):
                        hand_in(job, Solved(job.file, graph, so_far))
                    if isinstance(error, ObjectiveError):
                        error.args = (f"{job.file}: {error}",)
                    raise
                hand_in(job, Solved(job.file, graph, result))
                if result.interrupted:
                    break
            except InputError as error:
                if on_fault is None or isinstance(error, MissingPackageError):
                    raise
                on_fault(error)
    except _BadKeywords as error:
        raise InputError(error) from None
    finally:
        if shared_output and results:
            # Skipped files keep their earlier results. If the output was `initial`, all files do.
            continued = initial is not None and Path(initial).resolve() == shared_output.resolve()
            inputs = {Path(job.file) for job in jobs}
            with uninterrupted():
                records = [as_record(file, result) for file, result in results.items()]
                update_results(shared_output, records, lambda file: continued or file in inputs)
    return results


def _initial(job: Job, graph: Graph, jobs: list[Job], has_values: bool) -> Initial | None:
    """The job's saved solution. In a batch it may be missing, as after an interrupted run."""
    try:
        return read_solution(job.initial, job.file, graph, has_values) if job.initial else None
    except NoResult as error:
        if len(jobs) == 1 or not any(other.initial and other.initial.exists() for other in jobs):
            raise
        warnings.warn(f"{error}; starting afresh", InputWarning, stacklevel=1)
        return None


def _solve_job(
    job: Job, graph: Graph, search: Callable[..., Result], kind: type[Problem]
) -> Result:
    try:
        return search(graph)
    except MemoryError:
        raise InputError(f"{job.file}: there is not enough memory to solve it") from None
    except InputError as error:
        if isinstance(error, ObjectiveError | MissingPackageError) or _result_in(error):
            raise
        try:  # if a trivial graph gives the same error, the file is not at fault
            if not issubclass(kind, BlackBox):  # whose calls would not be counted
                search(Graph.from_edges(2, [0], [1]), initial=None, fixed=None, callback=None)
        except InputError as on_any_graph:
            if on_any_graph.args == error.args:
                raise _BadKeywords(error) from None
        raise InputError(f"{job.file}: {error}") from None


def _result_in(error: BaseException) -> Result | None:
    """The best so far, which the error of an objective or of a callback carries."""
    result = getattr(error, "result", None)
    return result if isinstance(result, Result) else None


def _save(job: Job, solved: Solved) -> None:
    if job.output:
        with uninterrupted():
            write_solution(job.output, *solved)
    if job.plot:
        from rlnn.solving.solution_plot import plot_result

        plot_result(job.plot, Path(job.file).name, solved.graph, solved.result)
