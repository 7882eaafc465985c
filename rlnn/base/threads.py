"""Plain threads, on which kernels that release the GIL run side by side."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """Do `work` on each item in a thread of its own, the first in the calling thread."""
    with ThreadPoolExecutor(len(items)) as pool:
        others = pool.map(work, items[1:])
        return [work(items[0]), *others]
