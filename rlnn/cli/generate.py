"""`generate`: write the paper's random graphs as DIMACS files, which `solve` and `fit` read."""

from collections.abc import Sequence
from pathlib import Path

from rlnn.base.errors import require_choice, require_count
from rlnn.base.storage import atomic_path
from rlnn.cli.parser import Parser


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        "generate",
        description="Write random graphs to FOLDER/train, FOLDER/validation and FOLDER/test.",
    )
    parser.add_argument("source", help="a task such as mis-rb-small, or a family such as rb-small")
    parser.add_argument("--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--split", help="write only one split: train, validation or test")
    parser.add_argument("--count", type=int, help="graphs in each split (default: the paper's)")
    parser.add_argument("--seed", type=int, default=0, help="fit uses the default, 0")
    options = parser.parse_args(arguments[1:])

    from rlnn.base.progress import progress
    from rlnn.evaluation.tasks import TASKS, load_task
    from rlnn.formats import dimacs
    from rlnn.graphs.generators import SPLITS, generate

    tasks = {name: name for name in TASKS} | {name.split("-", 1)[1]: name for name in TASKS[::-1]}
    require_choice("task or family", options.source, tasks)
    task = load_task(tasks[options.source])
    counts = dict(task.sizes)
    if options.count is not None:
        require_count("count", options.count)
        counts = dict.fromkeys(SPLITS, options.count)
    if options.split is not None:
        require_choice("split", options.split, SPLITS)
        counts = {options.split: counts[options.split]}

    wanted = [(split, index) for split, count in counts.items() for index in range(count)]
    for split, index in progress(wanted, unit="graph", leave=False, delay=1):
        graph = generate(task.family, split, index, options.seed)
        name = f"{task.family}-seed{options.seed}-{split}-{index:05}.dimacs"
        with atomic_path(options.output / split / name) as draft:
            draft.write_text(dimacs.as_text(graph), encoding="ascii")
    print(f"wrote {len(wanted)} of {task.family}'s graphs to {options.output}")
    return 0
