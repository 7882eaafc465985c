"""`rlnn solve`: its flags. The work is imported later, so that --help answers at once."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

from rlnn.base.errors import InputError
from rlnn.cli import INTERRUPTED, print_error
from rlnn.cli.parser import Parser
from rlnn.cli.problem_flags import PROBLEM_NAMES, add_problem_flags, named_values
from rlnn.cli.suite_flags import let_waiting_threads_sleep
from rlnn.formats import FORMATS, PARALLEL_EDGES, cities, constrained

#: The exit status when no feasible solution was found for some file, or one is unbounded.
INFEASIBLE, UNBOUNDED = 3, 4
#: The flags that are keywords of `rlnn.solve` as they stand: (type, metavar, help).
SEARCH_FLAGS: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "method": (str, "NAME", "auto, rlsa, rlnn, a baseline such as isco, or a module.Class"),
    "method_args": (named_values, "A=1,B=2", "arguments for the constructor of that sampler"),
    "time_limit": (float, "S", "seconds of search for each file (default: 1)"),
    "work": (float, "W", "in place of a time limit: about W seconds of work, repeatable"),
    "target": (float, "X", "end each search once its objective is at least as good as X"),
    "steps": (int, "T", "a number of steps, in place of a time limit"),
    "evaluations": (int, "N", "the most candidate solutions that a sampler may evaluate"),
    "chains": (int, "K", "the number of independent Markov chains"),
    "flips": (int, "D", "the expected number of variables that a step changes"),
    "temperature": (float, "X", "the starting temperature"),
    "penalty": (float, "X", "the cost of breaking a constraint, above 1"),
    "rule": (str, "NAME", "RLSA's flip rule: threshold, normalized or langevin"),
    "step_size": (float, "X", "the langevin rule's step size"),
    "checkpoint": (str, "NAME", "a trained model: a file, or a shipped name such as general"),
    "network": (str, "CLASS", "the import path of the checkpoint's network, if it is your own"),
    "config": (str, "NAME", "a sampler's settings: a file from tune, or a shipped config"),
    "solutions": (int, "N", "up to N distinct solutions, the best first"),
    "seed": (int, "N", "with --work or --steps, makes the result repeatable"),
    "threads": (int, "N", "threads to search on (default: all cores)"),
    "workers": (int, "N", "for a black box: how many calls of its objective run at a time"),
    "device": (str, "NAME", "a torch device, such as cuda"),
    "engine": (str, "NAME", "what runs RLSA or a network: compiled (default on a CPU) or torch"),
}


def main(arguments: Sequence[str]) -> int:
    flags = _parser().parse_intermixed_args(arguments[1:])
    let_waiting_threads_sleep()
    keywords = {
        name: value
        for name, value in vars(flags).items()
        if value is not None and name not in ("files", "problem", "json")
    }
    if flags.fixed is not None:
        from rlnn.solving.fixed import parse_fixed

        keywords["fixed"] = parse_fixed(flags.fixed)
    keywords["progress"] = sys.stderr.isatty() if flags.progress is None else flags.progress
    return _solve_and_print(flags, keywords)


def _solve_and_print(flags: Namespace, keywords: dict[str, Any]) -> int:
    from rlnn.solving.batch import Solved, solve_files
    from rlnn.solving.solution_files import as_record
    from rlnn.solving.summary import summarise

    faults = []

    def show(solved: Solved) -> None:
        if flags.json:
            print(json.dumps(as_record(solved.file, solved.result)), flush=True)
        else:
            print(summarise(*solved, saved=bool(flags.output)), flush=True)

    def complain(error: InputError) -> None:
        print_error(error)
        faults.append(error)

    results = solve_files(
        flags.files,
        flags.problem,
        protect=flags.fixed or (),
        on_solved=show,
        on_fault=complain,
        **keywords,
    )
    if any(result.interrupted for result in results.values()):
        return INTERRUPTED
    if faults:
        return 1
    if not all(result.feasible for result in results.values()):
        return INFEASIBLE
    return UNBOUNDED if any(result.proven_unbounded for result in results.values()) else 0


def _parser() -> Parser:
    parser = Parser(
        "solve",
        usage="rlnn solve FILE... --problem NAME [options]",
        description="Find a good solution for each file: a graph, a QUBO, a formula or a model.",
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a file, a folder, or - for standard input")
    add("--problem", required=True, metavar="NAME", help=PROBLEM_NAMES)
    add_problem_flags(parser)
    formats = [*FORMATS, *constrained.FORMATS, *cities.FORMATS]
    add("--format", type=str.lower, choices=formats, metavar="NAME", help=", ".join(formats))
    add(
        "--parallel_edges", choices=PARALLEL_EDGES, help="a repeated edge's weight (default: first)"
    )

    choice = (
        "By default a search is chosen from the instance's structure, which is usually best. "
        "Any of the flags from --steps to --step_size selects RLSA, the paper's untrained sampler."
    )
    add = parser.add_argument_group("search", choice).add_argument
    for name, (kind, metavar, summary) in SEARCH_FLAGS.items():
        add(f"--{name}", type=kind, metavar=metavar, help=summary)
    add("--fixed", action="append", metavar="A=1,B=0", help="values to fix, or a file of them")

    add = parser.add_argument_group("results ({name} in a path is the input's name)").add_argument
    add("--json", action="store_true", help="print a line of JSON for each file")
    add(
        "--output",
        metavar="FILE",
        help="save as .json, .csv or .tour; any other name gets a list of nodes",
    )
    add("--initial", metavar="FILE", help="start from a saved solution")
    add("--plot", metavar="FILE", help="draw the result as .png, .svg or .pdf")
    add("--progress", action="store_const", const=True, help="show a bar (default on a terminal)")
    add("--no_progress", action="store_const", const=False, dest="progress", help="show no bar")
    return parser
