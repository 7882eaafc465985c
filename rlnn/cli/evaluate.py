"""`rlnn evaluate`. The work is imported late, so that --help answers at once."""

import argparse
import secrets
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rlnn.base.errors import InputError, require_above
from rlnn.cli import print_error
from rlnn.cli.problem_flags import OWN_FLAGS
from rlnn.cli.suite_flags import check_suite_flags, given, suite_parser

if TYPE_CHECKING:
    from rlnn.evaluation.comparison import Comparison
    from rlnn.evaluation.suites import Suite


def main(arguments: Sequence[str]) -> int:
    flags = _parser().parse_args(arguments[1:])
    check_suite_flags(flags)
    if flags.time_limit is not None:
        require_above("time_limit", flags.time_limit)

    from rlnn.evaluation.comparison import compare, require_same_settings
    from rlnn.evaluation.contenders import Lineup
    from rlnn.evaluation.records import open_results
    from rlnn.evaluation.report import PAGE, RESULTS, write_report
    from rlnn.evaluation.table import as_text

    lineup = Lineup(
        methods=[method for word in flags.methods for method in word.split(",")],
        checkpoints=flags.checkpoint,
        networks=flags.network,
        configs=flags.config,
        budget=given(flags, "chains", "steps"),
        **given(flags, "time_limit", "threads", "device"),
    )
    plans = [(suite, lineup.contenders(suite), flags.seed) for suite in _suites(flags)]
    with open_results(flags.output / RESULTS) as results:
        for plan in plans:
            require_same_settings(results, *plan)
        try:
            comparisons = [compare(results, *plan, on_fault=print_error) for plan in plans]
        except KeyboardInterrupt:
            print(f"rlnn: stopped; the same command continues {results.path}", file=sys.stderr)
            raise
        write_report(flags.output, comparisons)
    print(*map(as_text, comparisons), f"The report is {flags.output / PAGE}", sep="\n\n")
    if flags.wandb:
        _log_to_wandb(flags.output, comparisons)
    return int(any(comparison.faults for comparison in comparisons))


def _suites(flags: argparse.Namespace) -> list["Suite"]:
    from rlnn.evaluation.suites import folder_suite, task_suite
    from rlnn.evaluation.tasks import TASKS

    if flags.task:
        names = (name for word in flags.task for name in (TASKS if word == "all" else [word]))
        return [task_suite(name, flags.count) for name in dict.fromkeys(names)]
    if flags.output.resolve() == flags.folder.resolve():
        raise InputError("--output must not be the folder of graphs: results would pass for graphs")
    source, own = (flags.folder, flags.problem, flags.maximize), given(flags, *OWN_FLAGS)
    return [folder_suite(*source, flags.count, flags.best_known, own=own)]


def _log_to_wandb(folder: Path, comparisons: Sequence["Comparison"]) -> None:
    from rlnn.evaluation.report import log_report
    from rlnn.training.setup.run_folder import RunFolder
    from rlnn.training.setup.tracking import tracking

    config = {
        comparison.suite.name: {name: runs[0].settings for name, runs in comparison.records.items()}
        for comparison in comparisons
    }
    with tracking(RunFolder(folder.resolve(), secrets.token_hex(4)), config) as logger:
        log_report(logger.experiment, folder, comparisons)


def _parser() -> argparse.ArgumentParser:
    parser = suite_parser("evaluate", "Compare methods on the same graphs.", "DIR")
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="DIR", help="a run in it is continued")
    add("--count", type=int, metavar="N", help="the first N graphs (default: all test graphs)")
    add("--best_known", type=Path, metavar="CSV", help="with the columns file and best_known")
    add("--wandb", action="store_true", help="also send the report to Weights & Biases")

    add = parser.add_argument_group("rows of the table").add_argument
    for flag, summary in {
        "--methods": "greedy, rlsa, rlsa-10x, langevin, normalized, rlnn, auto (default: all), "
        "or a sampler's module.Class",
        "--checkpoint": "a row for each of these networks (default: the task's own)",
        "--network": "the import paths of those networks that are your own",
        "--config": "a row for each of these files of RLSA's settings, as tune writes them",
    }.items():
        add(flag, nargs="+", action="extend", default=[], metavar="NAME", help=summary)
    add(
        "--time_limit",
        type=float,
        metavar="S",
        help="for auto and specialised samplers (default: 1)",
    )
    add("--device", metavar="NAME", help="a torch device for RLSA and RLNN")
    return parser
