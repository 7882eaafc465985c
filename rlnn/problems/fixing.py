"""A problem in which some variables keep given values."""

import copy
import math
from typing import Any

import numpy as np

from rlnn.base.clock import off_the_clock
from rlnn.base.errors import InputError
from rlnn.base.properties import cached_property
from rlnn.energies.quadratic import Energy
from rlnn.graphs.graph import Graph
from rlnn.problems.black_box import BlackBox, energy_of
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.node_set import NodeSetProblem
from rlnn.problems.problem import Problem

#: In place of a value, for a variable that is left to the search.
OPEN = -1


def fix(problem: Problem, values: np.ndarray) -> Problem:
    """`values` is a state with `OPEN` in places. `problem` itself stays as it is."""
    if isinstance(problem, ConstrainedProblem):
        with off_the_clock():
            from rlnn.problems.fixing_models import fix_model
        return fix_model(problem, values)
    if isinstance(problem, BlackBox):  # its network must still see the whole graph
        problem = copy.copy(problem)
        energy_of(problem).fix(values == OPEN, values == 1)
        return problem
    if (conflicts := conflicts_of(problem)) is not None:
        values = _exclude_conflicts(problem, conflicts, values)
    return Restricted(problem, values)


class Restricted(Problem):
    """The `whole` problem on bits without its fixed nodes. A state holds the open nodes alone."""

    def __init__(self, whole: Problem, values: np.ndarray) -> None:
        self.whole, self.open, self._ones = whole, np.flatnonzero(values == OPEN), values == 1
        vars(self).update(name=whole.name, maximize=whole.maximize, penalty=whole.penalty)

    @cached_property
    def graph(self) -> Graph:  # type: ignore[override]
        graph, nodes = self.whole.graph, self.open
        labels = [graph.labels[node] for node in nodes.tolist()]
        features = None if graph.features is None else graph.features[nodes]
        adjacency, weights = graph.adjacency[nodes][:, nodes], graph.node_weights[nodes]
        return Graph(adjacency, weights, labels, features=features)

    @cached_property
    def conflicts(self) -> Energy | None:
        conflicts = conflicts_of(self.whole)
        return None if conflicts is None else self._conditioned(conflicts)

    def expand(self, state: np.ndarray) -> np.ndarray:
        whole = self._ones.copy()
        whole[self.open] = state
        return whole

    def build_energy(self) -> Any:
        energy: Any = self.whole.energy
        if isinstance(energy, Energy):
            return self._conditioned(energy)

        def function(states: Any) -> Any:
            energy.device, whole = states.device, states.new_tensor(self._ones)
            whole = whole.repeat(len(states), 1)
            whole[:, self.open] = states
            return energy.function(whole)

        return function

    def objective(self, state: np.ndarray) -> float:
        return self.whole.objective(self.expand(state))

    def repair(self, state: np.ndarray) -> np.ndarray:
        return np.asarray(self.whole.repair(self.expand(state)), np.bool_)[self.open]

    def score(self, state: np.ndarray) -> float:
        return super().score(state) if is_valid(self, state) else -math.inf

    def decode(self, states: np.ndarray, threads: int = 1) -> np.ndarray:
        if not is_valid(self, state := super().decode(states, threads)):
            raise InputError(f"the repair of {self.name} does not keep the fixed values")
        return state

    def _conditioned(self, energy: Energy) -> Energy:
        rows = energy.coupling[self.open]
        to_fixed = rows[:, self._ones]
        # Arc by arc, so that an edge's negative weight cancels the uniform coupling exactly.
        to_fixed.data += energy.uniform
        others = self._ones.sum() - np.diff(to_fixed.indptr)
        linear = energy.linear[self.open] + to_fixed.sum(axis=1) + energy.uniform * others
        return Energy(linear, rows[:, self.open], energy.uniform)


def narrowed(problem: Problem, state: np.ndarray) -> np.ndarray:
    """Turn a state of the original problem into one of `problem`, which `fix` made from it."""
    return state[problem.open] if isinstance(problem, Restricted) else state


def widened(problem: Problem, state: np.ndarray) -> tuple[Problem, np.ndarray]:
    """The inverse of `narrowed`: a problem that has all the variables, and its state."""
    if isinstance(problem, Restricted):
        return problem.whole, problem.expand(state)
    return problem, state


def conflicts_of(problem: Problem) -> Energy | None:
    """The energy that counts conflicting pairs, if these are the problem's only constraint."""
    return problem.conflicts if isinstance(problem, NodeSetProblem | Restricted) else None


def is_valid(problem: Problem, state: np.ndarray) -> bool:
    """Whether a state of bits breaks no constraint. For an own problem, `repair` must tell."""
    if (conflicts := conflicts_of(problem)) is not None:
        return not conflicts.value(state)
    if isinstance(problem, Restricted):
        return is_valid(problem.whole, problem.expand(state))
    repaired = np.asarray(problem.repair(state.copy()), np.bool_)
    if np.array_equal(repaired, state):
        return True
    # A repair may also extend a valid state. The energy then falls by the gain, and by no penalty.
    gain = problem.score(repaired) - problem.score(state)
    fall = float(problem.energy.value(state) - problem.energy.value(repaired))
    return bool((repaired >= state).all()) and gain > 0 and math.isclose(gain, fall, rel_tol=1e-6)


def _exclude_conflicts(problem: Problem, conflicts: Energy, values: np.ndarray) -> np.ndarray:
    """Also fix at 0 each node that conflicts with a node that is fixed at 1."""
    members = values == 1
    has_conflict = conflicts.gradient(members) > 0
    if (clashing := np.flatnonzero(members & has_conflict)).size:
        first = np.arange(len(values)) == clashing[0]
        pair = clashing[0], (members & (conflicts.gradient(first) > 0)).argmax()
        one, other = (problem.graph.labels[int(node)] for node in pair)
        raise InputError(
            f"the fixed values of {one!r} and {other!r} contradict each other: "
            f"no solution of {problem.name} has both"
        )
    return np.where(has_conflict, 0, values)
