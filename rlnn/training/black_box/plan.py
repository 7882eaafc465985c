"""How a run divides its calls among training, validation and the closing comparison."""

import math
from dataclasses import dataclass
from typing import Self

from rlnn.base.errors import InputError
from rlnn.training.black_box.groups import GROUP_SIZE

#: The updates for a budget of 40,000 calls. They grow a little more slowly than the budget.
UPDATES, USUAL_BUDGET, UPDATES_POWER = 3600, 40_000, 0.75
#: The calls are collected during this share of the updates, and faster at first.
COLLECTING_SHARE, COLLECTING_POWER = 0.85, 0.75
MOST_GROUPS_PER_ROUND = 6
#: The closing comparison's share of the budget, and the most calls that it gives to one solve.
COMPARISON_SHARE, MOST_COMPARED_CALLS = 0.1, 50
MOST_COMPARED_SEEDS = 4
VALIDATION_SHARE = 0.03


@dataclass(frozen=True)
class Plan:
    """The updates and the rounds are each rank's own. A round is one rollout's groups."""

    updates: int
    updates_per_epoch: int
    rounds: int
    groups_per_round: int
    validation_rounds: int
    compared_graphs: int
    compared_seeds: int
    compared_calls: int

    @classmethod
    def of(cls, budget: int, epochs: int, ranks: int, test_graphs: int) -> Self:
        for_comparison = int(COMPARISON_SHARE * budget)
        graphs = min(test_graphs, max(3, for_comparison // 100))
        calls = min(MOST_COMPARED_CALLS, for_comparison // (2 * graphs))
        seeds = min(MOST_COMPARED_SEEDS, for_comparison // (2 * graphs * max(calls, 1)))
        groups = (budget - 2 * graphs * seeds * calls) // ranks // GROUP_SIZE
        if groups < 2 or calls < 1:
            raise InputError(f"data.evaluations of {budget} are too few to train and compare")
        per_round = min(MOST_GROUPS_PER_ROUND, math.ceil(groups / 50))
        for_validation = math.ceil(VALIDATION_SHARE * groups / per_round)
        per_epoch = math.ceil(UPDATES * (budget / USUAL_BUDGET) ** UPDATES_POWER / ranks / epochs)
        rounds = groups // per_round - for_validation
        training = per_epoch * epochs, per_epoch, rounds, per_round
        return cls(*training, for_validation, graphs, seeds, calls)

    def rounds_before(self, update: int) -> int:
        """How many rounds of groups have been collected before this update."""
        done = min(1, (update + 1) / (COLLECTING_SHARE * self.updates))
        return math.ceil(self.rounds * done**COLLECTING_POWER)

    @property
    def calls_per_round(self) -> int:
        return self.groups_per_round * GROUP_SIZE

    @property
    def comparison_reserve(self) -> int:
        return 2 * self.compared_graphs * self.compared_seeds * self.compared_calls
