"""A result as a few lines for a person to read."""

import textwrap

from rlnn.base.text import printable
from rlnn.graphs.graph import Graph
from rlnn.solving.result import Result
from rlnn.solving.solution_files import label_texts

_SHOWN_NODES = 40


def summarise(file: str, graph: Graph, result: Result, saved: bool) -> str:
    size = len(result.solution)
    shown = [
        f'"{text}"' if "," in text and text[0] not in '"(' else text
        for text in label_texts(result.solution[:_SHOWN_NODES], graph)
    ]
    if size > _SHOWN_NODES:
        shown.append("..." if saved else "... (--output or --json gives them all)")
    settings = (
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in result.settings.items()
    )
    rows = {
        "objective": f"{result.objective:.15g}",
        "solution": f"{size:,} of {result.nodes:,} nodes{': ' * bool(size)}{', '.join(shown)}",
        "seconds": f"{result.seconds:.2f}{' (interrupted)' * result.interrupted}",
        "settings": " ".join(settings),
    }
    if result.proven_optimal:
        rows["optimal"] = "proven"
    wrapper = textwrap.TextWrapper(
        88, subsequent_indent=" " * 13, break_long_words=False, break_on_hyphens=False
    )
    sizes = f"{result.nodes:,} nodes, {result.edges:,} edges"
    title = f"{printable(file)}: {result.problem}, {sizes}"
    return "\n".join([title, *(wrapper.fill(f"  {name:<11}{row}") for name, row in rows.items())])
