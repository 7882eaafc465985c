"""GraphML and GML."""

import pytest

GRAPHML = """<?xml version="1.0" encoding="{}"?>
<graphml><key id="w" for="edge" attr.name="Weight" attr.type="double"><default>3</default></key>
<graph edgedefault="undirected"><node id="007"/><node id="Жук"/><node id="7"/><node id="alone"/>
<edge source="007" target="Жук"><data key="w">1.5</data></edge><edge source="Жук" target="7"/>
</graph></graphml>"""
GML = """Creator "Somebody"
graph [ directed 1
  node [ id 1 label "A" weight 4 ] node [ id 2 label "{}" value NaN ]
  Node [ ID 3 label "1e5 Graph" ]
  edge [ source 1 target 2 weight 1e-05 ] edge [ source 1 target 2 weight 1e-05 ]
  edge [ source 3 target 2 value 7 ]
]"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1251"])
def test_graphml_with_defaults_and_no_namespace(read, encoding):
    assert read(GRAPHML.format(encoding).encode(encoding)) == (
        dict.fromkeys(["007", "Жук", "7", "alone"], 1),
        {("007", "Жук"): 1.5, ("Жук", "7"): 3},
        None,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</graph></graphml>", "", "cut short or malformed: no element found: line 5"),
        ("1.5", "NaN", "the weight of the edge ('007', 'Жук') is not finite"),
        ("1.5", "heavy", "heavy"),
        (' target="7"', "", "an edge has no end"),
        ("<graphml>", '<!DOCTYPE graphml [<!ENTITY a "aaaa">]><graphml>', "entities"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_faults_in_graphml(refusal, old, new, message, encoding):
    assert message in refusal(GRAPHML.format(encoding).replace(old, new).encode(encoding))


def test_gml_as_published(read):
    assert read(GML.format("B")) == (
        {"A": 4, "B": 1, "1e5 Graph": 1},
        {("A", "B"): 1e-5, ("B", "1e5 Graph"): 7},
        "ignored the direction of edges; merged 1 repeated or reversed edge "
        "(--parallel_edges sum adds their weights)",
    )


def test_gml_goes_by_id_where_labels_repeat(read):
    assert list(read(GML.format("A")).nodes) == [1, 2, 3]


def test_faults_in_gml(refusal):
    assert "at line 7" in refusal(GML.format("B")[:-1])
    assert "undefined source 4" in refusal(GML.format("B").replace("source 3", "source 4"))
