import pytest

from rlnn.evaluation.latex import escaped


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("runs/my_net 50% & #1", r"runs/my\_net 50\% \& \#1"),
        (r"\input{x}$", r"\textbackslash{}input\{x\}\$"),
        ("[a]*--^", r"{[}a]{*}-{}-\textasciicircum{}"),
        ("é图\n", r"é\textbackslash{}u56fe\textbackslash{}n"),
    ],
)
def test_a_name_stays_text(name, text):
    assert escaped(name) == text
