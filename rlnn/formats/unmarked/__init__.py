"""Rows without a signature: edges, a matrix, adjacency lists, Gset or METIS.

A reading must account for every line and column. Where two do, or none, the file is refused.
"""

from rlnn.base.errors import InputError


def ambiguous(seen: str, readings: dict[str, str]) -> InputError:
    """`readings` says what the file would be under each --format."""
    choices = ", or ".join(f"{what} (--format {name})" for name, what in readings.items())
    return InputError(f"{seen}, so this could be {choices}")
