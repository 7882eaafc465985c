"""Sharing work among ranks so that each item is done once, and collecting what they found."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from lightning.pytorch import Trainer
from torch import distributed

Item = TypeVar("Item")


@dataclass
class Batches:
    """Made as they are asked for. Since their number is known, Lightning fetches none ahead."""

    count: int
    make: Callable[[], Iterator[Any]]

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Any]:
        return self.make()


def share(trainer: Trainer, items: Sequence[Item], load: Callable[[Item], Any]) -> Batches:
    """This rank's items. None stands for a missing one, where Lightning would repeat another."""
    rank, ranks = trainer.global_rank, trainer.world_size
    count = math.ceil(len(items) / ranks)

    def serve() -> Iterator[Any]:
        for place in range(rank, count * ranks, ranks):
            yield load(items[place]) if place < len(items) else None

    return Batches(count, serve)


def collect(own: list[Item]) -> list[Item]:
    """Every rank's list, joined. As objects, so that no device need have float64."""
    if not (distributed.is_available() and distributed.is_initialized()):
        return list(own)
    lists: list[Any] = [None] * distributed.get_world_size()
    distributed.all_gather_object(lists, own)
    return [item for items in lists for item in items]
