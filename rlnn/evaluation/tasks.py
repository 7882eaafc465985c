"""The paper's eight tasks, as their configs describe them. Imports no torch."""

from dataclasses import dataclass
from typing import Any

from rlnn.base.config_files import read_config
from rlnn.base.errors import require_choice
from rlnn.formats.folders import load_split
from rlnn.graphs.datasets import LazyGraphs
from rlnn.graphs.generators import SPLITS

TASKS = (
    "mis-rb-small",
    "mis-rb-large",
    "mis-er-small",
    "mis-er-large",
    "clique-rb-small",
    "clique-rb-large",
    "maxcut-ba-small",
    "maxcut-ba-large",
)


@dataclass(frozen=True)
class Task:
    """`rlsa` and `rlnn` hold the paper's settings as keywords of `rlnn.solve`, penalty included."""

    name: str
    problem: str
    family: str
    sizes: dict[str, int]
    rlsa: dict[str, Any]
    rlnn: dict[str, Any]

    def graphs(self, split: str, count: int | None = None, seed: int = 0) -> LazyGraphs:
        """The first `count` graphs of a split; by default, as many as the paper uses."""
        require_choice("split", split, SPLITS)
        return load_split(self.family, split, self.sizes[split] if count is None else count, seed)


def load_task(name: str) -> Task:
    require_choice("task", name, TASKS)
    config = read_config("defaults", name)
    model, data = config["model"], config["data"]
    return Task(
        name=name,
        problem=model["problem"],
        family=data["source"],
        sizes={split: data[f"{split}_graphs"] for split in SPLITS},
        rlsa=config["rlsa"] | {"penalty": model["penalty"]},
        rlnn={key: model[key] for key in ("chains", "steps", "penalty")},
    )
