"""The flags that `evaluate` and `tune` share: which graphs, and the budget on them."""

import argparse
import os
from pathlib import Path
from typing import Any

from rlnn.base.errors import InputError, require_count
from rlnn.cli.parser import Parser
from rlnn.cli.problem_flags import OWN_FLAGS, add_problem_flags


def suite_parser(command: str, description: str, output: str) -> Parser:
    parser = Parser(
        command,
        usage=f"%(prog)s (--task NAME | --folder DIR --problem NAME) --output {output} [options]",
        description=description,
    )
    source = parser.add_mutually_exclusive_group(required=True).add_argument
    if command == "evaluate":
        source(
            "--task",
            nargs="+",
            metavar="NAME",
            help="tasks such as mis-rb-small or tsp-uniform-100, or all of the paper's",
        )
    else:
        source("--task", metavar="NAME", help="a task such as mis-rb-small")
    source("--folder", type=Path, metavar="DIR", help="a folder of your own graphs")
    add = parser.add_argument
    add("--problem", metavar="NAME", help="the problem to solve on the folder, as for solve")
    add_problem_flags(parser)
    add("--chains", type=int, metavar="K", help="the samplers' chains (default: 200 with --steps)")
    add("--steps", type=int, metavar="T", help="the samplers' steps (default: the task's, or 500)")
    add("--evaluations", type=int, metavar="N", help="a budget of scored states, not steps")
    add("--seed", type=int, default=0, metavar="N", help="the samplers' seed (default: 0)")
    add("--threads", type=int, metavar="N", help="default: all cores")
    return parser


def check_suite_flags(flags: argparse.Namespace) -> None:
    if flags.folder and not flags.problem:
        raise InputError("--folder needs a --problem")
    for name in "problem", "maximize", "best_known", *OWN_FLAGS:
        if flags.task and getattr(flags, name, None) is not None:
            raise InputError(f"--{name} goes with --folder, not with --task")
    for name in "count", "chains", "steps", "evaluations", "threads":
        if getattr(flags, name) is not None:
            require_count(name, getattr(flags, name))
    require_count("seed", flags.seed, least=0)
    if flags.steps and flags.evaluations:
        raise InputError("give one budget: --steps or --evaluations")


def let_waiting_threads_sleep() -> None:
    """Call this before torch is imported.

    By default its threads spin while they wait for one another. On a busy machine that makes a
    sampler some twenty times slower than on one thread.
    """
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")


def given(flags: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(flags, name) for name in names if getattr(flags, name) is not None}
