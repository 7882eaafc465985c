"""LP and MPS files, through the readers of HiGHS. Its solvers are not used."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats.constrained.files import fault
from rlnn.problems.instances import Program

_COMMENTS = {"mps": rb"(?m)^\*.*", "lp": rb"\\.*"}
_ENDS = {"mps": rb"(?im)^\s*ENDATA\b", "lp": rb"(?i)\bend\s*\Z"}
# HiGHS passes over some of these, and does not say what stopped it at others.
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
# The warnings of HiGHS that mean that it read something other than what the file says.
_CHANGED = re.compile(r"ignored|duplicate|same name|not defined", re.IGNORECASE)


def from_text(text: bytes, format: str | None) -> Program:
    format = format or ("mps" if re.search(rb"(?m)^ROWS\s*$", text) else "lp")
    bare = re.sub(_COMMENTS[format], b"", text)
    for feature, mark in _UNSUPPORTED[format].items():
        if found := re.search(mark, bare, re.IGNORECASE | re.MULTILINE):
            raise fault(bare, found.end(), f"{feature} are not supported")
    if not re.search(_ENDS[format], bare):
        word = "ENDATA" if format == "mps" else "End"
        raise InputError(f"an {format.upper()} file ends with {word}; is this one cut short?")
    model = _read(text, format)
    lp, size = model.lp_, model.lp_.num_col_
    labels, names = list(lp.col_names_), list(lp.row_names_)
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * size
    lowest, highest = np.array(lp.col_lower_), np.array(lp.col_upper_)
    for label, kind, low, high in zip(labels, kinds, lowest, highest, strict=True):
        if kind != "kInteger" and not (kind == "kContinuous" and low == high == round(high, 0)):
            word = kind[1:].lower().replace("semi", "semi-")
            raise InputError(f"the variable {label!r} is {word}, which is not supported")
    # HiGHS holds the lower triangle of H, and means ½xᵀHx.
    triangle = _by_columns(model.hessian_, (size, size))
    return Program(
        labels,
        lowest,
        highest,
        steps=np.ones(size),
        maximize=lp.sense_.name == "kMaximize",
        constant=lp.offset_,
        linear=np.array(lp.col_cost_),
        quadratic=(triangle + sparse.tril(triangle, -1)) / 2,
        matrix=_by_columns(lp.a_matrix_, (lp.num_row_, size)),
        lower=np.array(lp.row_lower_),
        upper=np.array(lp.row_upper_),
        weights=np.full(lp.num_row_, np.inf),
        names=names or [f"row {row + 1}" for row in range(lp.num_row_)],
    )


def _read(text: bytes, format: str) -> Any:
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
        raise InputError(f"cannot read it as {format.upper()}: {reason}")
    return highs.getModel()


def _by_columns(matrix: Any, shape: tuple[int, int]) -> sparse.csr_array:
    if not len(matrix.value_):
        return sparse.csr_array(shape)
    return sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape).tocsr()
