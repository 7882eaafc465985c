"""results.csv: a row for each graph, method and seed, written as soon as it is known."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from rlnn.base.errors import InputError
from rlnn.base.storage import atomic_path
from rlnn.base.text import from_cell, to_cell
from rlnn.base.versions import EVALUATION_FORMAT, require_format
from rlnn.evaluation.resuming import own_log

#: The points (steps, evaluations or seconds; value) at which a quantity changed.
Curve = list[list[float]]


@dataclass(frozen=True)
class Record:
    suite: str
    graph: str
    method: str
    #: NaN if no feasible solution was found.
    objective: float
    seconds: float
    nodes: int
    edges: int
    #: H of the solution.
    energy: float
    #: The seed of this run, which is made from `base_seed` and the graph's name.
    seed: int
    fingerprint: str
    #: Everything that decided the result, except the graph.
    settings: dict[str, Any]
    #: The lowest H so far against steps, before decoding.
    energies: Curve
    #: The best objective so far against seconds.
    history: Curve
    # The first release wrote only the columns above.
    base_seed: int | None = None
    #: What the run really used. None for a method that does not count it.
    chains: int | None = None
    steps: int | None = None
    evaluations: int | None = None
    energies_by_evaluations: Curve = field(default_factory=list)

    @property
    def key(self) -> tuple[str, str, str, int | None]:
        return self.suite, self.graph, self.method, self.base_seed


_FIELDS = fields(Record)
HEADER = ["format_version", *(field.name for field in _FIELDS)]
_FIRST_COLUMNS = HEADER.index("history")


class ResultsFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        header, *lines = path.read_bytes().splitlines() or [b""]
        self._is_narrow = header.count(b",") == _FIRST_COLUMNS
        self.records = {one.key: one for one in self._read(lines)}

    def add(self, record: Record) -> None:
        """A file of the first release keeps its columns, as long as they can hold each new row."""
        values = list(vars(record).values())
        if self._is_narrow and _with_later_columns(values[:_FIRST_COLUMNS]) != record:
            self.rewrite(self.records.values())
        row = _cells(values[:_FIRST_COLUMNS] if self._is_narrow else values)
        with self.path.open("ab") as file:
            file.write(csv_lines([HEADER] * (file.tell() == 0) + [row]))
        self.records[record.key] = record

    def rewrite(self, records: Iterable[Record]) -> None:
        self.records, self._is_narrow = {one.key: one for one in records}, False
        rows = (_cells(vars(one).values()) for one in self.records.values())
        with atomic_path(self.path) as draft:
            draft.write_bytes(csv_lines([HEADER, *rows]))

    def _read(self, lines: list[bytes]) -> Iterator[Record]:
        columns = _FIELDS[:_FIRST_COLUMNS] if self._is_narrow else _FIELDS
        for number, line in enumerate(lines, 2):
            try:
                for version, *cells in filter(None, csv.reader([line.decode()])):
                    require_format(self.path, int(version), EVALUATION_FORMAT)
                    values = [_parse(c, f.type) for c, f in zip(cells, columns, strict=True)]
                    yield _with_later_columns(values) if self._is_narrow else Record(*values)
            except InputError:
                raise
            except (ValueError, TypeError, csv.Error):
                message = f"{self.path}: line {number} is damaged; delete it to have it run again"
                raise InputError(message) from None


@contextmanager
def open_results(path: Path) -> Iterator[ResultsFile]:
    with own_log(path, opening=f"{HEADER[0]},".encode()):
        yield ResultsFile(path)


def csv_lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(to_cell, row) for row in rows)
    return text.getvalue().encode()


def _with_later_columns(values: list[Any]) -> Record:
    """The first release's samplers scored each chain at its start and once after each step."""
    first = Record(*values)
    settings = first.settings
    later: dict[str, Any] = {"base_seed": settings.get("seed"), "chains": settings.get("chains")}
    if later["chains"] and first.energies:
        curve = [[later["chains"] * (step + 1), energy] for step, energy in first.energies]
        steps, evaluations = first.energies[-1][0], curve[-1][0]
        later |= {"steps": steps, "evaluations": evaluations, "energies_by_evaluations": curve}
    return Record(*values, **later)


def _cells(values: Iterable[object]) -> list[object]:
    cells = (json.dumps(value) if isinstance(value, dict | list) else value for value in values)
    return [EVALUATION_FORMAT, *cells]


def _parse(cell: str, kind: Any) -> Any:
    if kind is str:
        return from_cell(cell)
    if kind == int | None:
        return int(cell) if cell else None
    return kind(cell) if kind in (int, float) else kind(json.loads(cell))
