"""How a search divides its time into rounds, and how it cools within one."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run


def growing_rounds(run: Run, shortest: float, growth: float) -> Iterator[float]:
    """Lengths that grow geometrically and fill the run. The short rounds give an early answer."""
    later = int(math.log(max(run.remaining() / shortest, 1), growth))
    for rounds_left in range(max(later, 1), 0, -1):
        if left := run.remaining():
            yield left * (growth - 1) / (growth**rounds_left - 1)


def doubling_rounds(
    best: Best, shortest: float, longest: float = math.inf
) -> Iterator[tuple[int, float]]:
    """The number and length of each round. Lengths double every two rounds, up to `longest`."""
    number = 0
    while (left := best.remaining()) or not number:
        seconds = min(shortest * 2 ** min(number / 2, 60), max(longest, shortest))
        yield number, left if left < 2 * seconds else seconds
        number += 1
        if left < 2 * seconds and best.remaining() < shortest / 2:
            return


def one_round(
    best: Best, seconds: float, cost: float, current: Callable[[], np.ndarray]
) -> Iterator[np.ndarray]:
    """Yield `Run.stretches` for one round, report progress, and offer `current()` at the end."""
    for progress in best.run.stretches(None, min(seconds, best.remaining()), cost):
        yield progress
        best.report(current)
    best.offer(current())


def less_offers(best: Best, seconds: float, offers: int) -> float:
    """The seconds of a round that remain if each thread makes `offers` offers at its end."""
    return max(seconds - offers * best.run.threads * best.offer_seconds, seconds / 2)


def cooling(hottest: float, coldest: float, progress: np.ndarray) -> np.ndarray:
    return hottest * (coldest / hottest) ** progress


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(cooling(low, high, rng.random(1))[0])


def acceptance(rises: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`count` temperatures that span `rises`, and at each the chance that each rise is accepted."""
    temperatures = np.geomspace(rises.min() / 10, rises.max(), count)
    return temperatures, np.exp(-rises / temperatures[:, None])


def temperature_at(target: float, curve: np.ndarray, temperatures: np.ndarray) -> float:
    """Where a rising `curve` over the `temperatures` reaches `target`."""
    return float(np.exp(np.interp(np.log(target), np.log(curve), np.log(temperatures))))
