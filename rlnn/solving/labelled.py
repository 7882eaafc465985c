"""Translates between a problem's states and the user's labels and values."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.problems import Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.tsp import TravellingSalesman


class Labelled:
    """For a problem on bits, where 1 puts a node in the solution.

    A `keyword` says in error messages where the labels and values came from.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    def labels(self) -> Sequence[Hashable]:
        return self.problem.graph.labels

    @property
    def has_only_bits(self) -> bool:
        return True

    def answer(self, state: np.ndarray) -> dict[str, Any]:
        """The fields of a `Result` that say what was found, checked against the problem."""
        problem, labels = self.problem, self.labels
        return {
            "problem": problem.name,
            "nodes": problem.graph.nodes,
            "edges": problem.graph.edges,
            "objective": float(problem.known_objective(state)),
            "solution": [labels[node] for node in self._listed(state).tolist()],
        }

    def places(self, named: Iterable[Any], keyword: str) -> list[int]:
        """The variable of each label. A label that was saved in a file may match as text."""
        by_label = {label: node for node, label in enumerate(self.labels)}
        by_text: dict[str, int] = {}
        found = []
        for label in named:
            if isinstance(label, Hashable) and label in by_label:
                found.append(by_label[label])
                continue
            by_text = by_text or {str(known): node for known, node in by_label.items()}
            if str(label) not in by_text:
                raise InputError(f"{keyword} names the node {label!r}, which is not in the graph")
            found.append(by_text[str(label)])
        return found

    def state_with(self, places: Sequence[int], given: Iterable[Any], keyword: str) -> np.ndarray:
        """The state in which these variables have the given values, and the others their lowest."""
        try:
            values = np.array([float(value) for value in given])
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"the values in {keyword} must be numbers ({error})") from None
        state, is_allowed = self._convert(np.array(places, np.int64), values)
        for wrong in np.flatnonzero(~is_allowed).tolist():
            label, value = self.labels[places[wrong]], values[wrong]
            raise InputError(f"{keyword} gives {label!r} the value {value:g}, which it cannot take")
        return state

    def state_from(self, values: Mapping[Any, Any], keyword: str) -> np.ndarray:
        return self.state_with(self.places(values, keyword), values.values(), keyword)

    def is_valid(self, state: np.ndarray) -> bool:
        """Whether the problem's `objective` applies to `state`."""
        return not (state & ~self.problem.repair(state.copy())).any()

    def _listed(self, state: np.ndarray) -> np.ndarray:
        """The nodes that a result's `solution` names."""
        return self.problem.selected(state).nonzero()[0]

    def _convert(self, places: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The state, and whether each of the values is one that its variable can take."""
        marked = np.zeros(len(self.labels), np.bool_)
        marked[places] = values == 1
        allowed = (0, 1, -1) if self.problem.graph.spins else (0, 1)
        return self.problem.selected(marked), np.isin(values, allowed)


class LabelledModel(Labelled):
    """For a problem with a `Model`, whose variables may have more than two values."""

    problem: ConstrainedProblem

    @property
    def labels(self) -> Sequence[Hashable]:
        return self.problem.labels

    @property
    def has_only_bits(self) -> bool:
        return bool(self.problem.model.variables.is_bit.all())

    def answer(self, state: np.ndarray) -> dict[str, Any]:
        violations = self.problem.violations(state)
        fields = super().answer(state) | {"violations": violations, "feasible": not violations}
        if (values := self.problem.assignment(state)) is not None:
            listed = values.tolist()
            if state.dtype.kind == "f":
                are_integers = self.problem.model.variables.is_integer.tolist()
                pairs = zip(listed, are_integers, strict=True)
                listed = [int(value) if is_integer else value + 0.0 for value, is_integer in pairs]
            fields["assignment"] = dict(zip(self.labels, listed, strict=True))
        return fields

    def is_valid(self, state: np.ndarray) -> bool:
        return True

    def _convert(self, places: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        variables = self.problem.model.variables
        default = np.clip(0, variables.lowest, variables.highest).astype(variables.dtype)
        given = self.problem.assignment(default)
        assignment = (default if given is None else given).astype(np.float64)
        assignment[places] = values
        state = self.problem.state_of(assignment)
        is_allowed = variables.allows(state)
        return np.where(is_allowed, state, default).astype(variables.dtype), is_allowed[places]


class LabelledTour(Labelled):
    """For a problem whose state lists the cities in order."""

    def tour_from(self, named: Iterable[Any], keyword: str) -> np.ndarray:
        """The list may end with its first city again."""
        cities = self.places(named, keyword)
        tour = np.array(cities[:-1] if cities[1:] and cities[0] == cities[-1] else cities, np.int64)
        visits = np.bincount(tour, minlength=len(self.labels))
        for is_wrong, fault in (visits > 1, "repeats"), (visits == 0, "leaves out"):
            if is_wrong.any():
                label = self.labels[int(is_wrong.argmax())]
                raise InputError(f"{keyword} must visit each city once, and {fault} {label!r}")
        return tour

    def state_with(self, places: Sequence[int], given: Iterable[Any], keyword: str) -> np.ndarray:
        raise InputError(f"{keyword} cannot give values to cities, since a tour is their order")

    def is_valid(self, state: np.ndarray) -> bool:
        return True

    def _listed(self, state: np.ndarray) -> np.ndarray:
        return self.problem.canonical(state)


def labelled(problem: Problem) -> Labelled:
    if isinstance(problem, TravellingSalesman):
        return LabelledTour(problem)
    return (LabelledModel if isinstance(problem, ConstrainedProblem) else Labelled)(problem)
