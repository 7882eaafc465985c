"""Specialised rules in a weights file: one rule for each kind of search that was trained."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rlnn.base.errors import require_above
from rlnn.networks.stored import StoredWeights, describe, refusing_damage
from rlnn.searches.rules.rule import KINDS, SHAPE

ARCHITECTURE = {"name": "rules"}


@dataclass(frozen=True)
class Rules:
    """Its weights are `rules`, one for each of `KINDS`, and `trained`, which says which count."""

    problem: str
    time_limit: float
    by_kind: Mapping[str, np.ndarray]
    problem_args: Mapping[str, Any] | None = None

    @classmethod
    def from_stored(cls, stored: StoredWeights, source: object) -> Self:
        with refusing_damage(source):
            rules, trained = stored.weights["rules"].astype(np.float64), stored.weights["trained"]
            if rules.shape != (len(KINDS), *SHAPE) or not np.isfinite(rules).all():
                raise ValueError
            sampling = json.loads(stored.description["sampling"])
            time_limit = sampling["time_limit"]
            require_above(f"the time_limit of {source}", time_limit)
            each = zip(KINDS, rules, trained, strict=True)
            by_kind = {kind: rule for kind, rule, counts in each if counts}
            return cls(
                stored.description["problem"], time_limit, by_kind, sampling.get("problem_args")
            )


def describe_rules(problem: str, time_limit: float, problem_args: Any = None) -> dict[str, str]:
    return describe(problem, ARCHITECTURE, problem_args, time_limit=time_limit)


def holds_rules(stored: StoredWeights) -> bool:
    return bool(json.loads(stored.description["architecture"]) == ARCHITECTURE)
