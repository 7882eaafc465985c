"""LP and MPS files, through the readers of HiGHS."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats.constrained.numbers import numbers_in
from rlnn.formats.errors import fault
from rlnn.problems.instances import Program

_COMMENTS = {"mps": rb"(?m)^\*.*", "lp": rb"\\.*"}
_ENDS = {"mps": rb"(?im)^\s*ENDATA\b", "lp": rb"(?i)\bend\s*\Z"}
# These are checked here, since HiGHS silently skips some and gives no reason for refusing others.
_UNSUPPORTED = {
    "mps": {
        "special ordered sets (SOS)": rb"^(SOS|SETS)\s*$|'MARKER'\s+'SOSORG'",
        "quadratic constraints": rb"^QCMATRIX\b",
        "cones": rb"^CSECTION\b",
        "indicator constraints": rb"^INDICATORS\s*$",
        "general constraints": rb"^(GENCONS|PWLOBJ|PWLNAM|PWLCON)\s*$",
        "lazy constraints and user cuts": rb"^(LAZYCONS|USERCUTS|DELAYEDROWS|MODELCUTS)\s*$",
    },
    "lp": {
        "special ordered sets (SOS)": rb"\bS[12][ \t]*::",
        "indicator constraints": rb"->",
        "general constraints": rb"^[ \t]*(general constraints|pwlobj)\b",
        "lazy constraints and user cuts": rb"^[ \t]*(lazy constraints|user cuts)\b",
        "several objectives": rb"\bmulti-objectives\b",
        "quadratic constraints": rb"^[ \t]*(subject to|such that|st|s\.t\.)\s(?s:.*?)(?<![\w\]])\[",
    },
}
_SENSE_SECTION = re.compile(rb"(?im)^OBJSENSE?\b:?(?:\s|^\*.*)*+(\S+)")
_SENSE_COMMENT = re.compile(rb"(?im)^\*[ \t]*SENSE[ \t]*:[ \t]*(m(?:ax|in)\w*).*")
_TRIANGLE = re.compile(rb"(?im)^(QUADOBJ)[ \t]*\n((?:[ \t*].*\n|\n)*+)")
_BRITISH = re.compile(rb"(?im)^([ \t]*m(?:ax|in)im)ise(?=\s)")
# HiGHS takes no-break and other Unicode spaces for parts of a name, and so `2 x` for a variable.
_OTHER_SPACE = re.compile(rb"\xc2\xa0|\xe2\x80[\x80-\x8a\xaf]|\xe3\x80\x80")
# HiGHS takes any bracket for the start of a quadratic term, so `x[a,1]` is escaped in hexadecimal.
_SUBSCRIPT = re.compile(rb"\[(?<=[^\s:+*\[<=>-]\[)[^\[\]\n*^]*\]")
_ESCAPED = re.compile(r"~(5b(?:[0-9a-f]{2})*5d)~")
# Warnings by which HiGHS reports that it changed the model while reading it.
_CHANGED = re.compile(r"ignored|duplicate|same name|not defined", re.IGNORECASE)


def read(text: bytes, format: str | None) -> Program:
    format = format or ("mps" if re.search(rb"(?m)^ROWS\s*$", text) else "lp")
    maximize = None
    if format == "mps":
        text, maximize = _take_sense(_with_quadratic_section_named(text))
    else:
        text = _OTHER_SPACE.sub(b" ", text)
        text = _BRITISH.sub(rb"\1ize", _SUBSCRIPT.sub(_escape, text))
    bare = re.sub(_COMMENTS[format], b"", text)
    for feature, mark in _UNSUPPORTED[format].items():
        if found := re.search(mark, bare, re.IGNORECASE | re.MULTILINE):
            raise fault(bare, found.end(), f"{feature} are not supported")
    if not re.search(_ENDS[format], bare):
        word = "ENDATA" if format == "mps" else "End"
        raise InputError(f"an {format.upper()} file ends with {word}; is this one cut short?")
    model = _parse(text, format)
    lp, size = model.lp_, model.lp_.num_col_
    labels, names = list(map(_unescape, lp.col_names_)), list(map(_unescape, lp.row_names_))
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * size
    matrix = _by_columns(lp.a_matrix_, (lp.num_row_, size))
    lowest, highest = _fix_constants(lp, matrix)
    for label, kind in zip(labels, kinds, strict=True):
        if kind not in ("kInteger", "kContinuous"):
            word = kind[1:].lower().replace("semi", "semi-")
            raise InputError(f"the variable {label!r} is {word}, which is not supported")
    # HiGHS holds the lower triangle of H, and means ½xᵀHx.
    triangle = _by_columns(model.hessian_, (size, size))
    return Program(
        labels,
        lowest,
        highest,
        # A constant counts as an integer, so that it does not keep samplers from the program.
        is_integer=np.equal(kinds, "kInteger") | (lowest == highest) & (lowest == lowest.round()),
        steps=np.ones(size),
        maximize=lp.sense_.name == "kMaximize" if maximize is None else maximize,
        constant=lp.offset_,
        linear=np.array(lp.col_cost_),
        quadratic=(triangle + sparse.tril(triangle, -1)) / 2,
        matrix=matrix,
        lower=np.array(lp.row_lower_),
        upper=np.array(lp.row_upper_),
        weights=np.full(lp.num_row_, np.inf),
        names=names or [f"row {row + 1}" for row in range(lp.num_row_)],
    )


def _take_sense(text: bytes) -> tuple[bytes, bool | None]:
    """An MPS file without its OBJSENSE section, and whether it asks for a maximum, if it says.

    HiGHS silently minimises for some spellings of that section, and for PuLP's comment.
    """
    found = _SENSE_SECTION.search(text) or _SENSE_COMMENT.search(text)
    if not found:
        return text, None
    if not re.fullmatch(rb"(?i)(max|min)(imi[sz]e|imum)?", found[1]):
        raise fault(text, found.end(), f"the sense {found[1].decode()!r} is neither MAX nor MIN")
    blank = b"\n" * found[0].count(b"\n")
    return text[: found.start()] + blank + text[found.end() :], found[1][:3].lower() == b"max"


def _with_quadratic_section_named(text: bytes) -> bytes:
    """QUADOBJ should hold one triangle. Where Pyomo has written both, it is renamed QMATRIX."""
    if not (section := _TRIANGLE.search(text)):
        return text
    rows = [line.split() for line in section[2].splitlines() if not line.startswith(b"*")]
    entries = {(row[0], row[1]): row[2] for row in rows if len(row) > 2 and row[0] != row[1]}
    if not any((v, u) in entries for u, v in entries):
        return text
    values = dict(zip(entries, numbers_in(b" ".join(entries.values())), strict=True))
    if any(values.get((v, u)) != value for (u, v), value in values.items()):
        message = "QUADOBJ has entries in both triangles, but they are not symmetric"
        raise fault(text, section.start(), message)
    return text[: section.start()] + b"QMATRIX" + text[section.end(1) :]


def _escape(subscript: re.Match[bytes]) -> bytes:
    return b"~%s~" % subscript[0].hex().encode()


def _unescape(name: str) -> str:
    return _ESCAPED.sub(lambda found: bytes.fromhex(found[1]).decode(errors="replace"), name)


def _fix_constants(lp: Any, matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The bounds, with a continuous x fixed if a row says `a·x = b`, as for Pyomo's constant."""
    lowest, highest = np.array(lp.col_lower_), np.array(lp.col_upper_)
    lower, upper, kinds = np.array(lp.row_lower_), np.array(lp.row_upper_), lp.integrality_
    for row in np.flatnonzero((np.diff(matrix.indptr) == 1) & (lower == upper)):
        entry = matrix.indptr[row]
        column, value = matrix.indices[entry], lower[row] / matrix.data[entry]
        is_continuous = not kinds or kinds[column].name == "kContinuous"
        if is_continuous and lowest[column] <= value <= highest[column]:
            lowest[column] = highest[column] = value
    return lowest, highest


def _parse(text: bytes, format: str) -> Any:
    import highspy

    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        path, log = Path(folder, f"program.{format}"), Path(folder, "log")
        path.write_bytes(text)
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("small_matrix_value", 1e-12)
        status = highs.readModel(str(path))
        highs.setOptionValue("log_file", "")
        said = re.findall(r"(?m)^(?:WARNING|ERROR): *(.*)", log.read_text(errors="replace"))
    reasons = [" ".join(line.replace(str(path), "the file").split()) for line in said]
    failed, changes = status == highspy.HighsStatus.kError, list(filter(_CHANGED.search, reasons))
    if failed or changes or not highs.getNumCol():
        reason = next(iter(changes + reasons), "it has no variables")
        raise InputError(f"cannot read it as {format.upper()}: {_unescape(reason)}")
    return highs.getModel()


def _by_columns(matrix: Any, shape: tuple[int, int]) -> sparse.csr_array:
    if not len(matrix.value_):
        return sparse.csr_array(shape)
    return sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape).tocsr()
