"""Turns what a model is given into arrays of one type, or says what is wrong with it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.energies.constrained.arrays import as_numbers, as_sparse

__all__ = ["as_columns", "as_matrix", "as_numbers", "require_columns"]

#: Twice a column's index must fit in 32 bits, as a literal.
MAX_COLUMNS = 1_000_000_000


def require_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"{count:,} pairs of variable and value are more than {MAX_COLUMNS:,}")


def as_columns(given: ArrayLike, count: int, thing: str) -> np.ndarray:
    indices = np.asarray(given)
    if indices.size and (
        indices.dtype.kind not in "iu" or not 0 <= indices.min() <= indices.max() < count
    ):
        raise InputError(f"a {thing} must be one of the {count:,} that the model has declared")
    return indices.astype(np.int32)


def as_matrix(
    name: str, given: Any, rows: int | None, columns: int, symmetric: bool = False
) -> sparse.csr_array:
    matrix = as_sparse(name, given, rows, columns)
    if symmetric:
        noise = np.random.default_rng(0).random(columns)  # which spares building the transpose
        room = 1e-9 * float(np.abs(matrix.data).max(initial=0))
        if matrix.diagonal().any() or not np.allclose(matrix @ noise, matrix.T @ noise, 1e-9, room):
            raise InputError(f"{name} must be symmetric, with zeros on its diagonal")
    return matrix
