"""`rlnn tune`. The work is imported late, so that --help answers at once."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rlnn.base.errors import require_count
from rlnn.cli.problem_flags import OWN_FLAGS
from rlnn.cli.suite_flags import check_suite_flags, given, suite_parser

if TYPE_CHECKING:
    from rlnn.evaluation.suites import Suite

#: Where a folder has both of these subfolders, they are what a task's splits are.
SPLITS = ("validation", "test")


def main(arguments: Sequence[str]) -> int:
    flags = _parser().parse_args(arguments[1:])
    check_suite_flags(flags)
    require_count("trials", flags.trials)
    config = flags.output
    if config.suffix.lower() not in (".yaml", ".yml"):
        config /= "rlsa.yaml"

    from rlnn.base.threads import available_threads
    from rlnn.evaluation.metrics import mean
    from rlnn.evaluation.tuning import Search, objectives, tune
    from rlnn.solving.rlsa_config import require_replaceable, write_rlsa_config

    require_replaceable(config)
    search = Search(flags.temperature_range, flags.flips_range, flags.seed)
    threads = flags.threads or available_threads()
    tuning, held_out = _suites(flags)
    for load in held_out.graphs.values():
        load()  # so that a bad file is refused before the search, not after it
    start = {**tuning.rlsa, **given(flags, "chains", "steps")}
    study = config.with_suffix(".study.log")
    try:
        best = tune(study, replace(tuning, rlsa=start), search, flags.trials, threads)
    except KeyboardInterrupt:
        print(f"rlnn: stopped; the same command continues {study}", file=sys.stderr)
        raise
    write_rlsa_config(config, best)
    if best == start:
        print(f"No trial beat the starting settings on {len(tuning.graphs)} graphs; kept them.")
    else:
        chosen = f"temperature {best['temperature']:.4g}, flips {best['flips']}"
        print(f"Best on {len(tuning.graphs)} graphs: {chosen}")
        before, after = (objectives(held_out, one, flags.seed, threads) for one in (start, best))
        gain, error = mean(held_out.sign * (after - before))
        print(
            f"Mean objective on {len(before)} held-out graphs: {before.mean():.6g} before, "
            f"{after.mean():.6g} after; gain {gain:+.4g}{f' ± {error:.2g}' * (len(before) > 1)}"
        )
    print(f"Wrote {config}, for --config of solve, evaluate and fit")
    return 0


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
    parser = suite_parser("tune", "Search at random for RLSA's temperature and flips.", "PATH")
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="PATH", help="a .yaml file, or a folder")
    add("--count", type=int, default=20, metavar="N", help="graphs to tune on (default: 20)")
    add("--trials", type=int, default=50, metavar="N", help="with earlier ones (default: 50)")
    for name, kind, ends in ("temperature", float, [0.001, 10.0]), ("flips", int, [2, 100]):
        summary = f"default: {ends[0]:g} {ends[1]:g}"
        add(
            f"--{name}_range",
            type=kind,
            nargs=2,
            default=ends,
            metavar=("LOW", "HIGH"),
            help=summary,
        )
    return parser
