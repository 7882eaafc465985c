"""The formats whose nodes are numbers below a count: DIMACS, Gset, METIS, Matrix Market, QUBO."""

import pytest

from rlnn import InputError
from rlnn.formats.inputs import as_graph

NODES = dict.fromkeys([1, 2, 3, 4], 1)
PATH = {(1, 2): 1, (2, 3): 1}
WEIGHTED = {(1, 2): 5, (2, 3): -2}
MTX = "%%MatrixMarket matrix "


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("c a comment\np edge 4 2\ne 1 2\nc another\ne 3 2\n", PATH),
        ("p col     4    2  \n\ne     1    2\ne\t2\t3", PATH),
        ("P EDGE 4 2\nE 1 2\nE 2 3\n", PATH),
        ("Every edge\np tw 4 2\n1 2\n2 3\n", PATH),
        ("p ds 4 2\n1 2\n2 3\n", PATH),
        ("p edge 4 2\nd 2 l2\nv 0.1 0.2\ne 1 2 5\ne 2 3 -2.0\n", WEIGHTED),
        ("4 2 \n1 2 5\n2 3 -2", WEIGHTED),
        ("My graph\n\n4\t2\n1.0 2.0 5e0\n2 3 -2,0\n", WEIGHTED),
        ("4 2\n2\n1 3\n2\n\n", PATH),
        ("% comment\n4 2 001\n2 5\n% comment\n1 5 3 -2\n2 -2\n\n\n", WEIGHTED),
        (MTX + "coordinate pattern symmetric\n% comment\n4 4 2\n2 1\n3 2\n", PATH),
        ("%MatrixMarket MATRIX Coordinate Real Symmetric\n4 4 3\n2 1 5\n3 2 -2\n4 1 0\n", WEIGHTED),
        (MTX + "coordinate real general\n4 4 4\n2 1 5\n1 2 5\n3 2 -2\n2 3 -2\n", WEIGHTED),
        (MTX + "array real symmetric\n4 4\n0\n5\n0\n0\n0\n-2\n0\n0\n0\n0\n", WEIGHTED),
    ],
)
def test_the_content_alone_tells_the_format(read, content, edges):
    assert read(content, "graph") == (NODES, edges, None)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("p edge 4 4\ne 1 2\ne 2 3\n", "the header gives 4 edges for 2 lines"),
        ("p edge 4 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", "merged 2 repeated or reversed edges"),
        ("p sp 4 2\na 1 2 1\na 3 2 1\n", "ignored the direction"),
        ("4 2 J\n1 2 1\n2 3 1\n", "ignored 'J'"),
        ("4 2\n1 2\n2 3\n", "read the first line as counts"),
    ],
)
def test_oddities_of_published_files_are_read_with_a_warning(read, content, note):
    nodes, edges, warning = read(content)
    assert (nodes, edges) == (NODES, PATH)
    assert note in warning


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("p edge 3 1\nn 1 2.5\ne 1 2 7\nn 3 4\n", "g.clq"),
        ("3 1 11\n2.5 2 7\n1 1 7\n4\n", "g.graph"),
        ("3 1 111\n9 2.5 2 7\n9 1 1 7\n9 4\n", "g"),
        ("3 1 011 2\n2.5 9 2 7\n1 9 1 7\n4 9\n", "g.mgraph"),
    ],
)
def test_node_weights(read, content, name):
    assert read(content, name)[:2] == ({1: 2.5, 2: 1, 3: 4}, {(1, 2): 7})


def test_metis_blank_lines_are_nodes_even_at_the_top(read):
    assert read("4 1\n\n4\n\n2\n") == (NODES, {(2, 4): 1}, None)


def test_a_metis_header_may_count_a_loop(read):
    assert read("2 2\n1 2\n1\n", "g.graph")[1:] == ({(1, 2): 1}, "dropped 1 self-loop")


def test_a_node_without_a_weight_has_no_linear_term(read):
    assert read("p edge 2 1\nn 1 -3\ne 1 2 5\n", quadratic=True).nodes == {1: -3, 2: 0}


def test_a_cubic_metis_file_is_not_taken_for_gset(read):
    assert len(read("4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n").edges) == 6


def test_format_overrides_detection(read):
    assert read("4 2\n1 2\n2 3\n", format="edgelist") == (NODES, PATH | {(2, 4): 1}, None)


