"""Splits a text into a table: at commas, semicolons, tabs, bars or white space, with quoting."""

import csv
import io
import re

from rlnn.base.errors import InputError
from rlnn.formats.errors import fault
from rlnn.formats.table import Table

_SAMPLE_BYTES = 1 << 16
_EXCEL_HINT = re.compile(rb'"?sep=(.)"?(?=\n)', re.IGNORECASE)
# Lines whose commas do not make them CSV: `a b 0,5`, and `0,0 0,1`.
_SPACED = re.compile(rb"[^\s,;]+ +[^\s,;]+ +-?\d+,\d+|-?\d+(,\d+)*+( +-?\d+(,\d+)*+)++")
_SPACED_EDGE = rb'[^\s"]++(?<![,;|]) +(?![,;|])[^\s"]++(?: +[-+.\de]++| \{.*)? *'
_SPACED_EDGES = re.compile(rb"(?:(?:[#%%].*|%s|)\n)++.*\Z" % _SPACED_EDGE)
_SPACE_BETWEEN_NUMBERS = re.compile(rb" (?<=\d ) *-?\d")
_NUMBERS = re.compile(rb"^(?=.*\d +-?\d)[-+.\de \t]+$", re.MULTILINE)
_COMMENT_AFTER_ROW = re.compile(rb"#(?<=[ \t]#)[ \t].*")
# The line below the header of a table in Markdown or from a database.
_RULE = re.compile(rb"^[-+|:= ]*---[-+|:= ]*$", re.MULTILINE)
# A row of units below a header, in which a dash stands for "no unit".
_DASH = rb'[ \t,;|"]*+[(\[]?(?:-|\xe2\x80[\x93\x94])[)\]]?(?![^\s,;|"])'
_NO_UNITS = re.compile(rb'\A((?:.*\n){1,10}?)(?!-$)(?:%s)++[ \t,;|"]*$' % _DASH, re.M)
# networkx writes an edge's attributes as a dict after its ends.
_ATTRIBUTES = re.compile(
    rb"""\{(?<=[ \t,;|]\{)(?:.*?['"]weight['"]: ?(?:np\.\w+\()?['"]?([^,)}'"]+))?.*\}"""
)
_WORDS_BEFORE_ATTRIBUTES = re.compile(rb"""^(?:[^\s{"]+ ){3,}\{['}]""", re.MULTILINE)
# A tuple as Python prints it, up to three deep, that is a whole field.
_TUPLE = re.compile(
    rb'"[^"]*"|(?<![^\s,;|])(\((?:[^()\n"]|\((?:[^()\n"]|\([^()\n"]*\))*+\))*+\))(?![^\s,;|])'
)
_TUPLE_FIELD = re.compile(rb"^(?:[^\s#%\",;]+[ ,;|])?\([^()\n\"]*(?:\(|, )", re.MULTILINE)
# Stand-ins for the delimiter and the line end, either of which a quoted field may hold.
_CELL_END, _ROW_END = "\x01", "\x02"


def split(text: bytes, prefer_spaces: bool = False) -> Table:
    """Split into rows and fields, dropping comments. A networkx attribute dict becomes its weight.

    With `prefer_spaces`, split at spaces if that gives edges, even if their labels hold commas.
    """
    if _TUPLE_FIELD.search(text, 0, _SAMPLE_BYTES):
        text = _TUPLE.sub(lambda found: b'"%s"' % found[1] if found[1] else found[0], text)
    if b"---" in text[:_SAMPLE_BYTES]:
        text = _RULE.sub(b"", text)
    if units := _NO_UNITS.match(text):
        text = units[1] + text[units.end() :]
    spaced = prefer_spaces and _SPACED_EDGES.match(text, 0, _SAMPLE_BYTES)
    delimiter = None if spaced else find_delimiter(text)
    if delimiter in (None, b" "):
        return _split_at_spaces(text, quoted=bool(delimiter))
    hint = _EXCEL_HINT.match(text)
    hashtags = delimiter != b"\t" or b"\t#" in text
    bare = _without_comments(text[hint.end() if hint else 0 :], hashtags_are_labels=hashtags)
    if delimiter == b"\t" and _SPACE_BETWEEN_NUMBERS.search(bare):
        # In a line of nothing but numbers, a space is a tab that somebody retyped.
        bare = _NUMBERS.sub(lambda line: b"\t".join(line[0].split()), bare)
    bare = _without_attributes(bare)
    table = Table.of_cells(bare, delimiter, quotes=b'"' in bare)
    return _by_csv_module(bare, delimiter) if table is None else table


