"""An evolution strategy as a torch optimiser, since an annealing run has no usable gradient."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

# CMA-ES's learning rates: of the rank-μ update, the rank-one update and the evolution path.
RANK_MU_RATE, RANK_ONE_RATE, PATH_RATE = 0.02, 0.006, 0.2
# The distribution's mean is noisy, so the parameter is its running average.
AVERAGING_RATE = 0.03


class Generation(NamedTuple):
    """Draws around one row of the parameter, in units of the spreads, and the loss of each."""

    row: int
    draws: np.ndarray
    losses: np.ndarray
    #: The entries that could change a loss. The others stay as they are.
    active: np.ndarray


class Evolution(torch.optim.Optimizer):
    """CMA-ES with mirrored draws and no control of the step size, which noise would mislead.

    Each row of the parameter is searched by itself. `spreads` are the first standard deviations.
    """

    def __init__(self, rows: Tensor, spreads: np.ndarray) -> None:
        super().__init__([rows], {})
        self._rows, self._spreads = rows, spreads.ravel()

    def ask(self, row: int, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return mirrored pairs of draws, and the candidate rows that they give."""
        mean, covariance, _, _ = self._arrays(row)
        root = np.linalg.cholesky(covariance + 1e-4 * np.eye(len(mean)))
        half = np.einsum("ij,cj->ci", root, rng.standard_normal((count // 2, len(mean))))
        draws = np.concatenate([half, -half])
        return draws, (mean + draws * self._spreads).reshape(-1, *self._rows.shape[1:])

    def step(self, closure: Any = None, generations: Sequence[Generation] = ()) -> Any:
        """Update the distribution from the generations, of which each rank gives one."""
        for generation in generations:
            if generation.losses.min() < generation.losses.max():
                self._learn(generation)
        return closure and closure()

    def _learn(self, generation: Generation) -> None:
        row, draws, losses, active = generation
        mean, covariance, path, learned = self._arrays(row)
        weights = _weights(losses)
        move = np.einsum("c,ci->i", weights, draws) * active.ravel()
        mean += move * self._spreads
        path *= 1 - PATH_RATE
        path += math.sqrt(PATH_RATE * (2 - PATH_RATE) / (weights @ weights)) * move
        covariance *= 1 - RANK_MU_RATE - RANK_ONE_RATE
        covariance += RANK_MU_RATE * np.einsum("c,ci,cj->ij", weights, draws, draws)
        covariance += RANK_ONE_RATE * np.outer(path, path)
        learned += 1
        average = self._rows.detach().numpy()[row].reshape(-1)
        average += max(AVERAGING_RATE, 1 / (learned[0] + 1)) * (mean - average)

    def _arrays(self, row: int) -> list[np.ndarray]:
        """NumPy views of one row of the optimiser's state, which checkpoints store."""
        state, (rows, size) = self.state[self._rows], self._rows.flatten(1).shape
        if not state:
            state["mean"] = self._rows.detach().flatten(1).clone()
            state["covariance"] = torch.eye(size).repeat(rows, 1, 1)
            state["path"], state["learned"] = torch.zeros(rows, size), torch.zeros(rows, 1)
        return [state[name][row].numpy() for name in ("mean", "covariance", "path", "learned")]


def _weights(losses: np.ndarray) -> np.ndarray:
    """CMA-ES's log-rank weights for the better half. Equal losses get equal weights."""
    by_rank = np.log((len(losses) + 1) / 2 / np.arange(1, len(losses) + 1)).clip(0)
    _, group, sizes = np.unique(losses, return_inverse=True, return_counts=True)
    return (np.add.reduceat(by_rank, sizes.cumsum() - sizes) / sizes)[group] / by_rank.sum()
