"""`rlnn.minimize`: RLSA on any torch function of bits."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rlnn.base.errors import InputError, require_count
from rlnn.graphs.graph import Graph
from rlnn.graphs.limits import require_size
from rlnn.problems import Problem
from rlnn.solving.result import Result
from rlnn.solving.solver import solve


def minimize(function: Callable[[Any], Any], variables: int, **keywords: Any) -> Result:
    """Find bits at which `function` is low. The result's `solution` lists those that are 1.

    Args:
        function: From a float tensor of shape (chains, variables) to one of shape (chains,).
            Autograd's gradient guides the steps, best if no variable is multiplied by itself.
        variables: The number of bits.
        keywords: Those of `rlnn.solve`, such as `time_limit`, `steps`, `seed` and `device`.
    """
    if not callable(function):
        raise InputError(f"minimize takes a function, not a {type(function).__name__}")
    require_count("variables", variables)
    require_size(variables)

    class Function(Problem):
        name, maximize = "function", False

        def build_energy(self) -> Any:
            return function

        def objective(self, state: np.ndarray) -> float:
            return float(self.energy.value(state))

    return solve(Graph.from_edges(variables, [], []), Function, **keywords)
