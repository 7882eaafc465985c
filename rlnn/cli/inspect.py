"""`rlnn inspect`: how each file is read, without solving it."""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rlnn.base.errors import InputError
from rlnn.base.text import printable
from rlnn.cli import print_error
from rlnn.cli.parser import Parser
from rlnn.formats import FORMATS, PARALLEL_EDGES, cities, constrained

if TYPE_CHECKING:
    from rlnn.problems import Problem


def main(arguments: Sequence[str]) -> int:
    flags = _parser().parse_intermixed_args(arguments[1:])
    from rlnn.formats.folders import expand
    from rlnn.problems import find_problem

    kind = find_problem(flags.problem or "mis")
    status = 0
    for name in flags.files:
        for file in expand(name):
            try:
                print(_describe(file, flags, kind), flush=True)
            except InputError as error:
                print_error(error)
                status = 1
    return status


def _describe(file: str, flags: Namespace, kind: "type[Problem]") -> str:
    from rlnn.formats.description import describe_graph, describe_instance
    from rlnn.formats.for_problems import read_input, reads_graphs

    if reads_graphs(kind):
        title, rows = describe_graph(file, flags.format, kind.quadratic, flags.parallel_edges)
    else:
        title, rows = describe_instance(read_input(kind, file, format=flags.format))
    lines = [f"{file}: {title}", *(f"  {name:<14}{text}" for name, text in rows)]
    return "\n".join(map(printable, lines))


def _parser() -> Parser:
    parser = Parser(
        "inspect",
        usage="rlnn inspect FILE... [options]",
        description="Show how each file is read, without solving it.",
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a file, a folder, or - for standard input")
    add("--problem", metavar="NAME", help="read it as this problem does (default: as a graph)")
    formats = [*FORMATS, *constrained.FORMATS, *cities.FORMATS]
    add("--format", type=str.lower, choices=formats, metavar="NAME", help=", ".join(formats))
    add("--parallel_edges", choices=PARALLEL_EDGES, default="first", help="as for solve")
    return parser
