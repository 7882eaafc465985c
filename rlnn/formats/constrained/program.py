"""Programs: LP and MPS files, dimod's constrained models, dicts of arrays, and `rlnn.Model`."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.energies.constrained.arrays import as_numbers, as_sparse, require_keys
from rlnn.energies.constrained.model import INFINITE, UNCOUNTED, Model
from rlnn.formats.constrained import highs
from rlnn.formats.constrained.cqm import from_cqm
from rlnn.problems.instances import Program, StatedModel

_ROW_KEYS = "A_ub", "b_ub", "A_eq", "b_eq"
_KEYS = "c", "Q", *_ROW_KEYS, "bounds", "integrality", "maximize", "constant", "names"


def from_text(text: bytes, format: str | None) -> Program:
    return _checked(highs.read(text, format))


def from_object(source: Any) -> Program | StatedModel:
    if isinstance(source, Model):
        return StatedModel(range(source.size), source)
    if isinstance(source, StatedModel):
        return source
    dimod = sys.modules.get("dimod")
    if dimod and isinstance(source, dimod.ConstrainedQuadraticModel):
        return _checked(from_cqm(source))
    if isinstance(source, Mapping):
        return _checked(_from_arrays(source))
    raise InputError(
        f"cannot read a program from a {type(source).__name__}; give an LP or MPS file, an "
        f"rlnn.Model, a dimod ConstrainedQuadraticModel, or a dict with some of {', '.join(_KEYS)}"
    )


def _from_arrays(given: Mapping[str, Any]) -> Program:
    """The keys are those of SciPy's `linprog`. By default, though, variables are binary."""
    require_keys(given, _KEYS, "c")
    linear = as_numbers("c", given["c"]).ravel()
    size = len(linear)
    labels = list(given.get("names", range(size)))
    if len(labels) != size or len(set(labels)) != size:
        raise InputError(f"names must hold {size} different names")
    matrices, sides, names = [], [], []
    for kind in "ub", "eq":
        if (f"A_{kind}" in given) != (f"b_{kind}" in given):
            raise InputError(f"A_{kind} and b_{kind} go together")
        matrices.append(as_sparse(f"A_{kind}", given.get(f"A_{kind}", []), None, size))
        count = matrices[-1].shape[0]
        sides.append(as_numbers(f"b_{kind}", given.get(f"b_{kind}", []), (count,)))
        names += [f"A_{kind}[{row}]" for row in range(count)]
    bounds = np.array(given.get("bounds", (0, 1)), object)
    if bounds.shape not in ((2,), (size, 2)):
        raise InputError(f"bounds must be one pair (lowest, highest), or {size} of them")
    stated = np.where(np.equal(bounds, np.array(None)), [-np.inf, np.inf], bounds)
    lowest, highest = np.broadcast_to(as_numbers("bounds", stated, finite=False), (size, 2)).T
    integrality = as_numbers("integrality", given.get("integrality", 1), (size,))
    if not np.isin(integrality, (0, 1)).all():
        raise InputError(
            "integrality must hold 1 for an integer and 0 for a continuous variable; "
            "semi-continuous and semi-integer variables are not supported"
        )
    return Program(
        labels,
        lowest,
        highest,
        is_integer=integrality == 1,
        steps=np.ones(size),
        maximize=bool(given.get("maximize", False)),
        constant=float(as_numbers("constant", given.get("constant", 0), ())),
        linear=linear,
        quadratic=as_sparse("Q", given.get("Q", sparse.csr_array((size, size))), size, size),
        matrix=sparse.vstack(matrices, "csr"),
        lower=np.append(np.full(len(sides[0]), -np.inf), sides[1]),
        upper=np.concatenate(sides),
        weights=np.full(len(names), np.inf),
        names=names,
    )


def _checked(program: Program) -> Program:
    """With whole bounds for the integers, and infinite ones in place of huge ones."""
    lowest = np.where(program.lowest > -INFINITE, program.lowest, -np.inf)
    highest = np.where(program.highest < INFINITE, program.highest, np.inf)
    lowest = np.where(program.is_integer, np.ceil(lowest - 1e-9), lowest) + 0.0
    highest = np.where(program.is_integer, np.floor(highest + 1e-9), highest) + 0.0
    is_empty = (lowest > highest) | (lowest >= INFINITE) | (highest <= -INFINITE)
    _refuse(program, is_empty & program.is_integer, "has no whole value between its bounds")
    _refuse(program, is_empty, "has no value between its bounds")
    quadratic = sparse.csr_array(program.quadratic, copy=True)
    quadratic.eliminate_zeros()
    program = replace(program, lowest=lowest, highest=highest, quadratic=quadratic)
    in_products = abs(quadratic).sum(axis=0) + abs(quadratic).sum(axis=1) > 0
    fault = f"is in a quadratic term, which takes no {UNCOUNTED}"
    _refuse(program, in_products & ~program.is_counted, fault)
    return program


def _refuse(program: Program, is_faulty: np.ndarray, fault: str) -> None:
    if is_faulty.any():
        raise InputError(f"the variable {program.labels[int(is_faulty.argmax())]!r} {fault}")
