"""dimod's `ConstrainedQuadraticModel`."""

from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.problems.instances import Program


def from_cqm(cqm: Any) -> Program:
    labels = list(cqm.variables)
    index, size = {label: column for column, label in enumerate(labels)}, len(labels)
    kinds = [cqm.vartype(label).name for label in labels]
    linear = np.zeros(size)
    for label, bias in cqm.objective.iter_linear():
        linear[index[label]] = bias
    products = [(index[u], index[v], bias) for u, v, bias in cqm.objective.iter_quadratic()]
    entries, sides = [], []
    for row, (name, constraint) in enumerate(cqm.constraints.items()):
        entries += [(row, index[label], bias) for label, bias in constraint.lhs.iter_linear()]
        sides.append(_sides_and_weight(name, constraint))
    lower, upper, weights = np.array(sides, np.float64).reshape(-1, 3).T
    return Program(
        labels,
        lowest=np.array([cqm.lower_bound(label) for label in labels], np.float64),
        highest=np.array([cqm.upper_bound(label) for label in labels], np.float64),
        is_integer=np.array([kind != "REAL" for kind in kinds], np.bool_),
        steps=np.array([2.0 if kind == "SPIN" else 1.0 for kind in kinds]),
        maximize=False,
        constant=float(cqm.objective.offset),
        linear=linear,
        quadratic=_matrix(products, (size, size)),
        matrix=_matrix(entries, (len(sides), size)),
        lower=lower,
        upper=upper,
        weights=weights,
        names=list(cqm.constraints),
    )


def _sides_and_weight(name: object, constraint: Any) -> tuple[float, float, float]:
    left, sense = constraint.lhs, constraint.sense.value
    if any(bias for *_, bias in left.iter_quadratic()):
        raise InputError(f"the constraint {name!r} is quadratic, which is not supported")
    if left.is_soft() and left.penalty() != "linear":
        raise InputError(f"the constraint {name!r} has a quadratic penalty, which is not supported")
    side = constraint.rhs - left.offset
    return -np.inf if sense == "<=" else side, np.inf if sense == ">=" else side, left.weight()


def _matrix(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.csr_array:
    rows, columns, values = np.array(entries, np.float64).reshape(-1, 3).T
    return sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape)
