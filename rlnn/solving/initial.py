"""The solution that a search starts from."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from rlnn.base.errors import InputError, InputWarning
from rlnn.problems import Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.solving.labelled import labels_of, numbers, places, state_with
from rlnn.solving.result import Result

Initial = Result | Mapping[Any, Any] | Iterable[Hashable]


def initial_state(problem: Problem, initial: Initial) -> np.ndarray:
    """A result of something else is taken with a warning, since a graph may have been edited."""
    record = vars(initial) if isinstance(initial, Result) else initial
    is_constrained = isinstance(problem, ConstrainedProblem)
    is_record = isinstance(record, Mapping) and (
        not is_constrained
        or any(isinstance(record.get(key), Iterable) for key in ("solution", "assignment"))
    )
    if not (is_record and isinstance(record, Mapping)):
        return _state(problem, record)
    values = record.get("assignment") if is_constrained else None
    state = _state(problem, record.get("solution") if values is None else values, values is None)
    if difference := _difference(record, problem, state):
        message = f"initial is a result of {difference}; starting from its nodes all the same"
        warnings.warn(message, InputWarning, stacklevel=3)
    return state


def _difference(record: Mapping[str, Any], problem: Problem, state: np.ndarray) -> str | None:
    if record.get("problem", problem.name) != problem.name:
        return f"another problem, {record['problem']!r}"
    for count in "nodes", "edges":
        if record.get(count, here := getattr(problem.graph, count)) != here:
            return f"another graph, with {record[count]!r} {count} and not {here}"
    stated = record.get("objective")
    if isinstance(stated, int | float):
        is_binary = not isinstance(problem, ConstrainedProblem)
        is_invalid = is_binary and (state & ~problem.repair(state.copy())).any()
        if is_invalid or not math.isclose(stated, problem.objective(state), abs_tol=1e-12):
            return f"another graph, where its objective was {stated:.15g}"
    return None


def _state(problem: Problem, given: Any, are_labels: bool = False) -> np.ndarray:
    """From the labels of the bits that are 1, or from values: by label, or all in order."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError("initial must be an earlier result or a list of nodes")
    labels = labels_of(problem)
    listed = list(given.tolist() if hasattr(given, "tolist") else given)
    if not isinstance(problem, ConstrainedProblem):
        marked = np.zeros(len(labels), np.bool_)
        marked[places(labels, listed, "initial")] = True
        return problem.selected(marked)
    if isinstance(given, Mapping) or problem.model.variables.is_bit.all():
        values = given.values() if isinstance(given, Mapping) else [1] * len(listed)
        which = places(labels, listed, "initial")
        return state_with(problem, which, numbers(values, "initial"), "initial")
    if len(listed) != len(labels) or are_labels:
        raise InputError(f"initial must give a value to each of the {len(labels)} variables")
    return state_with(problem, slice(None), numbers(listed, "initial"), "initial")
