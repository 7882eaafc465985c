"""What every kind of energy offers to samplers and losses."""

import copy
import math
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.base.run import Run

if TYPE_CHECKING:
    from rlnn.energies.tensors.proposals import FlipProposal, ValueProposal
    from rlnn.energies.tensors.tour import TourProposal

#: A source of random numbers. None stands for torch's global one.
Generator = torch.Generator | None
#: The drop or logit of a move that cannot be made. It is finite, so that no softmax gives NaN.
NEVER = -1e30


class Evaluation(NamedTuple):
    #: H of each chain.
    values: Tensor
    #: How far H falls by each move alone, or None if the energy cannot tell.
    drops: Tensor | None


class TensorEnergy(ABC):
    """An energy on one device. States are floats of shape (variables, chains).

    A move changes one variable to one other value. A bit has one move, its flip, so for bits
    there are as many moves as variables.
    """

    #: The number of moves of each variable. Those of one variable are adjacent rows of `drops`.
    moves_per_variable = 1
    #: RLSA's default d, as a share of the variables. A quadratic energy has a rule of its own.
    flip_share = 0.05
    #: The smallest type that holds an encoded state.
    compact_dtype = torch.bool
    #: What breaking a hard constraint adds to H, if the energy holds any.
    constraint_price = 0.0
    #: The graph's own node features, of shape (nodes, features), for a network or a sampler.
    features: Tensor | None = None

    @property
    @abstractmethod
    def variables(self) -> int:
        """The number of variables."""

    @property
    @abstractmethod
    def unit(self) -> Tensor | float:
        """The size of a typical term of H."""

    @abstractmethod
    def evaluate(self, states: Tensor) -> Evaluation:
        """The values and the drops together, which share most of their work."""

    @abstractmethod
    def apply(self, states: Tensor, moves: Tensor, generator: Generator) -> Tensor:
        """The states after the `moves` that are true, which have the shape of `drops`."""

    @abstractmethod
    def first_states(self, chains: int, run: Run) -> Tensor:
        """The run's initial states, or else random ones from its seed."""

    @abstractmethod
    def as_rows(self, states: Tensor) -> np.ndarray:
        """The states as the rows of a NumPy array, in the type that the problem decodes."""

    @abstractmethod
    def checked(self, states: Tensor) -> Tensor:
        """The states with their fixed values restored. A ValueError says why they are invalid."""

    @abstractmethod
    def proposal(
        self, encoded: Tensor, logits: Tensor
    ) -> "FlipProposal | ValueProposal | TourProposal":
        """The distribution that a network's `logits` give for the states that it saw."""

    @abstractmethod
    def default_temperature(self) -> float:
        """A temperature at the scale of this instance, from which RLSA cools well."""

    def random_states(self, chains: int, generator: Generator) -> Tensor:
        """States like those that a run starts from, drawn with `generator`."""
        device = None if generator is None else generator.device
        seed = torch.randint(2**31, (), generator=generator, device=device)
        return self.first_states(chains, Run(int(seed)))

    def changes(self, states: Tensor, others: Tensor) -> Tensor:
        """For each chain, the number of variables in which the two differ."""
        return (states != others).sum(dim=0)

    def cost(self, states: Tensor) -> int:
        """The evaluations that scoring `states` takes."""
        return states.shape[1]

    @property
    def evaluations_left(self) -> float:
        """What remains of the run's budget of evaluations."""
        return math.inf

    def value(self, states: Tensor) -> Tensor:
        """H of each chain."""
        return self.evaluate(states).values

    def drops(self, states: Tensor) -> Tensor:
        """The paper's Δ, of shape (moves, chains): how far H falls by each move alone."""
        if (drops := self.evaluate(states).drops) is None:
            raise InputError(
                "this sampler needs a gradient, and the function has none; "
                "train RLNN with reinforce"
            )
        return drops

    def with_features(self, graph: object, device: torch.device) -> Self:
        """This energy, with the node features of `graph` if it has any."""
        if (features := getattr(graph, "features", None)) is None:
            return self
        other = copy.copy(self)
        vars(other)["features"] = torch.tensor(features, dtype=torch.float32, device=device)
        return other

    def gradient(self, states: Tensor) -> Tensor:
        """∇H, for an energy of bits. The states may lie between 0 and 1."""
        raise InputError("this sampler relaxes bits, and the problem has other variables")

    def can_apply(self, states: Tensor, moves: Tensor) -> Tensor | bool:
        """For each chain, whether its moves are all allowed and no two change the same variable."""
        return True

    def reverse(self, drops: Tensor) -> Tensor:
        """Put in the row of each move the drop of the move that undoes it. A flip undoes itself."""
        return drops

    def where(self, accepted: Tensor, proposed: Tensor, states: Tensor) -> Tensor:
        """As `torch.where`, but the result costs no evaluation if both were just scored."""
        return torch.where(self.spread(accepted), proposed, states)

    def encode(self, states: Tensor) -> Tensor:
        """The states as a network sees them. The chains stay on the last axis."""
        return states

    def decode(self, encoded: Tensor) -> Tensor:
        """The inverse of `encode`."""
        return encoded

    def descend(self, states: Tensor, steps: int) -> Tensor:
        """Up to `steps` steepest moves, for an energy whose problem has no descent of its own."""
        return states

    def spread(self, values: Tensor) -> Tensor:
        """Turn a value for each graph of a union into one for each of that graph's variables."""
        return values


def without_autocast(device: torch.device) -> AbstractContextManager[Any]:
    """Energies stay in full precision while a network around them runs in half."""
    has_autocast = torch.amp.is_autocast_available(device.type)
    return torch.autocast(device.type, enabled=False) if has_autocast else nullcontext()
