import warnings
from typing import NamedTuple

import pytest

from rlnn.base.errors import InputError
from rlnn.formats.inputs import as_graph


class Read(NamedTuple):
    nodes: dict
    edges: dict
    warning: str | None = None


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Saves content and reads it: {label: weight}, {(u, v): weight} and any warning."""
    folder = tmp_path_factory.mktemp("formats")

    def read(content, name="graph.txt", **options):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            graph = as_graph(path, **options)
        assert len(caught) <= 1
        labels, arcs = graph.labels, zip(*graph.arcs(), graph.adjacency.data, strict=True)
        return Read(
            dict(zip(labels, graph.node_weights.tolist(), strict=True)),
            {(labels[u], labels[v]): float(weight) for u, v, weight in arcs if u < v},
            str(caught[0].message).removeprefix(f"{path}: ") if caught else None,
        )

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which content is refused, which must be one line that names the file."""

    def refusal(content, name="graph.txt", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        _, named, message = str(caught.value).partition(f"{name}: ")
        assert named
        assert "\n" not in message
        return message

    return refusal
