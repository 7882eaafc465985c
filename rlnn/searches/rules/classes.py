"""Reads an instance once: a few features of each node, and classes of nodes that are alike."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

#: The classes into which each feature is cut: strength, the neighbours' strength, field, parity.
BINS = (12, 3, 5, 2)
# A feature with less spread than this is not scaled to unit variance, as it is then mostly noise.
SMALL_SPREAD = 0.15
# Strengths and weights below this share of the mean count as that share.
SMALLEST_SHARE = 0.05


class Classes(NamedTuple):
    """A rule is worked out for each class, so its cost does not grow with the graph."""

    #: Each node's class.
    members: np.ndarray
    #: Each class's mean features, of shape (classes, 4).
    features: np.ndarray


def classify(sizes: sparse.csr_array, fields: np.ndarray, odd: np.ndarray | None = None) -> Classes:
    """`sizes` holds how strongly nodes are coupled, and `fields` the size of each node's bias.

    In a cut with whole weights, a node whose weights have an `odd` sum never flips for free.
    """
    strengths = sizes @ np.ones(len(fields))
    own = _standard(_log_share(strengths))
    around = _standard(sizes @ own / np.where(strengths > 0, strengths, 1))
    parity = np.zeros(len(fields)) if odd is None else 2.0 * odd - 1
    features = own, around, _standard(_log_share(fields)), parity
    cells = np.ravel_multi_index(tuple(map(_bin, features, BINS)), BINS)
    counts = np.bincount(cells)
    used = counts > 0
    means = [np.bincount(cells, feature)[used] / counts[used] for feature in features]
    return Classes((used.cumsum() - 1)[cells], np.stack(means, axis=1))


def _log_share(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values / (values.mean() or 1), SMALLEST_SHARE))


def _standard(feature: np.ndarray) -> np.ndarray:
    spread = feature.std()
    return (feature - feature.mean()) * (spread > 1e-9) / np.hypot(spread, SMALL_SPREAD)


def _bin(feature: np.ndarray, bins: int) -> np.ndarray:
    lowest, highest = feature.min(), feature.max()
    return ((feature - lowest) * (bins / (highest - lowest + 1e-6))).astype(np.intp)
