"""The settings of an RLSA run, and defaults for those that the caller leaves out."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from rlnn.base.errors import require_above, require_choice, require_count
from rlnn.energies.forms import is_clique_energy, is_set_energy
from rlnn.energies.quadratic import Energy

#: The d-th largest threshold, the normalised form, and the ablation's unregularised rule.
RULES = ("threshold", "normalized", "langevin")
EPSILON = 1e-6
DEFAULT_CHAINS = 8


@dataclass(frozen=True)
class Settings:
    """K, T, d, τ₀, the flip rule and its α. Without `steps`, the run's clock ends it."""

    chains: int
    steps: int | None
    flips: int
    temperature: float
    rule: str = "threshold"
    step_size: float = 0.1

    def __post_init__(self) -> None:
        require_count("chains", self.chains)
        if self.steps is not None:
            require_count("steps", self.steps, least=0)
        require_count("flips", self.flips)
        require_above("temperature", self.temperature)
        require_choice("rule", self.rule, RULES)
        require_above("step_size", self.step_size)

    @property
    def epsilon(self) -> float:
        """The paper's ε, which leans a tie with Δ_(d) towards flipping but must not swamp τ."""
        return min(EPSILON, self.temperature / 1000)

    @classmethod
    def for_energy(cls, energy: Energy, **given: Any) -> Self:
        """Settings that suit `energy`, but for those of `given` that are not None."""
        given = {key: value for key, value in given.items() if value is not None}
        if "flips" not in given:
            given["flips"] = _flips(energy, given.get("steps"))
        if "temperature" not in given:
            given["temperature"] = _temperature(energy) or 1.0
        return cls(given.pop("chains", DEFAULT_CHAINS), given.pop("steps", None), **given)


def _flips(energy: Energy, steps: int | None) -> int:
    if is_clique_energy(energy):
        return 2
    flips = max(5, energy.nodes // 200)
    if isinstance(steps, Integral) and steps > 0:  # a short run must still move every node
        flips = max(flips, 5 * energy.nodes // int(steps))
    return max(1, min(flips, energy.nodes // 8))


def _temperature(energy: Energy) -> float:
    """A share of a typical node's worth or, without constraints, of a typical gradient."""
    worth = float(np.abs(energy.linear).sum()) / max(energy.nodes, 1)
    if is_clique_energy(energy):
        return 2 * worth  # hot enough to leave one clique for another
    if is_set_energy(energy):
        return 0.3 * worth
    sizes = np.append(np.abs(energy.coupling.data), abs(energy.uniform) * math.sqrt(energy.nodes))
    largest = float(sizes.max()) or 1.0  # divided out, or the squares could overflow
    return 0.2 * largest * math.sqrt(((sizes / largest) ** 2).sum() / energy.nodes)
