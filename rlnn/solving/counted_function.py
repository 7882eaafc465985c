"""Keeps a differentiable function within `evaluations`, whoever calls it. It imports torch."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from rlnn.energies.black_box import key_of


class CountedFunction:
    """Each row that the function gets is one evaluation.

    Once too few are left, it is not called. A state then has its earlier value, or else the worst,
    and a gradient of 0, so the decoder stops at a state that was scored.
    """

    def __init__(self, function: Callable[[Tensor], Any], budget: int) -> None:
        self._function, self._budget, self.evaluations = function, budget, 0
        self._known: dict[bytes, float] = {}

    def __call__(self, states: Tensor) -> Any:
        rows = states.numpy(force=True)
        keys = [key_of(row == 1) if (row == row.round()).all() else b"" for row in rows]
        is_needless = not states.requires_grad and all(key in self._known for key in keys)
        if is_needless or self.evaluations + len(rows) > self._budget:
            known = [self._known.get(key, math.inf) for key in keys]
            exact = torch.float32 if states.is_mps else torch.float64
            return states.new_tensor(known, dtype=exact) + 0 * states.sum(dim=1)
        self.evaluations += len(rows)
        values = self._function(states)
        if getattr(values, "shape", None) == (len(rows),):  # any other is refused by the energy
            self._known.update(pair for pair in zip(keys, values.tolist(), strict=True) if pair[0])
        return values
