"""What a problem is: an energy, a decoder and an objective."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from rlnn.base.clock import off_the_clock
from rlnn.base.errors import InputError, require_above
from rlnn.base.properties import cached_property
from rlnn.energies.quadratic import Energy
from rlnn.graphs.graph import Graph
from rlnn.problems.instances import Instance

DEFAULT_PENALTY = 1.02


class Problem(ABC):
    """A problem on one graph. A subclass defines `build_energy` and `objective`.

    A state is a boolean array with an entry for each node. Among valid states, a lower energy
    must mean a better objective.
    """

    #: The name in results and checkpoints. A subclass that sets none goes by its class name.
    name: ClassVar[str] = "Problem"
    #: Whether a larger objective is better.
    maximize: bool = True
    #: Whether the input is a matrix Q, whose entries add up, rather than a list of edges.
    quadratic: ClassVar[bool] = False
    #: Whether the direction of the input's edges is kept, as `graph.successors`.
    keeps_direction: ClassVar[bool] = False
    #: The built-in kind of instance that the problem is posed on, if that is not a graph.
    instance_type: ClassVar[type[Instance] | None] = None

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def __init__(
        self, graph: Graph, penalty: float | None = None, maximize: bool | None = None
    ) -> None:
        self.graph = graph
        self.penalty = DEFAULT_PENALTY if penalty is None else penalty
        # At 1 or below, breaking a constraint can pay.
        require_above("penalty", self.penalty, 1)
        if maximize is not None and maximize != self.maximize:
            if not self.quadratic:
                raise InputError(f"maximize is for qubo; {self.name} has a fixed direction")
            self.maximize = bool(maximize)

    @abstractmethod
    def build_energy(self) -> Energy:
        """The energy to minimise, or a torch function from (chains, nodes) to (chains,)."""

    @abstractmethod
    def objective(self, state: np.ndarray) -> float:
        """The value of a valid state in the user's terms."""

    def repair(self, state: np.ndarray) -> np.ndarray:
        """A valid state near `state`. A problem with constraints overrides this."""
        return state

    def selected(self, state: np.ndarray) -> np.ndarray:
        """The nodes that a state puts in the solution. It must be its own inverse."""
        return state

    def canonical(self, state: np.ndarray) -> np.ndarray:
        """An array that is the same for all states that count as one solution."""
        return state

    @cached_property
    def energy(self) -> Energy:
        built: Any = self.build_energy()
        if callable(built):
            with off_the_clock():
                from rlnn.energies.function import FunctionEnergy
            built = FunctionEnergy(built, self.graph)
        return built

    def known_objective(self, state: np.ndarray) -> float:
        """As `objective`. A problem whose calls are counted answers from its record of them."""
        return self.objective(state)

    def score(self, state: np.ndarray) -> float:
        """The objective, signed so that larger is better."""
        return self.known_objective(state) * (1 if self.maximize else -1)

    def decode(self, states: np.ndarray, threads: int = 1) -> np.ndarray:
        """The best valid state that greedy descent reaches from any row of `states`."""
        minima, energies = self.energy.descend(states, threads)
        lowest = minima[energies.argmin()]
        if np.array_equal(self.repair(lowest.copy()), lowest):
            return lowest
        # The energy ranks valid states only.
        return max((np.asarray(self.repair(state), np.bool_) for state in minima), key=self.score)
