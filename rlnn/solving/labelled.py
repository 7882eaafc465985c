"""From the user's labels and values to a state. `keyword` names their source in an error."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.problems import Problem
from rlnn.problems.constrained import ConstrainedProblem


def labels_of(problem: Problem) -> Sequence[Hashable]:
    return problem.labels if isinstance(problem, ConstrainedProblem) else problem.graph.labels


def places(labels: Sequence[Hashable], named: Iterable[Any], keyword: str) -> list[int]:
    """A label that went through a file may match as text."""
    by_label = {label: node for node, label in enumerate(labels)}
    by_text: dict[str, int] = {}
    found = []
    for label in named:
        if isinstance(label, Hashable) and label in by_label:
            found.append(by_label[label])
            continue
        by_text = by_text or {str(known): node for known, node in by_label.items()}
        if str(label) not in by_text:
            raise InputError(f"{keyword} names the node {label!r}, which is not in the graph")
        found.append(by_text[str(label)])
    return found


def numbers(values: Iterable[Any], keyword: str) -> list[float]:
    try:
        return [float(value) for value in values]
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the values in {keyword} must be whole numbers ({error})") from None


def state_with(
    problem: ConstrainedProblem, which: list[int] | slice, given: list[float], keyword: str
) -> np.ndarray:
    """The state in which these variables have the given values, and the others their lowest."""
    labels, sizes = problem.labels, problem.model.variables.sizes
    lowest = problem.assignment(np.zeros(len(labels), np.int32))
    values = np.zeros(len(labels)) if lowest is None else lowest.astype(np.float64)
    values[which] = given
    state = problem.state_of(values)
    if (wrong := ~((state >= 0) & (state < sizes) & (state == state.round()))).any():
        label, value = labels[int(wrong.argmax())], values[wrong.argmax()]
        raise InputError(f"{keyword} gives {label!r} the value {value:g}, which it cannot take")
    return state.astype(np.int32)
