"""The settings of a search. They depend on how well its network predicts, and on its budget."""

from typing import NamedTuple

import numpy as np


class Tuning(NamedTuple):
    """The defaults are for no network. The unit is the prior deviation of a node's worth."""

    #: A drop is the sum of the network's drop and the learned worth, with these weights.
    network_weight: float = 0
    worth_weight: float = 1
    #: The variance of what a flip's gain owes to neither.
    flip_variance: float = 0.5
    #: The share of a node's prior variance that comes back with each accepted move.
    drift: float = 0.01
    #: The Metropolis temperature falls geometrically between these.
    first_temperature: float = 0.5
    last_temperature: float = 0.1
    #: At most this share of `usual_size` flips at the start. It falls to one node, as this power of
    #: the budget that is left.
    most_flips: float = 0.25
    flips_power: float = 2
    #: The most noise of a move's first half, in standard deviations of the network's drops.
    departure_noise: float = 0
    #: The noise of both halves at the start. It falls to 0.
    langevin_noise: float = 0
    #: Further noise at the start and the end, in standard deviations of a node's learned worth.
    first_doubt: float = 0.7
    last_doubt: float = 0.2


#: An accurate network finds large moves by itself. What the calls say of one node only misleads it.
ACCURATE = Tuning(
    network_weight=1,
    worth_weight=0,
    first_temperature=40,
    last_temperature=1,
    most_flips=0.6,
    flips_power=0.7,
    departure_noise=1,
    langevin_noise=0.3,
    first_doubt=0,
    last_doubt=0,
)
#: An inaccurate network names the likely nodes, and a few calls are best spent on testing those.
FEW_CALLS = Tuning(
    network_weight=0.35,
    flip_variance=0.3,
    drift=0.003,
    first_temperature=0.2,
    most_flips=0.1,
    first_doubt=0.5,
)
#: With more calls that search would stall, so it anneals and tries unlikely moves too.
MANY_CALLS = Tuning(
    network_weight=0.7,
    first_temperature=7,
    last_temperature=0.15,
    departure_noise=4,
    langevin_noise=0.7,
    last_doubt=0.3,
)
#: Between these the settings are interpolated: the calls for each node, and `val/score`.
FEW_TO_MANY, INACCURATE_TO_ACCURATE = (0.5, 3), (0.75, 0.97)


def tuning_for(score: float, calls_per_node: float) -> Tuning:
    inaccurate = _between(FEW_CALLS, MANY_CALLS, calls_per_node, FEW_TO_MANY)
    return _between(inaccurate, ACCURATE, score, INACCURATE_TO_ACCURATE)


def _between(low: Tuning, high: Tuning, at: float, ends: tuple[float, float]) -> Tuning:
    return Tuning(*(float(np.interp(at, ends, pair)) for pair in zip(low, high, strict=True)))
