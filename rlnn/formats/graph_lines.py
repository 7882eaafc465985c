"""ML4CO-Kit's data sets, with one graph on each line: `u v u v … [weights …] label 0 1 …`.

Nodes count from 0, and `label` is followed by a reference solution with one value for each node.
The graph on line 3 of data.txt has the name `data.txt#3`, which works wherever a path does.
"""

import functools
import io
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.content import as_utf8, load, peek
from rlnn.formats.errors import naming
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table

_EDGES = rb"\d++[ \t]++\d[\d \t]*+"
_LABELS = rb"(?:weights[-+.\de \t]++)?label(?:[ \t]++\d\S*+){2}"
#: Matches the first line that has edges, below any comments and graphs without edges.
SIGNATURE = re.compile(rb"(?i)(?:\s|[#%%].*\n|%s.*\n)*+%s%s" % (_LABELS, _EDGES, _LABELS))
_HEAD = 1 << 16


def read(text: bytes) -> Listing:
    """The one graph in `text`, and its reference solution."""
    table = Table.of_words(text)
    if len(table) != 1:
        raise InputError(
            f"this is a data set of {len(table):,} graphs; give its path to a command or to "
            "solve_files, or add #1 to the path for the graph on line 1"
        )
    fields = table.row(0)
    initials = np.frombuffer(fields.text, np.uint8)[fields.starts]
    keywords = {
        next(fields[at : at + 1].words()).lower(): at for at in np.flatnonzero(initials > ord("9"))
    }
    if "label" not in keywords:
        raise table.fault(0, "the word `label` is missing; is the file cut short?")
    solution = fields[keywords["label"] + 1 :].whole_numbers("label")
    nodes = range(len(solution))
    ends = fields[: keywords.get("weights", keywords["label"])].indices(nodes)
    if len(ends) % 2:
        raise table.fault(0, "the last edge has only one node")
    listing = Listing(nodes, ends[0::2], ends[1::2], reference=solution)
    if listing.is_symmetric():
        listing.layout = "arcs"
    if "weights" in keywords:
        listing.assign_weights(fields[keywords["weights"] + 1 : keywords["label"]].numbers())
    return listing


def graph_names(file: Path) -> list[Path]:
    """The name of each graph in a data set, or none if `file` is something else."""
    head = peek(file, _HEAD) if file.is_file() else b""
    # Without the byte-order mark and zeros, UTF-16 looks like ASCII too.
    text = head.translate(None, b"\0\xef\xbb\xbf\xfe\xff").replace(b"\r", b"\n")
    is_long_line = len(head) == _HEAD and re.fullmatch(rb"(?:\s|#.*\n)*+%s.*" % _EDGES, text)
    if not (is_long_line or SIGNATURE.match(text)):
        return []
    with naming(str(file)):
        return [Path(f"{file}#{line}") for line in _index(file)[1]]


def split_name(name: str) -> tuple[Path, int | None]:
    """The file that a name refers to, and the line if it names a graph in a data set."""
    found = re.fullmatch(r"(.+)#([0-9]{1,15})", name)
    if found and Path(found[1]).is_file() and not Path(name).exists():
        return Path(found[1]), int(found[2])
    return Path(name), None


def load_line(file: Path, line: int) -> bytes:
    """One line of a data set. Blank lines go before it, so that errors give its true number."""
    text, offsets = _index(file)
    if line not in offsets:
        raise InputError(f"there is no graph on line {line}")
    with _open(file, text) as stream:
        stream.seek(offsets[line])
        return b"\n" * (line - 1) + stream.readline()


def _index(file: Path) -> tuple[bytes | None, dict[int, int]]:
    status = file.stat()
    return _cached_index(file.resolve(), (status.st_mtime_ns, status.st_size))


@functools.lru_cache(maxsize=32)
def _cached_index(file: Path, version: object) -> tuple[bytes | None, dict[int, int]]:
    """The decoded text, and the offset of each graph by its line number.

    Training sets run to gigabytes, so a plain file stays on disk and its text is None.
    """
    with file.open("rb") as raw:
        is_plain = re.fullmatch(rb"[\t -~]*(\r?\n[\t -~]*)*+\r?", raw.read(_HEAD))
    text = None if is_plain else as_utf8(load(str(file)))[0]
    offsets: dict[int, int] = {}
    with _open(file, text) as stream:
        for number, line in enumerate(stream, 1):
            if line.lstrip()[:1] not in b"#%":
                if not offsets and b"label" not in line.lower():
                    break
                offsets[number] = stream.tell() - len(line)
    return text, offsets


def _open(file: Path, text: bytes | None) -> BinaryIO:
    return file.open("rb") if text is None else io.BytesIO(text)
