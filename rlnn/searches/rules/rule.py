"""A rule: a linear map from a node's features and the time to the terms of its moves.

It is an array of shape (inputs, terms). All zeros is the search as it is written down.
"""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np

from rlnn.base.run import Run

#: The searches that take a rule. Sweeps over sets want other rules than sweeps over cuts.
POPULATION, SET_POPULATION, EXCHANGE = KINDS = "population", "set_population", "exchange"
TIME_INPUTS = "one", "time", "midway"
NODE_INPUTS = "strength", "neighbours", "field", "parity"
INPUTS = *TIME_INPUTS, *NODE_INPUTS, "strength_in_time", "parity_in_time"
#: The exchange walk has only `temperature` and `lean`. docs/specializing.md says what each does.
TERMS = "temperature", "noise", "bias", "undo_1", "undo_2", "undo_3", "inertia", "decay", "lean"
SHAPE = len(INPUTS), len(TERMS)
PLAIN = np.zeros(SHAPE)
GENERAL_RULES = Path(__file__).with_name("general.json")
DENSER = 1.8


def inputs_of(features: np.ndarray, progress: np.ndarray) -> np.ndarray:
    """`INPUTS` for each time from 0 to 1 and each class."""
    time, (strength, *_, parity) = 2 * progress[:, None] - 1, features.T
    inputs = 1, time, 1 - time**2, *features.T, strength * time, parity * time
    return np.stack(np.broadcast_arrays(*inputs), axis=-1)


def inputs_in_use(features: np.ndarray) -> np.ndarray:
    """A column that says which of `INPUTS` are not zero everywhere."""
    return (np.abs(inputs_of(features, np.array([0.25]))) > 1e-6).any(axis=(0, 1))[:, None]


def terms_of(rule: np.ndarray, inputs: np.ndarray) -> dict[str, np.ndarray]:
    # Without BLAS, whose threads would spin beside the search's.
    return dict(zip(TERMS, np.einsum("tci,ik->ktc", inputs, rule), strict=True))


def rules_for(kind: str, run: Run, degree: float | None = None) -> list[np.ndarray]:
    return [run.rules[kind]] if kind in run.rules else general_rules(kind, degree)


def general_rules(kind: str, degree: float | None = None) -> list[np.ndarray]:
    """The shipped ones, the quickest to start first, and last the plain one.

    A mean `degree` leaves out those that were trained on much denser graphs. They win short
    coolings on a sparse graph, and lose the long one.
    """
    entries = _general().get(kind, {}).values()
    suiting = (one for one in entries if degree is None or one["least_degree"] < DENSER * degree)
    return [*(np.array(one["rule"]) for one in suiting), PLAIN]


@functools.cache
def _general() -> dict[str, dict[str, Any]]:
    return json.loads(GENERAL_RULES.read_bytes())
