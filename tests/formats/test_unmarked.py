"""Rows without a signature get the one reading that accounts for them, or are refused."""

import re

import numpy as np
import pytest

from rlnn.formats import distinct

PATH = {(1, 2): 1, (2, 3): 1, (3, 4): 1}
STAR = {("a", "b"): 2, ("a", "c"): 3}


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        (",a,b,c\na,0,2,3\nb,2,0,0\nc,3,0,0\n", STAR),
        ("Distances;;;\nfrom/to;c;a;b\na;3,0;0;2\nb;0;2;0\nc;0;3;0\n", STAR),
        (",a,b,c\na,,2,3\nb,2,,\nc,3,,\n", STAR),
        ('"a" "b" "c"\n"a" 0 2 3\n"b" 2 0 0\n"c" 3 0 0\n', STAR),
        ("a,b,c\n0,2,3\n2,0,0\n3,0,0\n", STAR),
        ("3\n0 2 3\n2 0 0\n3 0 0\n", {(0, 1): 2, (0, 2): 3}),
        (",a,b\na,False,True\nb,True,False\n", {("a", "b"): 1}),
        (",0,1,2\n0,a,b,2\n1,a,c,3\n", STAR),
        ("0,a,b,2\n1,a,c,3\n", STAR),
        ('"from" "to" "weight"\n"1" "a" "b" 2\n"5" "a" "c" 3\n', STAR),
        ("V1,V2,V3\na,b,2\na,c,3\n", STAR),
        ("0,1,2\na,b,2\na,c,3\n", STAR),
        ("| source | target | weight |\n|---|---|--:|\n| a | b | 2 |\n| a | c | 3 |\n", STAR),
        ("a 2 \nb {'weight': 2} \nc {'weight': 3}\nb 0\nc 0\n", STAR),
        ("[('a', 'b', {'weight': np.int64(2)}),\n ('a', 'c', {'weight': 3})]", STAR),
        ("Q = {('a', 'b'): 2, ('a', 'c'): 3}\n", STAR),
        ("0,1\n100,101\n101,102\n", {(100, 101): 1, (101, 102): 1}),
        ("id,0,1\n0,1,2\n1,2,3\n2,3,4\n", PATH),
        ("   0  1\n0  1  2\n1  2  3\n2  3  4\n", PATH),
        ("(1, 2), (2, 3), (3, 4)\n", PATH),
        ("[1, 2],\n[2, 3],\n[3, 4]\n", PATH),
        ("1: 2\n2: [1, 3]\n3: 2, 4\n4: 3\n", PATH),
        ("1 2\n2 1 3\n3 2 4\n4 3\n", PATH),
        ("1\n4 3\n1 2 1\n2 3 1\n3 4 1\n", PATH),
        ("1 2 1\n2 3 1\n1 3 1\n", {(1, 2): 1, (2, 3): 1, (1, 3): 1}),
        ("0,1,5\n1,2,3\n2,0,7\n", {(0, 1): 5, (1, 2): 3, (0, 2): 7}),
        ("(0, 0) (0, (1, 2)) {'weight': 2}\n", {("(0, 0)", "(0, (1, 2))"): 2}),
        ("0,0 0,1 2\n0,1 1,1 3\n", {("0,0", "0,1"): 2, ("0,1", "1,1"): 3}),
        ("% bip unweighted\n1 1\n1 2\n", {("L1", "R1"): 1, ("L1", "R2"): 1}),
    ],
)
def test_one_reading_fits(read, content, edges):
    assert read(content)[1:] == (edges, None)


