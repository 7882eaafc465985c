"""Gset, rudy and Biq Mac: a line `n m`, then m lines `u v weight`, numbered from 1.

As a QUBO, the lines are one triangle of a symmetric matrix, as in Biq Mac's .sparse files.
OR-Library puts the number of instances on a line above.
"""

from dataclasses import replace

from rlnn.base.errors import InputError
from rlnn.formats.delimited import find_delimiter, split
from rlnn.formats.errors import several
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table


def read(text: bytes, first: int = 1, strict: bool = False) -> Listing:
    """`strict` refuses extra fields. It is set when the format is guessed and not given."""
    delimited = not strict and find_delimiter(text) in (b",", b";")
    table = split(text) if delimited else Table.of_words(text)
    if (count := instance_count(table)) > 1:
        raise several("problems, as OR-Library packs them", count)
    if len(table) > 2 and (table.widths[:2] == 1).all() and table[:2].column(0).integers()[1].all():
        table = replace(table, widths=table.widths.copy())  # the counts on a line each
        table.widths[0], table.widths[1] = 2, 0
        table = table[table.widths > 0]
    table = table[count:].without_title()
    nodes, promised = table.sizes(0, 1)
    entries, labels = table[1:], range(first, nodes + first)
    if len(entries) > promised > 0 and entries.widths[promised] == 2 < entries.widths[0]:
        raise several("instances")
    entries.require_rows(promised, "entries")
    if strict:
        entries.refuse(entries.beyond(3), "this row has more than two nodes and a weight")
    try:
        sources, targets = entries.ends(labels)
    except InputError as error:
        hint = "; --format gset-0 counts from 0" * ("node '0'" in str(error))
        raise InputError(f"{error}{hint}") from None
    weights = entries.column(2).numbers() if entries.beyond(2).any() else None
    stray = " ".join(table.words(0)[2:]).strip()
    notes = [f"ignored {stray!r} at the end of the header"] if stray else []
    notes += entries.note_beyond(3)
    return Listing(labels, sources, targets, weights, layout="triangle", notes=notes)


def instance_count(table: Table) -> int:
    """OR-Library's count of instances on the first line, or 0 if there is none."""
    is_shaped = table.widths[:3].tolist() == [1, 2, 3]
    if not (is_shaped and table[:2].cells().integers()[1].all()):
        return 0
    count, entries = int(table.words(0)[0]), int(table.words(1)[1])
    return count if count > 0 and (table.widths[2 : 2 + max(entries, 0)] == 3).all() else 0
