from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `rlnn.solve` found."""

    problem: str
    nodes: int
    edges: int
    #: A set's size or weight, a cut's weight, or xᵀQx, recomputed from `solution`.
    objective: float
    #: The nodes set to 1, by the input's own labels.
    solution: list[Hashable]
    #: Set-up, search and decoding; not reading the input, imports or compiling.
    seconds: float
    #: The method and the settings that it ran with.
    settings: dict[str, Any]
    #: Whether the search met a bound, and so ended early. Only the automatic mode has bounds.
    proven_optimal: bool = False
    #: Whether Ctrl-C cut the search short.
    interrupted: bool = False
    #: (seconds, objective) for each improvement that was seen, and for the end.
    history: list[tuple[float, float]] = field(default_factory=list, repr=False)
    #: With `steps`: the lowest energy of any chain so far, at the start and after each step.
    energies: list[float] = field(default_factory=list, repr=False)
