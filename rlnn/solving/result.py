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
    #: Each label's value, for a program, or a problem whose variables are not all bits.
    assignment: dict[Hashable, Any] | None = None
    #: Whether the answer breaks no constraint. Only `proven_infeasible` says that none can.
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
    #: No feasible solution has a better objective than this. None if no bound is proven.
    bound: float | None = None
    #: Whether it is proven that no solution is feasible.
    proven_infeasible: bool = False
    #: Whether it is proven that the objective has no limit. The answer is then just feasible.
    proven_unbounded: bool = False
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

    @property
    def gap(self) -> float | None:
        """|objective − bound| / max(|objective|, 1), if there is a bound and a feasible answer."""
        if self.bound is None or not self.feasible:
            return None
        return abs(self.objective - self.bound) / max(abs(self.objective), 1)
