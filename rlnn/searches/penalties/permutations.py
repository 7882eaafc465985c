"""Recognises a grid's objective as an assignment, a tour, or a quadratic assignment."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from rlnn.base.clock import off_the_clock
from rlnn.base.properties import cached_property
from rlnn.energies.constrained.model import Model
from rlnn.energies.quadratic import Energy
from rlnn.searches.penalties.grid import find_grid

SAMPLED_ARCS, CHECKS = 4096, 4


@dataclass(frozen=True, eq=False)
class Grid:
    """The node `cells[i, a]` is 1 if the row i takes the column a."""

    energy: Energy
    cells: np.ndarray

    @classmethod
    def of(cls, energy: Energy) -> Self | None:
        cells = find_grid(energy.coupling)
        return None if cells is None else cls(energy, cells)

    @cached_property
    def costs(self) -> np.ndarray:
        """The rows and columns (i, j, a, b) of each coupling that a permutation can pay."""
        arcs, places = self.energy.coupling.tocoo(), self.cells.ravel().argsort().astype(np.int32)
        rows, columns = np.divmod(places, self.cells.shape[1])
        ends = np.array([rows[arcs.row], rows[arcs.col], columns[arcs.row], columns[arcs.col]])
        return ends[:, (ends[0] != ends[1]) & (ends[2] != ends[3])]

    def state(self, columns: np.ndarray) -> np.ndarray:
        state = np.zeros(self.energy.nodes, np.bool_)
        state[self.cells[np.arange(len(columns)), columns]] = True
        return state

    def between(self, line: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The couplings from one line's nodes to a parallel one's, without the penalties."""
        block = self.energy.coupling[line][:, other].toarray()
        np.fill_diagonal(block, 0)
        return block

    def best_matching(self) -> np.ndarray:
        """The best assignment by the linear terms, without pairs whose term is not negative."""
        with off_the_clock():
            from scipy.optimize import linear_sum_assignment
        state, linear = np.zeros(self.energy.nodes, np.bool_), self.energy.linear
        state[self.cells[linear_sum_assignment(linear[self.cells].clip(max=0))]] = True
        return state & (linear < 0)

    def as_model(self) -> Model | None:
        """A quadratic assignment, if the couplings are flows between rows times distances."""
        cells, matrix, size = self.cells, self.energy.coupling, len(self.cells)
        if cells.size != size**2:
            return None
        i, j, a, b = self.costs[:, :: self.costs.shape[1] // SAMPLED_ARCS + 1]
        there, back = matrix[cells[i, a], cells[j, b]], matrix[cells[i, b], cells[j, a]]
        flows, distances = np.zeros((2, size, size))
        # The symmetric parts multiply each other, and so do the antisymmetric ones.
        for sign in (1, -1):
            pivot = np.abs(there + sign * back).argmax()
            if abs(product := there[pivot] + sign * back[pivot]) > 1e-9 * np.abs(there).max():
                of_rows = self.between(cells[:, a[pivot]], cells[:, b[pivot]])
                of_columns = self.between(cells[i[pivot]], cells[j[pivot]])
                flows += (of_rows + sign * of_rows.T) / product
                distances += (of_columns + sign * of_columns.T) / 4
        model, linear = Model(), self.energy.linear[cells]
        choices = model.permutation(size)
        model.add_pairs(choices, flows, distances)
        model.add_costs(choices, linear - linear.min())

        orders = np.random.default_rng(0).random((CHECKS, size)).argsort().astype(np.int32)
        values = self.energy.value(np.array([self.state(order) for order in orders]))
        error = np.ptp(values - model.measure(orders)[1])
        return model if error <= 1e-6 * np.ptp(values) + 1e-13 * np.abs(values).max() else None


class Tour(NamedTuple):
    """The rows of `grid` are the stops in their order, and its columns the cities.

    If the last stop does not lead back to the first, `distances` has one more city, the depot.
    """

    grid: Grid
    distances: np.ndarray

    @classmethod
    def of(cls, grid: Grid) -> Self | None:
        size = len(grid.cells)
        if grid.cells.size != size**2:
            return None
        for cells, (stops, others) in (grid.cells, grid.costs[:2]), (grid.cells.T, grid.costs[2:]):
            follows = np.bincount(stops * size + others, minlength=size**2).reshape(size, size) > 0
            if (order := _in_one_line(follows)) is None:
                continue
            cells, is_closed = cells[order], follows[order[-1], order[0]]
            legs = np.array([*map(grid.between, cells, np.roll(cells, -1, axis=0))])
            if np.allclose(legs[: size - 1 + is_closed], legs[0], rtol=1e-9, atol=0):
                distances, linear = legs[0], grid.energy.linear[cells]
                if not is_closed:
                    distances = np.pad(distances, (0, 1))
                    distances[-1, :-1], distances[:-1, -1] = linear[[0, -1]] - linear[1]
                    if np.allclose(distances, distances.T, rtol=1e-9, atol=0):
                        distances = (distances + distances.T) / 2
                return cls(Grid(grid.energy, cells), distances)
        return None

    def state(self, order: np.ndarray) -> np.ndarray:
        """The tour as bits, begun after the depot, or else where the linear terms are lowest."""
        cells, size = self.grid.cells, len(self.grid.cells)
        if len(order) > size:
            return self.grid.state(np.roll(order, -order.argmax())[1:])
        turns = order[np.add.outer(np.arange(size), np.arange(size)) % size]
        costs = self.grid.energy.linear[cells[np.arange(size), turns]].sum(axis=1)
        return self.grid.state(turns[costs.argmin()])


def _in_one_line(follows: np.ndarray) -> np.ndarray | None:
    """The order of the nodes of a path or a ring."""
    degrees = follows.sum(axis=1)
    if degrees.max() > 2:
        return None
    order = depth_first_order(follows, degrees.argmin(), False, False)
    return order if len(order) == len(follows) else None
