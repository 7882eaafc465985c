"""Checks that rows which are read as edges are not something else."""

import re

from rlnn.base.errors import InputError
from rlnn.formats.errors import ambiguous
from rlnn.formats.fields import is_number
from rlnn.formats.heading import Heading
from rlnn.formats.listing import Listing
from rlnn.formats.matrix import is_numbering
from rlnn.formats.table import Table, column_of

_SAMPLE_ROWS = 1000
_FORCE = "--format edgelist reads the first three columns as edges"
_AS_LISTS = "--format adjlist reads adjacency lists"
_WHOLE, _WHOLE_FLOAT = re.compile(r"\d+"), re.compile(r"\d+\.0+|[\d.]+[eE]\+\d+")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*(e[-+]?\d+)?", re.IGNORECASE)
_TIME = re.compile(r"\d{4,}(\.\d*)?")
_PAIR = re.compile(r"\([^,]+,[^,]+\)")
_SPREADSHEET_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")
_LINKS = re.compile(r"p[pdr]|[-<>=]+|interacts( with)?")


def require_edge_columns(table: Table, heading: Heading, quadratic: bool) -> None:
    """Refuse columns that are neither nodes, nor the weight, nor clearly extra data."""
    rows = table[heading.rows :]
    _refuse_node_table(table, heading)
    if heading.named:
        _require_named(rows, table.words(heading.rows - 1), heading, quadratic)
        return
    if (widest := int(rows.widths.max())) < 3:
        return
    sample = rows.sample(_SAMPLE_ROWS, 6)
    columns = [column_of(sample, column) for column in range(min(widest, 6))]
    if quadratic and (bare := rows.filled(1) & ~rows.filled(2)).any():
        message = "an entry of Q is `i j value`, and a linear term `i i value`; this has two fields"
        raise rows.fault(bare.argmax(), message)
    nameless = heading.rows and table.words(heading.rows - 1)[2:] == [""]
    if nameless and len(rows) > 2 and is_numbering(columns[2]):
        raise InputError(f"column 3 has no name, and counts the rows; remove it, or {_FORCE}")
    if len(rows) > 4 and {word for column in columns for word in column} <= {"0", "1"}:
        raise InputError(f"this table of zeros and ones is not square; {_FORCE}")
    _refuse_word_columns(columns)
    if widest > 3 or heading.weight is None:
        spaced = rows.delimiter in (None, b" ")
        if (odd := (rows.widths != widest) & (rows.widths > 1)).any() and (spaced or widest > 3):
            row = int(max(odd.argmax(), (rows.widths == widest).argmax()))
            message = f"rows have from {rows.widths.min()} to {widest} fields, which fits no format"
            raise rows.fault(row, f"{message}; {_AS_LISTS}, and {_FORCE}")
        _refuse_unnamed_columns(columns, len(rows), widest)


def require_plain_labels(listing: Listing, table: Table, heading: Heading) -> None:
    """Refuse labels that look like measurements, or like fragments of another syntax."""
    if isinstance(listing.labels[0], int):
        return
    rows = table[heading.rows :][:_SAMPLE_ROWS]
    if not len(edges := rows[rows.filled(heading.target)]):
        return
    sources, targets = (list(edges.column(at).words()) for at in (heading.source, heading.target))
    if error := next((one for one in _SPREADSHEET_ERRORS if one in listing.labels), None):
        raise InputError(f"the cell {error!r} is a spreadsheet's error, not a node; {_FORCE}")
    if heading.named:
        names = table.words(heading.rows - 1)
        pair = {names[heading.source], names[heading.target]}
        if min(map(len, pair)) > 1 and all(name in listing.labels for name in pair):
            ends = [listing.labels.index(names[at]) for at in (heading.source, heading.target)]
            if ((listing.sources == ends[0]) & (listing.targets == ends[1])).any():
                raise InputError("the header appears again, so the file holds several tables")
    if _in_one_column(_WHOLE, sources, targets) and _in_one_column(_WHOLE_FLOAT, sources, targets):
        advice = "write them alike, or give --format edgelist"
        raise InputError(f"one column has nodes such as 1 and the other 1.0; {advice}")
    if heading.named:
        return
    labels = sources + targets
    numbers = all(map(is_number, targets))
    fractions = sum(bool(_FRACTION.fullmatch(word)) for word in targets)
    if numbers and 2 * fractions > len(targets) and not set(sources) & set(targets):
        raise InputError(f"the second column has numbers such as {targets[0]}, not nodes; {_FORCE}")
    if (
        len(sources) > 1
        and _in_one_column(_PAIR, sources)
        and not any(map(_PAIR.fullmatch, targets))
    ):
        raise InputError(
            f"the first column holds pairs such as {sources[0]}, as a printed sparse matrix does; "
            f"give each node a column, or {_FORCE}"
        )
    broken = [word for word in labels if _is_fragment(word, table.delimiter is None)]
    if "..." in labels or 3 * len(broken) >= len(labels):
        example = broken[0] if broken else "..."
        raise InputError(
            f"fields such as {example!r} are not labels, so the format is unknown; {_FORCE}"
        )


