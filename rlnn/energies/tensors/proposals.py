"""A network's proposal: independent flips of bits, or an independent value for each variable."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import torch
from torch import Tensor
from torch.nn import functional

from rlnn.base.properties import cached_property
from rlnn.energies.tensors.interface import Proposal

if TYPE_CHECKING:
    from rlnn.energies.tensors.constrained import TorchModel
    from rlnn.energies.tensors.quadratic import TorchEnergy


def bernoulli(probabilities: Tensor, generator: torch.Generator | None) -> Tensor:
    """True with each of the probabilities, independently."""
    draws = torch.rand(probabilities.shape, generator=generator, device=probabilities.device)
    return draws < probabilities


def categorical(weights: Tensor, generator: torch.Generator | None) -> Tensor:
    """An index along the second axis, drawn in proportion to `weights`."""
    below = weights.cumsum(dim=1)
    draws = torch.rand(below[:, :1].shape, generator=generator, device=weights.device)
    return (below < (1 - draws) * below[:, -1:]).sum(dim=1)


@dataclass
class FlipProposal(Proposal):
    """Each bit flips with the sigmoid of its logit. All tensors are (nodes, chains)."""

    energy: "TorchEnergy"
    states: Tensor
    logits: Tensor

    @cached_property
    def _probabilities(self) -> Tensor:
        return self.logits.sigmoid()

    @cached_property
    def _mean(self) -> Tensor:
        return self.states + self._probabilities * (1 - 2 * self.states)

    def sample(self, generator: torch.Generator | None) -> Tensor:
        return self.energy.apply(self.states, bernoulli(self._probabilities, generator), generator)

    def sample_with_log_probability(self, generator: torch.Generator | None) -> tuple[Tensor, ...]:
        sampled = self.sample(generator)
        log_q = functional.logsigmoid(self.logits.where(sampled != self.states, -self.logits))
        return sampled, self.energy.total(log_q)

    def expected_energy(self, generator: torch.Generator | None) -> Tensor:
        """It is exact, because H is multilinear and the flips are independent."""
        return self.energy.value(self._mean)

    def expected_flips(self) -> Tensor:
        return self.energy.total(self._probabilities)

    def entropy(self) -> Tensor:
        logits = self.logits
        return self.energy.total(functional.softplus(logits) - logits * self._probabilities)

    def distance(self, trace: Tensor) -> Tensor:
        return self.energy.total(trace + self._mean * (1 - 2 * trace))

    def overlap(self, trace: Tensor) -> Tensor:
        return self.energy.total(self._mean * trace)


@dataclass
class ValueProposal(Proposal):
    """Each variable draws from the softmax of its logits, which are (variables, values, chains)."""

    energy: "TorchModel"
    one_hot: Tensor
    logits: Tensor

    @cached_property
    def _probabilities(self) -> Tensor:
        return self.logits.softmax(dim=1)

    def sample(self, generator: torch.Generator | None) -> Tensor:
        return self.sample_with_log_probability(generator)[0]

    def sample_with_log_probability(self, generator: torch.Generator | None) -> tuple[Tensor, ...]:
        wanted = categorical(self._probabilities.detach(), generator)
        log_q = _total(self.logits.log_softmax(dim=1).gather(1, wanted[:, None]))
        return self.energy.assign(self.energy.decode(self.one_hot), wanted, generator), log_q

    def expected_energy(self, generator: torch.Generator | None) -> Tensor:
        """It is exact for costs and pairs, and its gradient is unbiased for rows too.

        That gradient is what each value would cost beside a sample of the others' values. Exchanges
        in a permutation are not independent, so there each counts as if it were the only one.
        """
        energy, probabilities = self.energy, self._probabilities
        if energy.model.variables.permutations:
            now, costs = energy.measure(self.one_hot)
            return now - _total(probabilities * energy.value_drops(self.one_hot, costs))
        fixed = probabilities.detach()
        mean, costs = energy.measure(fixed, energy.encode(categorical(fixed, generator)))
        return mean + _total((probabilities - fixed) * costs)

    def expected_flips(self) -> Tensor:
        return _total(self._probabilities * (1 - self.one_hot))

    def entropy(self) -> Tensor:
        return -_total(self._probabilities * self.logits.log_softmax(dim=1))

    def distance(self, trace: Tensor) -> Tensor:
        return len(trace) - self.overlap(trace)

    def overlap(self, trace: Tensor) -> Tensor:
        return _total(self._probabilities * trace)


def _total(values: Tensor) -> Tensor:
    return values.sum(dim=(0, 1))
