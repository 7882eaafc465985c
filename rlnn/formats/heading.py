"""Finds where a table of edges begins, below any title and header, and which column is which."""

import re
from typing import NamedTuple

from rlnn.formats.fields import is_number
from rlnn.formats.table import TITLE_ROWS, Table, column_of

_SAMPLE = 200, 200  # rows and columns
_INDEX = re.compile(r"|Unnamed: \d[.\d]*|index|\.\.\.1")
_IN_FIELD = rb"[^\0- ,;|]"
_NODE = "(node|vertex)?(id|name|label)?"
_SOURCE = re.compile(f"{_NODE}(source|src|from|start|origin){_NODE}")
_TARGET = re.compile(f"{_NODE}(target|tgt|dst|dest|destination|to|end){_NODE}")
# In order of preference.
_WEIGHTS = (
    "(edge)?weights?",
    "w|wt|q|value|cost|coefficient|bias|strength|score|.*weight.*",
    "coeff?|val|qij|data|freq",
)
# Pairs of names that could also be two nodes, such as `u v` and `node1 node2`.
_PAIR = re.compile(
    r"u v|i j|row col(umn)?|(?P<stem>[a-z]{2,}|[vx](?=1))(1 (?P=stem)2|a (?P=stem)b)"
)


class Heading(NamedTuple):
    #: How many rows stand above the first edge.
    rows: int
    source: int = 0
    target: int = 1
    weight: int | None = 2
    #: Whether the last of those rows is known to name the columns.
    named: bool = False
    #: Warnings, and what was skipped, as in a `Listing`.
    notes: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    #: Whether the header's names are unknown ones, so that columns are taken in order.
    positional: bool = False


def find_heading(table: Table) -> Heading:
    sample = table.sample(*_SAMPLE)
    for row, words in enumerate(sample[:TITLE_ROWS]):
        names = _names(words)
        if ends := _named_ends(names) or _paired_ends(table, sample, row, names):
            return _named_heading(sample, row, names, ends)
        if _index_columns(words) and not any(_width(above) > 1 for above in sample[:row]):
            return _positional_heading(sample, row)
    rows = _unnamed_rows(table, sample)
    notes = [f"read {table.line(rows - 1)!r} as a heading, not as nodes"] if rows else []
    weighted = any(map(is_number, column_of(sample[rows:], 2)))
    if wordy := not weighted and any(column_of(sample[rows:], 2)):
        notes.append("ignored column 3, which is not numbers")
    if any(column_of(sample[rows:], 3)):
        notes.append("ignored column 4 and any after it")
    return Heading(rows, weight=None if wordy else 2, notes=tuple(notes))


def first_row_heading(table: Table) -> Heading:
    """The heading of a table whose first row is known to be a header."""
    if not (sample := table.sample(*_SAMPLE)):
        return Heading(0)
    if _width(sample[0]) < 2:
        below = find_heading(table[1:])
        return below._replace(rows=below.rows + 1)
    if columns := named_columns(sample[0]):
        return _named_heading(sample, 0, _names(sample[0]), columns[:2])
    return _positional_heading(sample, 0)


def named_columns(words: list[str]) -> tuple[int, int, int | None] | None:
    """The columns of the source, the target and the weight, if a header names the first two."""
    names = _names(words)
    pairs = (at for at in range(len(names) - 1) if _pair_at(names, at))
    ends = _named_ends(names) or next(((at, at + 1) for at in pairs), None)
    # V1, V2, V3 and node1, node2, node3 could also be the header of a matrix.
    if not ends or (len({name.rstrip("0123456789") for name in names if name}) == 1):
        return None
    return *ends, _weight_column(names, ends)


def _names(words: list[str]) -> list[str]:
    return [re.sub(r"[\W_]", "", word.lower()) for word in words]


def _index_columns(words: list[str]) -> int:
    """How many columns of a header are an index, if at least two columns follow them."""
    count = next((at for at, word in enumerate(words) if not _INDEX.fullmatch(word)), 0)
    if not count and not is_number(words[0]) and words[1:] in (["0", "1"], ["0", "1", "2"]):
        count = words[0].lower() in ("id", "idx", "edge", "row")
    return count if len(words) >= count + 2 and words[count + 1] else 0


def _positional_heading(sample: list[list[str]], row: int) -> Heading:
    first, names = _index_columns(sample[row]), _names(sample[row])
    heading = _named_heading(sample, row, names, (first, first + 1))
    if heading.weight is None and any(map(is_number, column_of(sample[row + 1 :], first + 2))):
        is_wider = _width(sample[row]) > first + 3
        notes = (f"ignored column {first + 4} and any after it",) if is_wider else ()
        heading = heading._replace(weight=first + 2, notes=notes, skipped=())
    return heading._replace(positional=True)


