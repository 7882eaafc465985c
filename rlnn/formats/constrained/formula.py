"""Clauses: DIMACS CNF, WCNF with a `p` line or with `h` for hard, and lists of literals."""

import re
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.energies.constrained.arrays import as_numbers, require_keys
from rlnn.formats.constrained.numbers import numbers_in, require_length
from rlnn.formats.errors import fault
from rlnn.graphs.limits import require_size
from rlnn.problems.instances import Formula

_HEADER = re.compile(rb"p\s+(?:cnf\s+(\d+)\s+(\d+)|wcnf\s+(\d+)\s+(\d+)(?:\s+(\d+\.?\d*))?)\s*")
# Beyond this, a sum of whole weights is no longer exact.
_EXACT = 2**53


def from_text(text: bytes, format: str | None) -> Formula:
    text = re.sub(rb"(?m)^[ \t]*c.*", b"", text)
    text = re.split(rb"(?m)^[ \t]*%", text, maxsplit=1)[0]  # SATLIB ends with `%` and `0`
    if other := re.search(rb"(?m)^[ \t]*([xaek])(?=[\s\d-])", text):
        kind = {b"x": "XOR clauses", b"k": "cardinality clauses"}.get(other[1], "quantifiers")
        raise fault(text, other.start(), f"{kind} are not supported")
    text, marked = re.subn(rb"(?m)^[ \t]*h(?=\s)", b"1e999", text)
    line = re.search(rb"(?m)^[ \t]*(p\s.*)", text)
    if line is None:
        if format == "cnf" and not marked:
            raise InputError("there is no `p cnf` line; for weighted clauses give --format wcnf")
        return _formula(*_split(numbers_in(text), weighted=True))
    header = _HEADER.fullmatch(line[1])
    if header is None:
        raise fault(text, line.start(), "expected `p cnf n m` or `p wcnf n m [top]`")
    variables, promised, *top = (float(count) for count in header.groups() if count)
    require_size(int(min(variables, 1e18)), int(min(promised, 1e18)))
    body = text[: line.start()] + text[line.end() :]
    literals, lengths, weights = _split(numbers_in(body), weighted=header[1] is None)
    require_length(len(lengths), int(promised), "clauses")
    weights[weights >= min(top, default=np.inf)] = np.inf
    return _formula(literals, lengths, weights, int(variables))


def _split(numbers: np.ndarray, weighted: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    ends = np.flatnonzero(numbers == 0)
    if weighted:  # a zero straight after a clause's end is the next one's weight
        places = np.append(-1, ends)
        run_starts = np.maximum.accumulate(np.where(np.diff(places, prepend=-3) > 1, places, -1))
        ends = ends[(places - run_starts)[1:] % 2 == 0]
    if len(numbers) != (ends[-1] + 1 if len(ends) else 0):
        raise InputError("the last clause does not end with 0; is the file cut short?")
    starts = np.append(0, ends + 1)[:-1]
    is_literal = numbers != 0
    if weighted:
        is_literal[starts] = False
    weights = numbers[starts] if weighted else np.ones(len(ends))
    return numbers[is_literal], ends - starts - weighted, weights


def from_object(source: Any) -> Formula:
    if hasattr(source, "wght"):  # PySAT's WCNF
        source = {"hard": source.hard, "soft": source.soft, "weights": source.wght} | _size(source)
    elif hasattr(source, "clauses"):
        source = {"soft": source.clauses} | _size(source)
    elif not isinstance(source, Mapping):
        source = {"soft": source}
    require_keys(source, ("soft", "clauses", "hard", "weights", "variables"))
    if "soft" in source and "clauses" in source:
        raise InputError("soft and clauses mean the same; give one of them")
    soft = _listed(source.get("soft", source.get("clauses", [])))
    hard = _listed(source.get("hard", []))
    weights = as_numbers("weights", source.get("weights", 1), (len(soft),), finite=False)
    literals = as_numbers("a clause", list(chain.from_iterable(soft + hard)))
    if literals.ndim > 1 or not literals.all():
        raise InputError("a literal is a variable's number, from 1, or minus that; it is never 0")
    lengths = np.array([len(clause) for clause in soft + hard], np.int64)
    variables: Any = source.get("variables")
    if variables is not None and (not isinstance(variables, int | np.integer) or variables < 0):
        raise InputError(f"variables must be their number, not {variables!r}")
    return _formula(literals, lengths, np.append(weights, [np.inf] * len(hard)), variables)


def _size(pysat: Any) -> dict[str, int]:
    if getattr(pysat, "atmosts", None) or getattr(pysat, "atms", None):
        raise InputError("cardinality clauses are not supported")
    return {"variables": pysat.nv} if hasattr(pysat, "nv") else {}


def _listed(clauses: Any) -> list[list[Any]]:
    listed: list[Any] = list(clauses) if isinstance(clauses, Iterable) else [None]
    if not all(isinstance(one, Iterable) and not isinstance(one, str | bytes) for one in listed):
        raise InputError("a formula is a path, or a list of clauses such as [[1, -2], [2, 3]]")
    return [list(clause) for clause in listed]


def _formula(
    literals: np.ndarray, lengths: np.ndarray, weights: np.ndarray, variables: Any = None
) -> Formula:
    if not np.isfinite(literals).all() or (literals % 1).any():
        raise InputError("a literal must be a whole number")
    largest = int(np.abs(literals).max(initial=0))
    variables = largest if variables is None else int(variables)
    require_size(variables, len(lengths))
    if largest > variables:
        raise InputError(f"the variable {largest} is out of the range 1 to {variables}")
    soft = weights != np.inf
    # The model repeats a negative weight once for each literal of its clause.
    if (abs(weights) * np.where(weights < 0, lengths + 1, 1))[soft].sum() >= _EXACT:
        raise InputError(f"the soft weights add up to more than the limit of {_EXACT:,}")
    return Formula(range(1, variables + 1), literals.astype(np.int32), lengths, weights)
