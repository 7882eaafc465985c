"""A loss of your own, as a subclass whose arguments are config keys and flags like any other.

python -m rlnn fit --config quickstart --model.class_path examples.own_loss.Hopeful --model.hope 2
"""

from typing import Any

from torch import Tensor

import rlnn


class Hopeful(rlnn.RLNNModule):
    """Cares most for the states near the end of a chain, where the best one is usually found.

    Args:
        hope: How much more the last state counts than the first.
    """

    def __init__(self, hope: float = 1.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)  # which puts `hope` in self.hparams too

    def measure(self, visits: Any) -> dict[str, Tensor]:
        measured = super().measure(visits)
        weight = 1 + self.hparams["hope"] * visits.time
        return measured | {"loss": weight * measured["loss"], "weight": weight}
