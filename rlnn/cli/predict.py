"""`predict`: solve many files with a checkpoint, shared among devices."""

import json
from collections.abc import Sequence
from typing import Any

from rlnn.base.errors import InputError
from rlnn.cli import print_error
from rlnn.cli.parser import Parser
from rlnn.cli.problem_flags import add_direction_flags

KEYWORDS = ("network", "chains", "steps", "time_limit", "seed", "threads", "maximize")


def main(arguments: Sequence[str]) -> int:
    parser = _parser()
    flags = parser.parse_intermixed_args(arguments[1:])
    if not (files := flags.files + flags.source):
        parser.error("give files or a folder to solve")

    from rlnn.solving.predicting import predict  # imports torch

    given = {key: value for key in KEYWORDS if (value := getattr(flags, key)) is not None}
    layout = {key: getattr(flags, key) for key in ("accelerator", "devices", "num_nodes")}
    faults = predict(files, flags.checkpoint, flags.problem, flags.output, layout, _show, **given)
    return int(bool(faults))


def _show(record: dict[str, Any] | InputError) -> None:
    if isinstance(record, InputError):
        print_error(record)
    else:
        print(json.dumps(record), flush=True)


def _parser() -> Parser:
    parser = Parser(
        "predict",
        usage="rlnn predict FILE... --checkpoint NAME [options]",
        description="Solve each file with a trained network, and print a line of JSON for it.",
    )
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="a file or a folder")
    add("--data.source", dest="source", action="append", default=[], help="the same as FILE")
    add("--checkpoint", "--ckpt_path", required=True, metavar="NAME", help="a file or shipped name")
    add("--network", metavar="CLASS", help="the import path of its network, if that is your own")
    add("--problem", "--model.problem", metavar="NAME", help="default: the checkpoint's")
    add_direction_flags(parser)
    add("--output", metavar="FILE", help="one .json file for all, or a path with {name} in it")
    add("--chains", "--model.chains", type=int, metavar="K", help="default: the checkpoint's")
    add("--steps", "--model.steps", type=int, metavar="T", help="default: the checkpoint's")
    add("--time_limit", type=float, metavar="S", help="seconds for each file, in place of steps")
    add("--seed", "--seed_everything", type=int, metavar="N", help="makes the results repeatable")
    add("--threads", type=int, metavar="N", help="for each rank (default: its share of the cores)")
    devices = "N GPUs, or N CPU processes where there is none"
    add("--devices", "--trainer.devices", default="1", metavar="N", help=devices)
    add("--accelerator", "--trainer.accelerator", metavar="NAME", help="cpu or cuda")
    add(
        "--num_nodes",
        "--trainer.num_nodes",
        type=int,
        default=1,
        metavar="N",
        help="how many machines",
    )
    return parser
