"""GML, parsed by networkx. Nodes go by their labels if all have distinct ones, and else by id."""

import re
from typing import Any

from rlnn.base.errors import InputError
from rlnn.formats.errors import several
from rlnn.formats.listing import Listing, list_attributed

# What networkx would misread or refuse: 1e-05 without a point, NaN, and keys in capitals.
_TOKEN = re.compile(r'"[^"]*"|#.*|(?<![\w.])(?P<mantissa>\d+)(?=[eE][+-]?\d)|(?P<key>\b[A-Z]\w*)')
_KEYS = {"graph", "node", "edge", "id", "label", "source", "target", "weight", "value", "directed"}


def read(text: bytes) -> Listing:
    import networkx as nx  # it is slow to import, and no other reader needs it

    document = _TOKEN.sub(_respell, text.decode())
    # Published files repeat edges, which networkx accepts only in a multigraph.
    document = re.sub(r"(?m)(^|\s)graph\s*\[", r"\g<0> multigraph 1 ", document, count=1)
    try:
        graph = nx.parse_gml(document, label=None)
    except Exception as error:  # networkx raises many kinds of error for a malformed file
        if "more than one graph" in str(error):
            raise several("graphs") from None
        reason = re.sub(r"at \((\d+), \d+\)", r"at line \1", str(error)).partition("\n")[0]
        raise InputError(f"this GML is cut short or malformed: {reason[-200:]}") from None
    labels = dict(graph.nodes(data="label"))
    usable = {label for label in labels.values() if isinstance(label, str | int | float)}
    if len(usable) < len(labels):
        labels = {node: node for node in graph}
    nodes = {labels[node]: attributes for node, attributes in graph.nodes.items()}
    edges = ((labels[u], labels[v], _weight(given)) for u, v, given in graph.edges(data=True))
    return list_attributed(nodes, edges, graph.is_directed())


def _respell(token: re.Match[str]) -> str:
    if token["mantissa"]:
        return token[0] + ".0"
    if token["key"] in ("NaN", "Inf"):
        return token[0].upper()
    return token[0].lower() if token["key"] and token[0].lower() in _KEYS else token[0]


def _weight(attributes: dict[str, Any]) -> dict[str, Any]:
    """Many published files call an edge's weight its `value`."""
    value = attributes.get("value")
    return {"weight": attributes.get("weight", value if isinstance(value, int | float) else None)}
