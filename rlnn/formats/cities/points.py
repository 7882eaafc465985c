"""Cities that are given as points, and the columns of a table that hold them."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from rlnn.base.errors import InputError, InputWarning
from rlnn.problems.instances import Cities

#: The square of a larger number could overflow.
LARGEST = 1e100
_AXES = {
    "x": "x|xcoord|xcoordinate|xpos|posx|easting",
    "y": "y|ycoord|ycoordinate|ypos|posy|northing",
    "z": "z|zcoord|zcoordinate|zpos|posz",
    "latitude": "lat|latitude",
    "longitude": "lon|long|lng|longitude",
}
# In order of preference.
_NAMES = "name|names", "city|town|label|place|stop|site|location", "id|node|index|no|nr|unnamed"


class Columns(NamedTuple):
    coordinates: list[int]
    metric: str = "euclidean"
    names: int | None = None


def as_points(labels: Sequence[Hashable], points: np.ndarray, metric: str = "euclidean") -> Cities:
    require_names(labels)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(
            "points need 2 or 3 columns, and a matrix of distances must be square; "
            f"this has the shape {points.shape}"
        )
    if str(labels[-1]).lower() in ("total", "totals", "grand total", "sum"):
        raise InputError(f"the last row, {labels[-1]!r}, looks like a sum; remove it or rename it")
    if (is_faulty := ~(np.abs(points) < LARGEST).all(axis=1)).any():
        label = labels[int(is_faulty.argmax())]
        raise InputError(f"a coordinate of the city {label!r} is missing, infinite or too large")
    return Cities(labels, points).measured_by(metric)


def require_names(labels: Sequence[Hashable]) -> None:
    """There is at least one city, and each has a name of its own."""
    if not len(labels):
        raise InputError("there are no cities")
    if isinstance(labels, range):
        return
    for number, label in enumerate(labels, 1):
        if label is None or label != label or label == "":
            raise InputError(f"city number {number} has no name")
    for label, count in Counter(labels).most_common(1):
        if count > 1:
            raise InputError(f"the name {label!r} is repeated; each city needs one of its own")


def named_columns(header: Sequence[str]) -> Columns | None:
    """The columns that a header names, if it names the coordinates."""
    x, y, z, latitude, longitude = (_columns(header, words) for words in _AXES.values())
    plane, sphere = ([one for one in pair if one] for pair in ((x, y), (latitude, longitude)))
    if len(plane) == len(sphere) == 2:
        raise InputError("the table has both x and y, and latitude and longitude; keep one pair")
    if len(plane) < 2 and len(sphere) < 2:
        return None
    axes, metric = (sphere, "great-circle") if len(sphere) == 2 else ([x, y, z], "euclidean")
    for first, second, *_ in (columns for columns in axes if len(columns) > 1):
        both = f"{header[first]!r} and {header[second]!r}"
        raise InputError(f"the columns {both} could be the same coordinate; keep one of them")
    coordinates = [columns[0] for columns in axes if columns]
    names = (at for words in _NAMES for at in _columns(header, words) if at not in coordinates)
    return Columns(coordinates, metric, next(names, None))


def unnamed_columns(numbers: dict[int, np.ndarray], texts: list[int]) -> Columns:
    """Where no header says it: two or three columns of `numbers`, beside any of names."""
    columns = list(numbers)
    if len(columns) in (3, 4) and not texts and not (numbers[columns[0]] % 1).any():
        first = numbers[columns[0]]
        if first[0] not in (0, 1) or (np.diff(first) != 1).any():
            raise InputError(
                "the first column could be names, coordinates or the ends of edges; put a header "
                "above the columns, such as name,x,y or x,y,z or source,target,weight"
            )
        warn("took the first column, which counts the rows, for the names of the cities")
        return Columns(columns[1:], names=columns[0])
    if len(columns) not in (2, 3) or (len(columns) == 3 and len(texts) > 1):
        raise InputError(
            "this is neither a square matrix of distances nor a table of points; name the "
            "columns x and y, or latitude and longitude, or source, target and weight"
        )
    return Columns(columns, names=texts[0] if texts else None)


def warn(note: str) -> None:
    warnings.warn(note, InputWarning, stacklevel=2)


def _columns(header: Sequence[str], words: str) -> list[int]:
    """The columns whose title is one of the words, or else those whose title holds one."""
    titles = [re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", title) for title in header]
    matches = re.compile(words, re.IGNORECASE).fullmatch
    exact = [at for at, title in enumerate(titles) if matches("".join(title))]
    return exact or [at for at, title in enumerate(titles) if any(map(matches, title))]
