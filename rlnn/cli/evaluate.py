"""`rlnn evaluate`. The work is imported late, so that --help answers at once."""

import argparse
import re
import secrets
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rlnn.base.errors import InputError, require_above, require_choice, require_count
from rlnn.cli import print_error
from rlnn.cli.problem_flags import OWN_FLAGS, named_values
from rlnn.cli.suite_flags import check_suite_flags, given, let_waiting_threads_sleep, suite_parser

if TYPE_CHECKING:
    from rlnn.evaluation.comparison import Comparison
    from rlnn.evaluation.contenders import Lineup
    from rlnn.evaluation.suites import Suite


def main(arguments: Sequence[str]) -> int:
    flags = _parser().parse_args(arguments[1:])
    check_suite_flags(flags)
    let_waiting_threads_sleep()
    if flags.time_limit is not None:
        require_above("time_limit", flags.time_limit)
    if flags.seeds and flags.seed:
        raise InputError("give --seed or --seeds, not both")
    seeds = list(dict.fromkeys(flags.seeds or [flags.seed]))
    require_count("each seed", min(seeds), least=0)

    from rlnn.evaluation.comparison import Comparison, compare, drop_stale
    from rlnn.evaluation.records import open_results
    from rlnn.evaluation.report import PAGE, RESULTS, write_report
    from rlnn.evaluation.table import as_text

    if flags.wandb:  # if a package is missing, say so before the run
        import_module("rlnn.training.setup.tracking")
    lineup, comparisons = _lineup(flags), []
    for suite in _suites(flags):
        contenders = lineup.contenders(suite)
        names = [one.name for one in contenders]
        reference = flags.reference or ("rlsa" if "rlsa" in names else names[0])
        require_choice("reference", reference, names)
        comparisons.append(Comparison(suite, contenders, seeds, reference))
    with open_results(flags.output / RESULTS) as results:
        drop_stale(results, comparisons, flags.rerun)
        try:
            for comparison in comparisons:
                compare(results, comparison, on_fault=print_error)
        except KeyboardInterrupt:
            print(f"rlnn: stopped; the same command continues {results.path}", file=sys.stderr)
            raise
        write_report(flags.output, comparisons)
    print(*map(as_text, comparisons), f"The report is {flags.output / PAGE}", sep="\n\n")
    if flags.wandb:
        _log_to_wandb(flags.output, comparisons)
    return int(any(comparison.faults for comparison in comparisons))


def _lineup(flags: argparse.Namespace) -> "Lineup":
    from rlnn.evaluation.contenders import METHODS, Lineup

    methods = [method for word in flags.methods for method in word]
    budget = given(flags, "chains", "steps", "evaluations")
    # The paper's methods keep the paper's settings, unless they are asked not to.
    equal = flags.equal or "evaluations" in budget or any(one not in METHODS for one in methods)
    if equal and not (flags.steps or flags.evaluations):
        if flags.equal and flags.time_limit is None:
            raise InputError("--equal needs a budget: --steps, --evaluations or --time_limit")
        budget |= given(flags, "time_limit")
    others = given(flags, "time_limit", "threads", "device")
    return Lineup(methods, flags.checkpoint, flags.network, flags.config, budget, equal, **others)


def _methods(word: str) -> list[str | tuple[str, dict[str, Any]]]:
    """Parse `rlsa,isco(temperature=2)`: names, of which a sampler's may have arguments."""
    one = r"([^,()]+)(?:\((.*?)\))?(?:,|$)"
    if not re.fullmatch(f"(?:{one})+", word):
        raise argparse.ArgumentTypeError(f"give names such as rlsa or 'isco(a=1)', not {word!r}")
    found = re.findall(one, word)
    return [(name, named_values(text)) if text else name for name, text in found]


def _suites(flags: argparse.Namespace) -> list["Suite"]:
    from rlnn.evaluation.suites import folder_suite, task_suite
    from rlnn.evaluation.tasks import TASKS

    if flags.task:
        names = (name for word in flags.task for name in (TASKS if word == "all" else [word]))
        return [task_suite(name, flags.count) for name in dict.fromkeys(names)]
    if flags.output.resolve() == flags.folder.resolve():
        raise InputError(
            "--output must not be the folder of graphs: results would be read as graphs"
        )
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
    add(
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="the report's folder; resumes a run",
    )
    add("--count", type=int, metavar="N", help="the first N graphs (default: all test graphs)")
    add("--best_known", type=Path, metavar="CSV", help="a table of file and best_known")
    add("--seeds", type=int, nargs="+", metavar="N", help="run each method once with each seed")
    add("--equal", action="store_true", help="give every method the same budget")
    add("--rerun", action="store_true", help="replace the stored rows of methods that have changed")
    add("--wandb", action="store_true", help="also send the report to Weights & Biases")

    add = parser.add_argument_group("rows of the table").add_argument
    summary = (
        "greedy, rlsa, rlsa-10x, langevin, normalized, rlnn, auto (the default), isco, gwg, dmala, "
        "pqqa, annealing, or a sampler's module.Class; with arguments, 'isco(temperature=2)'. "
        "A black box has online, annealing, lazy-greedy and degree"
    )
    add("--methods", type=_methods, nargs="+", action="extend", default=[], help=summary)
    add("--reference", metavar="NAME", help="the method to compare with (default: rlsa)")
    for flag, summary in {
        "--checkpoint": "a row for each of these networks (default: the task's own)",
        "--network": "the import paths of those networks that are your own",
        "--config": "a row for each of these files of a sampler's settings, as tune writes them",
    }.items():
        add(flag, nargs="+", action="extend", default=[], metavar="NAME", help=summary)
    add(
        "--time_limit",
        type=float,
        metavar="S",
        help="seconds for the automatic mode (default: 1); with --equal, for every method",
    )
    add("--device", metavar="NAME", help="a torch device for samplers and networks")
    return parser
