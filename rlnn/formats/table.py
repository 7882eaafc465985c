"""A text as rows of fields, found by array operations so that millions of lines are quick."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.errors import cut_short
from rlnn.formats.fields import Fields, is_number
from rlnn.graphs.limits import require_size

NEWLINE, SPACE, QUOTE = b'\n "'
#: How many rows a title and a header may take up.
TITLE_ROWS = 10
_BLOCK = 1 << 20


@dataclass(frozen=True)
class Table:
    """The lines that are not blank. Row r holds `widths[r]` fields, from field `firsts[r]` on."""

    fields: Fields
    firsts: np.ndarray
    widths: np.ndarray
    #: What the rows were split at. None is any white space.
    delimiter: bytes | None = None

    @classmethod
    def of_words(cls, text: bytes, comments: str = "#%") -> Self:
        """Split at white space, leaving out lines that begin with one of `comments`."""
        if not text.isascii():
            text = text.replace("\N{NO-BREAK SPACE}".encode(), b" ")
        characters = np.frombuffer(text, np.uint8)
        bounds = _positions(np.diff(characters > SPACE, prepend=False, append=False))
        fields = Fields(text, bounds[0::2].copy(), bounds[1::2].copy())
        del bounds
        newlines = _positions(characters == NEWLINE)
        cuts = np.concatenate([[0], fields.starts.searchsorted(newlines), [len(fields)]])
        widths = np.diff(cuts).astype(np.int32)
        table = cls(fields, cuts[:-1][widths > 0].astype(np.int32), widths[widths > 0])
        return table[~table.begins_with(comments)]

    @classmethod
    def of_cells(
        cls, text: bytes, delimiter: bytes, line_end: bytes = b"\n", quotes: bool = False
    ) -> Self | None:
        """Split at `delimiter` and trim. Cells may be empty, but a row of such cells is blank.

        With `quotes`, a cell may be quoted. A quote anywhere else makes this return None.
        """
        characters = np.frombuffer(text + line_end, np.uint8)
        if (quote_count := quotes and text.count(b'"')) % 2:
            return None
        ends = _cell_ends(characters, ord(delimiter), ord(line_end), quotes)
        firsts = _positions(np.append(True, characters[ends[:-1]] == ord(line_end)))
        starts = np.append(np.int32(0), ends[:-1] + 1)
        _trim(characters, starts, ends)
        if quotes:
            quoted = (characters[starts] == QUOTE) & (characters[ends - 1] == QUOTE)
            if 2 * np.count_nonzero(quoted) != quote_count:
                return None
            starts += quoted
            ends -= quoted
            _trim(characters, starts, ends)
        widths = np.diff(firsts, append=np.int32(len(ends)))
        table = cls(Fields(text, starts, ends), firsts, widths, delimiter)
        return table[np.logical_or.reduceat(starts < ends, firsts)]

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, firsts=self.firsts[rows], widths=self.widths[rows])

    def row(self, row: int) -> Fields:
        return self.fields[self.firsts[row] : self.firsts[row] + self.widths[row]]

    def words(self, row: int) -> list[str]:
        return list(self.row(row).words())

    def sample(self, rows: int, columns: int) -> list[list[str]]:
        """The words in the top left corner of the table."""
        return [list(self.row(row)[:columns].words()) for row in range(min(len(self), rows))]

    def line(self, row: int) -> str:
        """The row's beginning, for a message."""
        return " ".join(self.row(row)[:30].words()).strip()[:60]

    def column(self, column: int) -> Fields:
        self.refuse(self.widths <= column, "a field is missing; is the file cut short?")
        return self.fields[self.firsts + column]

    def cells(self) -> Fields:
        """All fields, row by row."""
        before = self.widths.cumsum() - self.widths
        offsets = np.repeat(self.firsts - before, self.widths)
        return self.fields[offsets + np.arange(len(offsets))]

    def filled(self, column: int) -> np.ndarray:
        """Which rows have something in `column`."""
        at = np.minimum(self.firsts + column, len(self.fields) - 1)
        return (self.widths > column) & (self.fields.starts[at] < self.fields.ends[at])

    def begins_with(self, letters: str) -> np.ndarray:
        """Which rows begin with one of `letters`, in either case."""
        wanted = np.zeros(256, np.bool_)
        wanted[list((letters + letters.upper()).encode())] = True
        return wanted[np.frombuffer(self.fields.text, np.uint8)[self.fields.starts[self.firsts]]]

    def without_title(self) -> Self:
        """The rows from the first that begins with numbers, if that is near the top."""
        top = range(min(len(self), TITLE_ROWS))
        return self[next((row for row in top if all(map(is_number, self.words(row)[:2]))), 0) :]

    def without_first_column(self, from_row: int = 0) -> Self:
        cut = (np.arange(len(self)) >= from_row) & (self.widths > 1)
        return replace(self, firsts=self.firsts + cut, widths=self.widths - cut)

    def without_padding(self) -> Self:
        """Without the columns at the right that are empty in every row."""
        lasts = self.firsts + self.widths - 1
        if (self.fields.starts[lasts] < self.fields.ends[lasts]).all():
            return self
        filled = _positions(self.fields.starts < self.fields.ends)
        used = filled[filled.searchsorted(lasts, "right") - 1] - self.firsts + 1
        return replace(self, widths=np.minimum(self.widths, used.max()))

    def beyond(self, width: int) -> np.ndarray:
        """Which rows go on after `width` fields, with something other than a comment."""
        rest = replace(self, firsts=self.firsts + np.minimum(width, self.widths - 1))
        return (self.widths > width) & ~rest.begins_with("#%")

    def note_beyond(self, width: int) -> list[str]:
        if not (wide := self.beyond(width)).any():
            return []
        note = f"ignored extra fields in {wide.sum():,} of the rows"
        return [str(self.fault(wide.argmax(), note))]

    def fault(self, row: int | np.integer, message: str) -> InputError:
        """An error at the row's line. `{}` in the message stands for the row's first field."""
        return self.fields.fault(self.firsts[row], message)

    def refuse(self, faulty: np.ndarray, message: str) -> None:
        """Raise an error at the first faulty row, if there is one."""
        if faulty.any():
            raise self.fault(faulty.argmax(), message)

    def ends(self, labels: range) -> tuple[np.ndarray, np.ndarray]:
        """The nodes in the first two columns, as positions in `labels`."""
        return self.column(0).indices(labels), self.column(1).indices(labels)

    def weights(self, column: int, given: np.ndarray) -> np.ndarray:
        """The numbers in `column` for the rows that `given` marks, and 1 for the others."""
        weights = np.ones(len(self))
        weights[given] = self[given].column(column).numbers(decimal_comma=self.delimiter == b";")
        return weights

    def sizes(self, *columns: int) -> list[int]:
        """The counts in the first row: that of the nodes, then any of edges."""
        if not len(self) or self.widths[0] <= max(columns):
            message = "the header does not give the numbers of nodes and edges"
            raise self.fault(0, message) if len(self) else InputError(message)
        counts = [int(self[:1].column(column).whole_numbers("count")[0]) for column in columns]
        if min(counts) < 0:
            raise self.fault(0, "a count is negative")
        try:
            require_size(counts[0], sum(counts[1:]))
        except InputError as error:
            raise self.fault(0, str(error)) from None
        return counts

    def require_rows(self, promised: int, things: str) -> None:
        if len(self) < promised:
            raise cut_short(promised, len(self), things)
        if len(self) > promised:
            raise self.fault(promised, f"more {things} than the {promised:,} that the header gives")


