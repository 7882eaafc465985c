"""GraphML and GEXF. A node's label is its id, and a graph inside a node is part of the whole.

networkx's reader is not used: it drops nested graphs, any second graph, and defaults for "all".
"""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from rlnn.base.errors import InputError
from rlnn.formats.errors import several
from rlnn.formats.listing import Attributes, Listing, list_attributed

_TRUTHS = {"true": "1", "false": "0"}
#: Elements with the text of their weights.
Weighted = Iterator[tuple[Element, str | None]]


def read_graphml(text: bytes) -> Listing:
    root, graph = _parse(text, "GraphML")
    if graph.find(".//hyperedge") is not None:
        raise InputError("GraphML's hyperedges are not supported")
    listing = _list(partial(_graphml_elements, root, graph), graph.get("edgedefault"))
    names = sorted({key.get("attr.name", "weight") for key in root.findall("key")})
    listing.skipped = [f"the attribute {name!r}" for name in names if name.lower() != "weight"]
    return listing


def read_gexf(text: bytes) -> Listing:
    _, graph = _parse(text, "GEXF")
    listing = _list(partial(_gexf_elements, graph), graph.get("defaultedgetype"))
    if graph.get("mode") == "dynamic":
        listing.notes.append("ignored the times of a dynamic graph")
    return listing


def _parse(text: bytes, name: str) -> tuple[Element, Element]:
    """The root and its one graph, with the namespaces removed from all tags."""
    if b"<!ENTITY" in text:
        raise InputError("XML entities are not accepted, since they can expand without bound")
    try:
        root = ElementTree.fromstring(text.lstrip().decode())
    except ElementTree.ParseError as error:
        roots = text.lower().count(b"<" + name.lower().encode())
        if "junk after document" in str(error) and roots > 1:
            raise several("graphs") from None
        raise InputError(f"this {name} is cut short or malformed: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if len(graphs := root.findall("graph")) > 1:
        raise several("graphs", len(graphs))
    if not graphs:
        raise InputError(f"this {name} holds no graph")
    return root, graphs[0]


def _graphml_elements(root: Element, graph: Element, kind: str) -> Weighted:
    keys = {
        key.get("id"): key.findtext("default")
        for key in root.findall("key")
        if key.get("attr.name", key.get("id", "")).lower() == "weight"
        and key.get("for", "all") in (kind, "all")
    }
    default = next(filter(None, keys.values()), None)
    for element in graph.iter(kind):
        given = (data.text for data in element.findall("data") if data.get("key") in keys)
        weight = next(given, None) or default
        yield element, weight and _TRUTHS.get(weight.strip().lower(), weight)


def _gexf_elements(graph: Element, kind: str) -> Weighted:
    keys = {
        key.get("id"): key.findtext("default")
        for key in graph.findall(f"attributes[@class='{kind}']/attribute")
        if key.get("title", "").lower() == "weight"
    }
    default = next(filter(None, keys.values()), None)
    for element in graph.iter(kind):
        values = element.findall("attvalues/attvalue")
        given = {one.get("value") for one in values if one.get("for", one.get("id")) in keys}
        if len(given) > 1:
            raise InputError(f"the weight of the {kind} {element.get('id')!r} changes with time")
        yield element, given.pop() if given else element.get("weight", default)


def _list(elements: Callable[[str], Weighted], direction: str | None) -> Listing:
    nodes: dict[Hashable, Attributes] = {
        node.get("id"): {"weight": weight} for node, weight in elements("node")
    }
    edges = [(e.get("source"), e.get("target"), {"weight": w}) for e, w in elements("edge")]
    for *ends, _ in edges:  # an edge may name a node that was not declared
        nodes.update((end, {}) for end in ends if end not in nodes)
    if None in nodes:
        raise InputError("a node has no id, or an edge has no end")
    return list_attributed(nodes, edges, direction == "directed")
