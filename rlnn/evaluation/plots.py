"""The report's figures, each with a panel for each suite."""

import io
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator, PercentFormatter

from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.contenders import TIME_SHARES
from rlnn.evaluation.metrics import best_energies, gap_curves, mean_curve, shows_objective

Style = dict[str, Any]

STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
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
    "isco": {"color": "#0072b2", "marker": "s"},
    "gwg": {"color": "#56b4e9", "marker": "d"},
    "dmala": {"color": "#332288", "marker": ">"},
    "pqqa": {"color": "#e69f00", "marker": "p"},
    "annealing": {"color": "#777777", "marker": "v"},
    "online": {"color": "#d55e00", "marker": "o"},
    "lazy-greedy": {"color": "#0072b2", "marker": "s"},
    "degree": {"color": "#e69f00", "marker": "P"},
    "auto": {"color": "#000000", "marker": "*"},
}
_OWN_COLOURS = ("#cc79a7", "#999933", "#44aa99", "#aa4499", "#663300")
_LABEL_LENGTH = 36


class Plot(NamedTuple):
    draw: Callable[[Axes, Comparison, dict[str, Style]], None]
    across: str
    caption: str


def draw_figure(plot: Plot, comparisons: Sequence[Comparison]) -> dict[str, bytes]:
    """The figure as a PNG and a PDF file, by their suffixes."""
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
            plot.draw(axes, comparison, styles)
            axes.set_title(f"{_shortened(comparison.suite.name)} ({comparison.size})")
            axes.set_xlabel(plot.across if place + columns >= len(comparisons) else "")
            axes.set_ylabel(axes.get_ylabel() if place % columns == 0 else "")
            legend |= {str(line.get_label()): line for line in axes.lines}
        figure.legend(legend.values(), map(_shortened, legend), loc="outside right center")
        files = {"png": io.BytesIO(), "pdf": io.BytesIO()}
        for suffix, file in files.items():
            figure.savefig(file, format=suffix)
    return {suffix: file.getvalue() for suffix, file in files.items()}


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
    axes.set(ylim=(-0.0005, 1.2), ylabel="primal gap")
    axes.margins(x=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _draw_against_time(axes: Axes, comparison: Comparison, styles: dict[str, Style]) -> None:
    for contender in comparison.contenders:
        curves = [record.history for record in comparison.records[contender.name]]
        style = styles[contender.name]
        if contender.is_automatic and all(len(curve) == len(TIME_SHARES) for curve in curves):
            axes.plot(*np.mean(curves, axis=0).T, **style)
        else:
            axes.plot(*mean_curve(curves), markevery=[-1], **style)
    _scale(axes, "mean objective", comparison.suite.sign)


def _draw_against_count(
    column: str, axes: Axes, comparison: Comparison, styles: dict[str, Style]
) -> None:
    """The curves come from the energies that the samplers computed anyway."""
    is_objective = shows_objective(comparison)
    sign = comparison.suite.sign if is_objective else -1
    for method, records in comparison.records.items():
        ends = [one.objective if is_objective else one.energy for one in records]
        curves = []
        for record, end in zip(records, ends, strict=True):
            points = getattr(record, column)
            if points and points[-1][0]:
                curve = [[count, end + sign * (record.energy - h)] for count, h in points]
                curves.append([*curve, [points[-1][0], end]])
        if len(curves) == len(records):
            axes.plot(*mean_curve(curves), markevery=[-1], **styles[method])
        else:
            level: Style = styles[method] | {"marker": "", "linestyle": ":"}
            axes.axhline(float(np.mean(ends)), **level)
    _scale(axes, "mean objective" if is_objective else "mean energy", sign)


def _scale(axes: Axes, label: str, sign: int) -> None:
    """Show the ends of all curves and the rise of the best, but not a poor start."""
    axes.set_ylabel(label)
    curves = [(np.array(line.get_xdata()), np.array(line.get_ydata())) for line in axes.lines]
    curves = [(across, sign * up) for across, up in curves if math.isfinite(up[-1])]
    if not curves:  # no method was feasible on every graph
        return
    ends = [up[-1] for _, up in curves]
    early = [
        up[np.searchsorted(across, across[-1] / 30)] for across, up in curves if up[0] < up[-1]
    ]
    low = max(min([*ends, max(early, default=math.inf)]), min(ends) - abs(min(ends)) / 2)
    if margin := 0.1 * (max(ends) - low):
        axes.set_ylim(*sorted([sign * (low - margin), sign * (max(ends) + margin)]))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_xscale("log")
    first, last = (math.log10(limit) for limit in axes.get_xlim())
    if last - first < 2:  # so that two powers of ten are labelled
        axes.set_xlim(10 ** math.floor(first), 10 ** math.ceil(last))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_locator(NullLocator())


def _styles(comparisons: Sequence[Comparison]) -> dict[str, Style]:
    pairs = itertools.cycle(itertools.product(("-", "--", ":"), _OWN_COLOURS))
    own = ({"color": colour, "linestyle": line, "marker": "h"} for line, colour in pairs)
    methods = dict.fromkeys(method for comparison in comparisons for method in comparison.records)
    return {name: {"label": name, **(_METHODS.get(name) or next(own))} for name in methods}


def _shortened(name: str) -> str:
    half = _LABEL_LENGTH // 2
    return name if len(name) <= _LABEL_LENGTH else f"{name[: half - 6]}…{name[-half - 5 :]}"


_COUNTED = (
    "The best objective so far against {}. A broken constraint counts by its penalty, and a marker "
    "is the decoded answer. A dotted level is a method that has no such curve."
)
FIGURES = {
    "primal_gap": Plot(
        _draw_gaps,
        "step",
        "The primal gap of the lowest energy so far, before decoding, to the best solution known "
        "or found: mean and standard deviation. The scale is linear below 1%.",
    ),
    "objective_steps": Plot(
        partial(_draw_against_count, "energies"), "steps", _COUNTED.format("steps")
    ),
    "objective_evaluations": Plot(
        partial(_draw_against_count, "energies_by_evaluations"),
        "evaluations",
        _COUNTED.format("evaluations"),
    ),
    "objective_time": Plot(
        _draw_against_time,
        "seconds per graph",
        "The best objective so far against time. A marker is the end of a method's run.",
    ),
}
