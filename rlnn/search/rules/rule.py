"""A rule: a linear map from a node's features and the time to the terms of its moves.

It is an array of shape (inputs, terms). All zeros is the search as it is written down.
"""

import functools
import json
from pathlib import Path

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


def rules_for(kind: str, run: Run) -> list[np.ndarray]:
    return [run.rules[kind]] if kind in run.rules else general_rules(kind)


def general_rules(kind: str) -> list[np.ndarray]:
    """The shipped ones, the most trusted first, and last the plain one."""
    return [*_general().get(kind, []), PLAIN]


@functools.cache
def _general() -> dict[str, list[np.ndarray]]:
    kinds = json.loads(GENERAL_RULES.read_bytes())
    return {kind: list(map(np.array, named.values())) for kind, named in kinds.items()}
