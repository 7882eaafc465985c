"""A rule: a linear map from a node's features and the time to the terms of its moves.

It is an array of shape (inputs, terms). All zeros gives plain annealing.
"""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np

from rlnn.base.run import Run
from rlnn.searches.rules.classes import Traits

#: The searches that take a rule. Sweeps over sets need other rules than sweeps over cuts.
POPULATION, SET_POPULATION, EXCHANGE = KINDS = "population", "set_population", "exchange"
TIME_INPUTS = "one", "time", "midway"
NODE_INPUTS = "strength", "neighbours", "field", "parity"
INPUTS = *TIME_INPUTS, *NODE_INPUTS, "strength_in_time", "parity_in_time"
#: The exchange walk has only `temperature` and `lean`. docs/specializing.md says what each does.
TERMS = "temperature", "noise", "bias", "undo_1", "undo_2", "undo_3", "inertia", "decay", "lean"
#: Marks the terms that look back further than one visit. A sweep without them is much faster.
MEMORY_TERMS = np.isin(TERMS, ["undo_2", "undo_3", "inertia", "decay"])
SHAPE = len(INPUTS), len(TERMS)
PLAIN = np.zeros(SHAPE)
GENERAL_RULES = Path(__file__).with_name("general.json")
#: A general rule is skipped if its training graphs had this many times the mean degree.
DENSER = 2.5


def inputs_of(features: np.ndarray, progress: np.ndarray) -> np.ndarray:
    """`INPUTS` for each time from 0 to 1 and each class."""
    time, (strength, *_, parity) = 2 * progress[:, None] - 1, features.T
    inputs = 1, time, 1 - time**2, *features.T, strength * time, parity * time
    return np.stack(np.broadcast_arrays(*inputs), axis=-1)


def has_memory(rule: np.ndarray) -> bool:
    return bool(rule[:, MEMORY_TERMS].any())


def sweep_entries(features: np.ndarray, is_mirrored: bool) -> np.ndarray:
    """Marks the entries of a rule that affect a sweep over nodes with these features."""
    is_used = (np.abs(inputs_of(features, np.array([0.25]))) > 1e-6).any(axis=(0, 1))
    return np.outer(is_used, ~(np.isin(TERMS, "lean") & is_mirrored))


def exchange_entries(features: np.ndarray) -> np.ndarray:
    """Marks those that affect the exchange walk: the temperature by time, and the lean by node."""
    heats = np.outer(np.isin(INPUTS, TIME_INPUTS), np.isin(TERMS, "temperature"))
    leans = np.outer(np.isin(INPUTS, NODE_INPUTS), np.isin(TERMS, "lean"))
    return (heats | leans) & sweep_entries(features, is_mirrored=False)


def terms_of(rule: np.ndarray, inputs: np.ndarray) -> dict[str, np.ndarray]:
    # Without BLAS, whose threads would spin beside the search's.
    return dict(zip(TERMS, np.einsum("tci,ik->ktc", inputs, rule), strict=True))


def rules_for(kind: str, run: Run, traits: Traits | None = None) -> list[np.ndarray]:
    return [run.rules[kind]] if kind in run.rules else general_rules(kind, traits)


def general_rules(kind: str, traits: Traits | None = None) -> list[np.ndarray]:
    """The shipped rules, and then the plain one.

    Given a graph's `traits`, rules that were trained on similar graphs come first. Those from much
    denser graphs are left out, since they win short coolings here and lose long ones.
    """
    entries = [(Traits(**one["traits"]), one["rule"]) for one in _general().get(kind, {}).values()]
    if traits is not None:
        entries = [one for one in entries if one[0].log_degree < traits.log_degree + np.log(DENSER)]
        entries.sort(key=lambda one: traits.distance(one[0]))
    return [*(np.array(rule) for _, rule in entries), PLAIN]


@functools.cache
def _general() -> dict[str, dict[str, Any]]:
    return json.loads(GENERAL_RULES.read_bytes())
