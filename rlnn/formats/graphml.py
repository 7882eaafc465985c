"""GraphML. A node's label is its id, and a graph inside a node is a part of the whole.

networkx's reader drops such graphs, any second graph, and defaults that are declared for all.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from rlnn.base.errors import InputError
from rlnn.formats import markup
from rlnn.formats.listing import Listing

_TRUTHS = {"true": "1", "false": "0"}


def read(text: bytes) -> Listing:
    root, graph = markup.parse(text, "GraphML")
    if graph.find(".//hyperedge") is not None:
        raise InputError("GraphML's hyperedges are not supported")
    nodes, edges = (_weighted(root, graph, kind) for kind in ("node", "edge"))
    listing = markup.list_elements(nodes, edges, graph.get("edgedefault") == "directed")
    names = {key.get("attr.name", "weight") for key in root.findall("key")}
    listing.skipped = [
        f"the attribute {name!r}" for name in sorted(names) if name.lower() != "weight"
    ]
    return listing


def _weighted(root: Element, graph: Element, kind: str) -> Iterator[tuple[Element, str | None]]:
    keys = {
        key.get("id"): key.findtext("default")
        for key in root.findall("key")
        if key.get("attr.name", key.get("id", "")).lower() == "weight"
        and key.get("for", "all") in (kind, "all")
    }
    default = next((value for value in keys.values() if value), None)
    for element in graph.iter(kind):
        given = (data.text for data in element.findall("data") if data.get("key") in keys)
        weight = next(given, None) or default
        yield element, weight and _TRUTHS.get(weight.strip().lower(), weight)
