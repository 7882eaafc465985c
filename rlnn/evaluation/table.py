"""A comparison's table: as numbers for summary.csv, and as text for the terminal and the page."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.contenders import Contender
from rlnn.evaluation.metrics import Estimate, independent, mean, primal_gap, ratio_of_means
from rlnn.evaluation.published import OTHER_SOLVERS, Published


class Row(NamedTuple):
    """NaN stands for a figure that does not exist. Every error is one standard error."""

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
    #: The runs with no feasible answer. If there are any, the row has no mean.
    infeasible: int = 0
    seeds: int = 0
    #: The error of the objective from the seeds alone, on these very graphs.
    seed_error: float = math.nan
    reference: str = ""
    #: The objective minus the reference's, paired by graph.
    difference: float = math.nan
    difference_error: float = math.nan
    #: The means of what the runs really used.
    chains: float = math.nan
    steps: float = math.nan
    evaluations: float = math.nan

    def values(self) -> list[object]:
        return [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in self]


def summarise(comparison: Comparison) -> list[Row]:
    """A row for each contender. If one repeats the paper's setting, its other solvers follow."""
    name, paper = comparison.suite.name, comparison.suite.published
    rows = [
        _with_published(_measured(comparison, one), paper, one.published_as)
        for one in comparison.contenders
    ]
    repeated = paper.keys() & {one.published_as for one in comparison.contenders}
    others = [one for one in OTHER_SOLVERS if repeated and one in paper.keys() - repeated]
    return rows + [_with_published(Row(name, one), paper, one) for one in others]


def caption(comparison: Comparison, advice: bool = True) -> str:
    suite = comparison.suite
    direction = "larger" if suite.maximize else "smaller"
    text = f"{suite.problem.name} on {comparison.size}; {direction} is better."
    searching = [one for one in comparison.contenders if one.name != "greedy"]
    budgets = {_budget(one.keywords) for one in searching}
    if len(budgets) > 1:
        hint = " For one budget, give --equal with --steps, --evaluations or --time_limit."
        return f"{text} The budgets differ: the table shows what each method used.{hint * advice}"
    return f"{text} The budget of each method is {budgets.pop()}." if budgets else text


def formatted(rows: list[Row], left_out: Collection[str] = ()) -> list[list[str]]:
    """The header and the rows, without the columns that are empty."""
    largest = max((abs(r.objective) for r in rows if not math.isnan(r.objective)), default=0)
    objective = ".2f" if 1 <= largest < 1e9 else ".4g"
    differences = [_number(r.difference, f"+{objective}", r.difference_error) for r in rows]
    columns = {
        "method": [row.method for row in rows],
        "objective": [_number(r.objective, objective, r.objective_error) for r in rows],
        f"minus {rows[0].reference}": differences,
        "ratio to RLSA": [_number(r.ratio_to_rlsa, ".4f", r.ratio_error) for r in rows],
        "gap to best known": [_number(row.gap_to_best_known, ".2%") for row in rows],
        "infeasible": [
            f"{r.infeasible} of {r.graphs * r.seeds}" * bool(r.infeasible) for r in rows
        ],
        "steps": [_number(row.steps, ",.0f") for row in rows],
        "evaluations": [_number(row.evaluations, ",.0f") for row in rows],
        "s/graph": [_number(row.seconds, ".4f") for row in rows],
        "paper": [_number(row.paper_objective, ".2f") for row in rows],
        "paper's ratio": [_number(row.paper_ratio_to_rlsa, ".4f") for row in rows],
        "paper's s/graph": [_number(row.paper_seconds, ".2f") for row in rows],
    }
    kept = [[key, *cells] for key, cells in columns.items() if any(cells) and key not in left_out]
    return [list(line) for line in zip(*kept, strict=True)]


def as_text(comparison: Comparison) -> str:
    lines = formatted(summarise(comparison))
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    aligned = (
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines
    )
    return "\n".join([f"{comparison.suite.name}: {caption(comparison)}", *map(str.rstrip, aligned)])


def _budget(keywords: Mapping[str, Any]) -> str:
    if "steps" in keywords:
        return f"{keywords['chains']:,} chains × {keywords['steps']:,} steps"
    if "evaluations" in keywords:
        return f"{keywords['evaluations']:,} evaluations"
    return f"{keywords['time_limit']:g} s"


def _measured(comparison: Comparison, contender: Contender) -> Row:
    suite, records = comparison.suite, comparison.records[contender.name]
    objectives = comparison.objectives(contender.name)
    values, ratio, difference = independent(objectives), Estimate(), Estimate()
    if "rlsa" in comparison.records:
        ratio = ratio_of_means(values, independent(comparison.objectives("rlsa")))
    if contender.name != comparison.reference:
        difference = mean(values - independent(comparison.objectives(comparison.reference)))
    best_known = comparison.best_known
    known = [(one.objective, best_known[one.graph]) for one in records if one.graph in best_known]
    # A gap is negative where a method beats the best known value.
    gaps = [np.sign(suite.sign * (best - found)) * primal_gap(found, best) for found, best in known]
    used: Any = {
        name: float(np.array([getattr(one, name) for one in records], float).mean())
        for name in ("seconds", "chains", "steps", "evaluations")
    }
    return Row(
        suite.name,
        contender.name,
        len(objectives),
        *mean(values),
        *ratio,
        gap_to_best_known=float(np.mean(gaps)) if gaps else math.nan,
        infeasible=int(np.isnan(objectives).sum()),
        seeds=len(comparison.seeds),
        seed_error=mean(objectives.mean(axis=0)).error,
        reference=comparison.reference,
        difference=difference.value,
        difference_error=difference.error,
        **used,
    )


def _with_published(row: Row, paper: dict[str, Published], name: str | None) -> Row:
    if name not in paper:
        return row
    objective, seconds = paper[name]
    ratio = objective / paper["rlsa"].objective
    return row._replace(paper_objective=objective, paper_ratio_to_rlsa=ratio, paper_seconds=seconds)


def _number(value: float, layout: str, error: float = math.nan) -> str:
    parts = (value, layout), (error, layout.removeprefix("+"))
    return " ± ".join(format(*part) for part in parts if not math.isnan(part[0]))