@pytest.mark.parametrize(
    ("content", "counts"),
    [
        ("0 1 5\n2 0 3\n1 2 0\n", {"matrix": (3, 3), "edgelist": (3, 3)}),
        ("0 1 3\n1 0 2\n2 1 3\n3 0 2\n", {"adjlist": (4, 4), "edgelist": (4, 3)}),
        ("0,3,4\n1,4,6\n2,3,6\n3,6,7\n", {"indexed": (4, 4), "edgelist": (6, 4)}),
        ("0,1,2\n3,4,5\n4,5,1\n5,6,1\n6,3,2\n", {"headed": (4, 4), "edgelist": (6, 5)}),
        ("person,friend\nab,cd\ncd,ef\nef,ab\n", {"headed": (3, 3), "edgelist": (5, 4)}),
        ("5 3\n0 1\n1 2\n2 3\n", {"gset-0": (5, 3), "edgelist": (5, 4)}),
        ("6 6 3\n1 2 1\n2 3 1\n3 4 1\n", {"mtx": (6, 3), "edgelist": (5, 3)}),
        ("e 1 2\ne 2 3\ne 3 4\ne 4 5\n", {"indexed": (5, 4), "edgelist": (5, 4)}),
        ("A pp B\nB pp C\nC pp D\n", {"sif": (4, 3), "edgelist": (4, 3)}),
    ],
)
def test_two_readings_are_named_and_each_format_gives_its_own(read, refusal, content, counts):
    assert re.findall(r"--format ([\w-]+)", refusal(content)) == list(counts)
    readings = [read(content, format=format) for format in counts]
    assert [(len(one.nodes), len(one.edges)) for one in readings] == list(counts.values())
    assert readings[0][:2] != readings[1][:2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3 4 5 6 7\n" * 3, "3 rows of 7 numbers are neither a square matrix nor edges"),
        (",0,1,2,3\n0,0,1,0,1\n1,1,0,1,0\n", "2 rows of 4 numbers"),
        ("0,1,0\n1,0,1\n" * 3, "zeros and ones is not square"),
        ("0,1,2,3\n0,1,0,0\n1,0,1,0\n0,1,0,1\n", "a row is missing"),
        (",x,y\na,1,0\nb,0,1\n", "no row is called 'x'"),
        ("a b 1\nc d e 2\n", "line 2: rows have from 3 to 4 fields"),
        ("source,target,weight\na,b,1,2\n", "line 2: this row has more fields than the header"),
        ("New York Boston {}\n", "line 1: the labels hold spaces"),
        ("0.1 0.2\n0.3 0.7\n0.5 0.9\n", "numbers such as 0.2, not nodes"),
        ("a,b\n1,2.0\n2,3.0\n", "nodes such as 1 and the other 1.0"),
        ("n e 4 3\np 1 2\np 2 3\np 3 4\n", "every row begins with the prefix 'p'"),
        ("0E+00,1\n1E+00,2\n", "and the other 1.0"),
        (",0E+00,1,2,3\n" + "".join(f"{row},1,2,3,4\n" for row in range(4)), "neither a square"),
        ("b,a,\n5,6,1\n6,7,2\n7,8,3\n8,9,4\n", "column 3 has no name"),
        ("(0, 1) 2.5\n(1, 2) 3\n", "printed sparse matrix"),
        ("0: 1(5) 2(3)\n", "weights in an adjacency list"),
        ("source,target\na,b\nsource,target\nb,c\n", "several tables"),
        ("id,label\n1,a\n2,b\nsource,target\n1,2\n", "several tables"),
        ("2\n2 1\n1 2 3\n2 1\n1 2 4\n", "several problems"),
        ("2 1\n1 2 3\n2 1\n1 2 4\n", "several instances"),
        ("p edge 2 1\ne 1 2\n" * 2, "several instances (2)"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n" * 2, "several matrices"),
        ("# vartype=SPIN\n0 1 2\n" * 2, "several models"),
        ("# vartype=INTEGER\n0 1 2\n", "neither SPIN nor BINARY"),
        ("% sym unweighted\n% 5 4 4\n1 2\n", "cut short"),
        ("# Nodes: 99999999999 Edges: 1\n1 2\n", "more than the limit"),
    ],
)
def test_no_reading_fits(refusal, content, message):
    assert message in refusal(content)


def test_naming_the_delimiter_does_not_make_edges_of_a_matrix(read):
    assert read("a,b,c\n0,2,3\n2,0,0\n3,0,0\n", format="csv").edges == STAR


def test_a_first_edge_0_1_is_pointed_out(read):
    graph = read("0,1\n1,2\n2,3\n")
    assert (len(graph.edges), "--format headed" in graph.warning) == (3, True)


def test_small_qubos(read, refusal):
    assert read("0 0 -1\n0 1 2\n1 1 -3\n", quadratic=True)[:2] == ({0: -1, 1: -3}, {(0, 1): 2})
    assert read("-1 2\n0 -3\n", quadratic=True)[:2] == ({0: -1, 1: -3}, {(0, 1): 2})
    assert "--format matrix" in refusal("1 2 0\n2 3 1\n0 1 4\n", quadratic=True)
    assert "line 2: an entry of Q" in refusal("0 1 2\n0 -1\n", quadratic=True)
    assert "needs its values" in refusal("i,j,c\n0,1,2\n1,1,3\n", quadratic=True)


@pytest.mark.parametrize(
    ("content", "labels", "note"),
    [
        ("# Nodes: 4 Edges: 1\n0 2\n", [0, 1, 2, 3], ""),
        ("# Nodes: 4 Edges: 1\n2 4\n", [1, 2, 3, 4], ""),
        ("% bip unweighted\n% 1 2 1\n2 1\n", ["L1", "L2", "R1"], ""),
        ("# Nodes: 4 Edges: 1\n70 90\n", [70, 90], "the header counts 4 nodes, and 2 appear"),
        ("a,Zo\u00eb\nZoe\u0308,b\n", ["a", "Zo\u00eb", "b"], "merged 1 label equal to another"),
        ("a,b\nb,ａ\n", ["a", "b", "ａ"], "kept apart 1 label"),
    ],
)
def test_nodes_that_no_edge_shows(read, content, labels, note):
    graph = read(content)
    assert list(graph.nodes) == labels
    assert note in graph.warning if note else not graph.warning


