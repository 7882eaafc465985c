"""Quadratic assignment: QAPLIB's n, A and B, or the two matrices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.energies.constrained.arrays import as_numbers, require_keys
from rlnn.formats.constrained.numbers import as_count, numbers_in, require_length
from rlnn.problems.instances import Layout


def from_text(text: bytes, format: str | None) -> Layout:
    numbers = numbers_in(text)
    size, entries = as_count(numbers[0], "facilities"), numbers[1:]
    # Some copies give the best known value and a bound on the first line.
    extra = len(text.lstrip().split(b"\n", 1)[0].split()) - 1
    if extra <= 2 and len(entries) == 2 * size**2 + extra:
        entries = entries[extra:]
    if size and len(entries) == 3 * size**2:
        raise InputError("a third matrix, of linear costs, is not supported")
    require_length(len(entries), 2 * size**2, "matrix entries")
    return Layout(range(1, size + 1), *as_numbers("the file", entries).reshape(2, size, size))


def from_object(source: Any) -> Layout:
    if isinstance(source, Mapping):
        require_keys(source, ("A", "B"), "A", "B")
        source = source["A"], source["B"]
    if not isinstance(source, Sequence | np.ndarray) or len(source) != 2:
        raise InputError("a quadratic assignment is a path, or the pair of matrices (A, B)")
    flows, distances = as_numbers("A", source[0]), as_numbers("B", source[1])
    if flows.ndim != 2 or not flows.shape == flows.T.shape == distances.shape:
        shapes = f"{flows.shape} and {distances.shape}"
        raise InputError(f"A and B must be square and of one size, not {shapes}")
    return Layout(range(len(flows)), flows, distances)
