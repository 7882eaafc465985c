"""How a file was read, in a few lines for a person."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from rlnn.base.text import printable
from rlnn.formats.errors import naming
from rlnn.formats.reading import list_file
from rlnn.graphs.graph import Graph
from rlnn.problems.instances import Cities

_SHOWN = 5


def describe_graph(
    path: str, format: str | None, quadratic: bool, parallel_edges: str
) -> tuple[str, list[tuple[str, str]]]:
    """A title, and rows of (heading, text)."""
    with naming(path):
        listing = list_file(path, format, quadratic)
        graph, notes = listing.build(quadratic, parallel_edges)
    weights = ("linear", "quadratic") if quadratic else ("node weights", "edge weights")
    rows = [
        ("format", str(listing.format)),
        (weights[0], _span(graph.node_weights)),
        (weights[1], _span(graph.adjacency.data)),
    ]
    if quadratic and listing.spins:
        rows.append(("variables", "spins; the terms here are those of x = (s + 1) / 2"))
    if graph.offset:
        rows.append(("offset", f"{graph.offset:.15g}"))
    rows.append(("first nodes", _some(map(_shown, graph.labels[:_SHOWN]), graph.nodes)))
    rows.append(("first edges", _some(_first_edges(graph), graph.edges)))
    if lonely := int((graph.degrees == 0).sum()):
        rows.append(("isolated", f"{lonely:,} of the nodes"))
    rows += [("skipped", text) for text in listing.skipped] + [("warning", note) for note in notes]
    return f"{graph.nodes:,} nodes, {graph.edges:,} edges", rows


def describe_instance(instance: Any) -> tuple[str, list[tuple[str, str]]]:
    """The same for an input that is not a graph: its counts, and the range of each array."""
    nodes, edges = getattr(instance, "counted", ("variables", "constraints"))
    arrays = {name: held for name, held in vars(instance).items() if isinstance(held, np.ndarray)}
    rows = [(name, _span(held.ravel())) for name, held in arrays.items()]
    if isinstance(instance, Cities):
        rows.insert(0, ("distances", instance.metric if instance.matrix is None else "as given"))
    labels = map(_shown, instance.labels[:_SHOWN])
    title = f"{instance.nodes:,} {nodes}, {instance.edges:,} {edges}"
    return title, [*rows, ("first labels", _some(labels, instance.nodes))]


def _span(values: np.ndarray) -> str:
    if not len(values):
        return "none"
    low, high = values.min(), values.max()
    return f"all {low:.15g}" if low == high else f"{low:.15g} to {high:.15g}"


def _first_edges(graph: Graph) -> list[str]:
    sources, targets = graph.arcs()
    labels, weights = graph.labels, graph.adjacency.data
    return [
        f"{_shown(labels[sources[arc]])} - {_shown(labels[targets[arc]])} ({weights[arc]:.15g})"
        for arc in np.flatnonzero(sources < targets)[:_SHOWN]
    ]


def _shown(label: Hashable) -> str:
    return printable(repr(label))


def _some(texts: Iterable[str], count: int) -> str:
    return ", ".join([*texts, "..."] if count > _SHOWN else texts) or "none"
