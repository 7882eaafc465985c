"""GEXF of any version, as Gephi and networkx write it. A node's label is its id."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from rlnn.base.errors import InputError
from rlnn.formats import markup
from rlnn.formats.listing import Listing


def read(text: bytes) -> Listing:
    _, graph = markup.parse(text, "GEXF")
    nodes, edges = (_weighted(graph, kind) for kind in ("node", "edge"))
    listing = markup.list_elements(nodes, edges, graph.get("defaultedgetype") == "directed")
    if graph.get("mode") == "dynamic":
        listing.notes.append("ignored the times of a dynamic graph")
    return listing


def _weighted(graph: Element, kind: str) -> Iterator[tuple[Element, str | None]]:
    keys = {
        key.get("id"): key.findtext("default")
        for key in graph.findall(f"attributes[@class='{kind}']/attribute")
        if key.get("title", "").lower() == "weight"
    }
    default = next((value for value in keys.values() if value), None)
    for element in graph.iter(kind):
        values = element.findall("attvalues/attvalue")
        given = {
            value.get("value") for value in values if value.get("for", value.get("id")) in keys
        }
        if len(given) > 1:
            raise InputError(f"the weight of the {kind} {element.get('id')!r} changes with time")
        yield element, given.pop() if given else element.get("weight", default)
