"""Follows the network's predictions alone, and so makes no call."""

from collections.abc import Callable, Iterator

import numpy as np

from rlnn.energies.black_box import BlackBoxEnergy
from rlnn.samplers.black_box.moves import View, complete, depart, usual_size

STEPS = 20
#: The share of `usual_size` that the first step flips. It falls to one node.
FIRST_FLIPS = 0.8
NOISE = 0.5


def roll_out(
    predict: Callable[[np.ndarray], View],
    box: BlackBoxEnergy,
    state: np.ndarray,
    rng: np.random.Generator,
) -> Iterator[View]:
    """The valid states on the way from `state`, after each step."""
    view = predict(state)
    for step in range(STEPS):
        flips = max(1, round(FIRST_FLIPS * usual_size(box) * (1 - step / STEPS) ** 2))
        noise = NOISE * rng.standard_normal(box.size)
        halfway = depart(box, view, view.drops + noise, flips, rng.random() < 0.5, rng)
        drops = view.drops if halfway is view.state else predict(halfway).drops
        view = predict(complete(box, halfway, drops + noise, flips))
        yield view
