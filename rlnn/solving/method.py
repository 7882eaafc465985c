"""What `rlnn.solve` runs, once its options have been checked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rlnn.base.run import Run, Samples
from rlnn.problems import Problem
from rlnn.solving.options import Budget, ProblemOptions

DEFAULT_TIME_LIMIT = 1.0
DEFAULT_BUDGET = Budget(DEFAULT_TIME_LIMIT)
#: The methods that count their work.
COUNTED = "auto", "specialized"

#: What a search found, and the settings that it ran with.
Found = tuple[Samples, dict[str, Any]]


@dataclass(frozen=True)
class Method:
    """A search, with the options as its defaults complete them."""

    search: Callable[[Problem, Run], Found]
    budget: Budget
    posing: ProblemOptions
    #: How many states there will be to decode.
    chains: int = 1
