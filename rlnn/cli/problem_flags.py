"""The flags that say how a problem is posed, which `solve`, `evaluate` and `tune` share."""

import argparse
import re
from collections.abc import Callable
from typing import Any

PROBLEM_NAMES = (
    "mis, clique, maxcut, vertex-cover, qubo, coloring, partition, qap, maxsat, set-cover, "
    "dominating-set, program, tsp, critical-nodes, influence, depots, or module.Class"
)


def named_values(text: str) -> dict[str, Any]:
    """Parse `a=1,b=x`, or a dict in JSON or YAML."""
    from omegaconf import OmegaConf

    try:
        if text.lstrip().startswith("{"):
            return dict(OmegaConf.to_container(OmegaConf.create(text)))  # type: ignore[arg-type]
        pairs = re.split(r",\s*(?=\w+=)", text)
        if all(re.match(r"\w+=", pair) for pair in pairs):
            return dict(OmegaConf.to_container(OmegaConf.from_dotlist(pairs)))  # type: ignore[arg-type]
    except Exception:  # YAML and OmegaConf each have errors of their own
        pass
    raise argparse.ArgumentTypeError(f"give pairs such as a=1,b=2, or a JSON object; not {text!r}")


#: The problems' own keywords: (type, metavar, help).
OWN_FLAGS: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "colors": (int, "K", "for coloring: the fewest conflicts in K colours, not the fewest colours"),
    "parts": (int, "K", "for partition (default: 2)"),
    "imbalance": (float, "X", "for partition: 0.03 lets a part be 3%% too large (default: 0)"),
    "problem_args": (named_values, "A=1,B=2", "arguments for the constructor of your own problem"),
}


def add_problem_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_direction_flags(parser)
    for name, (kind, metavar, summary) in OWN_FLAGS.items():
        add(f"--{name}", type=kind, metavar=metavar, help=summary)


def add_direction_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    summary = "for qubo, which minimises by default, or to override a program's own direction"
    add("--maximize", action="store_const", const=True, help=summary)
    add("--minimize", action="store_const", const=False, dest="maximize", help="the opposite")
