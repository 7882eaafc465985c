"""What every proposal network offers."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from torch import Tensor, nn

from rlnn.langevin.torch_energy import TorchEnergy


class Network(nn.Module, ABC):
    """Gives the logit of each bit's flip. States, traces and logits are (nodes, chains).

    A chain's trace is what it remembers of its earlier states. It starts as the first state.
    """

    #: Whether sampling runs in half precision on hardware that has it.
    half_precision: ClassVar[bool] = False
    #: The plain dict from which `build_network` builds this architecture again.
    spec: dict[str, Any]

    @abstractmethod
    def prepare(self, energy: TorchEnergy) -> Any:
        """What `forward` needs of a graph. It is built once, and shared by all chains and steps."""

    @abstractmethod
    def forward(self, prepared: Any, states: Tensor, trace: Tensor, time: Tensor) -> Tensor:
        """`time` holds each chain's (t − 1)/T."""

    def remember(self, trace: Tensor, states: Tensor) -> Tensor:
        """The trace for the step after `states`. By default it is those states alone."""
        return states
