"""Tabu search over pairs of steps, for a few tight rows such as those of a knapsack.

There, hardly any move is both feasible and good, so two thousand are scored at once. The cost is
one more row, bounded just below the best so far, and the move with the least violation is made.
A lane holds a column and a direction. Lanes whose columns do not move are given to others.
"""

from typing import NamedTuple

import numpy as np

from rlnn.energies.constrained.model import Model
from rlnn.searches.general.layout import Layout
from rlnn.searches.general.moves import LOWER, UPPER, Walk, commit, coupling, shift
from rlnn.searches.tools import below, uniform
from rlnn.simd.bits import aligned_zeros
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import load, maximum, repeat, smallest, store
from rlnn.simd.vector_type import WIDTH

# A tabu move is made only if it violates almost nothing, which means a new best state.
TABU_FACTOR, NEVER = 1e6, 1e30
NEWCOMERS = 4
MOST_COLUMNS, MOST_ROWS = 10_000, 500


class Lanes(NamedTuple):
    """Lane 0 stays empty, so that a pair with it is a single step."""

    columns: np.ndarray
    steps: np.ndarray
    #: What each lane's step adds to each row, and to the cost of each other lane's step.
    effects: np.ndarray
    couplings: np.ndarray
    #: The step at which each lane last moved or was filled, and until which it is tabu.
    used_at: np.ndarray
    tabu_until: np.ndarray
    #: The usual weight of each row, and its largest coefficient.
    usual: np.ndarray
    scales: np.ndarray
    #: Room for the rows that a move could break, and for four vectors.
    near: np.ndarray
    scratch: np.ndarray


class Tabu(NamedTuple):
    tenure: int
    #: The share by which a row's weight changes in a step.
    pace: float
    #: How much lower than the best cost the next one must be.
    gain: float


def suits(model: Model) -> bool:
    variables, weights = model.variables, model.flat.rows.weights
    is_small = len(variables) <= MOST_COLUMNS and 0 < len(weights) <= MOST_ROWS
    return is_small and not variables.blocks and bool(np.isinf(weights).all())


def new_lanes(model: Model, usual: np.ndarray) -> Lanes:
    return Lanes(
        columns=np.full(WIDTH, -1),
        steps=np.zeros(WIDTH, np.int64),
        effects=aligned_zeros((len(usual), WIDTH), np.float32),
        couplings=aligned_zeros((WIDTH, WIDTH), np.float32),
        used_at=np.full(WIDTH, -1),
        tabu_until=np.zeros(WIDTH, np.int64),
        usual=usual,
        scales=model.flat.rows.scales,
        near=np.zeros(len(usual), np.int64),
        scratch=aligned_zeros((4, WIDTH), np.float32),
    )


@lean_kernel
def search(layout: Layout, walk: Walk, lanes: Lanes, steps: tuple[int, int], tabu: Tabu) -> None:
    scratch, near, (tenure, pace, gain) = lanes.scratch, lanes.near, tabu
    rises, factors, bans, scores = scratch[0], scratch[1], scratch[2], scratch[3]
    for now in range(steps[0], steps[1]):
        for _ in range(NEWCOMERS):
            _replace_stalest(layout, walk, lanes, now)
        for lane in range(1, WIDTH):
            column = lanes.columns[lane]
            bans[lane] = NEVER if column < 0 else 0
            rises[lane] = lanes.steps[lane] * walk.fields[column] + lanes.couplings[lane, lane] / 2
            is_tabu = lanes.tabu_until[lane] > now
            factors[lane] = TABU_FACTOR if is_tabu else 1 + uniform(walk.stream) / 64
        factors[0], count = 1, 0
        for row in range(len(near)):
            activity = walk.activities[row]
            room = min(activity - layout.rows[row, LOWER], layout.rows[row, UPPER] - activity)
            near[count] = row
            count += room < 2 * lanes.scales[row]
        over = max(walk.record.costs[0] - (walk.record.costs[1] - gain), -NEVER)
        best, first, second = NEVER, 0, 0
        for lane in range(1, WIDTH):
            if bans[lane]:
                continue
            cost = load(rises, 0) + load(lanes.couplings, lane * WIDTH) + (over + rises[lane])
            score = maximum(cost, 0)
            for row in near[:count]:
                activity = walk.activities[row] + lanes.effects[row, lane]
                effects = load(lanes.effects, row * WIDTH)
                above = effects + (activity - layout.rows[row, UPPER])
                under = repeat(np.float32(layout.rows[row, LOWER] - activity)) - effects
                score += maximum(maximum(above, under), 0) * walk.weights[row]
            bans[lane] = NEVER  # each pair is seen once
            score = score * maximum(load(factors, 0), factors[lane]) + load(bans, 0)
            if smallest(score) < best:
                store(scores, 0, score)
                best, first, second = smallest(score), lane, 0
                while second < WIDTH - 1 and scores[second] != best:
                    second += 1
        for lane in (first, second):
            if lane:
                shift(layout, walk, lanes.columns[lane], lanes.steps[lane])
                _fill(layout, walk, lanes, lane, lanes.columns[lane])
                lanes.used_at[lane] = now + WIDTH * 8
                lanes.tabu_until[lane] = now + 2 + below(walk.stream, tenure)
        commit(layout, walk)
        # The cost's weight stays at 1, so while the cost is too high the rows' weights fall.
        fall = 1 / (1 + pace) if walk.record.costs[0] > walk.record.costs[1] - gain else 1.0
        for row in range(len(near)):
            weight = walk.weights[row] * (1 + pace if walk.excesses[row] else fall**0.3)
            walk.weights[row] = min(max(weight, lanes.usual[row] / 30), lanes.usual[row] * 1e4)


@inline
def _replace_stalest(layout: Layout, walk: Walk, lanes: Lanes, now: int) -> None:
    column, stalest = below(walk.stream, len(walk.columns)), 1
    for lane in range(1, WIDTH):
        if lanes.columns[lane] == column:
            stalest = lane
            break
        if lanes.used_at[lane] < lanes.used_at[stalest]:
            stalest = lane
    if layout.ranges[column, 0] < layout.ranges[column, 1]:
        if lanes.columns[stalest] != column:
            lanes.used_at[stalest], lanes.tabu_until[stalest] = now, 0
        _fill(layout, walk, lanes, stalest, column)


@inline
def _fill(layout: Layout, walk: Walk, lanes: Lanes, lane: int, column: int) -> None:
    value, low, high = walk.columns[column], layout.ranges[column, 0], layout.ranges[column, 1]
    step = 1 if value == low or (value < high and below(walk.stream, 2) == 0) else -1
    starts, rows, values = layout.by_column
    if lanes.columns[lane] >= 0:
        for entry in range(starts[lanes.columns[lane]], starts[lanes.columns[lane] + 1]):
            lanes.effects[rows[entry], lane] = 0
    for entry in range(starts[column], starts[column + 1]):
        lanes.effects[rows[entry], lane] = step * values[entry]
    lanes.columns[lane], lanes.steps[lane] = column, step
    if len(layout.quadratic.values):
        for other in range(1, WIDTH):
            if lanes.columns[other] >= 0:
                both = step * lanes.steps[other] * coupling(layout, column, lanes.columns[other])
                lanes.couplings[lane, other] = lanes.couplings[other, lane] = both
