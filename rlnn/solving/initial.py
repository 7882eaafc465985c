"""The solution that a search starts from."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from rlnn.base.errors import InputError, InputWarning
from rlnn.problems.black_box import BlackBox
from rlnn.solving.labelled import Labelled, LabelledTour
from rlnn.solving.result import Result

Initial = Result | Mapping[Any, Any] | Iterable[Hashable]


def initial_state(labelled: Labelled, initial: Initial) -> np.ndarray:
    """A result of another instance is taken with a warning, since a graph may have been edited."""
    record: Any = vars(initial) if isinstance(initial, Result) else initial
    if not isinstance(record, Mapping) or not any(
        isinstance(record.get(key), Iterable) for key in ("solution", "assignment")
    ):
        return _state(labelled, record)
    is_other_problem = record.get("problem", labelled.problem.name) != labelled.problem.name
    if record.get("assignment") is None or (is_other_problem and labelled.has_only_bits):
        state = _state(labelled, record.get("solution"), are_labels=True)
    else:
        state = _state(labelled, record["assignment"])
    if difference := _difference(record, labelled, state):
        message = f"initial is a result of {difference}; starting from its solution anyway"
        warnings.warn(message, InputWarning, stacklevel=4)
    return state


def _difference(record: Mapping[str, Any], labelled: Labelled, state: np.ndarray) -> str | None:
    problem = labelled.problem
    if record.get("problem", problem.name) != problem.name:
        return f"another problem, {record['problem']!r}"
    for count in "nodes", "edges":
        if record.get(count, here := getattr(problem.graph, count)) != here:
            return f"another graph, with {record[count]!r} {count} and not {here}"
    if isinstance(problem, BlackBox):  # the comparison would cost a call
        return None
    if isinstance(stated := record.get("objective"), int | float) and not (
        labelled.is_valid(state) and math.isclose(stated, problem.objective(state), abs_tol=1e-12)
    ):
        return f"another graph, where its objective was {stated:.15g}"
    return None


def _state(labelled: Labelled, given: Any, are_labels: bool = False) -> np.ndarray:
    """From a dict of values, the labels of the bits that are 1, or all values in order."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError("initial must be an earlier result, a list of nodes or a dict of values")
    if isinstance(given, Mapping):
        return labelled.state_from(given, "initial")
    listed, count = (
        list(given.tolist() if hasattr(given, "tolist") else given),
        len(labelled.labels),
    )
    if isinstance(labelled, LabelledTour):
        return labelled.tour_from(listed, "initial")
    if labelled.has_only_bits:
        return labelled.state_with(labelled.places(listed, "initial"), [1] * len(listed), "initial")
    if len(listed) != count or are_labels:
        raise InputError(f"initial must give a value to each of the {count} variables")
    return labelled.state_with(range(count), listed, "initial")
