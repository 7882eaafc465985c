"""TSPLIB's symmetric and asymmetric problems, and its tours."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from rlnn.base.errors import InputError
from rlnn.energies.metrics import METRICS, nearest
from rlnn.formats.cities.distances import as_distances
from rlnn.formats.cities.points import as_points, warn
from rlnn.formats.constrained.numbers import require_length
from rlnn.formats.errors import several
from rlnn.formats.table import Table
from rlnn.problems.instances import Cities

SIGNATURE = re.compile(rb"^[ \t]*(\w+_SECTION\b|EDGE_WEIGHT_TYPE[ \t]*:)", re.M | re.I)
_SECTIONS = "NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"
#: Keywords that would make it another problem.
_REFUSED = "CAPACITY", "VEHICLES", "SALESMEN", "GTSP_SETS"
#: For each layout, whether its numbers fill the lower triangle row by row, and the diagonal too.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
}
#: The speeds of a diffractometer's three motors. These two types are expanded to a matrix.
_XRAY_SPEEDS = {"XRAY1": (1, 1, 1), "XRAY2": (1.25, 1.5, 1.15)}
MOST_XRAY_CITIES = 15_000
_PI = 3.141592


def read(text: bytes) -> Cities:
    keywords, sections = _parts(text)
    if (kind := keywords.get("TYPE", "TSP")) not in ("TSP", "ATSP"):
        raise InputError(f"the TYPE is {kind}, and only TSP and ATSP are instances of tsp")
    for name in *(name for name in keywords if name in _REFUSED), *sections:
        if name not in _SECTIONS:
            raise InputError(f"{name} is not supported, and the tour would not honour it")
    size = _dimension(keywords)
    metric = keywords.get("EDGE_WEIGHT_TYPE")
    known = ["EXPLICIT", *filter(str.isupper, METRICS), *_XRAY_SPEEDS]
    if metric not in known:
        raise InputError(f"EDGE_WEIGHT_TYPE is {metric or 'missing'}; use {', '.join(known)}")
    if metric != "EXPLICIT":
        if "EDGE_WEIGHT_SECTION" in sections:
            raise InputError(f"an EDGE_WEIGHT_SECTION needs the type EXPLICIT, not {metric}")
        return _measured(_section(sections, "NODE_COORD_SECTION"), size, metric)
    numbers = _section(sections, "EDGE_WEIGHT_SECTION").cells().numbers("distance")
    matrix = _matrix(numbers, size, keywords.get("EDGE_WEIGHT_FORMAT"))
    cities = as_distances(range(1, size + 1), matrix)
    if keywords.get("TYPE") == "TSP" and not np.array_equal(matrix, matrix.T):
        warn("the TYPE is TSP, but the matrix is not symmetric; it is taken as it stands")
    if drawn := sections.get("DISPLAY_DATA_SECTION") or sections.get("NODE_COORD_SECTION"):
        return replace(cities, points=_coordinates(drawn, size, drawn.widths[0] - 1)[1])
    return cities


def read_tour(text: bytes, labels: Sequence[Hashable]) -> list[Hashable]:
    """The labels in the order of a .tour file."""
    numbers = _section(_parts(text)[1], "TOUR_SECTION").cells()
    ends = np.flatnonzero(numbers.whole_numbers("city") == -1)
    if len(ends) and ends[0] + len(ends) < len(numbers):
        raise several("tours")
    listed = numbers[: len(numbers) - len(ends)].indices(range(1, len(labels) + 1))
    numbered = _in_numbered_order(labels)
    return [numbered[city] for city in listed.tolist()]


def tour_text(
    name: str, tour: Sequence[Hashable], labels: Sequence[Hashable], length: float
) -> str:
    numbers = {label: number for number, label in enumerate(_in_numbered_order(labels), 1)}
    head = f"NAME : {name}\nCOMMENT : Length = {length:.15g}\nTYPE : TOUR\nDIMENSION : {len(tour)}"
    return "\n".join([head, "TOUR_SECTION", *(str(numbers[city]) for city in tour), "-1", "EOF\n"])


def _in_numbered_order(labels: Sequence[Hashable]) -> Sequence[Hashable]:
    """A .tour file counts the cities from 1 in the input's order, unless they are named 1 to n."""
    numbers = range(1, len(labels) + 1)
    return numbers if set(labels) == set(numbers) else labels


