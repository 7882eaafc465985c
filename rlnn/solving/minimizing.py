"""`rlnn.minimize`: any function of bits, in torch or NumPy."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rlnn.base.errors import InputError, ObjectiveError, require_count
from rlnn.base.packages import is_installed
from rlnn.base.run import Run
from rlnn.graphs.graph import Graph
from rlnn.graphs.limits import require_size
from rlnn.problems import Problem
from rlnn.problems.black_box import BlackBox
from rlnn.samplers.black_box import BLACK_BOX_METHODS
from rlnn.solving.options import RLSA_KEYWORDS, given
from rlnn.solving.result import Result
from rlnn.solving.solver import solve

#: The keywords that ask for a method which follows the gradient.
_FOR_GRADIENTS = (*RLSA_KEYWORDS, "penalty", "config", "checkpoint", "engine")
#: The most evaluations that choosing a temperature takes, and the share that decoding may count on.
_FOR_TEMPERATURE, _DECODING_SHARE = 8, 0.1


def minimize(
    function: Callable[[Any], Any],
    variables: int,
    *,
    choose: int | None = None,
    noisy: bool = False,
    parallel: str = "threads",
    **keywords: Any,
) -> Result:
    """Find bits at which `function` is low. The result's `solution` lists those that are 1.

    The function is solved as an `rlnn.BlackBox` if it has no gradient, or if `choose`,
    `evaluations`, `noisy` or `workers` is given, or if torch is not installed. Otherwise RLSA
    follows autograd's gradient, which works best if no variable is multiplied by itself.

    Args:
        function: From floats of shape (chains, variables) to those of shape (chains,), in torch or
            NumPy. A black box is given a NumPy array, or tensors if its first call fails.
        variables: The number of bits.
        choose: Exactly so many bits are 1.
        noisy: Whether two calls on one state can differ.
        parallel: What runs the calls of several `workers`: `threads` or `processes`.
        keywords: Those of `rlnn.solve`, such as `evaluations`, `time_limit`, `seed` and `target`.
    """
    if not callable(function):
        raise InputError(f"minimize takes a function, not a {type(function).__name__}")
    require_count("variables", variables)
    require_size(variables)
    graph = Graph.from_edges(variables, [], [])
    if choose is not None or noisy or _is_black_box(function, graph, keywords):
        own = {"choose": choose, "noisy": noisy, "parallel": parallel}
        return _solve_black_box(function, graph, own, keywords)
    if keywords.get("evaluations") is None:
        return _solve_by_gradient(function, graph, keywords)
    return _solve_counted(function, graph, keywords)


def _solve_by_gradient(
    function: Callable[[Any], Any], graph: Graph, keywords: dict[str, Any]
) -> Result:
    class Function(Problem):
        name, maximize = "function", False

        def build_energy(self) -> Any:
            return function

        def objective(self, state: np.ndarray) -> float:
            return float(self.energy.value(state))

    return solve(graph, Function, **keywords)


def _solve_counted(
    function: Callable[[Any], Any], graph: Graph, keywords: dict[str, Any]
) -> Result:
    """The budget covers the sampler, the choice of its temperature, and the decoder."""
    from rlnn.solving.counted_function import CountedFunction

    budget, chains = keywords["evaluations"], keywords.get("chains") or 1
    require_count("chains", chains)
    require_count("evaluations", budget, least=chains + _FOR_TEMPERATURE)
    for_sampler = max(chains, int((1 - _DECODING_SHARE) * budget) - _FOR_TEMPERATURE)
    counted = CountedFunction(function, budget)
    result = _solve_by_gradient(counted, graph, keywords | {"evaluations": for_sampler})
    return replace(
        result,
        evaluations=counted.evaluations,
        settings=result.settings | {"evaluations": budget},
        alternatives=[one for one in result.alternatives if one.objective < np.inf],
    )


class _CalledFunction(BlackBox):
    name, maximize = "function", False

    def __init__(self, graph: Graph, function: Any, on_tensors: bool, **attributes: Any) -> None:
        super().__init__(graph, attributes.pop("penalty"), attributes.pop("maximize"))
        self._function, self._on_tensors = function, on_tensors
        vars(self).update(attributes)

    def objective(self, state: np.ndarray) -> float:
        return float(self.objectives(state[None])[0])

    def objectives(self, states: np.ndarray) -> Any:
        if self._on_tensors:
            import torch

            values = self._function(torch.tensor(states, dtype=torch.float32))
        else:
            values = self._function(states.astype(np.float64))
        return values.detach() if hasattr(values, "detach") else values


def _is_black_box(function: Callable[[Any], Any], graph: Graph, keywords: dict[str, Any]) -> bool:
    method = keywords.get("method")
    if keywords.get("workers") is not None or method in BLACK_BOX_METHODS:
        return True
    is_elsewhere = str(keywords.get("device") or "cpu") != "cpu"
    is_for_gradients = method not in (None, "auto", "annealing") or given(keywords, _FOR_GRADIENTS)
    if is_for_gradients or is_elsewhere:
        return False
    if keywords.get("evaluations") is not None or not is_installed("torch"):
        return True
    import torch

    from rlnn.energies.function import FunctionEnergy

    state = torch.rand(1, graph.nodes, generator=torch.Generator().manual_seed(0)).round()
    try:
        return FunctionEnergy(function, graph).differentiate(state)[1] is None
    except InputError:
        raise
    except Exception:  # it may be written for NumPy; if not, the solve reports its error
        return True


def _solve_black_box(
    function: Callable[[Any], Any], graph: Graph, own: dict[str, Any], keywords: dict[str, Any]
) -> Result:
    """Nothing but a call can tell whether a function takes arrays or tensors."""
    seed, budget = Run.checked(keywords.pop("seed", None), None).seed, keywords.get("evaluations")

    def attempt(on_tensors: bool, **changed: Any) -> Result:
        arguments = {"function": function, "on_tensors": on_tensors, **own}
        result = solve(graph, _CalledFunction, problem_args=arguments, **keywords | changed)
        settings = {key: value for key, value in result.settings.items() if key != "problem_args"}
        asked = given({"choose": own["choose"], "evaluations": budget}, ("choose", "evaluations"))
        return replace(result, settings=settings | asked | {"seed": seed})

    try:
        return attempt(False, seed=seed)
    except ObjectiveError as error:
        failed = keywords.get("chains") or keywords.get("workers") or 1
        if error.result or error.__cause__ is None or failed >= (budget or np.inf):
            raise
        if not is_installed("torch"):
            raise
        on_arrays = error
    try:
        result = attempt(True, seed=seed + 1, evaluations=budget and budget - failed)
    except ObjectiveError as error:
        if error.result or str(error) == str(on_arrays):
            raise
        raise ObjectiveError(f"on a NumPy array, {on_arrays}; on a tensor, {error}") from error
    return replace(result, evaluations=(result.evaluations or 0) + failed)
