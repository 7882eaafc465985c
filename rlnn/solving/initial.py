"""The solution that a search starts from."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.graphs.graph import Graph
from rlnn.solving.result import Result

Initial = Result | Mapping[str, Any] | Iterable[Hashable]


def marked_nodes(graph: Graph, initial: Initial) -> np.ndarray:
    """The nodes that `initial` names. A label that went through a file may match as text."""
    labels: object = initial
    if isinstance(initial, Result):
        labels = initial.solution
    elif isinstance(initial, Mapping):
        labels = initial.get("solution")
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
