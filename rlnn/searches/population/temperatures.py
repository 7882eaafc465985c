"""The temperatures that suit an energy. A rule's terms are multiples of them."""

import numpy as np

# The share of a local minimum's nodes that should flip in a sweep, at a round's start and end.
FIRST_FLIP_SHARE, LAST_FLIP_SHARE = 0.05, 0.0005
#: For independent sets, as shares of the mean weight.
SET_RANGE = 0.25, 0.09


def temperature_range(rises: np.ndarray) -> tuple[float, float]:
    """The first and last temperature, from what each flip costs at a local minimum.

    Setting the expected flips, as the paper's d does, and solving for the temperature suits weights
    of any scale. The hot end counts nodes by their cost, so that the most firmly held ones move.
    """
    rises = rises[:: len(rises) // 2048 + 1]
    rises = rises[rises > 1e-9 * rises.max()]
    if not len(rises):
        return 1.0, 0.1
    candidates = np.geomspace(rises.min() / 10, rises.max(), 48)
    chances = np.exp(-rises / candidates[:, None])

    def reaching(share: float, shares: np.ndarray) -> float:
        return float(np.exp(np.interp(np.log(share), np.log(shares), np.log(candidates))))

    hottest = reaching(FIRST_FLIP_SHARE, chances @ rises / rises.sum())
    return hottest, reaching(LAST_FLIP_SHARE, chances.mean(axis=1))
