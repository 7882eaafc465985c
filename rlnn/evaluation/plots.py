"""The paper's primal gap against steps, and the objective against time: a panel for each suite."""

import io
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.metrics import best_energies, gap_curves, limits_curve, objective_curve

Style = dict[str, Any]

STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "savefig.dpi": 200,
    "text.parse_math": False,  # a name is text, even with dollar signs
}
# Colours that most colour-blind readers can tell apart. RLSA is red, as in the paper.
_METHODS: dict[str, Style] = {
    "greedy": {"color": "#777777", "marker": "s"},
    "rlsa": {"color": "#d55e00", "marker": "o", "zorder": 3},
    "rlsa-10x": {"color": "#882255", "marker": "D"},
    "langevin-0.1": {"color": "#0072b2", "marker": "^"},
    "langevin-0.01": {"color": "#56b4e9", "marker": "v", "linestyle": "--"},
    "langevin-0.001": {"color": "#332288", "marker": "<", "linestyle": ":"},
    "normalized": {"color": "#e69f00", "marker": "P", "linestyle": "-."},
    "rlnn": {"color": "#009e73", "marker": "X"},
    "auto": {"color": "#000000", "marker": "*"},
}
_OWN_COLOURS = ("#cc79a7", "#999933", "#44aa99", "#aa4499", "#663300")
_LABEL_LENGTH = 36


def plot_primal_gap(comparisons: Sequence[Comparison]) -> bytes:
    return _as_png(comparisons, _draw_gaps, "step", "primal gap")


def plot_objective(comparisons: Sequence[Comparison]) -> bytes:
    return _as_png(comparisons, _draw_objectives, "seconds per graph", "mean objective")


def _as_png(
    comparisons: Sequence[Comparison],
    draw: Callable[[Axes, Comparison, dict[str, Style]], None],
    across: str,
    up: str,
) -> bytes:
    rows = math.ceil(len(comparisons) / 4)
    columns = math.ceil(len(comparisons) / rows)
    styles = _styles(comparisons)
    # Matplotlib warns of each glyph that its font lacks.
    with mpl.rc_context(STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        size = (7, 4) if columns == 1 else (3.1 * columns + 1.6, 2.9 * rows)
        figure = Figure(figsize=size, layout="constrained")
        legend: dict[str, Line2D] = {}
        for place, comparison in enumerate(comparisons):
            axes = figure.add_subplot(rows, columns, place + 1)
            draw(axes, comparison, styles)
            axes.set_title(f"{_shortened(comparison.suite.name)} ({comparison.size})")
            axes.set_xlabel(across if place + columns >= len(comparisons) else "")
            axes.set_ylabel(up if place % columns == 0 else "")
            legend |= {str(line.get_label()): line for line in axes.lines}
        figure.legend(legend.values(), map(_shortened, legend), loc="outside right center")
        picture = io.BytesIO()
        figure.savefig(picture, format="png")
    return picture.getvalue()


def _draw_gaps(axes: Axes, comparison: Comparison, styles: dict[str, Style]) -> None:
    """The mean and one standard deviation, as in the paper."""
    best = best_energies(comparison)
    stepping = [method for method, records in comparison.records.items() if records[0].energies]
    # Ten times the steps would squeeze the other curves into a corner.
    for method in [method for method in stepping if method != "rlsa-10x"] or stepping:
        steps, gaps = gap_curves(comparison.records[method], best)
        middle, spread = gaps.mean(axis=0), gaps.std(axis=0)
        style: Style = styles[method] | {"marker": ""}
        axes.step(steps, middle, where="post", **style)
        band = (middle - spread).clip(min=0), (middle + spread).clip(max=1)
        axes.fill_between(steps, *band, step="post", color=style["color"], alpha=0.1, linewidth=0)
    if not stepping:
        axes.text(0.5, 0.5, "no method counts steps", ha="center", transform=axes.transAxes)
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    axes.set_ylim(-0.0005, 1.2)
    axes.margins(x=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _draw_objectives(axes: Axes, comparison: Comparison, styles: dict[str, Style]) -> None:
    ends: list[float] = []
    for method, records in comparison.records.items():
        at_limits = limits_curve(records)
        seconds, objectives = at_limits or objective_curve(records)
        marked = list(range(len(seconds))) if at_limits else [-1]
        axes.plot(seconds, objectives, markevery=marked, markersize=7, **styles[method])
        ends.extend(filter(math.isfinite, objectives[marked]))
    if not ends:  # no method was feasible on every graph
        return
    if margin := 0.1 * (max(ends) - min(ends)):  # a poor start must not flatten the rest
        axes.set_ylim(min(ends) - margin, max(ends) + margin)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_xscale("log")
    low, high = (math.log10(limit) for limit in axes.get_xlim())
    if high - low < 2:  # so that two powers of ten are labelled
        axes.set_xlim(10 ** math.floor(low), 10 ** math.ceil(high))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _styles(comparisons: Sequence[Comparison]) -> dict[str, Style]:
    own = ({"color": colour, "marker": "h"} for colour in itertools.cycle(_OWN_COLOURS))
    methods = dict.fromkeys(method for comparison in comparisons for method in comparison.records)
    return {name: {"label": name, **(_METHODS.get(name) or next(own))} for name in methods}


def _shortened(name: str) -> str:
    half = _LABEL_LENGTH // 2
    return name if len(name) <= _LABEL_LENGTH else f"{name[: half - 6]}…{name[-half - 5 :]}"
