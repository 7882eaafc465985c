"""Lists, dicts and arrays as arrays of floats, or an error that says what is wrong."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError, require_choice


def as_numbers(
    name: str, given: Any, shape: tuple[int, ...] | None = None, finite: bool = True
) -> np.ndarray:
    """One number stands for all of a `shape`."""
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
    """A matrix of so many rows and columns, where those are given. A list of numbers is one row."""
    if not sparse.issparse(given):
        given = as_numbers(name, given)
        is_empty = given.shape == (0,) and columns
        given = np.zeros((0, columns or 0)) if is_empty else np.atleast_2d(given)
    if (
        given.ndim != 2
        or rows not in (None, given.shape[0])
        or columns not in (None, given.shape[1])
    ):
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
