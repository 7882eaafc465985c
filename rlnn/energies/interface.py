"""What every kind of energy offers to the code that solves a problem."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from rlnn.base.clock import search_time

if TYPE_CHECKING:
    import torch

    from rlnn.energies.tensors.interface import TensorEnergy


class BaseEnergy(ABC):
    """A function to minimise. A state is a NumPy array with a value for each variable.

    This side needs no torch. Samplers and losses work on the tensors that `on` gives.
    """

    #: The number of chains, if the caller gives none.
    default_chains: ClassVar[int] = 8
    #: Decoding one state takes about as long as this many calls of `rank`.
    _decoding_cost: ClassVar[int] = 1

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of variables."""

    @abstractmethod
    def rank(self, state: np.ndarray) -> tuple[float, float]:
        """How far `state` is from feasible, and its energy. The smaller pair is the better one."""

    @abstractmethod
    def on(self, device: "torch.device | str", penalty: float) -> "TensorEnergy":
        """This energy as tensors. `penalty` prices any hard constraints that it still holds."""

    def decoding_seconds(self, count: int) -> float:
        """An estimate of the time that it takes to decode `count` states and score the best."""
        started = search_time()
        self.rank(np.zeros(self.size, np.int32))
        return (search_time() - started) * self._decoding_cost * (count + 2)
