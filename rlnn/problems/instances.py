"""Instances that are not graphs. Like a graph, each has `labels`, `nodes` and `edges`."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError, require_choice
from rlnn.energies.constrained.variables import MAX_VALUES
from rlnn.energies.metrics import METRICS

if TYPE_CHECKING:
    from rlnn.energies.constrained.model import Model


@dataclass(frozen=True, eq=False)
class Instance:
    #: What `nodes` and `edges` count.
    counted: ClassVar = "variables", "constraints"
    #: The user's name for each variable.
    labels: Sequence[Hashable]

    @property
    def nodes(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class Formula(Instance):
    counted: ClassVar = "variables", "clauses"
    #: All clauses' literals in one array. Variables count from 1, and a minus sign negates.
    literals: np.ndarray
    lengths: np.ndarray
    #: Infinite for a hard clause.
    weights: np.ndarray

    @property
    def edges(self) -> int:
        return len(self.lengths)


@dataclass(frozen=True, eq=False)
class Cover(Instance):
    counted: ClassVar = "sets", "elements"
    #: A row for each element, with 1 for each set that holds it.
    matrix: sparse.csr_array
    costs: np.ndarray
    elements: Sequence[Hashable]

    @property
    def edges(self) -> int:
        return len(self.elements)


@dataclass(frozen=True, eq=False)
class Layout(Instance):
    """A quadratic assignment problem."""

    counted: ClassVar = "facilities", "pairs with a flow"
    flows: np.ndarray
    distances: np.ndarray

    @property
    def edges(self) -> int:
        return int(np.count_nonzero(np.triu((self.flows != 0) | (self.flows.T != 0), 1)))


@dataclass(frozen=True, eq=False)
class Cities(Instance):
    """A travelling salesman problem. Where there is a `matrix`, the `points` are only drawn."""

    counted: ClassVar = "cities", "pairs"
    points: np.ndarray | None = None
    #: A key of `METRICS`.
    metric: str = "euclidean"
    #: The distance from each row's city to each column's, with zeros on the diagonal.
    matrix: np.ndarray | None = None

    @property
    def edges(self) -> int:
        return self.nodes * (self.nodes - 1) // 2

    def measured_by(self, metric: str) -> Self:
        """The same points, under one of the metrics that do not round."""
        require_choice("metric", metric, [name for name in METRICS if name.islower()])
        if self.points is None or self.matrix is not None:
            raise InputError("metric is for points, and this input gives the distances")
        if METRICS[metric].radius:
            if self.points.shape[1] != 2:
                raise InputError(f"{metric} needs two columns: latitude and longitude")
            for city in np.flatnonzero((np.abs(self.points) > (90, 360)).any(axis=1))[:1].tolist():
                place = "the latitude {:g} and the longitude {:g}".format(*self.points[city])
                raise InputError(f"the city {self.labels[city]!r} cannot have {place}, in degrees")
        return replace(self, metric=metric)


@dataclass(frozen=True, eq=False)
class Program(Instance):
    """`constant` + `linear`ᵀx + xᵀ·`quadratic`·x, under `lower` ≤ `matrix`·x ≤ `upper`."""

    lowest: np.ndarray
    highest: np.ndarray
    is_integer: np.ndarray
    #: 2 for a spin, and else 1.
    steps: np.ndarray
    maximize: bool
    constant: float
    linear: np.ndarray
    quadratic: sparse.csr_array
    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray
    #: What each unit outside a row's bounds costs. Infinite for a hard row.
    weights: np.ndarray
    names: Sequence[Hashable]

    @property
    def edges(self) -> int:
        return len(self.names)

    @property
    def is_counted(self) -> np.ndarray:
        """Whether each variable is an integer with few enough values for a local search."""
        has_few_values = self.highest - self.lowest < MAX_VALUES
        return self.is_integer & has_few_values & (np.abs(self.lowest) < 1e15)


@dataclass(frozen=True, eq=False)
class StatedModel(Instance):
    """An `rlnn.Model` that is given as a program."""

    model: "Model"

    @property
    def edges(self) -> int:
        return sum(term.constraints for term in self.model.terms)
