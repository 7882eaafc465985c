"""A comparison's table: as numbers for summary.csv, and as text for the terminal and the page."""

import math
from typing import NamedTuple

import numpy as np

from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.contenders import REFERENCE, Contender
from rlnn.evaluation.metrics import Estimate, mean, primal_gap, ratio_of_means
from rlnn.evaluation.published import OTHER_SOLVERS, Published


class Row(NamedTuple):
    """NaN stands for a figure that there is none of."""

    suite: str
    method: str
    graphs: int = 0
    objective: float = math.nan
    objective_error: float = math.nan
    ratio_to_rlsa: float = math.nan
    ratio_error: float = math.nan
    gap_to_best_known: float = math.nan
    seconds: float = math.nan
    paper_objective: float = math.nan
    paper_ratio_to_rlsa: float = math.nan
    paper_seconds: float = math.nan
    #: The graphs with no feasible answer. A mean without them would flatter, so there is none.
    infeasible: int = 0

    def values(self) -> list[object]:
        return [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in self]


def summarise(comparison: Comparison) -> list[Row]:
    """A row for each contender, and then for the paper's other solvers."""
    name, paper = comparison.suite.name, comparison.suite.published
    rows = [
        _beside(_measured(comparison, one), paper, one.published_as)
        for one in comparison.contenders
    ]
    return rows + [_beside(Row(name, s), paper, s) for s in OTHER_SOLVERS if s in paper]


def caption(comparison: Comparison) -> str:
    suite = comparison.suite
    direction = "larger" if suite.maximize else "smaller"
    return f"{suite.problem.name} on {comparison.size}; {direction} is better"


def formatted(rows: list[Row]) -> list[list[str]]:
    """The header and the rows, without the columns that are empty."""
    largest = max((abs(r.objective) for r in rows if not math.isnan(r.objective)), default=0)
    objective = ".2f" if 1 <= largest < 1e9 else ".4g"
    columns = {
        "method": [row.method for row in rows],
        "objective": [_number(r.objective, objective, r.objective_error) for r in rows],
        "ratio to RLSA": [_number(r.ratio_to_rlsa, ".4f", r.ratio_error) for r in rows],
        "gap to best known": [_number(row.gap_to_best_known, ".2%") for row in rows],
        "infeasible": [f"{r.infeasible} of {r.graphs}" if r.infeasible else "" for r in rows],
        "s/graph": [_number(row.seconds, ".4f") for row in rows],
        "paper": [_number(row.paper_objective, ".2f") for row in rows],
        "paper's ratio": [_number(row.paper_ratio_to_rlsa, ".4f") for row in rows],
        "paper's s/graph": [_number(row.paper_seconds, ".2f") for row in rows],
    }
    filled = [[title, *cells] for title, cells in columns.items() if any(cells)]
    return [list(line) for line in zip(*filled, strict=True)]


def as_text(comparison: Comparison) -> str:
    lines = formatted(summarise(comparison))
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    aligned = (
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines
    )
    return "\n".join([f"{comparison.suite.name}: {caption(comparison)}", *map(str.rstrip, aligned)])


def _measured(comparison: Comparison, contender: Contender) -> Row:
    suite, records = comparison.suite, comparison.records[contender.name]
    objectives, ratio = comparison.objectives(contender.name), Estimate()
    if REFERENCE in comparison.records:
        ratio = ratio_of_means(objectives, comparison.objectives(REFERENCE))
    known = [
        (r.objective, suite.best_known[r.graph]) for r in records if r.graph in suite.best_known
    ]
    # Negative where a method beats the best known value.
    gaps = [np.sign(suite.sign * (best - found)) * primal_gap(found, best) for found, best in known]
    return Row(
        suite.name,
        contender.name,
        len(records),
        *mean(objectives),
        *ratio,
        gap_to_best_known=float(np.mean(gaps)) if gaps else math.nan,
        seconds=float(np.mean([record.seconds for record in records])),
        infeasible=int(np.isnan(objectives).sum()),
    )


def _beside(row: Row, paper: dict[str, Published], name: str | None) -> Row:
    if name not in paper:
        return row
    objective, seconds = paper[name]
    ratio = objective / paper[REFERENCE].objective
    return row._replace(paper_objective=objective, paper_ratio_to_rlsa=ratio, paper_seconds=seconds)


def _number(value: float, layout: str, error: float = math.nan) -> str:
    return " ± ".join(format(part, layout) for part in (value, error) if not math.isnan(part))
