"""The settings of an RLSA run, and defaults for those that the caller leaves out."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rlnn.errors import require_above, require_choice, require_count
from rlnn.problems import Energy

#: The d-th largest threshold, the normalised form, and the ablation's unregularised rule.
RULES = ("threshold", "normalized", "langevin")
#: The paper's ε, which leans a tie with the d-th largest drop towards flipping.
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

    @classmethod
    def for_energy(cls, energy: Energy, **given: Any) -> Self:
        """Settings that suit `energy`, but for those of `given` that are not None."""
        chosen = {"chains": DEFAULT_CHAINS, "steps": None, "flips": 5, "temperature": _temperature(energy)}
        return cls(**chosen | {key: value for key, value in given.items() if value is not None})


def _temperature(energy: Energy) -> float:
    return 0.1 * float(np.abs(energy.linear).sum() / max(energy.nodes, 1)) or 1.0
