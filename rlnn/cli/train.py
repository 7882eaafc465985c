"""`fit`, `validate` and `test`. Flags that this parser does not know are passed to LightningCLI."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from rlnn.cli.parser import Parser

KEYS = """\
Any config key is a flag too, and flags win over configs:
  --trainer.devices N             N GPUs, or N CPU processes where there is none
  --trainer.default_root_dir DIR  where the run's folder goes (default: runs)
  --trainer.max_epochs N
  --data.source FAMILY_OR_FOLDER
  --model.problem NAME
  --model.network NAME_OR_CLASS   gcn, guided, or the import path of your own
  --seed_everything N
"""
#: Flags of `solve` that have Lightning's names here.
OTHER_NAMES = {"--seed": "--seed_everything", "--checkpoint": "--ckpt_path"}
#: An idle OpenMP thread spins for milliseconds by default, which slows the others on a busy CPU.
SPINS_BEFORE_SLEEP = "1000"


def main(arguments: Sequence[str]) -> int:
    command = arguments[0]
    parser = Parser(command, epilog=KEYS, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "-c",
        "--config",
        action="append",
        default=[],
        help="a YAML file, or a shipped config such as quickstart; repeat it to overlay",
    )
    start = parser.add_mutually_exclusive_group().add_argument
    start("--ckpt_path", type=Path, help="the .ckpt to continue from, or to score")
    start("--init_from", metavar="NAME", help="a file or a shipped network to start a new run from")
    # Declared here so that it takes no value: jsonargparse's `=skip_default` crashes on callbacks.
    parser.add_argument("--print_config", action="store_true", help="print the config, and stop")
    parser.add_argument("--help_all", action="store_true", help="describe every key, and stop")
    options, flags = parser.parse_known_args(arguments[1:])
    for flag in flags:
        if name := OTHER_NAMES.get(flag.partition("=")[0]):
            parser.error(f"{command} takes {name}, not {flag}")

    if "OMP_WAIT_POLICY" not in os.environ:  # read once, when torch is loaded
        os.environ.setdefault("GOMP_SPINCOUNT", SPINS_BEFORE_SLEEP)
    from rlnn.training.setup.launch import launch  # imports torch, which --help should not wait for

    flags += ["--print_config"] * options.print_config + ["--help"] * options.help_all
    return launch(command, options.config, flags, options.ckpt_path, options.init_from)
