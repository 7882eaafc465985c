"""File formats. Each has a module here, whose `read(content)` returns a `Listing`."""

STANDARD_INPUT = "-"
#: What becomes of the weights of a pair that is listed again.
PARALLEL_EDGES = ("first", "sum")

#: Each format's name, and its module. A function other than `read` follows a colon.
FORMATS = {
    "dimacs": "dimacs",
    "dimacs-binary": "dimacs_binary",
    "gset": "gset",
    "gset-0": "gset:read_from_zero",
    "metis": "metis",
    "mtx": "matrix_market",
    "csv": "unmarked.choice",
    "tsv": "unmarked.choice",
    "edgelist": "edge_list",
    "headed": "edge_list:read_headed",
    "indexed": "edge_list:read_indexed",
    "matrix": "matrix",
    "adjlist": "adjacency",
    "multiline-adjlist": "adjacency:read_multiline",
    "sif": "adjacency:read_sif",
    "tgf": "tgf",
    "pajek": "pajek",
    "graph6": "graph6",
    "sparse6": "graph6",
    "graphml": "graphml",
    "gexf": "gexf",
    "gml": "gml",
    "json": "literals",
    "python": "literals",
    "gpickle": "gpickle",
    "npy": "numpy_files",
    "npz": "numpy_files",
    "qubo": "qbsolv",
    "sparse": "gset",
}
