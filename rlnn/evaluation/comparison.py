"""Runs each contender on each graph of a suite, but for what an earlier run has stored."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.base.progress import progress
from rlnn.evaluation.contenders import Contender
from rlnn.evaluation.records import Curve, Record, ResultsFile
from rlnn.evaluation.resuming import require_unchanged
from rlnn.evaluation.suites import Suite, fingerprint, seed_for
from rlnn.graphs.graph import Graph
from rlnn.problems.constrained import ConstrainedProblem

#: The most steps at which a run's energy is stored.
CURVE_POINTS = 250


@dataclass(frozen=True)
class Comparison:
    """`records` holds each contender's results, on the same graphs in the same order."""

    suite: Suite
    contenders: Sequence[Contender]
    records: dict[str, list[Record]]
    #: Why each file that is left out could not be read.
    faults: list[str]

    @property
    def size(self) -> str:
        count = len(self.suite.graphs) - len(self.faults)
        return f"{count} graph{'s' * (count != 1)}"

    def objectives(self, method: str) -> np.ndarray:
        return np.array([record.objective for record in self.records[method]])


def require_same_settings(
    results: ResultsFile, suite: Suite, contenders: Sequence[Contender], seed: int
) -> None:
    settings = {(suite.name, one.name): _settings(suite, one, seed) for one in contenders}
    for record in results.records.values():
        if now := settings.get((record.suite, record.method)):
            require_unchanged(f"{results.path}: {record.method}", record.settings, now)


def compare(
    results: ResultsFile,
    suite: Suite,
    contenders: Sequence[Contender],
    seed: int,
    on_fault: Callable[[InputError], None],
) -> Comparison:
    comparison = Comparison(suite, contenders, {one.name: [] for one in contenders}, [])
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
            for contender in contenders:
                key = suite.name, name, contender.name
                if key not in results.records:
                    results.add(_measure(suite, name, graph, contender, seed))
                comparison.records[contender.name].append(results.records[key])
    if len(comparison.faults) == len(suite.graphs):
        raise InputError(f"no graph of {suite.name} could be read")
    return comparison


def _settings(suite: Suite, contender: Contender, seed: int) -> dict[str, Any]:
    shared = {"problem": suite.problem.name, "maximize": suite.maximize, "seed": seed}
    return {**shared, **suite.own, **contender.keywords, **contender.identity}


def _measure(suite: Suite, name: str, graph: Graph, contender: Contender, seed: int) -> Record:
    try:
        result = contender.run(suite, graph, seed_for(name, seed))
    except InputError as error:
        raise InputError(f"{contender.name} on {name}: {error}") from None
    problem, energies, history = suite.pose(graph), result.energies, result.history
    if isinstance(problem, ConstrainedProblem):
        energy = -suite.sign * result.objective
        if type(problem).search is not ConstrainedProblem.search and not suite.own:
            energies = []  # they are those of a tighter model
    else:
        solution = set(result.solution)
        state = problem.selected(np.array([label in solution for label in graph.labels], np.bool_))
        energy = float(problem.energy.value(state))
    if not result.feasible:
        history = [(result.seconds, math.nan)]
    return Record(
        suite=suite.name,
        graph=name,
        method=contender.name,
        objective=result.objective if result.feasible else math.nan,
        seconds=round(result.seconds, 6),
        nodes=graph.nodes,
        edges=graph.edges,
        energy=float(f"{energy:.12g}"),
        seed=seed_for(name, seed),
        fingerprint=fingerprint(graph),
        settings=_settings(suite, contender, seed),
        energies=_changes(energies),
        history=[[round(seconds, 6), objective] for seconds, objective in history],
    )


def _changes(energies: Sequence[float]) -> Curve:
    """Evenly spaced steps, without those before the last at which nothing changed."""
    last = len(energies) - 1
    curve: Curve = []
    for step in np.linspace(0, last, min(last, CURVE_POINTS) + 1).astype(int).tolist():
        energy = float(f"{energies[step]:.7g}")  # the engines count in float32
        if not curve or energy != curve[-1][1] or step == last:
            curve.append([step, energy])
    return curve
