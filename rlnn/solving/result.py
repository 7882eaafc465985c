from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `rlnn.solve` found."""

    problem: str
    nodes: int
    edges: int
    #: In the problem's own terms, recomputed from the answer.
    objective: float
    #: For a noisy black box, whose `objective` is the mean of fresh calls.
    standard_error: float | None = None
    #: The nodes set to 1, by the input's own labels.
    solution: list[Hashable]
    #: Each label's value, for a problem whose variables are not all bits.
    assignment: dict[Hashable, int] | None = None
    #: Whether the answer breaks no constraint. If it does, a feasible one may still exist.
    feasible: bool = True
    #: The names of the constraints that it breaks.
    violations: list[str] = field(default_factory=list)
    #: Set-up, search and decoding; not reading the input, imports or compiling.
    seconds: float
    #: What the automatic mode did, in the units of the keyword `work`. None for other methods.
    work: float | None = None
    #: The states that a sampler scored, before decoding. None for the automatic mode.
    evaluations: int | None = None
    #: The steps that a sampler took. None for the automatic mode.
    steps: int | None = None
    #: The method and the settings that it ran with.
    settings: dict[str, Any]
    #: Whether the search met a bound, and so ended early. Only the automatic mode has bounds.
    proven_optimal: bool = False
    #: Whether Ctrl-C or `stop` cut the search short.
    interrupted: bool = False
    #: With `solutions=N`: up to N distinct solutions, the best first, which is this one.
    alternatives: list["Result"] = field(default_factory=list, repr=False)
    #: (seconds, objective) for each improvement that was seen, and for the end.
    history: list[tuple[float, float]] = field(default_factory=list, repr=False)
    #: With `steps`: the lowest energy of any chain so far, at the start and after each step.
    energies: list[float] = field(default_factory=list, repr=False)
    #: A sampler's run as columns, with a row for the start and for each step: `step`,
    #: `evaluations`, `best_energy` and, on torch, the means over the chains of `energy`, `flips`
    #: and `acceptance`, which is the share of the chains that moved.
    trajectory: dict[str, list[float]] = field(default_factory=dict, repr=False)
