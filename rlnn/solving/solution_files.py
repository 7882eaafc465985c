"""Solutions on disk, as JSON, CSV or a list of nodes: what --output writes and --initial reads."""

import contextlib
import csv
import io
import json
import math
import re
import warnings
from collections.abc import Callable, Collection, Hashable, Iterable
from pathlib import Path
from typing import Any

from rlnn.base.errors import InputError, InputWarning
from rlnn.base.storage import atomic_path
from rlnn.base.text import printable, to_cell
from rlnn.base.versions import RESULT_FORMAT, require_format
from rlnn.formats.cities import tsplib
from rlnn.formats.content import as_utf8, load
from rlnn.graphs.graph import Graph
from rlnn.problems.instances import Cities
from rlnn.solving.fixed import NUMBER
from rlnn.solving.result import Result

CSV_HEADER, VALUE_HEADER = "node", "value"


class NoResult(InputError):
    """The saved results have none for this input file."""


def as_record(file: str, result: Result) -> dict[str, Any]:
    alternatives = [_answer(one) for one in result.alternatives]
    return {
        "format_version": RESULT_FORMAT,
        "file": file,
        "problem": result.problem,
        "nodes": result.nodes,
        "edges": result.edges,
        **_answer(result),
        "feasible": result.feasible,
        "violations": result.violations,
        "seconds": result.seconds,
        "work": result.work,
        "steps": result.steps,
        "evaluations": result.evaluations,
        "settings": result.settings,
        "proven_optimal": result.proven_optimal,
        "bound": result.bound,
        "gap": result.gap,
        "proven_infeasible": result.proven_infeasible,
        "proven_unbounded": result.proven_unbounded,
        "interrupted": result.interrupted,
        **({} if result.standard_error is None else {"standard_error": result.standard_error}),
        **({"alternatives": alternatives} if alternatives else {}),
    }


def _answer(result: Result) -> dict[str, Any]:
    answer = {"objective": result.objective, "solution": list(map(_as_json, result.solution))}
    if (values := result.assignment) is None:
        return answer
    return answer | {"assignment": dict(zip(_keys(values), values.values(), strict=True))}


def label_texts(labels: Iterable[Hashable], graph: Graph) -> list[str]:
    """Each label on one line. A string is quoted, as in JSON, only if it could be misread."""
    if isinstance(graph.labels, range):
        return [str(label) for label in labels]
    others = {str(label) for label in graph.labels if not isinstance(label, str)}

    def as_text(label: Hashable) -> str:
        if not isinstance(label, str):
            return str(label)
        plain = label.isprintable() and label == label.strip() and label[:1] not in '"{[`'
        return label if plain and label not in others else json.dumps(label)

    return [as_text(label) for label in labels]


def write_solution(path: Path, file: str, graph: Graph, result: Result) -> None:
    if path.suffix.lower() == ".json":
        _write(path, json.dumps(as_record(file, result)) + "\n")
        return
    if len(result.alternatives) > 1:
        message = f"{path} gets the best solution alone; a .json file holds them all"
        warnings.warn(message, InputWarning, stacklevel=1)
    if path.suffix.lower() == ".tour" and isinstance(graph, Cities):
        name = printable(Path(file).name)
        _write(path, tsplib.tour_text(name, result.solution, graph.labels, result.objective))
        return
    is_csv, values = path.suffix.lower() == ".csv", result.assignment
    labels = (_cells if is_csv else label_texts)(
        result.solution if values is None else values, graph
    )
    columns = [[CSV_HEADER, *labels]]
    if values is not None:
        columns.append([VALUE_HEADER, *map(str, values.values())])
    rows = list(zip(*columns, strict=True))
    if is_csv:
        csv.writer(table := io.StringIO()).writerows(rows)
        _write(path, table.getvalue())
    else:
        _write(path, "".join(" ".join(row) + "\n" for row in rows[1:]))


def update_results(path: Path, records: list[dict[str, Any]], keep: Callable[[Path], bool]) -> None:
    """Write a list of results, with the earlier ones on other files that `keep` asks for."""
    by_file = {}
    with contextlib.suppress(OSError, ValueError, RecursionError, LookupError, TypeError):
        earlier = {Path(one["file"]): one for one in json.loads(path.read_bytes())}
        by_file = {file: one for file, one in earlier.items() if keep(file)}
    solved = {Path(record["file"]) for record in records}
    kept = [one for file, one in by_file.items() if file not in solved]
    _write(path, json.dumps(records + kept) + "\n")


