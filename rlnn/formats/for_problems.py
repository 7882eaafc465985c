"""Reads an input as the kind of instance that its problem is posed on."""

import pkgutil
from typing import Any

from rlnn.base.errors import InputError
from rlnn.formats import constrained
from rlnn.formats.content import as_utf8, load, require_content
from rlnn.formats.detection import suffix_of
from rlnn.formats.errors import naming
from rlnn.formats.inputs import as_graph, path_of
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.instances import Cities, Cover, Formula, Instance, Layout, Program
from rlnn.problems.problem import Problem


def reads_graphs(kind: type[Problem]) -> bool:
    return not (kind.instance_type or (issubclass(kind, ConstrainedProblem) and kind.reader))


def read_input(kind: type[Problem], source: object, **reading: Any) -> Any:
    """A `Graph`, the problem's `instance_type`, or whatever its own `reader` returns."""
    if reads_graphs(kind):
        return as_graph(source, quadratic=kind.quadratic, directed=kind.keeps_direction, **reading)
    if unused := sorted(reading.keys() - {"format"}):
        raise InputError(f"{unused[0]} is for graphs, which {kind.name} does not read")
    if issubclass(kind, ConstrainedProblem) and (reader := kind.reader):
        read = pkgutil.resolve_name(reader) if isinstance(reader, str) else reader
        return read(source, reading.get("format"))
    if kind.instance_type is Cities:
        from rlnn.formats.cities.files import as_cities

        return as_cities(source, reading.get("format"))
    assert kind.instance_type
    return _as_instance(kind.instance_type, source, reading.get("format"))


def _as_instance(instance_type: type[Instance], source: object, format: str | None) -> Instance:
    from rlnn.formats.constrained import cover, formula, program, qap

    formats, from_text, from_object = {
        Formula: (constrained.FORMULA, formula.from_text, formula.from_object),
        Cover: (constrained.COVER, cover.from_text, cover.from_object),
        Layout: (constrained.QAP, qap.from_text, qap.from_object),
        Program: (constrained.PROGRAM, program.from_text, program.from_object),
    }[instance_type]
    if (path := path_of(source, format, formats)) is None:
        return source if isinstance(source, instance_type) else from_object(source)
    with naming(path):
        require_content(text := as_utf8(load(path))[0])
        suffix = suffix_of(path)
        return from_text(text, format or (suffix if suffix in formats else None))
