"""The largest inputs that are read. Anything larger is refused before memory is allocated."""

from rlnn.base.errors import InputError

MAX_NODES = 50_000_000
MAX_EDGES = 200_000_000
#: After decompression. An offset into a file then fits in 32 bits.
MAX_BYTES = 2_000_000_000


def require_size(nodes: int = 0, edges: int = 0) -> None:
    for count, limit, things in (nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges"):
        if count > limit:
            raise InputError(f"{count:,} {things} are more than the limit of {limit:,}")


def require_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"the content is larger than the limit of {MAX_BYTES:,} bytes")