def _in_one_column(pattern: re.Pattern[str], *columns: list[str]) -> bool:
    return any(all(map(pattern.fullmatch, column)) for column in columns)


def _is_fragment(word: str, spaced: bool) -> bool:
    unbalanced = any(word.count(left) != word.count(right) for left, right in ("()", "[]", "{}"))
    return unbalanced or word.endswith((",", ";") + (":", "=") * spaced)


def _require_named(rows: Table, header: list[str], heading: Heading, quadratic: bool) -> None:
    rows.refuse(
        rows.filled(max(len(header), (heading.weight or 0) + 1)),
        f"this row has more fields than the header; {_FORCE}",
    )
    numbers = [word for word in rows.words(0)[heading.source :] if not word or is_number(word)]
    if heading.positional and len(numbers) > 3:
        shape = f"{len(rows):,} rows of {len(numbers):,} numbers"
        raise InputError(f"{shape} are neither a square matrix nor edges with named columns")
    if quadratic and heading.weight is None and heading.notes:
        raise InputError(f"a QUBO needs its values: {heading.notes[0]}")


def _refuse_node_table(table: Table, heading: Heading) -> None:
    """Refuse a table of nodes above the edges, which would otherwise be skipped as a title."""
    titles = {table.words(row)[0] for row in range(heading.rows - 1)} - {""}
    if len(titles) > 1:
        rows = table[heading.rows :][:_SAMPLE_ROWS]
        if len(titles & {word for row in range(len(rows)) for word in rows.words(row)}) > 1:
            raise InputError("the file holds several tables; keep that of the edges alone")


def _refuse_word_columns(columns: list[list[str]]) -> None:
    """Refuse a keyword before the nodes, as in `e 1 2`, or between them, as in `A pp B`."""
    first, second, third = ({word for word in column if word} for column in columns[:3])
    numbered = all(word.isdigit() for word in second | third)
    words = [word for word in first if not is_number(word)]
    keywords = len(words) == len(first) and (len(first) == 1 or first <= set("aenptv"))
    joined = len(first) == 1 and not any(map(is_number, third)) and second & third
    if keywords and len(columns[0]) > 1 and not first & second and (numbered or joined):
        readings = {"indexed": "edges behind a prefix", "edgelist": "edges from that node"}
        raise ambiguous(f"every row begins with a word such as {min(words)!r}", readings)
    few = 0 < len(second) <= 3 and not any(map(is_number, second)) and not second & (first | third)
    alike = all(word.isdigit() for word in first | third) or not any(map(is_number, first | third))
    if third and few and (all(map(_LINKS.fullmatch, second)) or (alike and first & third)):
        readings = {"sif": "SIF, with a kind of link between the nodes", "edgelist": "edges to it"}
        raise ambiguous(f"the second column has words such as {min(second)!r}", readings)


def _refuse_unnamed_columns(columns: list[list[str]], rows: int, widest: int) -> None:
    nodes = {*columns[0], *columns[1]} - {""}
    for at, column in enumerate(columns[2:], 3):
        if shared := {word for word in nodes.intersection(column) if not is_number(word)}:
            advice = f"{_AS_LISTS}, --format sif reads triples, and {_FORCE}"
            raise InputError(f"column {at} names nodes too, such as {min(shared)!r}; {advice}")
    if widest > 3 and all(is_number(word) for column in columns for word in column if word):
        pairs = {frozenset(pair) for pair in zip(*columns[:2], strict=True)}
        whole = all(word.isdigit() for word in nodes)
        timed = widest == 4 and all(_TIME.fullmatch(word) for word in columns[3])
        many = rows > 2 * widest and 2 * sum(len(pair) == 2 for pair in pairs) > len(columns[0])
        if not (whole and (timed or many)):
            shape = f"{rows:,} rows of {widest:,} numbers"
            raise InputError(f"{shape} are neither a square matrix nor edges; {_FORCE}")
