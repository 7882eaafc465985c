"""File formats. Each has a module here, whose `read(content)` returns a `Listing`."""

STANDARD_INPUT = "-"
#: What becomes of the weights of a pair that is listed again.
PARALLEL_EDGES = ("first", "sum")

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
