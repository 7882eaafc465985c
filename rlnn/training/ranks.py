"""Chooses the ranks and their devices, shares work among them and collects their results."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import SLURMEnvironment, TorchElasticEnvironment
from torch import cuda, distributed

from rlnn.base.errors import InputError

Item = TypeVar("Item")


def hardware(given: Mapping[str, Any], cpu_only: bool = False) -> dict[str, Any]:
    """The Trainer's `accelerator`, `devices` and `num_nodes`, with the defaults resolved."""
    chosen = {key: given[key] for key in ("accelerator", "devices", "num_nodes")}
    if given["accelerator"] in (None, "auto"):  # Apple's GPUs have neither sparse products nor DDP
        chosen["accelerator"] = "cuda" if cuda.is_available() and not cpu_only else "cpu"
    for key, count in _launched().items():
        if str(given[key]) in ("1", "auto"):
            chosen[key] = count
        elif str(given[key]).isdigit() and int(given[key]) != count:
            raise InputError(f"trainer.{key} is {given[key]}, but the launcher started {count}")
    return chosen


def _launched() -> dict[str, int]:
    """The processes on each node and the nodes, if torchrun or srun started the ranks."""
    ranks = int(os.environ.get("SLURM_STEP_NUM_TASKS", 1))
    if TorchElasticEnvironment.detect():
        ranks, per_node = int(os.environ["WORLD_SIZE"]), int(os.environ["LOCAL_WORLD_SIZE"])
    elif ranks > 1 and SLURMEnvironment.detect():
        per_node = ranks // int(os.environ["SLURM_STEP_NUM_NODES"])
    else:
        return {}
    return {"devices": per_node, "num_nodes": ranks // per_node}


@dataclass
class Batches:
    """Makes batches on demand. It has a length, so Lightning does not fetch any early."""

    count: int
    make: Callable[[], Iterator[Any]]

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Any]:
        return self.make()


def share(trainer: Trainer, items: Sequence[Item], load: Callable[[Item], Any]) -> Batches:
    """This rank's items, padded with None. Lightning's sampler would pad by repeating items."""
    rank, ranks = trainer.global_rank, trainer.world_size
    count = math.ceil(len(items) / ranks)

    def serve() -> Iterator[Any]:
        for place in range(rank, count * ranks, ranks):
            yield load(items[place]) if place < len(items) else None

    return Batches(count, serve)


def collect(own: list[Item]) -> list[Item]:
    """Join the lists of all ranks. They are sent as objects, since some devices lack float64."""
    if not (distributed.is_available() and distributed.is_initialized()):
        return list(own)
    lists: list[Any] = [None] * distributed.get_world_size()
    distributed.all_gather_object(lists, own)
    return [item for items in lists for item in items]
