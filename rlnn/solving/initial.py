"""The solution that a search starts from."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from rlnn.base.errors import InputError, InputWarning
from rlnn.graphs.graph import Graph
from rlnn.problems import Problem
from rlnn.solving.result import Result

Initial = Result | Mapping[str, Any] | Iterable[Hashable]


def initial_state(problem: Problem, initial: Initial) -> np.ndarray:
    """A result of something else is taken with a warning, since a graph may have been edited."""
    record = vars(initial) if isinstance(initial, Result) else initial
    if not isinstance(record, Mapping):
        return problem.selected(_marked_nodes(problem.graph, record))
    state = problem.selected(_marked_nodes(problem.graph, record.get("solution")))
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
        is_invalid = (state & ~problem.repair(state.copy())).any()
        if is_invalid or not math.isclose(stated, problem.objective(state), abs_tol=1e-12):
            return f"another graph, where its objective was {stated:.15g}"
    return None


def _marked_nodes(graph: Graph, labels: object) -> np.ndarray:
    """A label that went through a file may match as text."""
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise InputError("initial must be an earlier result or a list of nodes")
    by_label = {label: node for node, label in enumerate(graph.labels)}
    by_text: dict[str, int] = {}
    marked = np.zeros(graph.nodes, np.bool_)
    for label in labels.tolist() if hasattr(labels, "tolist") else labels:
        if isinstance(label, Hashable) and label in by_label:
            marked[by_label[label]] = True
            continue
        by_text = by_text or {str(known): node for known, node in by_label.items()}
        if str(label) not in by_text:
            raise InputError(f"initial names the node {label!r}, which is not in the graph")
        marked[by_text[str(label)]] = True
    return marked
