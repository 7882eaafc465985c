"""Cities that are given by the distances between them: a matrix, or a complete weighted graph."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.cities.points import LARGEST, require_names, warn
from rlnn.formats.listing import Listing
from rlnn.problems.instances import Cities

_DISTANCE = re.compile(r"dist|length|time|duration|km|miles|met(er|re)s", re.IGNORECASE)


def as_distances(labels: Sequence[Hashable], matrix: np.ndarray) -> Cities:
    """NaN is a missing entry. The diagonal is ignored, and an empty triangle mirrors the other."""
    require_names(labels)
    matrix, size = np.array(matrix, np.float64, order="C"), len(labels)
    if len(set(matrix.diagonal()[np.isfinite(matrix.diagonal())])) > 2:
        warn("took this square table for a matrix of distances, and ignored its diagonal")
    np.fill_diagonal(matrix, 0)
    for half in (matrix, matrix.T) if size > 2 else ():
        if all(np.isnan(half[row, :row]).all() for row in range(size)):
            np.copyto(half, half.T, where=np.tri(size, dtype=np.bool_))
        elif not any(half[row, :row].any() for row in range(size)) and half.any():
            raise InputError(
                "one triangle of the matrix is all zeros; if the distances are the same both "
                "ways, add the matrix to its transpose"
            )
    if not -LARGEST < matrix.min() <= matrix.max() < LARGEST:
        raise _missing(labels, *np.argwhere(~(np.abs(matrix) < LARGEST))[0])
    if matrix.min() < 0:
        warn("some distances are negative, and count as they stand")
    return Cities(labels, matrix=matrix)


def from_listing(listing: Listing) -> Cities:
    """Edges hold both ways, unless some pair is listed with another distance each way."""
    labels, size = listing.labels, len(listing.labels)
    is_proper = listing.sources != listing.targets
    sources, targets = listing.sources[is_proper], listing.targets[is_proper]
    if len(sources) and (listing.weights is None or listing.lacks_weights):
        raise InputError("an edge has no weight; give each its distance under the name weight")
    if 2 * len(sources) < size * (size - 1):  # found without a matrix, which could be huge
        city = np.bincount(np.append(sources, targets), minlength=size).argmin()
        reached = np.concatenate([[city], targets[sources == city], sources[targets == city]])
        raise _missing(labels, int(city), np.setdiff1d(np.arange(size), reached)[0])
    weights = np.zeros(0) if listing.weights is None else listing.weights[is_proper]
    matrix = np.full((size, size), np.nan)
    matrix[sources, targets] = weights
    for edge in np.flatnonzero(matrix[sources, targets] != weights)[:1]:
        one, other = labels[sources[edge]], labels[targets[edge]]
        raise InputError(f"there are two different distances from {one!r} to {other!r}")
    if not (listing.layout == "arcs" or listing.is_called_directed or (matrix < matrix.T).any()):
        matrix = np.fmin(matrix, matrix.T)
    for note in listing.notes:
        warn(note)
    return as_distances(labels, np.nan_to_num(matrix, nan=np.inf))


def distance_column(header: Sequence[str], source: int, target: int) -> int | None:
    """In a table of edges that has no column called weight, the only one that could serve."""
    others = [at for at, title in enumerate(header) if title and at not in (source, target)]
    named = [at for at in others if _DISTANCE.search(header[at])]
    return named[0] if len(named) == 1 else None


def _missing(labels: Sequence[Hashable], source: int, target: int) -> InputError:
    return InputError(
        f"the distance from {labels[source]!r} to {labels[target]!r} is missing or "
        "infinite; give that of the shortest path, or a large number to forbid the edge"
    )
