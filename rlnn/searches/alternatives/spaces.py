"""The valid states of a problem: what they cost, and which are neighbours."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.constrained.model import ENTRY_COST, Model
from rlnn.energies.constrained.slacks import WithoutSlacks, has_only_slacks
from rlnn.problems import Energy, Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.fixing import OPEN, conflicts_of, fix, is_valid
from rlnn.searches.exhaustive import constrained as enumeration
from rlnn.searches.exhaustive import driver as exhaustive

#: States with their costs, the cheapest first.
Ranked = Iterator[tuple[float, np.ndarray]]
#: A search of one state's neighbours prices about this many pairs of flips, or does this much work.
PAIRS, LOOK_COST = 2**16, 1e-3
#: The number of moves of each kind that are sampled in a model.
FEWEST_MOVES, MOST_MOVES = 16, 512
#: A bias is this many times the cost of flipping its variable alone, so that some change pays.
BIAS = 1.01


class Space(ABC):
    #: How many values each variable has.
    sizes: np.ndarray
    #: The work of measuring one state.
    cost: float
    is_tiny: bool
    #: Whether `costs` finds every invalid state. Otherwise the problem's `repair` must check it.
    knows_constraints: bool

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.rng = problem, run, np.random.default_rng(run.seed)

    @abstractmethod
    def costs(self, states: np.ndarray) -> np.ndarray:
        """The cost of each row, which is infinite if the row is known to be invalid."""

    @abstractmethod
    def near(self, state: np.ndarray, cost: float, most: int) -> Ranked:
        """States that differ from `state` in one or two variables. `most` of them are enough."""

    @abstractmethod
    def everything(self, most: int) -> Iterator[Ranked]:
        """The states of a tiny space, in batches."""

    def ranked(self, states: np.ndarray) -> Ranked:
        self.run.spend(self.cost * len(states))
        costs = self.costs(states)
        for row in np.argsort(costs, kind="stable")[: (costs < np.inf).sum()]:
            yield float(costs[row]), states[row].copy()

    def admits(self, state: np.ndarray) -> bool:
        return self.knows_constraints or is_valid(self.problem, state)

    def steered(self, values: np.ndarray, state: np.ndarray) -> Problem:
        """A problem whose best state has these `values`, wherever they are not `OPEN`."""
        return fix(self.problem, values)


def space_of(problem: Problem, run: Run) -> Space:
    if isinstance(problem, ConstrainedProblem):
        if not problem.model.variables.are_counted:
            return _Mixed(problem, run)
        return _Sampled(problem, run, problem.model, problem.feasible_costs)
    energy: Any = problem.energy
    if isinstance(energy, Energy):
        return _Quadratic(problem, run)
    model = Model()
    model.bits(energy.nodes)
    return _Sampled(problem, run, model, energy.value)


class _Biased(Problem):
    maximize = False

    def __init__(self, energy: Energy) -> None:
        self._energy = energy

    def build_energy(self) -> Energy:
        return self._energy

    def objective(self, state: np.ndarray) -> float:
        return float(self._energy.value(state))


class _Quadratic(Space):
    """A quadratic energy, whose gradient gives the cost of all moves at once."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        self._energy, self._conflicts = problem.energy, conflicts_of(problem)
        self.sizes, self.is_tiny = np.full(self._energy.nodes, 2), exhaustive.is_tiny(self._energy)
        self.cost = ENTRY_COST * (self._energy.nodes + self._energy.coupling.nnz / 4)
        self.knows_constraints = self._conflicts is not None

    def costs(self, states: np.ndarray) -> np.ndarray:
        is_broken = self._conflicts is not None and self._conflicts.value(states) > 0
        return np.where(is_broken, np.inf, self._energy.value(states))

    def near(self, state: np.ndarray, cost: float, most: int) -> Ranked:
        if not (nodes := len(state)):
            return
        heads = _lowest(-self._energy.drops(state), max(PAIRS // nodes, 4))
        self.run.spend(3 * self.cost + 2 * ENTRY_COST * len(heads) * nodes)
        rises = _rises(self._energy, state, heads)
        if self._conflicts is not None:
            rises[_rises(self._conflicts, state, heads) > 0] = np.inf
        for move in _lowest(rises.ravel(), most):
            row, node = divmod(move, nodes)
            moved = state.copy()
            moved[[node, *heads[row : row + 1]]] ^= True
            yield cost + float(rises[row, node]), moved

    def everything(self, most: int) -> Iterator[Ranked]:
        values = exhaustive.all_values(self._energy)
        if self._conflicts is not None:
            values[exhaustive.all_values(self._conflicts) > 0] = np.inf
        yield self.ranked(exhaustive.numbered(_lowest(values, most), self._energy.nodes))

    def steered(self, values: np.ndarray, state: np.ndarray) -> Problem:
        """A QUBO gets biases, since fixing variables would hide the structure of its penalties."""
        if self.knows_constraints:
            return super().steered(values, state)
        biases = np.where(values == OPEN, 0, 1 - 2 * values) * np.abs(self._energy.gradient(state))
        return _Biased(replace(self._energy, linear=self._energy.linear + BIAS * biases))


def _rises(energy: Energy, state: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """The change in energy if a node flips: a row for each partner in `heads`, and one for none."""
    alone, steps = -energy.drops(state), 1.0 - 2 * state
    between = (energy.coupling[heads].toarray() + energy.uniform) * steps * steps[heads, None]
    together = alone + alone[heads, None] + between
    together[:, heads] += np.where(np.tri(len(heads)), np.inf, 0)  # each pair once
    return np.vstack([together, alone])


def _lowest(values: np.ndarray, most: int) -> np.ndarray:
    """The places of the lowest finite values, in rising order."""
    places = np.argpartition(values, most)[:most] if most < len(values) else np.arange(len(values))
    places = places[values[places] < np.inf]
    return places[np.argsort(values[places], kind="stable")]


class _Sampled(Space):
    """A model or a function, which is evaluated on a random sample of the moves."""

    def __init__(
        self, problem: Problem, run: Run, model: Model, costs: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        super().__init__(problem, run)
        self._model, self._costs = model, costs
        self.knows_constraints = isinstance(problem, ConstrainedProblem)
        self._dtype = np.dtype(np.int32 if self.knows_constraints else np.bool_)
        self.sizes, self.cost = model.variables.sizes, model.measuring_cost
        self.is_tiny = enumeration.is_tiny(model)

    def costs(self, states: np.ndarray) -> np.ndarray:
        return np.asarray(self._costs(states)) if len(states) else np.zeros(0)

    def near(self, state: np.ndarray, cost: float, most: int) -> Ranked:
        variables, values = self._model.variables, state.astype(np.int32)
        free = np.flatnonzero(variables.fixed < 0)
        choices, numbers = free[variables.is_choice[free]], free[~variables.is_choice[free]]
        # A choice tries only the values that are in use, and one more.
        chooser, choice = self._sample(choices, np.arange(values[choices].max(initial=0) + 2))
        number, step = self._sample(numbers, np.array([-1, 1]))
        one, other = self._sample(free, free)
        changed = np.concatenate([chooser, number, one])
        moved = np.tile(values, (len(changed), 1))
        rows = np.arange(len(changed))
        moved[rows, changed] = np.concatenate([choice, values[number] + step, values[other]])
        moved[rows[len(rows) - len(other) :], other] = values[one]
        is_move = ((moved >= 0) & (moved < self.sizes)).all(axis=1) & (moved != values).any(axis=1)
        return self.ranked(moved[is_move].astype(self._dtype)) if is_move.any() else iter(())

    def everything(self, most: int) -> Iterator[Ranked]:
        for states in enumeration.every_state(self._model):
            yield self.ranked(states.astype(self._dtype))

    def _sample(self, firsts: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Distinct random pairs with one member from each array, or all pairs if they are few."""
        count = len(firsts) * len(seconds)
        wanted = int(np.clip(LOOK_COST / (self.cost or 1), FEWEST_MOVES, MOST_MOVES))
        drawn = self.rng.choice(count, min(count, wanted), replace=False)
        first, second = np.divmod(drawn, len(seconds) or 1)
        return firsts[first], seconds[second]


class _Mixed(Space):
    """A model with variables that are not counted. It has small moves only if they are slacks."""

    knows_constraints = True

    def __init__(self, problem: ConstrainedProblem, run: Run) -> None:
        super().__init__(problem, run)
        model, self._costs, self.is_tiny = problem.model, problem.feasible_costs, False
        self.sizes, self.cost = model.variables.sizes, model.measuring_cost
        self._part = WithoutSlacks(model) if has_only_slacks(model) else None
        if part := self._part:
            self._counted = _Sampled(problem, run, part.model, part.model.feasible_costs)
            self.is_tiny = self._counted.is_tiny

    def costs(self, states: np.ndarray) -> np.ndarray:
        return self._costs(states)

    def near(self, state: np.ndarray, cost: float, most: int) -> Ranked:
        if self._part:
            yield from self._widened(self._counted.near(self._part.narrowed(state), cost, most))

    def everything(self, most: int) -> Iterator[Ranked]:
        return map(self._widened, self._counted.everything(most))

    def _widened(self, ranked: Ranked) -> Ranked:
        assert self._part
        return ((cost, self._part.widened(state)) for cost, state in ranked)
