"""What rules know of an instance: its traits, and classes of nodes with similar features."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

#: The classes into which each feature is cut: strength, the neighbours' strength, field, parity.
BINS = (12, 3, 5, 2)
# A feature with less spread than this is not scaled to unit variance, as it is then mostly noise.
SMALL_SPREAD = 0.15
# Strengths and weights below this share of the mean count as that share.
SMALLEST_SHARE = 0.05
#: How much each of the `Traits` counts in the distance between two graphs.
TRAIT_WEIGHTS = 1, 4, 3, 1, 3


class Classes(NamedTuple):
    """A rule is worked out for each class, so its cost does not grow with the graph."""

    #: Each node's class.
    members: np.ndarray
    #: Each class's mean features, of shape (classes, 4).
    features: np.ndarray


class Traits(NamedTuple):
    """A summary of a whole graph, by which the general rules are matched to it."""

    log_degree: float
    #: The logarithm of 1 + the degrees' coefficient of variation.
    variation: float
    #: The shares of odd degrees, of negative couplings, and of couplings not of the median size.
    odd: float
    negative: float
    weighted: float

    @classmethod
    def of(cls, coupling: sparse.csr_array) -> Self:
        degrees = np.diff(coupling.indptr)
        mean = max(degrees.mean(), 1)
        sample = coupling.data[:: coupling.nnz // 1024 + 1] if coupling.nnz else np.ones(1)
        return cls(
            log_degree=np.log(mean),
            variation=np.log1p(degrees.std() / mean),
            odd=float(np.mean(degrees & 1)),
            negative=float(np.mean(sample < 0)),
            weighted=float(np.mean(np.abs(sample) != np.median(np.abs(sample)))),
        )

    def distance(self, other: Self) -> float:
        return float(np.linalg.norm(np.subtract(self, other) * TRAIT_WEIGHTS))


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
