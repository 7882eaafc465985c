"""`generate`: write the paper's random graphs as DIMACS files, which `solve` and `fit` read."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rlnn.errors import require_choice, require_count
from rlnn.storage import atomic_path

if TYPE_CHECKING:
    from rlnn.graphs.graph import Graph


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="rlnn generate",
        description="Write random graphs to FOLDER/train, FOLDER/validation and FOLDER/test.",
    )
    parser.add_argument("source", help="a task such as mis-rb-small, or a family such as rb-small")
    parser.add_argument("--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--split", help="only this one of train, validation and test")
    parser.add_argument("--count", type=int, help="graphs in each split (default: the paper's)")
    parser.add_argument("--seed", type=int, default=0, help="default: 0, the graphs that fit uses")
    options = parser.parse_args(arguments[1:])

    from tqdm import tqdm

    from rlnn.graphs.generators import FAMILIES, SPLITS, generate
    from rlnn.tasks import TASKS, load_task

    require_choice("task or family", options.source, [*TASKS, *FAMILIES])
    task = load_task(next(name for name in TASKS if name.endswith(options.source)))
    counts = dict(task.sizes)
    if options.count is not None:
        require_count("count", options.count)
        counts = dict.fromkeys(SPLITS, options.count)
    if options.split is not None:
        require_choice("split", options.split, SPLITS)
        counts = {options.split: counts[options.split]}

    wanted = [(split, index) for split, count in counts.items() for index in range(count)]
    for split, index in tqdm(wanted, unit="graph", disable=None):
        graph = generate(task.family, split, index, options.seed)
        name = f"{task.family}-seed{options.seed}-{split}-{index:05}.dimacs"
        with atomic_path(options.output / split / name) as draft:
            draft.write_text(_as_dimacs(graph), encoding="ascii")
    print(f"wrote {len(wanted)} of {task.family}'s graphs to {options.output}")
    return 0


def _as_dimacs(graph: "Graph") -> str:
    sources, targets = graph.arcs()
    once = sources < targets
    pairs = zip((sources[once] + 1).tolist(), (targets[once] + 1).tolist(), strict=True)
    return "".join([f"p edge {graph.nodes} {graph.edges}\n", *(f"e {u} {v}\n" for u, v in pairs)])