def _parts(text: bytes) -> tuple[dict[str, str], dict[str, Table]]:
    """The first word of each keyword's value, and the rows of each section."""
    table, keywords, sections = Table.of_words(text), dict[str, str](), dict[str, Table]()
    worded = np.flatnonzero(table.begins_with("abcdefghijklmnopqrstuvwxyz")).tolist()
    for row, end in zip(worded, [*worded[1:], len(table)], strict=False):
        name, value, *_ = *table.line(row).upper().replace(":", " ").split(), ""
        if name in sections or (name in keywords and keywords[name] != value and name != "COMMENT"):
            raise table.fault(row, f"{name} comes twice; give each instance a file of its own")
        if name.endswith("_SECTION"):
            if value:
                raise table.fault(row, f"the numbers of {name} must begin on the next line")
            sections[name] = table[row + 1 : end]
        elif sections and end > row + 1:
            raise table.fault(row, "{} stands among the numbers of a section")
        else:
            keywords[name] = value
    return keywords, sections


def _section(sections: dict[str, Table], name: str) -> Table:
    if name not in sections:
        raise InputError(f"the file has no {name}")
    return sections[name]


def _dimension(keywords: dict[str, str]) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]{0,14}", size := keywords.get("DIMENSION", "")):
        raise InputError(f"DIMENSION must be the number of cities, and is {size or 'missing'}")
    return int(size)


def _coordinates(rows: Table, size: int, axes: int) -> tuple[Sequence[Hashable], np.ndarray]:
    """The cities in the order of their numbers."""
    require_length(len(rows), size, "cities")
    rows.refuse(rows.widths != 1 + max(axes, 2), f"a city needs its number and {axes} coordinates")
    numbers = rows.column(0).whole_numbers("city")
    order = numbers.argsort()
    points = np.column_stack([rows.column(1 + axis).numbers("coordinate") for axis in range(axes)])
    is_counted = np.array_equal(numbers[order], np.arange(1, size + 1))
    return range(1, size + 1) if is_counted else numbers[order].tolist(), points[order]


def _measured(rows: Table, size: int, metric: str) -> Cities:
    has_depth = metric.endswith("3D") or metric in _XRAY_SPEEDS
    cities = as_points(*_coordinates(rows, size, 3 if has_depth else 2))
    points = np.asarray(cities.points)
    if metric in _XRAY_SPEEDS:
        return replace(cities, matrix=_xray(points, _XRAY_SPEEDS[metric]))
    if metric == "GEO":  # 16.47 stands for 16° 47′
        degrees = np.trunc(points)
        points = np.degrees(_PI * (degrees + 5 * (points - degrees) / 3) / 180)
    return replace(cities, points=points, metric=metric)


def _xray(angles: np.ndarray, speeds: tuple[float, ...]) -> np.ndarray:
    """The time of the slowest motor. The first may turn either way round."""
    if (size := len(angles)) > MOST_XRAY_CITIES:
        raise InputError(
            f"{size:,} cities are more than the limit of {MOST_XRAY_CITIES:,} for XRAY"
        )
    matrix = np.empty((size, size))
    for city in range(size):
        turns = np.abs(angles - angles[city])
        turns[:, 0] = np.minimum(turns[:, 0], np.abs(turns[:, 0] - 360))
        matrix[city] = nearest(100 * (turns / speeds).max(axis=1))
    return matrix


def _matrix(numbers: np.ndarray, size: int, layout: str | None) -> np.ndarray:
    if layout == "FULL_MATRIX":
        require_length(len(numbers), size**2, "distances")
        return numbers.reshape(size, size)
    if layout not in _TRIANGLES:
        known = ", ".join(["FULL_MATRIX", *_TRIANGLES])
        raise InputError(f"EDGE_WEIGHT_FORMAT is {layout or 'missing'}; use {known}")
    is_lower, has_diagonal = _TRIANGLES[layout]
    require_length(len(numbers), size * (size - 1) // 2 + size * has_diagonal, "distances")
    lower, matrix = np.tri(size, k=has_diagonal - 1, dtype=np.bool_), np.zeros((size, size))
    matrix[lower if is_lower else lower.T] = numbers
    return matrix + matrix.T
