"""results.csv: a row for each graph and method, written as soon as it is known."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from rlnn.base.errors import InputError
from rlnn.base.text import from_cell, to_cell
from rlnn.base.versions import EVALUATION_FORMAT, require_format
from rlnn.evaluation.resuming import own_log

#: The points (step or second, value) at which a quantity changed.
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
    seed: int
    fingerprint: str
    #: All that decided the result, but for the graph.
    settings: dict[str, Any]
    #: The lowest H so far against steps, before decoding.
    energies: Curve
    #: The best objective so far against seconds.
    history: Curve


_FIELDS = fields(Record)
HEADER = ["format_version", *(field.name for field in _FIELDS)]


class ResultsFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.records = {(one.suite, one.graph, one.method): one for one in self._read()}

    def add(self, record: Record) -> None:
        values = vars(record).values()
        cells = [json.dumps(v) if isinstance(v, dict | list) else v for v in values]
        with self.path.open("ab") as file:
            file.write(csv_lines([HEADER] * (file.tell() == 0) + [[EVALUATION_FORMAT, *cells]]))
        self.records[record.suite, record.graph, record.method] = record

    def _read(self) -> Iterator[Record]:
        for number, line in enumerate(self.path.read_bytes().splitlines()[1:], 2):
            try:
                for version, *cells in filter(None, csv.reader([line.decode()])):
                    require_format(self.path, int(version), EVALUATION_FORMAT)
                    yield Record(*(_parse(c, f.type) for c, f in zip(cells, _FIELDS, strict=True)))
            except InputError:
                raise
            except (ValueError, csv.Error):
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


def _parse(cell: str, kind: Any) -> Any:
    if kind is str:
        return from_cell(cell)
    return kind(cell) if kind in (int, float) else kind(json.loads(cell))
