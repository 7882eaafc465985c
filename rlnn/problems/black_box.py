"""`rlnn.BlackBox`: a problem whose objective can only be called."""

from typing import Any, cast

import numpy as np

from rlnn.base.errors import InputError, require_choice, require_count
from rlnn.energies.black_box import BlackBoxEnergy
from rlnn.energies.calls import POOLS, Caller
from rlnn.problems.problem import Problem


class BlackBox(Problem):
    """Chooses nodes. A subclass defines `objective` by any code, and sets `maximize`."""

    keeps_direction = True
    #: Exactly so many nodes are chosen, or any number if it is None. It may be a property.
    choose: int | None = None
    #: Whether two calls on one state can differ. The answer is then scored again, several times.
    noisy: bool = False
    #: What runs the calls when there are several `workers`: `threads` or `processes`.
    parallel: str = "threads"

    def objectives(self, states: np.ndarray) -> Any:
        """The objective of each row. Override it if a batch is cheaper than its rows in turn."""
        return [self.objective(state) for state in states]

    def build_energy(self) -> Any:
        require_choice("kind of parallel calls", self.parallel, POOLS)
        if (choose := self.choose) is not None:
            require_count("choose", choose, least=0)
            if choose > self.graph.nodes:
                raise InputError(f"cannot choose {choose} of {self.graph.nodes} nodes")
        takes_batches = type(self).objectives is not BlackBox.objectives
        sign = -1 if self.maximize else 1
        caller = Caller(self.name, self.objectives, sign, takes_batches, self.parallel)
        return BlackBoxEnergy(caller, self.graph, choose)

    def known_objective(self, state: np.ndarray) -> float:
        box = energy_of(self)
        return box.caller.sign * box.rank(state)[1]

    def __getstate__(self) -> dict[str, Any]:
        """A worker process needs the objective, and not the record of its calls."""
        return {name: value for name, value in vars(self).items() if name != "energy"}


def energy_of(problem: Problem) -> BlackBoxEnergy:
    return cast(BlackBoxEnergy, problem.energy)
