"""Writes the tables, the figures and the page, to a folder or to W&B."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rlnn.base.storage import atomic_path
from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.latex import as_latex
from rlnn.evaluation.page import render_page
from rlnn.evaluation.plots import FIGURES, draw_figure
from rlnn.evaluation.records import csv_lines
from rlnn.evaluation.table import Row, summarise

RESULTS, SUMMARY, LATEX, PAGE = "results.csv", "summary.csv", "summary.tex", "report.html"


def write_report(folder: Path, comparisons: Sequence[Comparison]) -> None:
    files = {
        f"{name}.{suffix}": content
        for name, figure in FIGURES.items()
        for suffix, content in draw_figure(figure, comparisons).items()
    }
    pictures = {figure.caption: files[f"{name}.png"] for name, figure in FIGURES.items()}
    files[PAGE] = render_page(comparisons, pictures).encode()
    files[SUMMARY] = csv_lines([Row._fields, *_summary(comparisons)])
    files[LATEX] = as_latex(comparisons).encode()
    for name, content in files.items():
        with atomic_path(folder / name) as draft:
            draft.write_bytes(content)


def log_report(run: Any, folder: Path, comparisons: Sequence[Comparison]) -> None:
    """Send the report that is in `folder` to a W&B run."""
    import wandb

    plots = {name: wandb.Image(str(folder / f"{name}.png")) for name in FIGURES}
    table = wandb.Table(list(Row._fields), _summary(comparisons))
    page = wandb.Html(str(folder / PAGE), inject=False)
    run.log({"summary": table, "report": page, **plots})
    run.log_artifact(folder / RESULTS, name=f"results-{run.id}", type="results")


def _summary(comparisons: Sequence[Comparison]) -> list[list[object]]:
    return [row.values() for comparison in comparisons for row in summarise(comparison)]
