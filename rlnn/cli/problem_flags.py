"""The flags that say how a problem is posed, which `solve`, `evaluate` and `tune` share."""

import argparse

PROBLEM_NAMES = (
    "mis, clique, maxcut, vertex-cover, qubo, coloring, partition, qap, maxsat, set-cover, "
    "dominating-set, program, or module.Class"
)
#: The problems' own keywords: (type, metavar, help).
OWN_FLAGS: dict[str, tuple[type, str, str]] = {
    "colors": (int, "K", "for coloring: the fewest conflicts in K colours, not the fewest colours"),
    "parts": (int, "K", "for partition (default: 2)"),
    "imbalance": (float, "X", "for partition: 0.03 lets a part be 3%% too large (default: 0)"),
}


def add_problem_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--maximize", action="store_const", const=True, help="for qubo, which minimises by default")
    for name, (kind, metavar, summary) in OWN_FLAGS.items():
        add(f"--{name}", type=kind, metavar=metavar, help=summary)