def find_delimiter(text: bytes) -> bytes | None:
    """The delimiter that most of the first lines have, or None if white space splits them."""
    if hint := _EXCEL_HINT.match(text):
        return hint[1]
    sample = _without_comments(_without_attributes(text[:_SAMPLE_BYTES]), hashtags_are_labels=True)
    lines = [line.strip() for line in re.sub(rb'"[^"]*"', b'"', sample).split(b"\n")]
    marked = [line for line in lines if not _SPACED.fullmatch(line)]
    counts = {mark: sum(mark in line for line in marked) for mark in (b"\t", b";", b",", b"|")}
    # Titles and lone nodes have no delimiter, so only lines with several fields are counted.
    best = max(counts, key=counts.__getitem__)
    splittable = sum(best in line or len(line.split()) > 1 for line in lines)
    if counts[best] and 2 * counts[best] >= splittable:
        return best
    return b" " if any(line[:1] == b'"' or b'"' in line.split() for line in lines) else None


def _split_at_spaces(text: bytes, quoted: bool) -> Table:
    if b"#" in text or b"%" in text:
        # A line that begins with #name is a comment, unless labels like that also end lines.
        hashtags = re.search(rb"#(?<=[^\s#] #)\w", text)
        text = _COMMENT_AFTER_ROW.sub(
            b"", _without_comments(text, hashtags_are_labels=bool(hashtags))
        )
    if b" {" in text and (spaced := _WORDS_BEFORE_ATTRIBUTES.search(text)):
        advice = "write the file with tabs or commas between them"
        raise fault(text, spaced.start(), f"the labels hold spaces, which split fields; {advice}")
    text = _without_attributes(text)
    return _by_csv_module(text, b" ") if quoted else Table.of_words(text, comments="")


def _without_comments(text: bytes, hashtags_are_labels: bool) -> bytes:
    """Blank the lines that begin with # or %. If `#name` may be a label, a space must follow."""
    if b"#" not in text and b"%" not in text:
        return text
    comment = rb"[#%]+(?![^\s,;]).*|[#%][^\s,;|]*(?=\n)" if hashtags_are_labels else rb"[#%].*"
    # networkx begins a file with the command that wrote it, and then the time.
    text = re.sub(rb"\A#.*(?=\n# GMT )", b"", text) if b"\n# GMT " in text[:4096] else text
    return re.sub(rb"\n[ \t]*(?:%s)" % comment, b"\n", b"\n" + text)[1:]


def _without_attributes(text: bytes) -> bytes:
    if b"{" in text and re.search(rb"""\{(?<=[ \t,;|]\{)['"}]""", text):
        return _ATTRIBUTES.sub(rb"\1", text)
    return text


def _by_csv_module(text: bytes, delimiter: bytes) -> Table:
    source, target = io.StringIO(text.decode()), io.StringIO()
    reader = csv.reader(source, delimiter=delimiter.decode(), skipinitialspace=True, strict=True)
    try:
        # The newline keeps the line numbers right for errors, and is later trimmed off.
        target.writelines(f"{_CELL_END.join(row)}\n{_ROW_END}" for row in reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: bad quoting, or cut short ({error})") from None
    table = Table.of_cells(target.getvalue().encode(), _CELL_END.encode(), _ROW_END.encode())
    assert table is not None
    return Table(table.fields, table.firsts, table.widths, delimiter)
