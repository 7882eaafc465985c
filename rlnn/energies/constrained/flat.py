"""A model with all its terms written out in columns: a quadratic cost, and rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from rlnn.base.properties import cached_property
from rlnn.energies.constrained.terms import Costs, Products, Rows, Term
from rlnn.energies.constrained.variables import Variables
from rlnn.energies.packed.rows import over_rows


@dataclass(frozen=True, eq=False)
class Flat:
    """The cost is `constant` + `linear`ᵀz + ½zᵀ·`quadratic`·z, and that of the soft rows.

    `quadratic` is symmetric. Only an integer has an entry on its diagonal, and no entry joins two
    columns of one choice. If all variables are counted, a row that always holds is left out.
    """

    constant: float
    linear: np.ndarray
    quadratic: sparse.csr_array
    rows: Rows
    #: The largest value of each column.
    tops: np.ndarray

    @classmethod
    def of(cls, variables: Variables, terms: Sequence[Term], constant: float) -> Self:
        size, tops = variables.columns, variables.tops
        linear, quadratic = np.zeros(size), sparse.csr_array((size, size))
        blocks = [Rows(sparse.csr_array((0, size)), *np.zeros((3, 0)))]
        for term in (term.written_out() for term in terms):
            if isinstance(term, Costs):
                linear += np.bincount(term.columns, term.costs, size)
            elif isinstance(term, Products):
                square = _widened(term.matrix, size, size)
                quadratic = quadratic + square + square.T
            elif isinstance(term, Rows):
                blocks.append(term)
        if quadratic.nnz:
            linear += np.where(tops <= 1, quadratic.diagonal() / 2, 0)
            owners, entries = variables.owners, quadratic.tocoo()
            kept = (owners[entries.row] != owners[entries.col]) | (tops[entries.row] > 1)
            places = entries.row[kept], entries.col[kept]
            quadratic = sparse.csr_array((entries.data[kept], places), (size, size))
        quadratic.sort_indices()
        rows = _stacked(blocks, size)
        rows = _breakable(rows, tops) if variables.are_counted else rows
        return cls(constant, linear, quadratic, rows, tops)

    @cached_property
    def floor(self) -> float:
        """The cost if each term could be at its lowest at once."""
        gains = self.quadratic.minimum(0) @ self.tops / 2 + np.minimum(self.linear, 0)
        return self.constant + float((gains * self.tops).sum())

    @cached_property
    def is_clausal(self) -> bool:
        """Whether the cost is linear in bits, and each row is broken by one setting of its bits."""
        rows = self.rows
        if self.quadratic.nnz or (self.tops != 1).any() or (np.abs(rows.matrix.data) != 1).any():
            return False
        least, most = _ranges(rows.matrix, self.tops)
        from_below = (rows.lower == least + 1) & (rows.upper >= most)
        return bool((from_below | (rows.upper == most - 1) & (rows.lower <= least)).all())

    @cached_property
    def clauses(self) -> sparse.csr_array:
        """The literals of a clausal model: 1 where a bit satisfies a row by being 1, or −1 by 0."""
        matrix = self.rows.matrix.copy()
        from_below = self.rows.lower > _ranges(matrix, self.tops)[0]
        matrix.data *= np.repeat(np.where(from_below, 1, -1), np.diff(matrix.indptr))
        return matrix


def _ranges(matrix: sparse.csr_array, tops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each row could come to."""
    reach = matrix.data * tops[matrix.indices]
    least, most = np.minimum(reach, 0), np.maximum(reach, 0)
    return over_rows(np.add, matrix, least), over_rows(np.add, matrix, most)


def _stacked(blocks: Sequence[Rows], columns: int) -> Rows:
    matrix = sparse.vstack([_widened(one.matrix, len(one.lower), columns) for one in blocks], "csr")
    return Rows(matrix, *np.hstack([[one.lower, one.upper, one.weights] for one in blocks]))


def _breakable(rows: Rows, tops: np.ndarray) -> Rows:
    matrix, lower, upper, weights = rows.matrix, rows.lower, rows.upper, rows.weights
    least, most = _ranges(matrix, tops)
    kept = ((least < lower) | (most > upper)) & (weights > 0)
    matrix = matrix if kept.all() else matrix[kept]
    matrix.sort_indices()
    return _tightened(Rows(matrix, lower[kept], upper[kept], weights[kept]), tops)


def _tightened(rows: Rows, tops: np.ndarray) -> Rows:
    """Cuts a bit's coefficient down to the most by which its hard row can be broken.

    The same states are feasible, and a "big M" no longer dwarfs the rest of its row.
    """
    matrix = rows.matrix
    if (np.abs(matrix.data) == 1).all():
        return rows
    least, most = _ranges(matrix, tops)
    over, under = most - rows.upper, rows.lower - least
    is_exact = (rows.tolerances == 0) & (np.maximum(over, under) % 1 == 0) & (most - least < 2**52)
    is_one_sided = (np.minimum(over, under) <= 0) & np.isinf(rows.weights)
    worst = np.where(is_exact & is_one_sided, np.maximum(over, under), np.inf)
    limits = np.where(tops[matrix.indices] == 1, np.repeat(worst, np.diff(matrix.indptr)), np.inf)
    cut = matrix.data - matrix.data.clip(-limits, limits)
    lower = rows.lower - over_rows(np.add, matrix, np.minimum(cut, 0))
    upper = rows.upper - over_rows(np.add, matrix, np.maximum(cut, 0))
    matrix.data = matrix.data - cut
    return Rows(matrix, lower, upper, rows.weights)


def _widened(matrix: sparse.csr_array, rows: int, columns: int) -> sparse.csr_array:
    """Pad a term's matrix for the variables that were declared after the term was added."""
    starts = np.pad(matrix.indptr, (0, rows - matrix.shape[0]), "edge")
    return sparse.csr_array((matrix.data, matrix.indices, starts), (rows, columns))
