"""A result as a few lines for a person to read."""

import textwrap
from itertools import islice

from rlnn.base.text import printable
from rlnn.graphs.graph import Graph
from rlnn.solving.result import Result
from rlnn.solving.solution_files import label_texts

_SHOWN_NODES, _SHOWN_SOLUTIONS = 40, 20
_HINT = "... (--output or --json gives them all)"


def summarise(file: str, graph: Graph, result: Result, saved: bool) -> str:
    settings = (
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in result.settings.items()
    )
    error = "" if result.standard_error is None else f" ± {result.standard_error:.2g}"
    rows = {
        "objective": f"{result.objective:.15g}{error}",
        **_bound(result),
        **({} if result.feasible else {"infeasible": _violations(result, saved)}),
        **_answer(graph, result, saved),
        **_alternatives(graph, result, saved),
        "seconds": f"{result.seconds:.2f}{' (interrupted)' * result.interrupted}",
        **({} if result.work is None else {"work": f"{result.work:g}"}),
        **(
            {"scored": f"{result.evaluations:,} states"} if "evaluations" in result.settings else {}
        ),
        "settings": " ".join(settings),
    }
    if result.proven_optimal:
        rows["optimal"] = "proven"
    wrapper = textwrap.TextWrapper(
        88, subsequent_indent=" " * 13, break_long_words=False, break_on_hyphens=False
    )
    nodes, edges = _counted(graph)
    sizes = f"{result.nodes:,} {nodes}, {result.edges:,} {edges}"
    title = f"{printable(file)}: {result.problem}, {sizes}"
    return "\n".join([title, *(wrapper.fill(f"  {name:<11}{row}") for name, row in rows.items())])


def _bound(result: Result) -> dict[str, str]:
    if result.proven_unbounded:
        return {"unbounded": "it is proven that the objective has no limit"}
    if result.bound is None or result.proven_optimal:
        return {}
    gap = "" if result.gap is None else f", a gap of {100 * result.gap:.3g}%"
    return {"bound": f"{result.bound:.10g}{gap}"}


def _answer(graph: Graph, result: Result, saved: bool) -> dict[str, str]:
    """The bits that are 1, unless they leave out some variable's value."""
    values, size = result.assignment or {}, len(result.solution)
    has_values = bool(values) and (not size or sum(map(bool, values.values())) != size)
    labels = list(islice(values, _SHOWN_NODES)) if has_values else result.solution[:_SHOWN_NODES]
    shown = [
        f'"{text}"' if "," in text and text[0] not in '"(' else text
        for text in label_texts(labels, graph)
    ]
    if has_values:
        shown = [f"{text}={values[label]:.15g}" for text, label in zip(shown, labels, strict=True)]
    if (len(values) if has_values else size) > _SHOWN_NODES:
        shown.append("..." if saved else _HINT)
    if has_values:
        return {"assignment": ", ".join(shown)}
    count = f"{size:,} of {result.nodes:,} {_counted(graph)[0]}"
    return {"solution": f"{count}{': ' * bool(size)}{', '.join(shown)}"}


def _alternatives(graph: Graph, result: Result, saved: bool) -> dict[str, str]:
    rows = {}
    for number, other in enumerate(result.alternatives[1:_SHOWN_SOLUTIONS], 2):
        [text] = _answer(graph, other, saved).values()
        rows[f"no. {number}"] = f"objective {other.objective:.15g}; {text}"
    if (more := len(result.alternatives) - _SHOWN_SOLUTIONS) > 0:
        rows[f"{more} more"] = "..." if saved else _HINT
    return rows


def _violations(result: Result, saved: bool) -> str:
    names = [printable(name) for name in result.violations[:_SHOWN_NODES]]
    if len(result.violations) > _SHOWN_NODES:
        names.append("..." if saved else _HINT)
    verdict = "no feasible solution was found"
    if result.proven_infeasible:
        verdict = "it is proven that no solution is feasible"
    return f"{verdict}; this one violates {', '.join(names)}"


def _counted(graph: Graph) -> tuple[str, str]:
    return getattr(graph, "counted", ("nodes", "edges"))
