"""The keyword `fixed` and its flag: from labels and values to part of a state."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.content import as_utf8
from rlnn.problems.fixing import OPEN
from rlnn.solving.labelled import Labelled

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
# A label may hold commas and equals signs itself.
_PAIR = re.compile(rf"(.+?)=\s*({NUMBER})(?:\s*,\s*|\s+|$)")
_LINE = re.compile(rf"(.*[^\s=,])[\s=,]+({NUMBER})")


def fixed_values(labelled: Labelled, fixed: Mapping[Any, Any]) -> np.ndarray:
    """A value for each variable, or else `OPEN`, or NaN where states hold floats."""
    if not hasattr(fixed, "items"):
        raise InputError(f"fixed must be a dict {{label: value}}, not a {type(fixed).__name__}")
    labels, given = labelled.labels, dict(fixed.items())
    places = labelled.places(given, "fixed")
    state = labelled.state_with(places, given.values(), "fixed")
    values = map(float, given.values())
    _require_one_value((labels[place], value) for place, value in zip(places, values, strict=True))
    kept = np.full(len(labels), np.nan if state.dtype.kind == "f" else OPEN)
    kept[places] = state[places]
    return kept


def parse_fixed(arguments: Iterable[str]) -> dict[str, Any]:
    """Each argument is a list such as `a=1,b=0`, or the name of a file."""
    pairs = [pair for argument in arguments for pair in _pairs_in(argument)]
    _require_one_value(pairs)
    return dict(pairs)


def _require_one_value(pairs: Iterable[tuple[Any, Any]]) -> None:
    seen: dict[Any, Any] = {}
    for label, value in pairs:
        if label in seen and seen[label] != value:
            raise InputError(f"fixed gives {label!r} two values, which contradict each other")
        seen[label] = value


def _pairs_in(argument: str) -> Iterator[tuple[str, Any]]:
    if "=" in argument and not _PAIR.sub("", argument):
        yield from ((label.strip(), float(value)) for label, value in _PAIR.findall(argument))
        return
    try:
        yield from _pairs_of_file(as_utf8(Path(argument).read_bytes())[0].decode())
    except OSError:
        raise InputError(
            f"--fixed takes pairs such as a=1,b=0, or a readable file; not {argument!r}"
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{argument}: {error}") from None


def _pairs_of_file(text: str) -> Iterator[tuple[str, Any]]:
    """A JSON object, or a label and its value on each line."""
    if text.lstrip().startswith("{"):
        yield from json.loads(text, object_pairs_hook=list)
        return
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if pair := _LINE.fullmatch(line):
            yield pair[1].strip('"'), float(pair[2])
        elif line and (number, line.lower()) != (1, "node,value"):
            raise InputError(f"line {number} must hold a label and a number")
