"""File formats. Each has a module here, whose `read(content)` returns a `Listing`."""

STANDARD_INPUT = "-"

#: Each format's name, and its module.
FORMATS = {
    "dimacs": "dimacs",
    "dimacs-binary": "dimacs_binary",
    "gset": "gset",
    "metis": "metis",
    "mtx": "matrix_market",
    "edgelist": "edge_list",
    "csv": "delimited",
    "tsv": "delimited",
    "graphml": "graphml",
    "gml": "gml",
    "gpickle": "gpickle",
    "qubo": "qbsolv",
    "sparse": "gset",
}