def test_the_zeros_of_a_melted_matrix_are_no_edges(read):
    rows = "".join(f"{u},{v},{int(u + v == 3)}\n" for u in (1, 2, 3) for v in (1, 2, 3))
    assert read("Var1,Var2,value\n" + rows)[:2] == ({1: 1, 2: 1, 3: 1}, {(1, 2): 1})


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("a b 2\nb a 3\na b 4\nb c 1\n", {("a", "b"): 9, ("b", "c"): 1}),
        ("a b\na b\n", {("a", "b"): 2}),
        (",a,b\na,0,2\nb,2,0\n", {("a", "b"): 2}),
        (",a,b\na,0,2\nb,3,0\n", {("a", "b"): 5}),
    ],
)
def test_parallel_edges_add_up_on_request(read, content, edges):
    assert read(content, parallel_edges="sum")[1:] == (edges, None)


@pytest.mark.parametrize("colliding", [False, True])
def test_labels_are_told_apart_even_where_hashes_collide(monkeypatch, colliding):
    monkeypatch.setattr(distinct, "_BLOCK", 7)
    if colliding:
        monkeypatch.setattr(distinct, "_hashes", lambda rows: np.zeros(len(rows), np.uint64))
    draw = np.random.default_rng(0)
    sizes = draw.choice([0, 7, 8, 15, 127, 128, 200], 300)
    words = [b"x" * size + draw.choice([b"a", b"b", b"ab"]) for size in sizes]
    ends = np.cumsum([len(word) for word in words])
    found = distinct.first_occurrences(b"".join(words), np.append(0, ends[:-1]), ends)
    assert found.tolist() == [words.index(word) for word in words]


@pytest.mark.parametrize("cell", ["#DIV/0!", "n/a"])
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize(
    ("size", "names"),
    [
        (2, "ab"),
        (3, "abc"),
        (3, "012"),
        (4, "abcd"),
        (4, "0123"),
        (8, "abcdefgh"),
        (4, ""),
        (6, ""),
    ],
)
def test_a_text_cell_in_a_matrix_is_named(refusal, size, names, quadratic, cell):
    # Without labels, text in the first cell is the corner of a header, which the rows do not match.
    for row, column in (0, 0 if names else 1), (1, 1), (size - 1, 0), (0, size - 1):
        cells = [[str(10 + 10 * i + j) for j in range(size)] for i in range(size)]
        cells[row][column] = cell
        if names:
            cells = [["", *names], *([name, *one] for name, one in zip(names, cells, strict=True))]
        assert repr(cell) in refusal(
            "".join(",".join(one) + "\n" for one in cells), quadratic=quadratic
        )


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,-3,1.5,0\nb,1.5,2,-4\nc,0,-4,1\nTotal,-1.5,-0.5,-3\n",
        ",a,b,c,Remarks\na,-3,1.5,0,fine\nb,1.5,2,-4,fine\nc,0,-4,1,fine\n",
        ",a,b\na,-3,1.5\nb,1.5,2\nc,0,-4\n",
    ],
)
def test_a_labelled_matrix_that_is_not_square_is_not_read_as_edges(refusal, content, quadratic):
    assert "looks like a matrix" in refusal(content, quadratic=quadratic)


def test_a_spreadsheet_error_is_no_node(refusal):
    assert "'#REF!' is a spreadsheet's error" in refusal("source,target\na,b\nb,#REF!\n")


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("（1, 2）\n(2, 3)\n(3, 4)\n", PATH),
        ("(1, 2)\n(2，3）\n(3, 4)\n", PATH),
        ("［（'a', 'b', 2）， ('a', 'c', 3)］", STAR),
        ("[('a', '（1）')]", {("a", "（1）"): 1}),
        ("source,target\n-,-\n1,2\n2,3\n3,4\n", PATH),
        ("source,target,weight\n,,-\na,b,2\na,c,3\n", STAR),
        ("source;target;weight\n[-];[-];[-]\na;b;2\na;c;3\n", STAR),
        (",a,b,c\n-,-,-,-\na,0,2,3\nb,2,0,0\nc,3,0,0\n", STAR),
    ],
)
def test_full_width_brackets_and_a_row_of_dashes_for_units(read, content, edges):
    assert read(content)[1:] == (edges, None)
