"""Writes the table, the plots and the page, to a folder or to W&B."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rlnn.base.storage import atomic_path
from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.page import render_page
from rlnn.evaluation.plots import plot_objective, plot_primal_gap
from rlnn.evaluation.records import csv_lines
from rlnn.evaluation.table import Row, summarise

RESULTS, SUMMARY, PAGE = "results.csv", "summary.csv", "report.html"
_PLOTS = {
    "primal_gap.png": (
        plot_primal_gap,
        "The primal gap of the lowest energy so far, before decoding, to the best solution known "
        "or found: mean and standard deviation. The scale is linear below 1%.",
    ),
    "objective_time.png": (
        plot_objective,
        "The best objective so far against time. A marker is the end of a method's run.",
    ),
}


def write_report(folder: Path, comparisons: Sequence[Comparison]) -> None:
    files = {name: plot(comparisons) for name, (plot, _) in _PLOTS.items()}
    figures = {text: files[name] for name, (_, text) in _PLOTS.items()}
    files[PAGE] = render_page(comparisons, figures).encode()
    files[SUMMARY] = csv_lines([Row._fields, *_summary(comparisons)])
    for name, content in files.items():
        with atomic_path(folder / name) as draft:
            draft.write_bytes(content)


def log_report(run: Any, folder: Path, comparisons: Sequence[Comparison]) -> None:
    """Send the report that is in `folder` to a W&B run."""
    import wandb

    plots = {Path(name).stem: wandb.Image(str(folder / name)) for name in _PLOTS}
    table = wandb.Table(list(Row._fields), _summary(comparisons))
    page = wandb.Html(str(folder / PAGE), inject=False)
    run.log({"summary": table, "report": page, **plots})
    run.log_artifact(folder / RESULTS, name=f"results-{run.id}", type="results")


def _summary(comparisons: Sequence[Comparison]) -> list[list[object]]:
    return [row.values() for comparison in comparisons for row in summarise(comparison)]
