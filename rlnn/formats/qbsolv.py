"""qbsolv: `p qubo topology n diagonals couplers`, then lines `i j value`, numbered from 0."""

from rlnn.formats.dimacs import from_problem_line
from rlnn.formats.listing import Listing


def read(text: bytes) -> Listing:
    table = from_problem_line(text)
    nodes, diagonals, couplers = table.sizes(3, 4, 5)
    entries, labels = table[1:], range(nodes)
    entries.require_rows(diagonals + couplers, "entries")
    rows, columns = entries.column(0).indices(labels), entries.column(1).indices(labels)
    return Listing(labels, rows, columns, entries.column(2).numbers(), notes=entries.note_beyond(3))
