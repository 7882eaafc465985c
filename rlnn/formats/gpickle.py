"""Pickles of networkx 2 and 3 graphs."""

from collections.abc import Hashable, Iterator
from typing import Any

from rlnn.base.errors import InputError
from rlnn.formats.inert_pickle import Record, unpickle
from rlnn.formats.listing import Attributes, Listing, list_attributed

_PLAIN = (str, float, bytes, type(None))
# Python refuses to print an integer that is much longer.
_MAX_INTEGER_BITS = 2000


def read(content: bytes) -> Listing:
    graph = unpickle(content)
    if not isinstance(graph, Record) or not graph.name.endswith("Graph"):
        raise InputError("the pickle does not hold one networkx graph")
    directed, multiple = "Di" in graph.name, "Multi" in graph.name
    try:
        nodes = graph.state["_node"]
        adjacency = graph.state.get("_succ") or graph.state["_adj"]
        if not all(map(_is_plain, nodes)):
            raise InputError("the pickle's nodes must be numbers, strings, or tuples of them")
        edges = _edges(adjacency, directed, multiple, most=len(content))
        return list_attributed(nodes, edges, directed)
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            "the pickle's graph is damaged, a view of another graph, or from networkx 1"
        ) from None


def _edges(
    adjacency: dict[Hashable, Any], directed: bool, multiple: bool, most: int
) -> Iterator[tuple[Hashable, Hashable, Attributes]]:
    done = set()
    for source, neighbours in adjacency.items():
        for target, entry in neighbours.items():
            # A small pickle can describe a huge graph by referring to one dict many times.
            most -= 1 + multiple * len(entry)
            if most < 0:
                raise InputError("the pickle describes more edges than it has bytes")
            if directed or target not in done:
                for attributes in entry.values() if multiple else [entry]:
                    yield source, target, attributes
        done.add(source)


def _is_plain(label: object) -> bool:
    if isinstance(label, tuple | frozenset):
        return all(map(_is_plain, label))
    if isinstance(label, int):
        return label.bit_length() <= _MAX_INTEGER_BITS
    return isinstance(label, _PLAIN)
