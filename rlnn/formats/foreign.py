"""Refuses unsupported formats by name, since many would otherwise be read as edge lists."""

import re

from rlnn.base.errors import InputError
from rlnn.formats.errors import other_problem

_CONVERT = "which is not a supported graph format; save it as GraphML or as a list of edges"
_BINARY = {
    "Parquet": rb"PAR1\x15",
    "Feather or Arrow": rb"ARROW1\0|FEA1\0",
    "HDF5": rb"\x89HDF",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "R data": rb"(RD[XA]\d\n)?(X\n\0|A\n[23]\n\d{6}\n)",
    "an Excel workbook": rb"\xd0\xcf\x11\xe0",
    "SQLite": rb"SQLite format 3\0",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "a binary model of dimod": rb"DIMOD[A-Z]*QM",
    "graph-tool's binary format": "⛾ gt".encode(),
    "PDF": rb"%PDF-",
}
_TEXT = {
    "HTML": rb"\A\s*<(!doctype\s+)?html",
    "XML other than GraphML and GEXF": rb"\A\s*<(\?xml|!--|!doctype|\w+(\s+[\w:]+=|>\s*<))",
    "Graphviz": rb'^[ \t]*(strict\s+)?(di)?graph\b\s*("[^"\n]*"|\w*)\s*\{(?![\'}])',
    "a Git LFS pointer": rb"\Aversion https://git-lfs",
    "LEDA": rb"^LEDA\.GRAPH",
    "UCINET DL": rb"\A\s*dl[\s,]+n\w?\s*=",
    "GDF": rb"^nodedef>",
    "Netdraw VNA": rb"^\*(node|tie) data",
    "Tulip": rb"\A\s*\(tlp\b",
    "SteinLib STP": rb"\A33D32945|^section graph$",
    "TSPLIB": rb"^[ \t]*edge_data_section",
    "Harwell-Boeing": rb"\A.*\n[ \d]+\n[rcpi][suhzr][ae] +\d+ +\d+ +\d+",
    "digraph6": rb"\A(>>digraph6<<|&[?-~]+$)",
    "YAML": rb"\A(%YAML|!!python|---\n\w+:)|^(nodes|edges|links):\n *- ",
    "Mermaid": rb"\A\s*(graph|flowchart) (TD|TB|LR|RL|BT);?\n.*--",
    "gSpan": rb"\At # \d",
    "a table that was printed with rows left out": rb"^\[\d+ rows x \d+ columns\]",
}
_SUFFIXES = {"lgl": "LGL", "dot": "Graphviz", "gv": "Graphviz", "hgr": "a hypergraph of hMETIS"}
#: Files of the problems that are not posed on a graph: (signature, suffixes, problem).
_OTHER_PROBLEMS = {
    "CNF or WCNF": (rb"^h( +-?\d+)+ +0 *\n(h|-?\d+)( +-?\d+)+ +0 *$", ("cnf", "wcnf"), "maxsat"),
    "TSPLIB": (rb"^[ \t]*(node_coord|edge_weight)_section", (), "tsp"),
    "MPS": (rb"^ROWS\s*\n\s+[NLGE]\s", ("mps",), "program"),
    "an LP file": (
        rb"^[ \t]*(minimi[sz]e|maximi[sz]e|min|max)\b[^\0]{0,99999}?"
        rb"^[ \t]*(subject to|s\.t\.|st)\s*$",
        ("lp",),
        "program",
    ),
}


def refuse_binary(content: bytes) -> None:
    for name, mark in _BINARY.items():
        if re.match(mark, content):
            raise InputError(f"this looks like {name}, {_CONVERT}")


def refuse_text(head: bytes, suffix: str) -> None:
    def shows(mark: bytes) -> bool:
        return bool(re.search(mark, head[: 1 << 14], re.IGNORECASE | re.MULTILINE))

    if name := next((name for name, mark in _TEXT.items() if shows(mark)), _SUFFIXES.get(suffix)):
        raise InputError(f"this looks like {name}, {_CONVERT}")
    if _is_lgl(head[: 1 << 14]):
        raise InputError(f"this looks like LGL, {_CONVERT}")
    for name, (mark, suffixes, problem) in _OTHER_PROBLEMS.items():
        if suffix in suffixes or shows(mark):
            raise other_problem(name, problem)


def _is_lgl(head: bytes) -> bool:
    """In LGL, `# name` is a node and no comment. Its neighbours follow, with any weights."""
    if not re.match(rb"(# \S+\n([^#\s]+( [-+.\de]+)?\n)*+)++[^\n]*\Z", head):
        return False
    heads = re.findall(rb"(?m)^# (\S+)", head)
    neighbours = re.findall(rb"(?m)^[^#\s]+", head)
    return bool(neighbours) and (all(map(bytes.isdigit, heads)) or bool({*heads} & {*neighbours}))
