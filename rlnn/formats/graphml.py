"""GraphML, parsed by networkx. A node's label is its id."""

import re
import warnings
from typing import Any

import networkx as nx

from rlnn.base.errors import InputError
from rlnn.formats.listing import Listing
from rlnn.formats.objects import list_attributed

_ROOT = re.compile(rb"<graphml(?![^>]*\sxmlns=)")
_NAMESPACE = b'<graphml xmlns="http://graphml.graphdrawing.org/xmlns"'


def read(text: bytes) -> Listing:
    if b"<!ENTITY" in text:
        raise InputError("XML entities are not accepted, since they can expand without bound")
    try:
        with warnings.catch_warnings(action="ignore"):  # about ports and untyped keys
            document = _ROOT.sub(_NAMESPACE, text.lstrip(), count=1).decode()
            graph = nx.parse_graphml(document, node_type=_required)
    except Exception as error:  # networkx lets many kinds through from a malformed file
        raise InputError(f"this GraphML is cut short or malformed: {error}") from None
    node_default, edge_default = (graph.graph.get(f"{kind}_default") for kind in ("node", "edge"))
    nodes = {node: _weight(given, node_default) for node, given in graph.nodes.items()}
    edges = ((u, v, _weight(given, edge_default)) for u, v, given in graph.edges(data=True))
    return list_attributed(nodes, edges, graph.is_directed())


def _required(node: str | None) -> str:
    if node is None:
        raise ValueError("a node has no id, or an edge has no end")
    return node


def _weight(given: dict[str, Any], default: dict[str, Any] | None) -> dict[str, Any]:
    return {name.lower(): value for name, value in ((default or {}) | given).items()}
