"""Minimises conflicts. Tabu search and annealing alternate, as each is better on some graphs."""

from collections.abc import Callable

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Conflicts
from rlnn.energies.forms import on_one_block
from rlnn.energies.packed.rows import sparse_arrays
from rlnn.searches.recoloring import kernel
from rlnn.searches.schedules import cooling, doubling_rounds, one_round
from rlnn.searches.tools import Record, new_record, new_set, new_stream

# Temperatures, in conflicts. Denser graphs freeze at higher ones, so each round draws its own.
HOTTEST, COLDEST = (0.22, 0.6), 0.12
TRIES, TABU_STEPS = 2000, 20
STEPS_PER_CHILD_AND_NODE, GENERATIONS_PER_ERA = 12, 10
SECONDS_PER_ENTRY = 2e-7
# The work of a step: a part that is always paid, and one for each neighbour of a node.
STEP_COST, NEIGHBOUR_COST = 8e-6, 8e-8


def is_coloring(model: Model) -> bool:
    if not (terms := on_one_block(model, False, Conflicts)):
        return False
    weights = terms[0].matrix.data
    return not len(weights) or terms[0].hard or bool(0 < weights.min() == weights.max())


def search(model: Model, best: Best, run: Run) -> None:
    [term] = on_one_block(model, False, Conflicts)
    (starts, targets, _), fixed = sparse_arrays(term.matrix), model.variables.fixed
    nodes, count = term.choices.count, term.choices.values
    best.bound(model.constant)
    cost = STEP_COST + NEIGHBOUR_COST * len(targets) / nodes

    def on_thread(thread: int, rng: np.random.Generator) -> None:
        def new_walk(colors: np.ndarray) -> kernel.Walk:
            colors = np.where(fixed < 0, colors, fixed).astype(np.int32)
            neighbours, barred = np.zeros((2, nodes, count), np.int32)
            tables = starts, targets, fixed < 0, colors, neighbours, barred, new_set(nodes)
            walk = kernel.Walk(*tables, new_record(colors), new_stream(rng))
            kernel.begin(walk)
            return walk

        duet = _Duet(new_walk, best.state if best.is_warm else np.full(nodes, -1))
        for number, seconds in doubling_rounds(best, max(0.004, SECONDS_PER_ENTRY * len(targets))):
            if (number + thread) % 2 == 0:
                for progress in one_round(best, seconds, cost, lambda: duet.walk.record.state):
                    duet.advance(TABU_STEPS * len(progress), best)
                continue
            walk, hottest = new_walk(best.state), rng.uniform(*HOTTEST)
            for progress in one_round(best, seconds, cost, walk.record.state.view):
                kernel.anneal(walk, cooling(hottest, COLDEST, progress), TRIES)
                if not walk.record.costs[1]:
                    best.offer(walk.record.state)

    run.on_each_thread(on_thread)


class _Duet:
    """Moalic and Gondran's HEAD: two parents, whose children replace them after a tabu search."""

    def __init__(self, new_walk: Callable[[np.ndarray], kernel.Walk], first: np.ndarray) -> None:
        self._new_walk, self.walk, self._step = new_walk, new_walk(first), 0
        self._blank = np.full(len(first), -1)
        self._unborn, self._children = [self._blank], list[Record]()
        #: The best child of each era. That of the era before the last returns as a parent.
        self._elites: list[Record] = []
        self._generation = 0

    def advance(self, steps: int, best: Best) -> None:
        life = STEPS_PER_CHILD_AND_NODE * len(self._blank)
        while steps:
            taken = min(steps, life - self._step)
            kernel.search_with_tabu(self.walk, self._step, taken)
            self._step, steps = self._step + taken, steps - taken
            record = self.walk.record
            if not record.costs[1]:
                best.offer(record.state)
                return
            if self._step == life:
                if self._generation == 0 or record.costs[1] <= self._elites[-1].costs[1]:
                    best.offer(record.state)
                self._children.append(record)
                self._unborn = self._unborn or self._breed()
                self.walk, self._step = self._new_walk(self._unborn.pop()), 0

    def _breed(self) -> list[np.ndarray]:
        children, self._children = self._children, []
        first, second = (child.state for child in children)
        if self._generation % GENERATIONS_PER_ERA == 0:
            if self._elites:
                first = self._elites[0].state if len(self._elites) == 2 else self._blank
            self._elites = [*self._elites[-1:], children[0]]
        self._elites[-1] = min(self._elites[-1], *children, key=lambda one: one.costs[1])
        self._generation += 1
        count = self.walk.neighbours.shape[1]
        if first is self._blank or len(np.unique(first * count + second)) <= count:
            return [self._blank, second]  # the parents are the same colouring
        return [kernel.cross(first, second, count), kernel.cross(second, first, count)]
