"""`rlnn solve`: from each input file to its printed, saved and drawn result."""

import json
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import Any

from rlnn.cli import INTERRUPTED, print_error
from rlnn.cli.solution_files import (
    NoResult,
    as_record,
    label_texts,
    read_solution,
    update_results,
    write_solution,
)
from rlnn.cli.solve_jobs import Job, plan_jobs
from rlnn.errors import InputError, InputWarning
from rlnn.graphs.graph import Graph
from rlnn.graphs.inputs import as_graph
from rlnn.problems import find_problem
from rlnn.result import Result
from rlnn.solver import solve
from rlnn.text import printable

_SHOWN_NODES = 40


class _BadFlags(Exception):
    """Carries an error that every file would meet."""


def solve_files(flags: Namespace, keywords: dict[str, Any]) -> int:
    """Solve every file that can be solved, and return the exit status."""
    problem = find_problem(flags.problem)
    search = partial(solve, problem=problem, **keywords)
    jobs, shared_output = plan_jobs(flags)
    records: list[dict[str, Any]] = []
    status = 0
    try:
        for job in jobs:
            try:
                graph = as_graph(job.file, quadratic=problem.quadratic, format=flags.format)
                result = _solve_job(job, graph, partial(search, initial=_initial(job, graph, jobs)))
                if shared_output:
                    records.append(as_record(job.file, result))
                _deliver(job, graph, result, flags.json)
                if result.interrupted:
                    return INTERRUPTED
            except InputError as error:
                print_error(error)
                status = 1
    except _BadFlags as error:
        raise InputError(error) from None
    finally:
        if shared_output and records:
            # What was skipped keeps its earlier result, and so does all else in a continued list.
            continued = flags.initial and Path(flags.initial).resolve() == shared_output.resolve()
            files = {Path(job.file) for job in jobs}
            update_results(shared_output, records, lambda file: continued or file in files)
    return status


def _initial(job: Job, graph: Graph, jobs: list[Job]) -> list[Hashable] | None:
    """A batch that was stopped has results for some of its files only."""
    try:
        return read_solution(job.initial, job.file, graph) if job.initial else None
    except NoResult as error:
        if len(jobs) == 1 or not any(other.initial and other.initial.exists() for other in jobs):
            raise
        warnings.warn(f"{error}; starting afresh", InputWarning, stacklevel=1)
        return None


def _solve_job(job: Job, graph: Graph, search: Callable[..., Result]) -> Result:
    try:
        return search(graph)
    except MemoryError:
        raise InputError(f"{job.file}: there is not enough memory to solve it") from None
    except InputError as error:
        try:
            search(Graph.from_edges(2, [0], [1]), initial=None)
        except InputError as on_any_graph:
            if on_any_graph.args == error.args:
                raise _BadFlags(error) from None
        raise InputError(f"{job.file}: {error}") from None


def _deliver(job: Job, graph: Graph, result: Result, as_json: bool) -> None:
    """Neither a full disk nor a closed pipe may cost the other copy of the result."""
    try:
        text = json.dumps(as_record(job.file, result)) if as_json else _summary(job, graph, result)
        print(text, flush=True)
    finally:
        if job.output:
            write_solution(job.output, job.file, graph, result)
        if job.plot:
            from rlnn.cli.solution_plot import plot_result

            plot_result(job.plot, Path(job.file).name, graph, result)


def _summary(job: Job, graph: Graph, result: Result) -> str:
    size = len(result.solution)
    shown = [
        f'"{text}"' if "," in text and text[0] not in '"(' else text
        for text in label_texts(result.solution[:_SHOWN_NODES], graph)
    ]
    if size > _SHOWN_NODES:
        shown.append("..." if job.output else "... (--output or --json gives them all)")
    settings = (
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in result.settings.items()
    )
    rows = {
        "objective": f"{result.objective:.15g}",
        "solution": f"{size:,} of {result.nodes:,} nodes{': ' * bool(size)}{', '.join(shown)}",
        "seconds": f"{result.seconds:.2f}{' (interrupted)' * result.interrupted}",
        "settings": " ".join(settings),
    }
    if result.proven_optimal:
        rows["optimal"] = "proven"
    wrapper = textwrap.TextWrapper(
        88, subsequent_indent=" " * 13, break_long_words=False, break_on_hyphens=False
    )
    sizes = f"{result.nodes:,} nodes, {result.edges:,} edges"
    title = f"{printable(job.file)}: {result.problem}, {sizes}"
    return "\n".join([title, *(wrapper.fill(f"  {name:<11}{row}") for name, row in rows.items())])
