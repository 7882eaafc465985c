"""Integer programs: LP and MPS files, dimod's constrained models, and dicts of arrays."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.energies.constrained.arrays import as_numbers, as_sparse, require_keys
from rlnn.formats.constrained import highs
from rlnn.formats.constrained.cqm import from_cqm
from rlnn.problems.instances import Program

#: The most values that a variable may have, and the size at which a bound counts as infinite.
MAX_VALUES, UNBOUNDED = 1_000_000, 1e15
_KEYS = ("c", "Q", "A_ub", "b_ub", "A_eq", "b_eq", "bounds", "maximize", "constant", "names")


def from_text(text: bytes, format: str | None) -> Program:
    return _with_whole_bounds(highs.read(text, format))


def from_object(source: Any) -> Program:
    dimod = sys.modules.get("dimod")
    if dimod and isinstance(source, dimod.ConstrainedQuadraticModel):
        return _with_whole_bounds(from_cqm(source))
    if isinstance(source, Mapping):
        return _with_whole_bounds(_from_arrays(source))
    raise InputError(
        f"cannot read a program from a {type(source).__name__}; give an LP or MPS file, a dimod "
        f"ConstrainedQuadraticModel, or a dict with some of {', '.join(_KEYS)}"
    )


def _from_arrays(given: Mapping[str, Any]) -> Program:
    """The keys are those of SciPy's `linprog`. Variables are binary unless `bounds` is given."""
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
    return Program(
        labels,
        lowest,
        highest,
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


def _with_whole_bounds(program: Program) -> Program:
    lowest, highest = np.ceil(program.lowest - 1e-9), np.floor(program.highest + 1e-9)
    faults = {
        "is unbounded; give it bounds": np.maximum(abs(lowest), abs(highest)) >= UNBOUNDED,
        "has no whole value between its bounds": lowest > highest,
        f"has more than the limit of {MAX_VALUES:,} values": highest >= lowest + MAX_VALUES,
    }
    for fault, variables in faults.items():
        if variables.any():
            raise InputError(f"the variable {program.labels[variables.argmax()]!r} {fault}")
    return replace(program, lowest=lowest + 0.0, highest=highest)
