"""Converts many substrings of a text to numbers or labels at once, with array operations."""

import math
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.distinct import LONGEST, as_rows, blocks_of, first_occurrences
from rlnn.formats.errors import fault

# Longer whole numbers are not exact as floats, which is how many JSON readers hold them.
_MAX_DIGITS = 15
_SAMPLE = 100
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Fields:
    """Field i is `text[starts[i]:ends[i]]`."""

    text: bytes
    starts: np.ndarray
    ends: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Any) -> "Fields":
        return Fields(self.text, self.starts[which], self.ends[which])

    def words(self) -> Iterator[str]:
        return map(bytes.decode, self._pieces())

    def fault(self, field: int | np.integer, message: str) -> InputError:
        """An error at the field's line. `{}` in the message stands for the field."""
        word = self.text[self.starts[field] : self.ends[field]].decode()
        shown = repr(word if len(word) <= 40 else word[:40] + "…")
        return fault(self.text, self.starts[field], message.replace("{}", shown))

    def refuse(self, faulty: np.ndarray, message: str) -> None:
        """Raise an error at the first faulty field, if there is one."""
        if faulty.any():
            raise self.fault(faulty.argmax(), message)

    def integers(self) -> tuple[np.ndarray, np.ndarray]:
        """Each field's value, and whether it is an integer. If not, the value is arbitrary."""
        characters = np.frombuffer(self.text, np.uint8)
        negative = characters.take(self.starts, mode="clip") == ord("-")
        lengths = self.ends - self.starts - negative
        plain = (lengths > 0) & (lengths <= _MAX_DIGITS)
        values = np.zeros(len(self), np.int64)
        for place in range(lengths.max(initial=0, where=plain), 0, -1):
            digits = characters.take(self.ends - place, mode="clip") - np.uint8(ord("0"))
            digits *= lengths >= place
            plain &= digits <= 9
            values *= 10
            values += digits
        return np.negative(values, out=values, where=negative), plain

    def numbers(self, what: str = "weight", decimal_comma: bool = False) -> np.ndarray:
        """Finite floats. Unless `decimal_comma` is set, an ambiguous `1,200` is refused."""
        if self[:_SAMPLE].integers()[1].any():
            integers, plain = self.integers()
        else:
            integers, plain = np.zeros(len(self)), np.zeros(len(self), np.bool_)
        values, others = integers.astype(np.float64), self[~plain]
        try:
            values[~plain] = others._floats()
        except ValueError:
            values[~plain] = others._local_numbers(what, decimal_comma)
        self.refuse(~np.isfinite(values), f"the {what} {{}} is not a finite number")
        return values

    def whole_numbers(self, what: str) -> np.ndarray:
        values, plain = self.integers()
        if not plain.all():
            reals = self[~plain].numbers(what)
            self[~plain].refuse(reals % 1 != 0, f"the {what} {{}} is not a whole number")
            values[~plain] = reals.clip(-1e18, 1e18)
        return values

    def indices(self, labels: range) -> np.ndarray:
        """Node numbers, as positions in `labels`."""
        values = self.whole_numbers("node")
        message = f"the node {{}} is out of the range {labels.start} to {labels.stop - 1}"
        self.refuse((values < labels.start) | (values >= labels.stop), message)
        return (values - labels.start).astype(np.int32)

    def labels(self) -> tuple[Sequence[Hashable], np.ndarray]:
        """The distinct labels, and each field's position among them.

        They are ints if all are written as Python would write them, and otherwise strings.
        """
        if self[:_SAMPLE].integers()[1].all():
            values, plain = self.integers()
            characters = np.frombuffer(self.text, np.uint8)
            padded = characters.take(self.starts + (values < 0), mode="clip") == ord("0")
            if (plain & np.where(values == 0, self.ends - self.starts == 1, ~padded)).all():
                return _number_labels(values)
        firsts = first_occurrences(self.text, self.starts, self.ends)
        is_first = firsts == np.arange(len(self), dtype=np.int32)
        return list(self[is_first].words()), (is_first.cumsum(dtype=np.int32) - 1)[firsts]

    def _floats(self) -> np.ndarray:
        values, lengths = np.empty(len(self)), self.ends - self.starts
        is_few = len(self) < len(self.text) // 1000  # too few to repay a copy of the text
        if is_few or lengths.max(initial=0) > LONGEST:
            return np.fromiter(map(float, self._pieces()), np.float64, len(self))
        padded = self.text + bytes(LONGEST)
        for block in blocks_of(len(self)):
            rows = as_rows(padded, self.starts[block], lengths[block])
            size, which = rows[0].nbytes, np.arange(len(rows))
            if size == 8:  # short numbers tend to repeat, so each is parsed once
                rows, which = np.unique(rows.ravel(), return_inverse=True)
            words = rows.view(f"S{size}").ravel().tolist()
            values[block] = np.fromiter(map(float, words), np.float64, len(words))[which]
        return values

    def _pieces(self) -> Iterator[bytes]:
        bounds = (np.ascontiguousarray(side).data for side in (self.starts, self.ends))
        return map(self.text.__getitem__, map(slice, *bounds))

    def _local_numbers(self, what: str, decimal_comma: bool) -> list[float]:
        """Numbers with a decimal comma or a typeset minus. NaN stands for anything else."""
        words = [word.replace("−", "-") for word in self.words()]
        commas = [field for field, word in enumerate(words) if "," in word]
        doubtful = all(_THOUSANDS_OR_DECIMAL.fullmatch(words[field]) for field in commas)
        mixed = any("." in word or word.count(",") > 1 for word in words)
        if commas and (mixed or (doubtful and not decimal_comma)):
            advice = "write numbers with one kind of decimal mark and no thousands separator"
            raise self.fault(commas[0], f"the {what} {{}} is ambiguous; {advice}")
        return [_float(word.replace(",", "."), math.nan) for word in words]


def is_number(word: str) -> bool:
    """Whether the word is meant as a number, in any country's spelling."""
    return _float(word.replace(",", "").replace("−", "-"), None) is not None


def _float(word: str, otherwise: Any) -> Any:
    try:
        return float(word)
    except ValueError:
        return otherwise


def _number_labels(values: np.ndarray) -> tuple[Sequence[Hashable], np.ndarray]:
    low, high = int(values.min()), int(values.max())
    if high - low > 4 * len(values):
        labels, positions = np.unique(values, return_inverse=True)
        return labels.tolist(), positions
    # Numbers that lie close together need no sorting.
    values -= low
    used = np.zeros(high - low + 1, np.bool_)
    used[values] = True
    if used.all():
        return range(low, high + 1), values
    return (np.flatnonzero(used) + low).tolist(), (used.cumsum(dtype=np.int32) - 1)[values]
