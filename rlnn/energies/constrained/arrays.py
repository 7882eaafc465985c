"""Converts the lists, dicts and arrays that users give to checked arrays."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rlnn.base.errors import InputError, require_choice

#: A literal is stored as twice its column's index, which must fit in 32 bits.
MAX_COLUMNS = 1_000_000_000


def as_numbers(
    name: str, given: Any, shape: tuple[int, ...] | None = None, finite: bool = True
) -> np.ndarray:
    """An array of floats. If `shape` is given, a single number is repeated to fill it."""
    try:
        if np.iscomplexobj(given):
            raise TypeError
        numbers = np.array(given.toarray() if sparse.issparse(given) else given, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers, in rows of equal length") from None
    with np.errstate(over="ignore"):
        if np.isnan(numbers).any() or (finite and not np.isfinite(np.abs(numbers).sum())):
            raise InputError(f"{name} must hold finite numbers, with a finite sum")
    if shape is None or numbers.shape == shape:
        return numbers
    if numbers.ndim:
        raise InputError(f"{name} must have the shape {shape}, not {numbers.shape}")
    return np.full(shape, numbers)


def as_sparse(name: str, given: Any, rows: int | None, columns: int | None) -> sparse.csr_array:
    """A sparse matrix, whose size is checked unless it is None. A flat list is one row."""
    if not sparse.issparse(given):
        given = as_numbers(name, given)
        is_empty = given.shape == (0,) and columns
        given = np.zeros((0, columns or 0)) if is_empty else np.atleast_2d(given)
    shape = given.shape
    if len(shape) != 2 or rows not in (None, shape[0]) or columns not in (None, shape[1]):
        wanted = ", ".join("any" if count is None else str(count) for count in (rows, columns))
        raise InputError(f"{name} must have the shape ({wanted}), not {given.shape}")
    matrix = sparse.csr_array(given)
    entries = as_numbers(name, matrix.data), matrix.indices, matrix.indptr
    return sparse.csr_array(entries, matrix.shape)


def require_keys(given: Mapping[Any, Any], known: Collection[str], *needed: str) -> None:
    for key in given:
        require_choice("key", key, known)
    for key in needed:
        if key not in given:
            raise InputError(f"the key {key!r} is missing")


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
        # Comparing two products with a random vector is cheaper than building the transpose.
        noise = np.random.default_rng(0).random(columns)
        room = 1e-9 * float(np.abs(matrix.data).max(initial=0))
        if matrix.diagonal().any() or not np.allclose(matrix @ noise, matrix.T @ noise, 1e-9, room):
            raise InputError(f"{name} must be symmetric, with zeros on its diagonal")
    return matrix
