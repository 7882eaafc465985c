"""JSON, and what Python prints: node-link graphs, dimod's models, and plain lists and dicts."""

import ast
import json
import re
import warnings
from collections.abc import Hashable
from contextlib import suppress
from typing import Any
from unicodedata import normalize

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.errors import several
from rlnn.formats.listing import Attributes, Listing, list_attributed
from rlnn.formats.plain import list_plain

_NUMPY_SCALAR = re.compile(r"np\.(?:u?int|float)\d+\(([^()]*)\)")
_FULL_WIDTH = re.compile(
    r"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*')|[（［]+(?=[-\s\d'"(\[])|(?<=[\s\d'")\]])[）］，（［]+"""
)
_ASSIGNMENT = re.compile(r"\A(?:\s|#.*\n)*+(\w+ *= *)?")
#: Python's parser takes hundreds of bytes of memory for each one that it reads.
_LONGEST_LITERAL = 5_000_000
_MALFORMED = AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError


def read(text: bytes, quadratic: bool = False) -> Listing:
    value = parse(text)
    if not isinstance(value, dict) or not all(isinstance(key, str) for key in value):
        items = value if isinstance(value, list) else []
        if items and all(isinstance(item, dict) and "nodes" in item for item in items):
            raise several("graphs", len(items))
        # JSON writes a node that is a tuple as a list.
        rows = [list(map(_label, row)) if isinstance(row, list) else row for row in items]
        return list_plain(rows or value, quadratic)
    try:
        if value.get("type") == "BinaryQuadraticModel":
            return _list_model(value)
        if "nodes" in value and len({"links", "edges"} & value.keys()) == 1:
            return _list_node_link(value)
    except InputError:
        raise
    except _MALFORMED as error:
        message = f"this JSON is not laid out as networkx or dimod writes it ({error!r:.99})"
        raise InputError(message) from None
    raise InputError(
        "this looks like JSON, but neither a node-link graph, with `nodes` and `links` or `edges`, "
        "nor a model of dimod"
    )


def parse(text: bytes) -> Any:
    return _parse(with_ascii_brackets(text).decode())


def with_ascii_brackets(text: bytes) -> bytes:
    """Replace the full-width brackets and commas around items, which East Asian keyboards type."""
    if b"\xef\xbc" not in text:
        return text
    decoded = text.decode(errors="ignore")
    return _FULL_WIDTH.sub(lambda found: found[1] or normalize("NFKC", found[0]), decoded).encode()


def _parse(text: str) -> Any:
    """Parse one value. A text with a value on each line gives a list of them."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        reason = str(error)
    text = _NUMPY_SCALAR.sub(r"\1", _ASSIGNMENT.sub("", text))
    lines = [line.strip().removesuffix(",") for line in text.split("\n")]
    lines = [line for line in lines if line and line[0] not in "#%"]
    whole = len(lines) > 1 and all(
        line[0] in "([{" and sum(map(line.count, "([{")) == sum(map(line.count, ")]}"))
        for line in lines
    )
    pieces = lines if whole else [text.strip()]
    if max(map(len, pieces)) <= _LONGEST_LITERAL:
        failures = SyntaxError, ValueError, TypeError, RecursionError, MemoryError
        with suppress(*failures), warnings.catch_warnings(action="ignore"):
            values = [_literal(piece) for piece in pieces]
            return values if whole or _is_one_edge(values[0], text) else values[0]
    raise InputError(
        f"this is cut short, or neither JSON nor a Python literal ({reason}); "
        "--format edgelist reads labels that begin with brackets"
    )


def _is_one_edge(value: Any, text: str) -> bool:
    """Whether a tuple is one edge, `(0, 1)`, and not `(0, 1), (1, 2)` or `(Q, offset)`."""
    if not (isinstance(value, tuple) and value) or isinstance(value[0], dict | list):
        return False
    return not isinstance(value[0], tuple) or text.lstrip().startswith("((")


def _literal(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return ast.literal_eval(text)


def _label(value: Any) -> Any:
    return tuple(map(_label, value)) if isinstance(value, list) else value


def _list_node_link(graph: dict[str, Any]) -> Listing:
    records, links = graph["nodes"], graph["links" if "links" in graph else "edges"]
    records = [node if isinstance(node, dict) else {"id": node} for node in records]
    # As in D3, links refer to nodes by position if the nodes have no ids.
    nodes: dict[Hashable, Attributes] = {
        _label(node.get("id", at)): node for at, node in enumerate(records)
    }
    if len(nodes) < len(records):
        raise InputError("two nodes have one id")
    edges = []
    for link in links:
        ends = _label(link["source"]), _label(link["target"])
        if unknown := [end for end in ends if end not in nodes]:
            raise InputError(f"a link names {unknown[0]!r}, which is not the id of a node")
        value = link.get("value") if isinstance(link.get("value"), int | float) else None
        edges.append((*ends, {"weight": link.get("weight", value)}))
    return list_attributed(nodes, edges, bool(graph.get("directed")))


def _list_model(model: dict[str, Any]) -> Listing:
    """What `BinaryQuadraticModel.to_serializable` gives."""
    labels = [_label(label) for label in model["variable_labels"]]
    heads, tails = (np.array(model[f"quadratic_{end}"], np.int64) for end in ("head", "tail"))
    linear, biases = (np.array(model[f"{kind}_biases"], float) for kind in ("linear", "quadratic"))
    terms_agree = heads.shape == tails.shape == biases.shape == (len(biases),)
    labels_agree = linear.shape == (len(labels),) and len(set(labels)) == len(labels)
    if not (terms_agree and labels_agree and np.isin([heads, tails], range(len(labels))).all()):
        raise InputError("the model's lists do not agree with its variables")
    spins = {"SPIN": True, "BINARY": False}[model["variable_type"]]
    return Listing(labels, heads, tails, biases, linear, spins=spins, offset=float(model["offset"]))
