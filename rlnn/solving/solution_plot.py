"""A result as a picture: the solution on a small graph or a tour, and the objective over time."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.linalg import eigh
from scipy.sparse import csgraph

from rlnn.base.storage import atomic_path
from rlnn.base.text import printable
from rlnn.energies.metrics import METRICS
from rlnn.graphs.graph import Graph
from rlnn.problems.instances import Cities
from rlnn.solving.result import Result
from rlnn.solving.solution_files import label_texts

MAX_DRAWN_NODES = 300
#: The most cities whose places are worked out from their distances.
MAX_PLACED = 2000
MAX_LABELLED_NODES = 60
MAX_NAMED_CLASSES = 20
_CHOSEN, _OTHER, _FAINT = "#d55e00", "#c6d8e8", "#999999"


def plot_result(path: Path, name: str, graph: Graph, result: Result) -> None:
    is_tour = isinstance(graph, Cities) and (graph.points is not None or graph.nodes <= MAX_PLACED)
    drawn = is_tour or (isinstance(graph, Graph) and 0 < graph.nodes <= MAX_DRAWN_NODES)
    # Labels and file names are text, even with dollar signs or glyphs that the font lacks.
    with mpl.rc_context({"text.parse_math": False}), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(12 if drawn else 7, 5.5), layout="constrained")
        title = f"{printable(name)}: {result.problem}, objective {result.objective:.10g}"
        figure.suptitle(title if result.feasible else f"{title} (infeasible)")
        if drawn:
            left, right = figure.subplots(1, 2, width_ratios=[3, 2])
            (_draw_tour if is_tour else _draw_graph)(left, graph, result)
        _draw_history(right if drawn else figure.subplots(), result)
        with atomic_path(path.resolve()) as draft:
            figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)


def _draw_graph(axes: Axes, graph: Graph, result: Result) -> None:
    values, classes = _classes(graph, result)
    edges = np.column_stack(graph.arcs())
    edges = edges[edges[:, 0] < edges[:, 1]]
    places = _layout(graph)
    first, second = values[edges].T
    # The edges that make up the objective: those of a cut, of a clique, or in conflict.
    cut = first != second
    marks = {"maxcut": cut, "partition": cut, "clique": ~cut & (first == 1), "coloring": ~cut}
    counted = marks.get(result.problem, np.zeros(len(edges), np.bool_))
    marked = _CHOSEN if result.assignment is None else "black"
    for lines, colour in (edges[~counted], _FAINT), (edges[counted], marked):
        opacity = min(0.7, 10 / np.sqrt(len(lines) + 1))
        axes.add_collection(LineCollection(list(places[lines]), colors=colour, alpha=opacity, lw=1))
    labelled = graph.nodes <= MAX_LABELLED_NODES
    for value, (colour, name) in classes.items():
        nodes = values == value
        label = f"{name} ({nodes.sum()})"
        size = 220 if labelled else 45
        x, y = places[nodes].T
        axes.scatter(x, y, size, colour, edgecolors="white", label=label, zorder=2)
    if labelled:
        for (x, y), text in zip(places, label_texts(graph.labels, graph), strict=True):
            axes.text(x, y, text[:20], fontsize=7, ha="center", va="center")
    if len(classes) <= MAX_NAMED_CLASSES:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5, frameon=False)
    axes.set_axis_off()


def _draw_tour(axes: Axes, cities: Any, result: Result) -> None:
    if cities.points is None:
        places = _places_from_distances(cities.matrix)
        axes.set_title("The places only approximate the distances.", fontsize=9)
        axes.set_axis_off()
    else:
        places = cities.points[:, :2]
    axes.set_aspect(1, adjustable="datalim")
    if METRICS[cities.metric].radius:
        places = places[:, ::-1]
        axes.set(xlabel="longitude", ylabel="latitude")
        axes.set_aspect(1 / max(np.cos(np.radians(places[:, 1].mean())), 0.2))
    numbers = {label: city for city, label in enumerate(cities.labels)}
    stops = places[[numbers[label] for label in [*result.solution, result.solution[0]]]]
    width = min(1.2, 60 / np.sqrt(cities.nodes))
    axes.plot(*stops.T, color=_CHOSEN, lw=width)
    axes.plot(*places.T, ".", color="black", markersize=3 * width, markeredgewidth=0)
    if cities.nodes <= MAX_LABELLED_NODES:
        # An arrow on the first edge shows the direction.
        axes.annotate("", stops[:2].mean(axis=0), stops[0], arrowprops={"arrowstyle": "->"})
        for place, text in zip(places, label_texts(cities.labels, cities), strict=True):
            axes.annotate(text[:20], place, (3, 3), textcoords="offset points", fontsize=7)


def _places_from_distances(matrix: np.ndarray) -> np.ndarray:
    """Classical multidimensional scaling."""
    squares = np.pad((matrix + matrix.T) ** 2, (0, max(2 - len(matrix), 0)))
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    values, vectors = eigh(squares, subset_by_index=(0, 1))
    return (vectors * np.sqrt(np.abs(values)))[: len(matrix)]


def _classes(graph: Graph, result: Result) -> tuple[np.ndarray, dict[int, tuple[str, str]]]:
    """Each node's value, and each value's colour and name."""
    if result.assignment is None:
        solution = set(result.solution)
        chosen = np.array([label in solution for label in graph.labels], int)
        return chosen, {0: (_OTHER, "other nodes"), 1: (_CHOSEN, "solution")}
    values = np.array([result.assignment.get(label, 0) for label in graph.labels])
    used = np.unique(values).tolist()
    palette = mpl.colormaps["tab10" if len(used) <= 10 else "tab20"]
    if len(used) > palette.N:
        palette = mpl.colormaps["turbo"].resampled(len(used))
    word = {"coloring": "colour", "partition": "part"}.get(result.problem, "value")
    return values, {v: (to_hex(palette(place)), f"{word} {v}") for place, v in enumerate(used)}


def _layout(graph: Graph) -> np.ndarray:
    """Distances on the page follow hops in the graph, with separate parts kept close by."""
    hops = csgraph.shortest_path(graph.on_arcs(1), unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    distances = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    return np.array(list(nx.kamada_kawai_layout(nx.empty_graph(graph.nodes), distances).values()))


def _draw_history(axes: Axes, result: Result) -> None:
    seconds, objectives = zip(*result.history, strict=True)
    axes.step(seconds, objectives, "o-", where="post", color=_CHOSEN, markersize=4)
    # A search gains most in its first moments, so time is on a log scale.
    axes.set(xlabel="seconds", ylabel="best objective so far", xscale="log")
    axes.set_xlim(min(seconds[0] / 1.5, seconds[-1] / 12), 1.5 * seconds[-1])
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.xaxis.set_minor_formatter("")
    if len(later := set(objectives[1:])) > 1:  # an empty first solution would flatten the rest
        spread = max(later) - min(later)
        low, high = np.clip(
            [min(objectives), max(objectives)], min(later) - spread, max(later) + spread
        )
        axes.set_ylim(low - spread / 20, high + spread / 20)
    if all(objective % 1 == 0 for objective in objectives):
        axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
