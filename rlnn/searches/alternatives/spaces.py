"""A problem's valid states: what they cost, which lie near one another, and which count as one."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.constrained.model import ENTRY_COST, Model
from rlnn.problems import Energy, Problem
from rlnn.problems.coloring import Coloring
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.fixing import conflicts_of, is_valid
from rlnn.problems.max_cut import MaxCut
from rlnn.problems.partition import Partition
from rlnn.searches.exhaustive import driver as exhaustive
from rlnn.searches.models.enumeration import driver as enumeration

#: States with their costs, the cheapest first.
Ranked = Iterator[tuple[float, np.ndarray]]
#: A look around one state weighs about so many pairs of flips, or does so much work on a model.
PAIRS, LOOK_COST = 2**16, 1e-3
#: The moves of each kind in a look at a model.
FEWEST_MOVES, MOST_MOVES = 16, 512


class Space(ABC):
    #: How many values each variable has.
    sizes: np.ndarray
    #: The work of measuring one state.
    cost: float
    is_tiny: bool

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.rng = problem, run, np.random.default_rng(run.seed)

    @abstractmethod
    def costs(self, states: np.ndarray) -> np.ndarray:
        """Of each row. It is infinite if the row is known to be invalid."""

    @abstractmethod
    def near(self, state: np.ndarray, cost: float, most: int) -> Ranked:
        """Those in which one or two variables differ. `most` of them are enough."""

    @abstractmethod
    def everything(self, most: int) -> Iterator[Ranked]:
        """The states of a tiny space, in batches."""

    def ranked(self, states: np.ndarray) -> Ranked:
        self.run.spend(self.cost * len(states))
        costs = self.costs(states)
        for row in np.argsort(costs, kind="stable")[: (costs < np.inf).sum()]:
            yield float(costs[row]), states[row].copy()

    def admits(self, state: np.ndarray) -> bool:
        """The check that `costs` leaves out, since it takes one state at a time."""
        problem = self.problem
        is_checked = isinstance(problem, ConstrainedProblem) or conflicts_of(problem) is not None
        return is_checked or is_valid(problem, state)

    def key(self, state: np.ndarray) -> bytes:
        """The same for a cut and its mirror image, and for colours or parts that swap names."""
        if isinstance(self.problem, MaxCut):
            state = state ^ state[:1]
        elif isinstance(self.problem, Coloring | Partition):
            _, firsts, classes = np.unique(state, return_index=True, return_inverse=True)
            state = firsts[classes].astype(np.int32)
        return state.tobytes()


def space_of(problem: Problem, run: Run) -> Space:
    return (_Quadratic if isinstance(problem.energy, Energy) else _Measured)(problem, run)


class _Quadratic(Space):
    """The gradient prices all moves at once."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        self._energy, self._conflicts = problem.energy, conflicts_of(problem)
        self.sizes, self.is_tiny = np.full(self._energy.nodes, 2), exhaustive.is_tiny(self._energy)
        self.cost = ENTRY_COST * (self._energy.nodes + self._energy.coupling.nnz / 4)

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


def _rises(energy: Energy, state: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Of flipping each node: together with each of `heads`, and in a last row, alone."""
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


class _Measured(Space):
    """A model or a function, which is measured afresh on a sample of the moves."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        self._energy: Any = problem.energy
        self._dtype: type[np.generic]
        if isinstance(problem, ConstrainedProblem):
            self._dtype, model = np.int32, problem.model
        else:
            self._dtype, model = np.bool_, Model()
            model.bits(self._energy.nodes)
        self._model = model
        self.sizes, self.cost = model.variables.sizes, model.measuring_cost
        self.is_tiny = enumeration.is_tiny(model)

    def costs(self, states: np.ndarray) -> np.ndarray:
        if not isinstance(self.problem, ConstrainedProblem):
            return np.asarray(self._energy.value(states)) if len(states) else np.zeros(0)
        excess, costs = self._model.measure(states)
        if isinstance(self.problem, Coloring) and self.problem.colors is None:
            costs = (np.diff(np.sort(states), prepend=-1) > 0).sum(axis=1)
        return np.where(excess > 0, np.inf, costs)

    def near(self, state: np.ndarray, cost: float, most: int) -> Ranked:
        variables, values = self._model.variables, state.astype(np.int32)
        free = np.flatnonzero(variables.fixed < 0)
        choices, numbers = free[variables.is_choice[free]], free[~variables.is_choice[free]]
        # Of many values, those in use and one more are the likely ones.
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
        """Distinct pairs of one from each, or all of them if they are few."""
        count = len(firsts) * len(seconds)
        wanted = int(np.clip(LOOK_COST / (self.cost or 1), FEWEST_MOVES, MOST_MOVES))
        drawn = self.rng.choice(count, min(count, wanted), replace=False)
        first, second = np.divmod(drawn, len(seconds) or 1)
        return firsts[first], seconds[second]
