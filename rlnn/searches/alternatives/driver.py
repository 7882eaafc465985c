"""Fills a pool of good solutions, by small moves from its states and by detours.

A detour is a short search in which a few variables are made to differ from the best states that
are known. It finds what no small move reaches, such as another tour in a QUBO.
"""

import contextlib
from collections.abc import Callable

import numpy as np

from rlnn.base.errors import InputError
from rlnn.base.run import Run
from rlnn.problems import Problem
from rlnn.problems.fixing import OPEN, narrowed, widened
from rlnn.searches.alternatives.pool import Pool
from rlnn.searches.alternatives.spaces import Space, space_of

#: Returns the best state of a problem that it finds within the run.
Search = Callable[[Problem, Run], np.ndarray]
#: For each solution that is wanted, this many moves are listed, states explored and detours made.
EFFORT, LEAST_EFFORT = 4, 64
#: The share of the time for the first moves, and then of the rest for the detours.
FIRST_SHARE, DETOUR_SHARE = 0.2, 0.85
#: A detour gets at least these seconds, and the time to evaluate this many states.
SHORTEST_DETOUR, STATES_PER_DETOUR = 0.008, 100
#: After a detour that used all of its time, the next gets this many times as much.
GROWTH = 1.2
MOST_AVOIDED = 64
#: The share of the run that is reported as done while the pool is filled.
FIRST_DONE = 0.9


def find_alternatives(
    problem: Problem, known: np.ndarray, count: int, search: Search | None, run: Run
) -> list[np.ndarray]:
    """Up to `count` distinct valid states, from the rows of `known` and beyond."""
    space, effort = space_of(problem, run), EFFORT * count + LEAST_EFFORT
    pool = Pool(space, count)
    pool.take(space.ranked(known))
    if space.is_tiny:
        for ranked in space.everything(effort):
            pool.take(ranked)
    elif search is not None and pool.entries:
        with run.within(FIRST_SHARE * run.remaining()):
            _explore(space, pool, effort, run)
        with run.within(DETOUR_SHARE * run.remaining()):
            _make_detours(space, pool, effort, search, run)
    _explore(space, pool, effort, run)
    return [entry.state for entry in pool.entries]


def _explore(space: Space, pool: Pool, effort: int, run: Run) -> None:
    """Add neighbours of the pool's states. Past the deadline, this only fills the pool."""
    for _ in range(effort):
        is_over = not run.remaining() and (pool.is_full or run.interrupted)
        if is_over or not (entry := pool.next_unexplored()):
            return
        run.report(FIRST_DONE, lambda: pool.entries[0].state)
        pool.take(space.near(entry.state, entry.cost, effort))


def _make_detours(space: Space, pool: Pool, effort: int, search: Search, run: Run) -> None:
    shortest = max(SHORTEST_DETOUR, STATES_PER_DETOUR * space.cost)
    for left in range(effort, 0, -1):
        if run.remaining() < shortest:
            return
        best = [entry.state for entry in pool.entries[:MOST_AVOIDED]]
        avoided = best[: space.rng.integers(len(best)) + 1]
        deadline = run.now() + max(run.remaining() / left, shortest)
        run.spend(STATES_PER_DETOUR / 4 * space.cost)
        with contextlib.suppress(InputError):  # the values may contradict each other
            detour = space.steered(_unlike(avoided, space), avoided[-1])
            start = narrowed(detour, avoided[-1])[None]
            with run.changed(deadline=deadline, initial=start, seed=run.seed + left):
                state = search(detour, run)
            pool.take(space.ranked(widened(detour, state)[1][None]))
        run.report(FIRST_DONE, lambda: pool.entries[0].state)
        if run.now() > deadline - shortest / 2:
            shortest = min(GROWTH * shortest, max(shortest, run.remaining() / 4))


def _unlike(states: list[np.ndarray], space: Space) -> np.ndarray:
    """Values for a few variables, such that each of the states contradicts one of them."""
    values, rng = np.full(len(space.sizes), OPEN), space.rng
    for state in states:
        is_open = (values == OPEN) & (space.sizes > 1)
        if ((values != OPEN) & (values != state)).any() or not is_open.any():
            continue
        # Draw the value first. Otherwise the few members of a sparse set would seldom change.
        value = int(rng.choice(np.unique(state[is_open])))
        variable = rng.choice(np.flatnonzero(is_open & (state == value)))
        size = space.sizes[variable]
        values[variable] = (value + rng.integers(1, size)) % size
    return values
