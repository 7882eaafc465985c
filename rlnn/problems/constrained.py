"""A problem whose energy is a `Model`: it may have choices, permutations, clauses and rows."""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from rlnn.base.errors import InputError
from rlnn.problems.problem import Problem

if TYPE_CHECKING:  # a binary quadratic problem starts sooner without it
    from rlnn.energies.constrained.model import Model

#: Searches a model, from a given state or from none. Returns the best state that it found, and
#: whether that is proven optimal.
Attempt = Callable[["Model", np.ndarray | None], tuple[np.ndarray, bool]]


class ConstrainedProblem(Problem):
    """A subclass defines `build_model`. A state holds the value of each of its variables."""

    maximize = False
    #: If the input is no graph: a function of (source, format) that reads it, or its import path.
    reader: ClassVar[Callable[[Any, str | None], Any] | str | None] = None
    #: What `reader` gave, or else the graph.
    graph: Any

    @abstractmethod
    def build_model(self) -> "Model":
        """The model. With `maximize`, its cost is minus the objective."""

    def build_energy(self) -> Any:
        model = self.build_model()
        if not hasattr(model, "terms"):
            raise InputError(f"build_model of {self.name} must return an rlnn.Model")
        return model

    @property
    def model(self) -> "Model":
        model: Any = self.energy
        return model

    @property
    def labels(self) -> Sequence[Hashable]:
        """A name for each variable: the input's, if there is a variable for each of its nodes."""
        count = len(self.model.variables)
        return self.graph.labels if count == self.graph.nodes else range(count)

    def objective(self, state: np.ndarray) -> float:
        cost = self.model.rank(state)[1]
        return 0.0 - cost if self.maximize else cost

    def feasible_costs(self, states: np.ndarray) -> np.ndarray:
        """The cost of each row of `states`, which is infinite if it is infeasible."""
        return self.model.feasible_costs(states)

    def violations(self, state: np.ndarray) -> list[str]:
        """The names of the constraints that `state` breaks."""
        return self.model.violations(state)

    def selected(self, state: np.ndarray) -> np.ndarray:
        return (state == 1) & self.model.variables.is_bit

    def assignment(self, state: np.ndarray) -> np.ndarray | None:
        """Each variable's value in the user's terms, unless `selected` says it all."""
        return None if self.model.variables.is_bit.all() else state

    def state_of(self, assignment: np.ndarray) -> np.ndarray:
        """The inverse of `assignment`. It need not check that the values are in range."""
        return assignment

    def canonical(self, state: np.ndarray) -> np.ndarray:
        """Solutions that differ only in continuous variables count as one."""
        return state if state.dtype.kind != "f" else state[self.model.variables.is_integer] + 0.0

    def search(self, attempt: Attempt, start: np.ndarray | None) -> tuple[np.ndarray, bool]:
        """Make one attempt on the model. A subclass may make a series, on ever tighter models."""
        return attempt(self.model, start)

    def score(self, state: np.ndarray) -> float:
        return -math.inf if self.model.rank(state)[0] else super().score(state)

    def decode(self, states: np.ndarray, threads: int = 1) -> np.ndarray:
        repaired = [self.repair(state.copy()) for state in states]
        return repaired[0] if len(repaired) == 1 else min(repaired, key=self.model.rank)
