"""What every proposal network offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from rlnn.base.errors import InputError

SMALL_WEIGHTS = 50_000


class Network(nn.Module, ABC):
    """Gives the logit of each bit's flip. States, traces and logits are (nodes, chains).

    A chain's trace is what it remembers of its earlier states. A recurrent network's trace may be
    any tensor that has one axis for the chains.
    """

    #: Whether sampling runs in half precision on hardware that has it.
    half_precision: ClassVar[bool] = False
    #: Whether it is for a `Model`, and gives a logit for each value of each variable.
    takes_models: ClassVar[bool] = False
    #: Whether it is for tours, and gives a logit for each row of `energy.drops`.
    takes_tours: ClassVar[bool] = False
    #: Whether the energy's weights reach it. If not, a weighted instance gets a warning.
    sees_weights: bool = True
    #: How many columns of `energy.features`, the graph's own node features, it reads.
    feature_columns: int = 0
    #: The plain dict from which `build_network` builds this architecture again.
    spec: dict[str, Any]

    def prepare(self, energy: Any) -> Any:
        """What `forward` needs of a graph. It is built once, and shared by all chains and steps."""
        return energy

    def prepare_for_update(self, prepared: Any) -> Any:
        """Redo, with a gradient, whatever `prepare` computed from the weights."""
        return prepared

    @abstractmethod
    def forward(self, prepared: Any, states: Tensor, trace: Tensor, time: Tensor) -> Any:
        """The logits, or in place of `remember`, the logits and the next trace.

        `time` holds each chain's (t − 1)/T.
        """

    def first_trace(self, states: Tensor) -> Tensor:
        """The trace of chains that start at `states`. By default it is those states."""
        return states

    def remember(self, trace: Tensor, states: Tensor) -> Tensor:
        """The trace for the step after `states`. By default it is those states alone."""
        return states

    @property
    def title(self) -> str:
        """Its name in messages."""
        spec = getattr(self, "spec", {})
        return f"the network {spec.get('name') or spec.get('class_path') or type(self).__name__}"

    @property
    def takes_bits(self) -> bool:
        return not (self.takes_models or self.takes_tours)

    @property
    def is_small(self) -> bool:
        """Whether, on small graphs, its operations are too short to gain from a second thread."""
        return sum(weight.numel() for weight in self.parameters()) < SMALL_WEIGHTS

    @property
    def device(self) -> torch.device:
        return next(chain(self.parameters(), self.buffers()), torch.empty(0)).device

    @contextmanager
    def sampling(self) -> Iterator[None]:
        """Run the block in `eval` mode, and then give each submodule its own mode back."""
        modes = {part: part.training for part in self.modules()}
        self.eval()
        try:
            yield
        finally:
            for part, training in modes.items():
                part.training = training


def logits_and_trace(
    network: Network, prepared: Any, states: Tensor, trace: Tensor, time: Tensor
) -> tuple[Tensor, Tensor]:
    """One step of a network. It is not a method, because that would bypass `torch.compile`."""
    given = network(prepared, states, trace, time)
    logits, trace = given if isinstance(given, tuple) else (given, network.remember(trace, states))
    if not isinstance(trace, Tensor):
        raise InputError(f"the trace of {network.title} must be one tensor; stack its parts")
    return logits, trace
