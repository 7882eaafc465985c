"""Runs each contender on each graph with each seed, unless an earlier run has stored the result."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.base.progress import progress
from rlnn.evaluation.contenders import Contender
from rlnn.evaluation.records import Curve, Record, ResultsFile
from rlnn.evaluation.resuming import first_change
from rlnn.evaluation.suites import Suite, fingerprint, seed_for
from rlnn.graphs.graph import Graph
from rlnn.problems import Energy, Problem
from rlnn.problems.black_box import BlackBox
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.reference import reference_objective
from rlnn.problems.tsp import TravellingSalesman
from rlnn.solving.result import Result

#: The most points of a curve that are stored.
CURVE_POINTS = 250


@dataclass(frozen=True)
class Comparison:
    suite: Suite
    contenders: Sequence[Contender]
    seeds: Sequence[int]
    #: The name of the row from which the others' differences are taken.
    reference: str
    #: Each contender's results, by graph and then by seed.
    records: dict[str, list[Record]] = field(default_factory=dict)
    #: The best known objective of each graph that has one.
    best_known: dict[str, float] = field(default_factory=dict)
    #: Why each file that is left out could not be read.
    faults: list[str] = field(default_factory=list)

    @property
    def size(self) -> str:
        count = len(self.suite.graphs) - len(self.faults)
        seeds = f" × {len(self.seeds)} seeds" if len(self.seeds) > 1 else ""
        return f"{count} graph{'s' * (count != 1)}{seeds}"

    def objectives(self, method: str) -> np.ndarray:
        """In the shape (graphs, seeds)."""
        return np.reshape([one.objective for one in self.records[method]], (-1, len(self.seeds)))

    def settings(self, contender: Contender, seed: int | None) -> dict[str, Any]:
        shared = {"problem": self.suite.problem.name, "maximize": self.suite.maximize, "seed": seed}
        return {**shared, **self.suite.identity, **contender.keywords, **contender.identity}


def drop_stale(results: ResultsFile, comparisons: Sequence[Comparison], rerun: bool) -> None:
    """Delete the rows whose method has changed since, or without `rerun`, refuse to go on."""
    rows = {(c.suite.name, one.name): (c, one) for c in comparisons for one in c.contenders}
    kept = dict(results.records)
    for key, record in results.records.items():
        if (record.suite, record.method) in rows:
            comparison, contender = rows[record.suite, record.method]
            now = comparison.settings(contender, record.base_seed)
            if change := first_change(record.settings, now):
                if not rerun:
                    raise InputError(
                        f"{results.path}: {record.method} was run with {change}; go back to "
                        "that, add --rerun to replace its rows, or choose another --output"
                    )
                del kept[key]
    if len(kept) < len(results.records):
        results.rewrite(kept.values())


def compare(
    results: ResultsFile, comparison: Comparison, on_fault: Callable[[InputError], None]
) -> None:
    """Fill in the comparison. The methods take turns, so that a change in load affects them all."""
    suite = comparison.suite
    comparison.best_known.update(suite.best_known)
    stored = {r.graph: r.fingerprint for r in results.records.values() if r.suite == suite.name}
    with progress(suite.graphs.items(), suite.name, unit="graph", mininterval=1) as bar:
        for name, load in bar:
            try:
                graph = load()
            except InputError as error:
                bar.clear()
                on_fault(error)
                comparison.faults.append(str(error))
                continue
            if name in stored and stored[name] != fingerprint(graph):
                raise InputError(
                    f"{name} is not the graph that {results.path} has results for; "
                    "delete its rows, or choose another --output"
                )
            if name not in suite.best_known and (known := _labelled(suite, graph)) is not None:
                comparison.best_known[name] = known
            for seed, contender in product(comparison.seeds, comparison.contenders):
                key = suite.name, name, contender.name, seed
                if key not in results.records:
                    results.add(_measure(comparison, name, graph, contender, seed))
                comparison.records.setdefault(contender.name, []).append(results.records[key])
    if len(comparison.faults) == len(suite.graphs):
        raise InputError(f"no graph of {suite.name} could be read")


def _labelled(suite: Suite, graph: Graph) -> float | None:
    """The objective of the graph's own labels, unless finding it would call a function."""
    if getattr(graph, "reference", None) is None:
        return None
    problem = suite.pose(graph)
    is_cheap = isinstance(problem, ConstrainedProblem) or isinstance(problem.energy, Energy)
    return reference_objective(problem) if is_cheap else None


def _measure(
    comparison: Comparison, name: str, graph: Graph, contender: Contender, seed: int
) -> Record:
    suite = comparison.suite
    try:
        result = contender.run(suite, graph, seed_for(name, seed))
    except InputError as error:
        raise InputError(f"{contender.name} on {name}: {error}") from None
    problem, trajectory = suite.pose(graph), result.trajectory
    search = getattr(type(problem), "search", ConstrainedProblem.search)
    if search is not ConstrainedProblem.search and not suite.own:
        trajectory = {}  # it is that of the last of a series of tighter models
    lowest = [float(f"{energy:.7g}") for energy in trajectory.get("best_energy", ())]  # float32
    history = [(round(seconds, 6), objective) for seconds, objective in result.history]
    return Record(
        suite=suite.name,
        graph=name,
        method=contender.name,
        objective=result.objective if result.feasible else math.nan,
        seconds=round(result.seconds, 6),
        nodes=graph.nodes,
        edges=graph.edges,
        energy=float(f"{_energy(problem, result):.12g}"),
        seed=seed_for(name, seed),
        fingerprint=fingerprint(graph),
        settings=comparison.settings(contender, seed),
        energies=_changes(zip(trajectory.get("step", ()), lowest, strict=True)),
        history=_thinned(history if result.feasible else [(result.seconds, math.nan)]),
        base_seed=seed,
        chains=result.settings.get("chains") if result.steps is not None else None,
        steps=result.steps,
        evaluations=result.evaluations,
        energies_by_evaluations=_changes(
            zip(trajectory.get("evaluations", ()), lowest, strict=True)
        ),
    )


def _energy(problem: Problem, result: Result) -> float:
    """H of the solution. A function may be costly, so it is never called here."""
    if isinstance(problem.energy, Energy):
        solution = set(result.solution)
        chosen = np.array([label in solution for label in problem.graph.labels], np.bool_)
        return float(problem.energy.value(problem.selected(chosen)))
    signed = -result.objective if problem.maximize else result.objective
    is_objective = isinstance(problem, ConstrainedProblem | BlackBox | TravellingSalesman)
    return signed if is_objective or not result.energies else result.energies[-1]


def _thinned(points: Iterable[tuple[float, float]]) -> Curve:
    """Evenly spaced points, with the first and the last."""
    curve = [list(point) for point in points]
    places = np.linspace(0, len(curve) - 1, min(len(curve), CURVE_POINTS + 1))
    return [curve[place] for place in places.round().astype(int)]


def _changes(points: Iterable[tuple[float, float]]) -> Curve:
    """The thinned points at which the value changed, and the last one."""
    curve = _thinned(points)
    ends = 0, len(curve) - 1
    return [now for at, now in enumerate(curve) if at in ends or now[1] != curve[at - 1][1]]
