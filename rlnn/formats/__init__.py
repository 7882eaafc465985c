"""Turns files and Python objects into instances. Data flows one way.

A path becomes bytes (`content`), the bytes show their format (`detection`), that format's reader
lists the entries (`reading`), and the `Listing` builds the `Graph`. A Python object begins at the
listing (`objects`). The entry point is `inputs.as_graph`, or `for_problems.read_input` for any
problem.
"""

STANDARD_INPUT = "-"
#: Whether an edge that is listed twice keeps its first weight or gets the sum.
PARALLEL_EDGES = ("first", "sum")

#: The names for --format. They stand apart from the readers, so that --help imports no NumPy.
FORMATS = (
    "dimacs", "dimacs-binary", "gset", "gset-0", "metis", "mtx", "csv", "tsv", "edgelist", "headed",
    "indexed", "matrix", "adjlist", "multiline-adjlist", "sif", "tgf", "pajek", "graph6", "sparse6",
    "graphml", "gexf", "gml", "json", "python", "gpickle", "npy", "npz", "qubo", "sparse", "ml4co",
)  # fmt: skip
