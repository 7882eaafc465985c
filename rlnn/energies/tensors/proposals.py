"""A network's proposal: independent flips of bits, or an independent value for each variable.

Each result has one number for each chain, and on a union of graphs a row of them for each graph.
"""

from typing import TYPE_CHECKING, NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from rlnn.energies.tensors.interface import Generator

if TYPE_CHECKING:
    from rlnn.energies.tensors.constrained import TorchModel
    from rlnn.energies.tensors.quadratic import TorchEnergy


def bernoulli(probabilities: Tensor, generator: Generator) -> Tensor:
    """True with each of the probabilities, independently."""
    draws = torch.rand(probabilities.shape, generator=generator, device=probabilities.device)
    return draws < probabilities


def categorical(weights: Tensor, generator: Generator) -> Tensor:
    """An index along the second axis, drawn in proportion to `weights`."""
    below = weights.cumsum(dim=1)
    draws = torch.rand(below[:, :1].shape, generator=generator, device=weights.device)
    return (below < (1 - draws) * below[:, -1:]).sum(dim=1)


class Expectations(NamedTuple):
    """What the regulariser and the rewards for exploring need to know of the next state."""

    #: The number of variables that change.
    flips: Tensor
    entropy: Tensor
    #: Its Hamming distance from the trace, and its inner product with the trace.
    distance: Tensor
    overlap: Tensor


class FlipProposal(NamedTuple):
    """Each bit flips with the sigmoid of its logit. All tensors are (nodes, chains)."""

    energy: "TorchEnergy"
    states: Tensor
    logits: Tensor

    def sample(self, generator: Generator) -> Tensor:
        return self.energy.apply(self.states, bernoulli(self.logits.sigmoid(), generator), None)

    def sample_with_log_probability(self, generator: Generator) -> tuple[Tensor, Tensor]:
        sampled = self.sample(generator)
        return sampled, self.log_probability(sampled)

    def log_probability(self, encoded: Tensor) -> Tensor:
        """log q(x′|x) of the next states x′, given as a network sees states."""
        log_q = functional.logsigmoid(self.logits.where(encoded != self.states, -self.logits))
        return self.energy.total(log_q)

    def expected_energy(self, generator: Generator) -> Tensor:
        """E[H(x′)]. It is exact, because H is multilinear and the flips are independent."""
        return self.energy.value(self._mean())

    def expectations(self, trace: Tensor) -> Expectations:
        chances, mean = self.logits.sigmoid(), self._mean()
        entropy = functional.softplus(self.logits) - self.logits * chances
        by_node = chances, entropy, trace + mean * (1 - 2 * trace), mean * trace
        return Expectations(*map(self.energy.total, by_node))

    def _mean(self) -> Tensor:
        return self.states + self.logits.sigmoid() * (1 - 2 * self.states)


class ValueProposal(NamedTuple):
    """Each variable draws from the softmax of its logits, which are (variables, values, chains)."""

    energy: "TorchModel"
    one_hot: Tensor
    logits: Tensor

    def sample(self, generator: Generator) -> Tensor:
        return self.sample_with_log_probability(generator)[0]

    def sample_with_log_probability(self, generator: Generator) -> tuple[Tensor, Tensor]:
        wanted = categorical(self.logits.detach().softmax(dim=1), generator)
        log_q = _total(self.logits.log_softmax(dim=1).gather(1, wanted[:, None]))
        return self.energy.assign(self.energy.decode(self.one_hot), wanted, generator), log_q

    def log_probability(self, encoded: Tensor) -> Tensor:
        return _total(self.logits.log_softmax(dim=1) * encoded)

    def expected_energy(self, generator: Generator) -> Tensor:
        """E[H(x′)]. It is exact for costs and pairs, and its gradient is unbiased for rows too.

        That gradient is what each value would cost beside a sample of the others' values. Exchanges
        in a permutation are not independent, so there each counts as if it were the only one.
        """
        energy, chances = self.energy, self.logits.softmax(dim=1)
        if energy.model.variables.permutations:
            now, costs = energy.measure(self.one_hot)
            return now - _total(chances * energy.value_drops(self.one_hot, costs))
        fixed = chances.detach()
        mean, costs = energy.measure(fixed, energy.encode(categorical(fixed, generator)))
        return mean + _total((chances - fixed) * costs)

    def expectations(self, trace: Tensor) -> Expectations:
        chances = self.logits.softmax(dim=1)
        flips, overlap = _total(chances * (1 - self.one_hot)), _total(chances * trace)
        entropy = -_total(chances * self.logits.log_softmax(dim=1))
        return Expectations(flips, entropy, len(trace) - overlap, overlap)


def _total(values: Tensor) -> Tensor:
    return values.sum(dim=(0, 1))
