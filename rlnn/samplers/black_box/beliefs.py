"""What a search learns from its own calls: a correction to the predicted drops."""

import math

import numpy as np

from rlnn.samplers.black_box.moves import View
from rlnn.samplers.black_box.tuning import Tuning

#: The first variance of a feature's coefficient, and the share of it that each call gives back.
FEATURE_VARIANCE, FEATURE_DRIFT = 0.1, 1e-4
#: A surprise of more than so many units for each flip counts by its logarithm.
LARGE_SURPRISE = 3.0
#: The weight of the newest call in `unit`.
UNIT_RATE = 0.05


class Beliefs:
    """A Kalman filter. A drop is the prediction, plus the node's worth, plus a linear term.

    The linear term has one set of coefficients for the chosen nodes and one for the others.
    """

    def __init__(self, nodes: int, features: int, tuning: Tuning) -> None:
        self._tuning = tuning
        self.worth, self.variances = np.zeros(nodes), np.ones(nodes)
        self.coefficients = np.zeros((2, features))
        self._covariance = FEATURE_VARIANCE * np.eye(2 * features)
        self._seen_size = self._expected_size = 0.0

    @property
    def unit(self) -> float:
        """The change in energy that a drop of 1 stands for, judged by the recent calls."""
        return self._seen_size / self._expected_size if self._seen_size else 1.0

    def drops(self, view: View) -> np.ndarray:
        unchosen, chosen = np.dot(view.features, self.coefficients.T.astype(np.float32)).T
        worth = self._tuning.worth_weight * self.worth
        return view.drops + np.where(view.state, chosen - worth, unchosen + worth)

    def observe(self, before: np.ndarray, halfway: View, after: np.ndarray, gain: float) -> None:
        """Learn from a move. Both its ends are a few flips from `halfway`, whose drops apply."""
        nodes = np.flatnonzero(before != after)
        is_chosen, size = halfway.state[nodes], LARGE_SURPRISE * math.sqrt(len(nodes))
        signs = np.where(is_chosen == before[nodes], 1.0, -1.0)
        predicted = signs @ halfway.drops[nodes]
        if math.isfinite(gain):
            self._seen_size += UNIT_RATE * (abs(gain) - self._seen_size)
            expected = math.sqrt(predicted**2 + len(nodes))
            self._expected_size += UNIT_RATE * (expected - self._expected_size)
            seen = size * math.asinh((gain / self.unit - predicted) / size)
        else:
            seen = 0.0 if math.isnan(gain) else math.copysign(size, gain)

        inputs = (
            np.array([signs * ~is_chosen, signs * is_chosen]) @ halfway.features[nodes]
        ).ravel()
        added = np.where(after[nodes], 1.0, -1.0)
        surprise = seen - inputs @ self.coefficients.ravel() - added @ self.worth[nodes]
        shared, variances = self._covariance @ inputs, self.variances[nodes]
        total = inputs @ shared + variances.sum() + self._tuning.flip_variance * len(nodes)
        self.worth[nodes] += added * variances * surprise / total
        self.variances[nodes] -= variances**2 / total
        self.coefficients += shared.reshape(2, -1) * surprise / total
        self._covariance -= np.outer(shared, shared / total)
        self._covariance += FEATURE_DRIFT * FEATURE_VARIANCE * np.eye(len(shared))

    def widen(self) -> None:
        """The state has changed, so each node's worth is less certain."""
        self.variances += self._tuning.drift * (1 - self.variances)
