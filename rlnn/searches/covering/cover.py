"""A set cover instance: choose the cheapest columns that together have an entry in every row."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rlnn.energies.packed.rows import over_rows, sparse_arrays
from rlnn.searches.covering.kernel import Lists

# The work of setting up a search, for each entry of the matrix.
ENTRY_COST = 6e-8


class Cover:
    """Each row has an entry, and each cost is positive. A solution is a boolean for each column."""

    def __init__(self, matrix: sparse.csr_array, costs: np.ndarray) -> None:
        self.by_row, self.costs = matrix.astype(np.bool_, copy=False), costs
        self.by_column = self.by_row.T.tocsr()
        self.rows, self.columns = matrix.shape
        self.lists = Lists(
            *sparse_arrays(self.by_row)[:2], *sparse_arrays(self.by_column)[:2], costs
        )
        #: The cost of each row's cheapest column.
        self.cheapest = over_rows(np.minimum, self.by_row, costs[self.by_row.indices])
        self.set_up_cost = ENTRY_COST * matrix.nnz

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Cover":
        return Cover(self.by_column[columns].T.tocsr()[rows], self.costs[columns])

    def row_span(self) -> float:
        """How far apart the first and last column of a row are, for all but a tenth of the rows."""
        starts, columns = self.lists.row_starts, self.lists.columns
        return float(np.quantile(columns[starts[1:] - 1] - columns[starts[:-1]], 0.9))

    def merge(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """A cover that costs no more than either, by partition crossover. A tie goes to `new`.

        Two columns on which the covers differ are connected if they share a row that no column
        of both covers has. Each connected component is taken from the cheaper cover.
        """
        differing = np.flatnonzero(old != new)
        links = self.by_column[differing][:, ~(self.by_row @ (old & new))]
        links.resize(size := sum(links.shape), size)
        links.indices += len(differing)
        components = csgraph.connected_components(links, directed=False)[1][: len(differing)]
        rises = np.bincount(components, np.where(new[differing], 1, -1) * self.costs[differing])
        merged = new.copy()
        merged[differing] ^= rises[components] > 0
        return merged
