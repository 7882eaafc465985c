"""What GraphML and GEXF share: XML without entities, and one graph to a file."""

from collections.abc import Hashable, Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from rlnn.base.errors import InputError
from rlnn.formats.listing import Listing
from rlnn.formats.objects import Attributes, list_attributed
from rlnn.formats.table import several


def parse(text: bytes, name: str) -> tuple[Element, Element]:
    """The root and its graph, with the namespaces taken off all tags."""
    if b"<!ENTITY" in text:
        raise InputError("XML entities are not accepted, since they can expand without bound")
    try:
        root = ElementTree.fromstring(text.lstrip().decode())
    except ElementTree.ParseError as error:
        if (
            "junk after document" in str(error)
            and text.lower().count(b"<" + name.lower().encode()) > 1
        ):
            raise several("graphs") from None
        raise InputError(f"this {name} is cut short or malformed: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if len(graphs := root.findall("graph")) > 1:
        raise several("graphs", len(graphs))
    if not graphs:
        raise InputError(f"this {name} holds no graph")
    return root, graphs[0]


def list_elements(
    nodes: Iterable[tuple[Element, str | None]],
    edges: Iterable[tuple[Element, str | None]],
    directed: bool,
) -> Listing:
    """From elements with their weights. An edge's end need not have been declared."""
    known: dict[Hashable, Attributes] = {}
    for node, weight in nodes:
        known[_required(node, "id")] = {"weight": weight}
    listed = [
        (_required(edge, "source"), _required(edge, "target"), {"weight": weight})
        for edge, weight in edges
    ]
    for *ends, _ in listed:
        known.update((end, {}) for end in ends if end not in known)
    return list_attributed(known, listed, directed)


def _required(element: Element, name: str) -> str:
    if (value := element.get(name)) is None:
        raise InputError("a node has no id, or an edge has no end")
    return value
