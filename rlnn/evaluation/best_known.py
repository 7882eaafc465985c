"""Best known objectives, from a CSV file with the columns `file` and `best_known`."""

import csv
import io
import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from rlnn.base.errors import InputError
from rlnn.formats.content import as_utf8, load
from rlnn.formats.delimited import find_delimiter

COLUMNS = ("file", "best_known")


def is_best_known_table(file: Path) -> bool:
    """Whether a file in a folder of graphs is such a table, and must not be read as edges."""
    if file.suffix.lower() not in (".csv", ".tsv") or not os.access(file, os.R_OK):
        return False
    with file.open("rb") as stream:
        start = stream.read(1024).replace(b"\0", b"").lower()  # UTF-16 has zeros between letters
    return any(b"file" in line and re.search(b"best[_ ]known", line) for line in start.splitlines())


def read_best_known(table: Path, files: Sequence[Path]) -> dict[Path, float]:
    """A row names a file by its path from the table's folder, or failing that by its name."""
    try:
        rows = list(_rows(table))
    except (InputError, csv.Error) as error:
        raise InputError(f"{table}: {error}") from None
    by_name: dict[str, list[tuple[Path, float]]] = {}
    for name, value in rows:
        path = table.parent / name.replace("\\", "/")
        by_name.setdefault(path.name, []).append((path.resolve(), value))
    known = {}
    for file in files:
        namesakes = by_name.get(file.name, [])
        exact = {value for path, value in namesakes if path == file.resolve()}
        values = exact or {value for _, value in namesakes}
        if len(values) > 1:
            raise InputError(f"{table} gives {file.name} more than one best known value")
        if values:
            known[file] = values.pop()
    if not known:
        raise InputError(f"{table} has a best known value for none of the graphs")
    return known


def _rows(table: Path) -> Iterator[tuple[str, float]]:
    text = as_utf8(load(str(table)))[0]
    delimiter = (find_delimiter(text) or b",").decode()
    reader = csv.reader(io.StringIO(text.decode()), delimiter=delimiter)
    for row in reader:  # a title may stand above the header
        header = [cell.strip().lower().replace(" ", "_") for cell in row]
        if set(COLUMNS) <= set(header):
            break
    else:
        raise InputError(f"it needs the columns {' and '.join(COLUMNS)}")
    for row in reader:
        cells = dict(zip(header, row, strict=False))
        name, written = (cells.get(column, "").strip() for column in COLUMNS)
        if not written:
            continue
        try:
            value = float(written.replace(",", ".") if delimiter == ";" else written)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"line {reader.line_num}: {written!r} is not a finite number")
        yield name, value