def column_of(sample: list[list[str]], column: int) -> list[str]:
    """One column of a table's sample, with an empty word where a row is too short."""
    return [words[column] if column < len(words) else "" for words in sample]


def _cell_ends(characters: np.ndarray, delimiter: int, line_end: int, quotes: bool) -> np.ndarray:
    """The offsets of the delimiters and line ends that are not inside quotes."""
    ends, quotes_before = [], 0
    for start in range(0, len(characters), _BLOCK):
        block = characters[start : start + _BLOCK]
        is_mark = (block == delimiter) | (block == line_end)
        found = np.flatnonzero(is_mark | (block == QUOTE) if quotes else is_mark)
        if quotes:
            is_quote = block[found] == QUOTE
            inside = np.logical_xor.accumulate(is_quote) ^ bool(quotes_before % 2)
            quotes_before += int(np.count_nonzero(is_quote))
            found = found[~(is_quote | inside)]
        ends.append((found + start).astype(np.int32))
    return np.concatenate(ends)


def _trim(characters: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> None:
    for bound, step, offset in (starts, 1, 0), (ends, -1, -1):
        padded = np.flatnonzero((characters[bound + offset] <= SPACE) & (starts < ends))
        while len(padded):
            bound[padded] += step
            more = characters[bound[padded] + offset] <= SPACE
            padded = padded[more & (starts[padded] < ends[padded])]


def _positions(mask: np.ndarray) -> np.ndarray:
    """`np.flatnonzero` in half the memory."""
    positions, filled = np.empty(np.count_nonzero(mask), np.int32), 0
    for start in range(0, len(mask), _BLOCK):
        found = np.flatnonzero(mask[start : start + _BLOCK])
        positions[filled : filled + len(found)] = found + start
        filled += len(found)
    return positions
