"""The settings of an RLSA run, and defaults for those that the caller leaves out."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

from rlnn.base.errors import require_above, require_choice, require_count
from rlnn.energies.forms import is_clique_energy
from rlnn.energies.quadratic import Energy
from rlnn.energies.scales import default_temperature

#: The d-th largest threshold, the normalised form, and the ablation's unregularised rule.
RULES = ("threshold", "normalized", "langevin")
EPSILON = 1e-6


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
        """The paper's ε, which makes a tie with Δ_(d) favour a flip. It must stay far below τ."""
        return min(EPSILON, self.temperature / 1000)

    def as_dict(self) -> dict[str, Any]:
        """The settings that have an effect, for a result."""
        unused = () if self.rule == "langevin" else ("step_size",)
        return {name: value for name, value in vars(self).items() if name not in unused}

    @classmethod
    def for_energy(cls, energy: Energy, **given: Any) -> Self:
        """Settings that suit `energy`, but for those of `given` that are not None."""
        given = {key: value for key, value in given.items() if value is not None}
        if "flips" not in given:
            given["flips"] = _flips(energy, given.get("steps"))
        if "temperature" not in given:
            given["temperature"] = default_temperature(energy)
        return cls(given.pop("chains", energy.default_chains), given.pop("steps", None), **given)

    @classmethod
    def for_scale(cls, usual_flips: float, usual_temperature: float, **given: Any) -> Self:
        """Settings for an energy that is not quadratic. `given` holds at least K and T."""
        usual: Any = {
            "flips": max(2, round(usual_flips)),
            "temperature": usual_temperature,
        }
        return cls(**usual | given)


def _flips(energy: Energy, steps: int | None) -> int:
    if is_clique_energy(energy):
        return 2
    flips = max(5, energy.nodes // 200)
    if isinstance(steps, Integral) and steps > 0:  # a short run must still move every node
        flips = max(flips, 5 * energy.nodes // int(steps))
    return max(1, min(flips, energy.nodes // 8))