def read_solution(path: Path, file: str, graph: Graph, has_values: bool = False) -> dict[str, Any]:
    """A saved solution, by the labels of `graph`, which was read from `file`.

    With `has_values`, a line may hold a label and its value.
    """
    try:
        content = as_utf8(load(str(path)) if path.suffix == ".gz" else path.read_bytes())[0]
        text = content.decode()
        if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
            record = _json_record(text, file, has_values)
            if isinstance(values := record.get("assignment"), dict):
                known = dict(zip(_keys(graph.labels), graph.labels, strict=True))
                return record | {"assignment": {known.get(k, k): v for k, v in values.items()}}
            written = map(json.dumps, record["solution"])
            spellings = [json.dumps(_as_json(label)) for label in graph.labels]
            return record | {"solution": _look_up(written, spellings, graph)}
        if isinstance(graph, Cities) and tsplib.SIGNATURE.search(content):
            return {"solution": tsplib.read_tour(content, graph.labels)}
        lines = [line.strip() for line in text.split("\n") if line.strip()]
        if path.suffix.lower() == ".csv":
            rows = [[cell.strip() for cell in row] for row in csv.reader(lines)]
            header = [cell.lower() for cell in rows[0][:2]] if rows else []
            rows = rows[1:] if header[:1] == [CSV_HEADER] else rows
            labels = _look_up((row[0] for row in rows), _cells(graph.labels, graph), graph)
            if header != [CSV_HEADER, VALUE_HEADER] and not (has_values and len(header) == 2):
                return {"solution": labels}
            values = dict(zip(labels, ("".join(row[1:2]) for row in rows), strict=True))
            return {"solution": labels, "assignment": values}
        spellings = label_texts(graph.labels, graph)
        pairs = [line.rsplit(maxsplit=1) for line in lines]
        if has_values and _are_values(pairs, lines, spellings):
            labels = _look_up((label for label, _ in pairs), spellings, graph)
            return {"assignment": dict(zip(labels, (value for _, value in pairs), strict=True))}
        # A person may have typed all the nodes on one line.
        if len(lines) == 1 and lines[0] not in spellings:
            lines = text.replace(",", " ").split()
        return {"solution": _look_up(lines, spellings, graph)}
    except (NoResult, FileNotFoundError) as error:
        raise NoResult(f"{path}: {getattr(error, 'strerror', error)}") from None
    except (ValueError, RecursionError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _are_values(pairs: list[list[str]], lines: list[str], spellings: list[str]) -> bool:
    """Not if the lines are labels with spaces in them, or one line with two labels."""
    is_paired = all(len(pair) == 2 and re.fullmatch(NUMBER, pair[1]) for pair in pairs)
    return is_paired and len(lines) >= min(2, len(spellings)) and not set(lines) <= set(spellings)


def _keys(labels: Collection[Hashable]) -> list[str]:
    """For a JSON object. Strings are quoted only if one of them reads like another label."""
    keys = [str(label) for label in labels]
    if len(set(keys)) == len(keys):
        return keys
    return [json.dumps(label) if isinstance(label, str) else str(label) for label in labels]


def _as_json(label: Hashable) -> object:
    if isinstance(label, tuple):
        return [_as_json(part) for part in label]
    exact = isinstance(label, str | int | None) or (
        isinstance(label, float) and math.isfinite(label)
    )
    return label if exact else str(label)


def _cells(labels: Iterable[Hashable], graph: Graph) -> list[str]:
    labels = list(labels)
    return [
        str(to_cell(text)) if isinstance(label, str) else text
        for label, text in zip(labels, label_texts(labels, graph), strict=True)
    ]


def _write(path: Path, text: str) -> None:
    try:
        with atomic_path(path.resolve()) as draft:
            draft.write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _json_record(text: str, file: str, has_values: bool) -> dict[str, Any]:
    """From one result, a list of results, the lines of --json, a list of labels or a dict."""
    lines = text.strip().split("\n")
    is_lines = len(lines) > 1 and all(line.startswith("{") for line in lines)
    content = [json.loads(line) for line in lines] if is_lines else json.loads(text)
    records = content if isinstance(content, list) else [content]
    if isinstance(content, list) and not any(isinstance(item, dict) for item in content):
        return {"solution": content}
    number = int | float if has_values else int
    if isinstance(content, dict) and all(isinstance(one, number) for one in content.values()):
        return {"assignment": content}
    if isinstance(content, dict) and isinstance(content.get("assignment"), dict):
        content.setdefault("solution", [])
    if not all(isinstance(one, dict) and isinstance(one.get("solution"), list) for one in records):
        raise InputError('a result must have a list of nodes under "solution"')
    for record in records:
        require_format("the result", record.get("format_version", RESULT_FORMAT), RESULT_FORMAT)
    if isinstance(content, list):
        named = [one for one in records if Path(str(one.get("file"))).name == Path(file).name]
        records = [one for one in named if Path(one["file"]) == Path(file)] or named
    if not records:
        raise NoResult(f"there is no result for {file}")
    return records[-1]


def _look_up(written: Iterable[str], spellings: list[str], graph: Graph) -> list[Hashable]:
    """The labels that were written as `spellings` says, or as a person might have typed them."""
    known = {str(label): label for label in graph.labels}
    known.update(zip(spellings, graph.labels, strict=True))
    try:
        return [known[text if text in known else text.strip('"')] for text in written]
    except KeyError as error:
        raise InputError(f"the node {error} is not in the graph") from None
