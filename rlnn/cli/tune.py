"""`rlnn tune`. The work is imported late, so that --help answers at once."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rlnn.base.errors import InputError, require_count
from rlnn.cli.problem_flags import OWN_FLAGS, named_values
from rlnn.cli.suite_flags import check_suite_flags, given, let_waiting_threads_sleep, suite_parser

if TYPE_CHECKING:
    from rlnn.evaluation.suites import Suite

#: The graphs to tune on and to report on: a task's splits, or a folder's subfolders.
SPLITS = ("validation", "test")
RANGE_FLAGS = {"temperature_range": "0.001 10", "flips_range": "2 100"}


def main(arguments: Sequence[str]) -> int:
    flags = _parser().parse_args(arguments[1:])
    check_suite_flags(flags)
    let_waiting_threads_sleep()
    require_count("trials", flags.trials)

    from rlnn.base.threads import available_threads
    from rlnn.evaluation.contenders import METHODS, Lineup
    from rlnn.evaluation.metrics import mean
    from rlnn.evaluation.tuning import Search, objectives, tune
    from rlnn.problems.black_box import BlackBox
    from rlnn.solving.rlsa_config import require_replaceable, write_rlsa_config

    if flags.method in METHODS and flags.method != "rlsa":
        raise InputError(f"tune takes rlsa, a baseline or your own sampler, not {flags.method}")
    threads = flags.threads or available_threads()
    tuning, held_out = _suites(flags)
    if issubclass(tuning.problem, BlackBox):
        raise InputError(
            "for a black box, compare settings with evaluate --methods 'annealing(heat=0.3)'"
        )
    method = (flags.method, flags.method_args) if flags.method_args else flags.method
    budget = given(flags, "chains", "steps", "evaluations")
    [contender] = Lineup([method], budget=budget).contenders(tuning)
    start = {k: value for k, value in contender.keywords.items() if k not in ("threads", "device")}
    search = Search.around(start, _ranges(flags), flags.seed)
    config = flags.output
    if config.suffix.lower() not in (".yaml", ".yml"):
        config /= f"{contender.name.partition('(')[0]}.yaml"
    require_replaceable(config)
    for load in held_out.graphs.values():
        load()  # so that a bad file is refused before the search, not after it
    study = config.with_suffix(".study.log")
    try:
        drawn = tune(study, tuning, search, flags.trials, threads)
    except KeyboardInterrupt:
        print(f"rlnn: stopped; the same command continues {study}", file=sys.stderr)
        raise
    write_rlsa_config(config, best := search.settings(drawn))
    if not drawn:
        print(f"No trial beat the starting settings on {len(tuning.graphs)} graphs; kept them.")
    else:
        chosen = ", ".join(f"{name} {value:.4g}" for name, value in drawn.items())
        print(f"Best on {len(tuning.graphs)} graphs: {chosen}")
        before, after = (objectives(held_out, one, flags.seed, threads) for one in (start, best))
        gain, error = mean(held_out.sign * (after - before))
        print(
            f"Mean objective on {len(before)} held-out graphs: {before.mean():.6g} before, "
            f"{after.mean():.6g} after; gain {gain:+.4g}{f' ± {error:.2g}' * (len(before) > 1)}"
        )
    commands = "solve, evaluate and fit" if "steps" in best and "method" not in best else None
    print(f"Wrote {config}, for --config of {commands or 'solve and evaluate'}")
    return 0


def _ranges(flags: argparse.Namespace) -> dict[str, list[float]]:
    ranges = {key.removesuffix("_range"): ends for key, ends in given(flags, *RANGE_FLAGS).items()}
    try:
        return ranges | {name: [float(low), float(high)] for name, low, high in flags.range}
    except ValueError as error:
        raise InputError(f"--range takes a name and two numbers: {error}") from None


def _suites(flags: argparse.Namespace) -> Sequence["Suite"]:
    """The graphs to tune on, and those to report on."""
    from rlnn.evaluation.suites import folder_suite, task_suite
    from rlnn.evaluation.tuning import hold_out

    if flags.task:
        return [task_suite(flags.task, flags.count, split) for split in SPLITS]
    source, own = (flags.folder, flags.problem, flags.maximize), given(flags, *OWN_FLAGS)
    if all((flags.folder / split).is_dir() for split in SPLITS):
        return [folder_suite(*source, flags.count, split=split, own=own) for split in SPLITS]
    return hold_out(folder_suite(*source, own=own), flags.count)


def _parser() -> argparse.ArgumentParser:
    parser = suite_parser("tune", "Search at random for a sampler's best settings.", "PATH")
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="PATH", help="a .yaml file, or a folder")
    add("--count", type=int, default=20, metavar="N", help="graphs to tune on (default: 20)")
    add("--trials", type=int, default=50, metavar="N", help="the total of trials (default: 50)")
    add("--method", default="rlsa", metavar="NAME", help="rlsa, a baseline, or a module.Class")
    add("--method_args", type=named_values, metavar="A=1,B=2", help="arguments that stay fixed")
    summary = "an argument to search (default: each numeric one, within a factor of 5)"
    ends = "LOW", "HIGH"
    add("--range", nargs=3, action="append", default=[], metavar=("NAME", *ends), help=summary)
    for name, usual in RANGE_FLAGS.items():
        add(f"--{name}", type=float, nargs=2, metavar=ends, help=f"for RLSA (default: {usual})")
    return parser
