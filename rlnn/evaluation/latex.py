"""The table as LaTeX. It needs no package, and every name in it stays text."""

import re
from collections.abc import Sequence

from rlnn.evaluation.comparison import Comparison
from rlnn.evaluation.table import caption, formatted, summarise

_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    # After a line break, LaTeX would read these two as arguments of `\\`.
    **{letter: f"{{{letter}}}" for letter in "[*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "×": r"$\times$",
}
#: The letters that pdfLaTeX sets without further packages.
_KNOWN = re.compile(r"[ -~±À-ÏÑ-Ýß-ïñ-ýÿ]")
#: A paper's table has no room for these.
_LEFT_OUT = ("ratio to RLSA", "paper", "paper's ratio", "paper's s/graph")


def as_latex(comparisons: Sequence[Comparison]) -> str:
    return "\n".join(map(_table, comparisons))


def escaped(text: str) -> str:
    """Any other letter is spelled as its code, such as \\u56fe."""
    known = "".join(letter if _KNOWN.match(letter) else ascii(letter)[1:-1] for letter in text)
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(letter, letter) for letter in known))


def _table(comparison: Comparison) -> str:
    """The best mean is bold."""
    rows, sign = summarise(comparison)[: len(comparison.contenders)], comparison.suite.sign
    best = max((sign * row.objective for row in rows if not row.infeasible), default=None)
    header, *body = formatted(rows, _LEFT_OUT)
    lines = [" & ".join(map(escaped, header)) + r" \\ \hline"]
    for row, (name, *numbers) in zip(rows, body, strict=True):
        cells = [escaped(number).replace("-", "$-$") for number in numbers]
        if sign * row.objective == best:
            cells[0] = rf"\textbf{{{cells[0]}}}"
        lines.append(" & ".join([escaped(name), *cells]) + r" \\")
    title = f"{comparison.suite.name}: {caption(comparison, advice=False)}"
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering\small",
            rf"\caption{{{escaped(title)} Means $\pm$ one standard error.}}",
            rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}} \hline",
            *lines,
            r"\hline",
            r"\end{tabular}",
            "\\end{table}\n",
        ]
    )