def _weight_column(names: list[str], ends: tuple[int, int]) -> int | None:
    others = ["" if column in ends else name for column, name in enumerate(names)]
    # R calls its columns V1, V2, V3, and those of a sparse matrix i, j, x.
    third = {"v2": "v3", "x2": "x3", "j": "x"}.get(names[ends[1]], "weight")
    found = (_find(re.compile(pattern), others) for pattern in (*_WEIGHTS, third))
    return next((column for column in found if column is not None), None)


def _named_ends(names: list[str]) -> tuple[int, int] | None:
    source, target = _find(_SOURCE, names), _find(_TARGET, names)
    if source is None or target is None:
        return None
    # A sentence such as "edges from A to B" is a title.
    is_prose = names[source] == "from" and 0 < source < target - 1
    return None if is_prose else (source, target)


def _pair_at(names: list[str], column: int) -> re.Match[str] | None:
    in_alphabet = column > 0 and names[column - 1] in ("h", "t")
    return None if in_alphabet else _PAIR.fullmatch(" ".join(names[column : column + 2]))


def _paired_ends(
    table: Table, sample: list[list[str]], row: int, names: list[str]
) -> tuple[int, int] | None:
    follows_an_edge = any(_width(above) == _width(sample[row]) for above in sample[:row])
    if follows_an_edge or any(map(is_number, sample[row])):
        return None
    for column in range(len(names) - 1):
        pair = _pair_at(names, column)
        if pair and not _recurs(table, row, sample[row][column : column + 2]):
            sibling = re.compile(rf"{pair['stem']}[\W_]?(\d+|[a-z])", re.IGNORECASE)
            if _find(sibling, column_of(sample[row + 1 :], column)) is None:
                return column, column + 1
    return None


def _named_heading(
    sample: list[list[str]], row: int, names: list[str], ends: tuple[int, int]
) -> Heading:
    weight, after, notes = _weight_column(names, ends), max(ends) + 1, []
    if weight is None and any(map(is_number, column_of(sample[row + 1 :], after))):
        if after >= _width(sample[row]):
            weight = after
        else:
            name = sample[row][after]
            notes.append(f"ignored the column {name!r}; call it weight if it holds the weights")
    unused = [word for at, word in enumerate(sample[row]) if at not in (*ends, weight)]
    skipped = (f"the column {word!r}" if word else "a column without a name" for word in unused)
    return Heading(row + 1, *ends, weight, True, tuple(notes), tuple(skipped))


def _unnamed_rows(table: Table, sample: list[list[str]]) -> int:
    """Count the title rows: those that differ from the rows below and name none of their nodes."""
    rows = 0
    for row, words in enumerate(sample[: min(TITLE_ROWS, len(sample) - 1)]):
        if is_number(words[0]) or _recurs(table, row, _possible_labels(table, words)):
            break
        below = sample[row + 1 :]
        third = "".join(words[2:3])
        over_numbers = all(is_number(word) for other in below for word in other[:2] if word)
        over_weights = all(map(is_number, column_of(below, 2)))
        other_width = all(_width(other) != _width(words) for other in below)
        if _width(words) == 1:
            is_heading = over_numbers or (other_width and " " in words[0])
        elif third and not is_number(third):
            is_heading = over_numbers or over_weights or other_width
        else:
            is_heading = over_numbers and (other_width or not (third or is_number(words[1])))
        rows = row + 1 if is_heading else rows
    return rows


def _possible_labels(table: Table, words: list[str]) -> list[str]:
    """The words that could be nodes. `New York Boston` is not a title if Boston is a node."""
    short = table.delimiter is None and len(words) == 3
    return [word for word in words[: 2 + short] if not is_number(word)]


def _recurs(table: Table, row: int, words: list[str]) -> bool:
    """Whether any of `words` is also a field further down."""
    text, end = table.fields.text, table.row(row).ends[-1]
    for word in filter(None, words):
        literal = re.escape(word.encode())
        # The literal goes first, which makes the search many times faster.
        alone = b"%s(?<!%s%s)(?!%s)" % (literal, _IN_FIELD, literal, _IN_FIELD)
        if re.compile(alone).search(text, end):
            return True
    return False


def _find(pattern: re.Pattern[str], names: list[str]) -> int | None:
    return next((column for column, name in enumerate(names) if pattern.fullmatch(name)), None)


def _width(words: list[str]) -> int:
    """The number of fields, without the empty ones with which a spreadsheet pads a row."""
    return max((column + 1 for column, word in enumerate(words) if word), default=0)
