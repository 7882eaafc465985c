"""Fixes variables of a problem's model, unless the values alone break one of its constraints."""

import copy
from collections.abc import Iterator

import numpy as np

from rlnn.base.errors import InputError
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Capacity, Conflicts, Rows
from rlnn.energies.constrained.variables import Variables
from rlnn.problems.constrained import ConstrainedProblem

NAMED_VARIABLES = 5
#: Sets of variables, each with the constraint that their fixed values break.
Contradictions = Iterator[tuple[np.ndarray, str]]


def fix_model(problem: ConstrainedProblem, values: np.ndarray) -> ConstrainedProblem:
    """An open variable has a negative integer in `values`, or NaN if these are floats."""
    is_given = ~np.isnan(values) if values.dtype.kind == "f" else values >= 0
    model, before = copy.copy(problem.model), problem.model.variables
    model.variables = copy.copy(before)
    model.variables.fix(np.flatnonzero(is_given), values[is_given])
    moved = np.flatnonzero(is_given & ~before.keeps(values))
    contradictions = (moved, "the model's own fixed values"), *_contradictions(model, before)
    for variables, constraint in contradictions:
        if given := variables[is_given[variables]].tolist():
            labels = [repr(problem.labels[variable]) for variable in given[:NAMED_VARIABLES]]
            named = ", ".join(labels + ["..."] * (len(given) > NAMED_VARIABLES))
            raise InputError(f"the fixed values of {named} contradict {constraint}")
    fixed = copy.copy(problem)
    vars(fixed)["energy"] = model
    return fixed


def _contradictions(model: Model, before: Variables) -> Contradictions:
    """The first contradiction in each permutation and in each term."""
    fixed = model.variables.fixed
    for block in model.variables.permutations:
        values = fixed[block.variables]
        for value in np.flatnonzero(np.bincount(values[values >= 0]) > 1)[:1]:
            takers = block.first_variable + np.flatnonzero(values == value)
            yield takers, "each other: a permutation takes each value once"
    for term in model.terms:
        if isinstance(term, Conflicts) and term.hard:
            ends = term.choices.first_variable + np.column_stack([term.edges.row, term.edges.col])
            is_same = (fixed[ends[:, 0]] == fixed[ends[:, 1]]) & (fixed[ends[:, 0]] >= 0)
            yield from ((pair, "each other: they must differ") for pair in ends[is_same][:1])
        elif isinstance(term, Capacity):
            values = fixed[term.choices.variables]
            loads = np.bincount(values + 1, term.loads, term.choices.values + 1)[1:]
            for value in np.flatnonzero(loads - term.limits > term.tolerance)[:1]:
                takers = term.choices.first_variable + np.flatnonzero(values == value)
                yield takers, f"the capacity of {value}"
        elif isinstance(term, Rows):
            yield from _out_of_reach(term, model.variables, before)


def _out_of_reach(rows: Rows, variables: Variables, before: Variables) -> Contradictions:
    """Hard rows that some values would satisfy, but none that keep the fixed ones."""
    width = rows.matrix.shape[1]
    rising, falling = rows.matrix.maximum(0), rows.matrix.minimum(0)

    def is_broken(variables: Variables) -> np.ndarray:
        low, high = (bounds[:width] for bounds in variables.ranges)
        least, most = rising @ low + falling @ high, rising @ high + falling @ low
        return np.asarray(np.maximum(rows.lower - most, least - rows.upper) > rows.tolerances)

    broken = is_broken(variables) & np.isinf(rows.weights) & ~is_broken(before)
    for row in np.flatnonzero(broken)[:1].tolist():
        yield np.unique(variables.owners[rows.matrix[[row]].indices]), rows.name(row)
