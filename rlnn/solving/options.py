"""The keywords of `rlnn.solve`, gathered into a few small values and checked once.

A keyword belongs to the value that has a field of its name. None means that it was left out.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from rlnn.base.errors import InputError, require_above, require_choice, require_count

ENGINES = ("compiled", "torch")


@dataclass(frozen=True)
class Options:
    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> Self:
        return cls(**{field.name: keywords.get(field.name) for field in fields(cls)})

    def others(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in keywords.items() if name not in vars(self)}

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Budget(Options):
    """What ends the search."""

    time_limit: float | None = None
    steps: int | None = None
    work: float | None = None

    def __post_init__(self) -> None:
        for name in "time_limit", "work":
            if name in self.given():
                require_above(name, getattr(self, name))
        if len(given := sorted(self.given())) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both")
        if self.steps is not None:
            require_count("steps", self.steps, least=0)

    def require_no_work(self, sampler: str) -> None:
        if self.work is not None:
            raise InputError(f"work is for the automatic mode; to repeat {sampler}, give steps")

    def otherwise(self, default: "Budget") -> "Budget":
        return self if self.given() else default


@dataclass(frozen=True)
class SamplerOptions(Options):
    """The paper's settings. Those left out are chosen from the instance, or by the checkpoint."""

    chains: int | None = None
    flips: int | None = None
    temperature: float | None = None
    rule: str | None = None
    step_size: float | None = None

    def __post_init__(self) -> None:
        if self.chains is not None:
            require_count("chains", self.chains)


@dataclass(frozen=True)
class Backend(Options):
    """What runs the sampler, and where."""

    #: A file, a task's name, or a live `RLNNModule`.
    checkpoint: Any = None
    network: Any = None
    engine: str | None = None
    device: str | None = None

    def __post_init__(self) -> None:
        if self.engine is not None:
            require_choice("engine", self.engine, ENGINES)
        if self.network is not None and self.checkpoint is None:
            raise InputError("network says how to load a checkpoint, so it needs one")

    @property
    def device_name(self) -> str:
        return "cpu" if self.device is None else str(self.device)


@dataclass(frozen=True)
class ProblemOptions(Options):
    """The keywords of a `Problem`, which checks them."""

    penalty: float | None = None
    maximize: bool | None = None
    colors: int | None = None
    parts: int | None = None
    imbalance: float | None = None


@dataclass(frozen=True)
class ReadingOptions(Options):
    """The keywords of `as_graph`, which checks them."""

    format: str | None = None
    parallel_edges: str | None = None
