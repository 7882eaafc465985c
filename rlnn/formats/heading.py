"""Finds where a table of edges begins, below any title and header, and which column is which."""

import re
from typing import NamedTuple

from rlnn.formats.fields import is_number
from rlnn.formats.table import TITLE_ROWS, Table

_SAMPLE_ROWS = 200
_IN_FIELD = rb"[^\0- ,;|]"
_NODE = "(node|vertex)?(id|name|label)?"
_SOURCE = re.compile(f"{_NODE}(source|src|from|start|origin){_NODE}")
_TARGET = re.compile(f"{_NODE}(target|tgt|dst|dest|destination|to|end){_NODE}")
# In order of preference.
_WEIGHTS = "(edge)?weights?", "w|wt|q|value|cost|coefficient|bias|strength|score|.*weight.*"
# Pairs of names that could also be two nodes, such as `u v` and `node1 node2`.
_PAIR = re.compile(r"u v|i j|row col(umn)?|(?P<stem>[a-z]{2,})(1 (?P=stem)2|a (?P=stem)b)")


class Heading(NamedTuple):
    #: How many rows stand above the first edge.
    rows: int
    source: int = 0
    target: int = 1
    weight: int | None = 2
    #: Said to the user when the heading was a guess.
    note: str | None = None


def find_heading(table: Table) -> Heading:
    sample = [table.words(row) for row in range(min(len(table), _SAMPLE_ROWS))]
    for row, words in enumerate(sample[:TITLE_ROWS]):
        names = [re.sub(r"[\W_]", "", word.lower()) for word in words]
        ends = _named_ends(names) or _paired_ends(table, sample, row, names)
        if ends:
            return _named_heading(sample, row, names, ends)
    rows = _unnamed_rows(table, sample)
    skipped = " ".join(sample[rows - 1]).strip()[:60] if rows else ""
    note = f"took {skipped!r} for a heading, not for nodes" if rows else None
    weighted = any(map(is_number, _column(sample[rows:], 2)))
    if not weighted and any(_column(sample[rows:], 2)):
        return Heading(rows, weight=None, note=note or "ignored column 3, which is not numbers")
    if not (rows or weighted) and len(sample) > 3 and _could_be_header(table, sample[0]):
        note = "took the first line for an edge; a header needs the names source and target"
    return Heading(rows, note=note)


def _could_be_header(table: Table, words: list[str]) -> bool:
    wordy = len(words) > 1 and all(len(word) > 1 and not is_number(word) for word in words[:2])
    return wordy and not _recurs(table, 0, words[:2])


def _named_ends(names: list[str]) -> tuple[int, int] | None:
    source, target = _find(_SOURCE, names), _find(_TARGET, names)
    if source is None or target is None:
        return None
    # A sentence such as "edges from A to B" is a title.
    is_prose = names[source] == "from" and 0 < source < target - 1
    return None if is_prose else (source, target)


def _paired_ends(
    table: Table, sample: list[list[str]], row: int, names: list[str]
) -> tuple[int, int] | None:
    follows_an_edge = any(_width(above) == _width(sample[row]) for above in sample[:row])
    if follows_an_edge or any(map(is_number, sample[row])):
        return None
    for column in range(len(names) - 1):
        pair = _PAIR.fullmatch(" ".join(names[column : column + 2]))
        if pair and not _recurs(table, row, sample[row][column : column + 2]):
            sibling = re.compile(rf"{pair['stem']}[\W_]?(\d+|[a-z])", re.IGNORECASE)
            if _find(sibling, _column(sample[row + 1 :], column)) is None:
                return column, column + 1
    return None


def _named_heading(
    sample: list[list[str]], row: int, names: list[str], ends: tuple[int, int]
) -> Heading:
    others = ["" if column in ends else name for column, name in enumerate(names)]
    for pattern in _WEIGHTS:
        if (weight := _find(re.compile(pattern), others)) is not None:
            return Heading(row + 1, *ends, weight)
    after = max(ends) + 1
    if after >= _width(sample[row]):
        weighted = any(map(is_number, _column(sample[row + 1 :], after)))
        return Heading(row + 1, *ends, after if weighted else None)
    numeric = any(map(is_number, _column(sample[row + 1 :], after)))
    note = f"ignored the column {sample[row][after]!r}; call it weight if it holds the weights"
    return Heading(row + 1, *ends, None, note if numeric else None)


def _unnamed_rows(table: Table, sample: list[list[str]]) -> int:
    """How many rows at the top are unlike those below, and name nothing that comes again."""
    rows = 0
    for row, words in enumerate(sample[: min(TITLE_ROWS, len(sample) - 1)]):
        if is_number(words[0]) or _recurs(table, row, [w for w in words[:2] if not is_number(w)]):
            break
        below = sample[row + 1 :]
        third = "".join(words[2:3])
        over_numbers = all(is_number(word) for other in below for word in other[:2] if word)
        over_weights = all(map(is_number, _column(below, 2)))
        other_width = all(_width(other) != _width(words) for other in below)
        if _width(words) == 1:
            is_heading = over_numbers or (other_width and " " in words[0])
        elif third and not is_number(third):
            is_heading = over_numbers or over_weights or other_width
        else:
            is_heading = over_numbers and (other_width or not (third or is_number(words[1])))
        rows = row + 1 if is_heading else rows
    return rows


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


def _column(rows: list[list[str]], column: int) -> list[str]:
    return ["".join(words[column : column + 1]) for words in rows]


def _width(words: list[str]) -> int:
    """The number of fields, without the empty ones with which a spreadsheet pads a row."""
    return max(column for column, word in enumerate(words) if word) + 1
