"""The paper's eight tasks and those on tours, as their configs describe them. Imports no torch."""

from dataclasses import dataclass
from typing import Any

from rlnn.base.config_files import read_config
from rlnn.base.errors import require_choice
from rlnn.graphs.datasets import LazyGraphs
from rlnn.graphs.generators import SPLITS
from rlnn.problems import find_problem
from rlnn.training.sources import load_graphs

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
#: These are not in the paper. They share the shipped network `tsp`.
TOUR_TASKS = ("tsp-uniform-100", "tsp-uniform-500", "tsp-clustered-200")


@dataclass(frozen=True)
class Task:
    """`rlsa` and `rlnn` hold the task's settings as keywords of `rlnn.solve`, penalty included."""

    name: str
    problem: str
    family: str
    sizes: dict[str, int]
    rlsa: dict[str, Any]
    rlnn: dict[str, Any]

    @property
    def checkpoint(self) -> str:
        """The name of its shipped network."""
        return self.problem if self.name in TOUR_TASKS else self.name

    def graphs(self, split: str, count: int | None = None, seed: int = 0) -> LazyGraphs:
        """The first `count` graphs of a split; by default, as many as the task uses."""
        require_choice("split", split, SPLITS)
        count = self.sizes[split] if count is None else count
        return load_graphs(self.family, split, count, seed, find_problem(self.problem))


def load_task(name: str) -> Task:
    require_choice("task", name, TASKS + TOUR_TASKS)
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
