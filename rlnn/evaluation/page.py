"""The report as one HTML page that needs no other file and runs no script."""

import base64
from collections.abc import Mapping, Sequence

import jinja2

from rlnn.base.text import printable
from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.table import caption, formatted, summarise

_TEMPLATE = """\
{% macro table(lines) %}
<div class="scroll"><table>
<thead><tr>{% for title in lines[0] %}<th>{{ title }}</th>{% endfor %}</tr></thead>
{% for line in lines[1:] %}<tr>{% for cell in line %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</table></div>
{% endmacro %}
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>rlnn evaluation</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 64rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin: 2rem 0 0 }
p, figcaption, summary { color: #555; margin: .4rem 0 }
summary { cursor: pointer }
.scroll { overflow-x: auto }
table { border-collapse: collapse; border-block: 2px solid; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid }
tr > :first-child, .settings td, .settings th { text-align: left }
tbody tr:nth-child(even) { background: #f5f5f5 }
figure { margin: 2rem 0 }
img { max-width: 100%; max-height: 30rem }
.fault { color: #b00020 }
</style>
<h1>rlnn evaluation</h1>
<p>Means over the same graphs, ± one standard error.
{% if has_paper %}The paper's figures are from its own draw of test graphs and its own hardware
(for RLSA and RLNN, an A6000 GPU), so compare ratios rather than means.{% endif %}</p>
{% for section in sections %}
<h2>{{ section.name }}</h2>
<p>{{ section.caption }}</p>
{{ table(section.summary) }}
{% for fault in section.faults %}<p class="fault">Left out: {{ fault }}</p>{% endfor %}
<details class="settings"><summary>Settings</summary>{{ table(section.settings) }}</details>
<details><summary>Each graph</summary>{{ table(section.graphs) }}</details>
{% endfor %}
{% for text, picture in figures.items() %}
<figure><img alt="{{ text }}" src="data:image/png;base64,{{ picture }}">
<figcaption>{{ text }}</figcaption></figure>
{% endfor %}
</html>
"""


def render_page(comparisons: Sequence[Comparison], figures: Mapping[str, bytes]) -> str:
    """`figures` holds PNG files by their captions."""
    template = jinja2.Template(_TEMPLATE, autoescape=True, trim_blocks=True)
    return template.render(
        sections=[_section(comparison) for comparison in comparisons],
        figures={text: base64.b64encode(png).decode() for text, png in figures.items()},
        has_paper=any(
            c.suite.published and one.published_as for c in comparisons for one in c.contenders
        ),
    )


def _section(comparison: Comparison) -> dict[str, object]:
    settings = [
        [method, ", ".join(f"{key} {value}" for key, value in records[0].settings.items())]
        for method, records in comparison.records.items()
    ]
    return {
        "name": comparison.suite.name,
        "caption": caption(comparison),
        "summary": formatted(summarise(comparison)),
        "faults": map(printable, comparison.faults),
        "settings": [["method", "settings"], *settings],
        "graphs": _each_graph(comparison),
    }


def _each_graph(comparison: Comparison) -> list[list[str]]:
    """Each method's mean over the seeds."""
    known = comparison.best_known
    lines = [["graph", "nodes", "edges", *comparison.records, *["best known"] * bool(known)]]
    graphs = comparison.records[comparison.reference][:: len(comparison.seeds)]
    means = (comparison.objectives(method).mean(axis=1) for method in comparison.records)
    for first, *objectives in zip(graphs, *means, strict=True):
        values = [first.nodes, first.edges, *objectives]
        values += [known[first.graph]] if first.graph in known else []
        lines.append([first.graph, *(f"{value:.10g}" for value in values)])
    return lines
