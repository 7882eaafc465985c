"""A first state for choices under hard conflicts and capacities, as in a timetable.

The variables with the most conflicts choose first, and take the lowest value that is still free.
If that leaves any constraint broken, further sweeps let each variable choose again, with noise.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Capacity, Conflicts
from rlnn.energies.constrained.variables import Choices
from rlnn.energies.packed.rows import Sparse, sparse_arrays
from rlnn.searches.schedules import cooling
from rlnn.searches.tools import exponential, new_stream
from rlnn.simd.compiling import lean_kernel

#: The most of the remaining time that the sweeps may take.
SHARE = 0.4
#: In conflicts. The sweeps cool again and again, each time for twice as long.
HOTTEST, COLDEST, FIRST_SWEEPS = 0.35, 0.08, 30
# The work of a sweep, for each conflict and for each value of a variable.
ENTRY_COST = 4e-9


class _Block(NamedTuple):
    conflicts: Sparse
    #: For each capacity: each variable's load, and what is left of each value's limit.
    loads: np.ndarray
    room: np.ndarray
    #: Each variable's value, or −1, and the open variables in the order in which they choose.
    values: np.ndarray
    order: np.ndarray
    scores: np.ndarray
    stream: np.ndarray


def offer_construction(model: Model, best: Best, run: Run) -> bool:
    """Offer a constructed state if the best is infeasible. Returns whether the model allows one."""
    hard = [
        term
        for term in model.terms
        if isinstance(term, Capacity) or (isinstance(term, Conflicts) and term.hard)
    ]
    blocks = [one for one in model.variables.blocks if any(term.choices is one for term in hard)]
    blocks = [choices for choices in blocks if not choices.distinct]
    if not blocks or not best.rank[0]:
        return False
    state, rng = best.state.copy(), np.random.default_rng(run.seed)
    seconds = SHARE * run.remaining() / len(blocks)
    for choices in blocks:
        terms = [term for term in hard if term.choices is choices]
        block = _new_block(choices, terms, model.variables.fixed[choices.variables], rng)
        state[choices.variables] = _construct(block, seconds, run)
    best.offer(state)
    return True


def _new_block(
    choices: Choices, terms: list[Capacity | Conflicts], fixed: np.ndarray, rng: np.random.Generator
) -> _Block:
    matrix = sparse.csr_array((choices.count, choices.count))
    loads, room = np.zeros((0, choices.count)), np.zeros((0, choices.values))
    for term in terms:
        if isinstance(term, Conflicts):
            matrix = matrix + abs(term.matrix)
            continue
        taken = np.bincount(fixed + 1, term.loads, choices.values + 1)[1:]
        unit = term.loads.mean() if term.loads.any() else 1
        loads = np.vstack([loads, term.loads / unit])
        room = np.vstack([room, (term.limits - taken) / unit + 1e-9])
    order = np.lexsort((-loads.sum(axis=0), -np.diff(matrix.indptr)))
    tables = loads, room, fixed.copy(), order[fixed[order] < 0], np.zeros(choices.values)
    return _Block(sparse_arrays(matrix), *tables, new_stream(rng))


def _construct(block: _Block, seconds: float, run: Run) -> np.ndarray:
    """The values after the first sweep that breaks nothing, or else after the best sweep."""
    least, values = _sweep(block, 0.0), block.values.copy()
    cost = ENTRY_COST * (len(block.conflicts.indices) + len(block.order) * len(block.scores))
    end, sweeps = run.now() + seconds, FIRST_SWEEPS
    while True:
        for temperature in cooling(HOTTEST, COLDEST, np.linspace(0, 1, sweeps)):
            if not least or not run.remaining() or run.now() > end:
                return values
            run.spend(cost)
            if (broken := _sweep(block, temperature)) < least:
                least, values = broken, block.values.copy()
        sweeps *= 2


@lean_kernel
def _sweep(block: _Block, temperature: float) -> float:
    """Give each variable the value that breaks least. Returns how much the new values break.

    If that is nothing, the state is feasible: each variable has met those that chose before it.
    """
    (starts, others, _), loads, room, values, order, scores, stream = block
    broken = 0.0
    for variable in order:
        for value in range(len(scores)):
            scores[value] = 0
            for limit in range(len(loads)):
                load = loads[limit, variable]
                room[limit, value] += load * (value == values[variable])
                if load and load > room[limit, value]:
                    scores[value] += 0.3 + min(load - room[limit, value], load)
        for entry in range(starts[variable], starts[variable + 1]):
            if values[others[entry]] >= 0:
                scores[values[others[entry]]] += 1
        chosen, lowest = 0, np.inf
        for value in range(len(scores)):
            noisy = scores[value] + temperature * np.log(exponential(stream))
            if noisy < lowest:
                chosen, lowest = value, noisy
        values[variable], broken = chosen, broken + scores[chosen]
        for limit in range(len(loads)):
            room[limit, chosen] -= loads[limit, variable]
    return broken