@pytest.mark.parametrize(
    ("content", "name", "first"),
    [
        ("3 3\n1 1 -4\n1 2 3\n2 3 -0.5\n", "q.sparse", 1),
        ("3 4\n1 1 -4\n1 2 3\n2 1 3\n2 3 -0.5\n", "both-triangles", 1),
        ("c x\np qubo 0 3 1 2\nc nodes\n0 0 -4\n0 1 6\n1 2 -1\n", "q", 0),
        (MTX + "coordinate real symmetric\n3 3 3\n1 1 -4\n2 1 3\n3 2 -.5\n", "q", 1),
        (MTX + "array real general\n3 3\n-4\n2\n0\n4\n0\n0\n0\n-1\n0\n", "q", 1),
        ("i,j,q\n0,0,-1\n0,0,-3\n0,1,2\n1,0,4\n1,2,-1\n", "q.csv", 0),
    ],
)
def test_each_qubo_convention_gives_the_same_polynomial(read, content, name, first):
    x, y, z = range(first, first + 3)
    expected = {x: -4, y: 0, z: 0}, {(x, y): 6, (y, z): -1}, None
    assert read(content, name, quadratic=True) == expected


def test_a_qubo_as_a_graph_loses_its_diagonal(read):
    graph = read("2 2\n1 1 -4\n1 2 3\n", "q.sparse")
    assert graph == ({1: 1, 2: 1}, {(1, 2): 3}, "dropped 1 self-loop")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p edge 4 3\ne 1 2\ne 2 3\n", "cut short: its header gives 3 edges, and it has 2"),
        ("p edge 4 2\ne 1 2\ne 2", "line 3: an edge needs two nodes"),
        ("c\np edge 4 2\ne 1 2\n\ne 2 5\n", "line 5: the node '5' is out of the range 1 to 4"),
        ("p edge 4 1\ne 0 1\n", "line 2: the node '0' is out of the range"),
        ("p edge 4 1\ne 1 99999999999999999999999\n", "line 2: the node '9999"),
        ("p edge 4 1\ne 1 2.5\n", "line 2: the node '2.5' is not a whole number"),
        ("p edge 4 1\nn 1 inf\ne 1 2\n", "line 2: the weight 'inf' is not a finite number"),
        ("p edge 4 1\nq 1 2\n", "line 2: a DIMACS line cannot begin with 'q'"),
        ("e 1 2\np edge 4 1\n", "line 1: this entry comes before the `p` line"),
        ("p edge 4\n", "line 1: the header does not give"),
        ("p cnf 3 1\n1 -2 0\n", "line 1: `p cnf` is not a kind of DIMACS graph"),
        ("p edge 999999999999 1\ne 1 2\n", "line 1: 999,999,999,999 nodes are more than the limit"),
        ("p edge 4 999999999999\ne 1 2\n", "999,999,999,999 edges are more than the limit"),
        ("4 5 \r\n1 2 1\r\n2 3 1\r\n3 ", "cut short: its header gives 5 entries, and it has 3"),
        ("4 2\n1 2 1\n2 3", "line 3: a field is missing"),
        ("4 1\n1 2 1\n2 3 1\n", "line 3: more entries than the 1 that the header gives"),
        ("4 2\n1 2 1\n2 3 nan\n", "line 3: the weight 'nan' is not a finite number"),
        ("4 2\n1 2 x\n2 3 1\n", "line 2: the weight 'x' is not a finite number"),
        ("4 2\n1 2 1e999\n2 3 1\n", "line 2: the weight '1e999' is not a finite number"),
        ("9 9\n2 3 4 7\n1\n1 4\n1 3\n6\n", "cut short: its header gives 9 edges"),
        (MTX + "coordinate real general\n3 4 0\n", "line 2: a matrix must be square"),
        (MTX + "coordinate complex general\n3 3 0\n", "line 1: expected"),
        (MTX + "coordinate real general\n3 3 2\n1 2 1\n", "cut short"),
        (MTX + "array real general\n9999999 9999999\n1\n", "cut short"),
        ("p qubo 0 3 1 2\n0 0 1\n0 1 2\n", "cut short"),
        ("p qubo 0 3 0 1\n0 3 2\n", "line 2: the node '3' is out of the range 0 to 2"),
    ],
)
def test_a_fault_is_named_with_its_line(refusal, content, message):
    assert message in refusal(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3 2\n2\n1 3\n", "cut short"),
        ("3 1 10\n1 2\n1 1\n", "cut short: its header gives 3 nodes, and it has 2"),
        ("2 1\n2\n\n1\n", "line 4: more nodes than the 2"),
        ("2 1\n2\n3\n", "line 3: the node '3' is out of the range"),
        ("2 1 1\n2 5\n1\n", "line 3: a weight is missing"),
        ("2 1 7\n2\n1\n", "line 1: a METIS header is"),
    ],
)
def test_faults_in_metis(refusal, content, message):
    assert message in refusal(content, "g.graph")


def test_binary_dimacs(read, refusal):
    content = b"11\np edge 4 2\n\x00\x80\x40\x00"
    assert read(content, "g") == (NODES, PATH, None)
    assert "cut short" in refusal(content[:-1], "g")
    assert "damaged" in refusal(content[:-1] + b"\x01", "g")


def test_a_damaged_problem_line_is_not_an_edge(tmp_path):
    (tmp_path / "graph").write_text("p edge many\n")
    with pytest.raises(InputError):
        as_graph(tmp_path / "graph")
