"""Edge lists, CSV and TSV, as people and spreadsheets save them."""

import pytest

WEIGHTED = {("Zoë", "b"): 1.5, ("b", "c"): 2}
PLAIN = dict.fromkeys(WEIGHTED, 1)


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("Zoë b\nb c", PLAIN),
        ("# SNAP\n# Nodes: 3 Edges: 2\n# From\tTo\nZoë\tb\nb\tc\n", PLAIN),
        ("% sym weighted\nZoë b 1.5 1999\nb c 2 2001\n", WEIGHTED),
        ("Zoë b 1.5 # close\nb c 2\n", WEIGHTED),
        ("Zoë b 1,5\nb c 2,0\n", WEIGHTED),
        ("Zoë b {'k': 1, 'weight': 1.5}\nb c {'weight': np.float64(2.0), 'k': 1}\n", WEIGHTED),
        ("Zoë b {}\nb c {}\n", PLAIN),
        ('"from" "to"\n"Zoë" "b"\n"b" "c"\n', PLAIN),
        ("Zoë,b,1.5\nb,c,2\n", WEIGHTED),
        ("Zoë, b, 1.5,,\n\n,,,,\nb , c , 2,,\n", WEIGHTED),
        ('"Zoë","b","1,5"\n"b","c","2"\n', WEIGHTED),
        ("Zoë|b|1.5\nb|c|2\n", WEIGHTED),
        ("SOURCE;TARGET;WEIGHT\nZoë;b;1,5\nb;c;2\n", WEIGHTED),
        ("sep=;\nZoë;b;1,500\nb;c;2\n", WEIGHTED),
        ("Links from 2019, by hand;;\n;;\nsource;target;weight\nZoë;b;1,5\nb;c;2\n", WEIGHTED),
        ("Edges from A to B\nsource target\nZoë b\nb c\n", PLAIN),
        (',Weight,Target,Source,Note\n0,1.5,b,Zoë,"x,\ny"\n1,2,c,b,\n', WEIGHTED),
        ("Source,Target,Type,weight,book\nZoë,b,Undirected,1.5,9\nb,c,Undirected,2,9\n", WEIGHTED),
        ("#source,target\nZoë,b\n# a comment\nb,c\n", PLAIN),
        ("u\tv\tw\nZoë\tb\t1.5\nb\tc\t2\n", WEIGHTED),
        ("protein1 protein2\nZoë b\nb c\n", PLAIN),
        ("```csv\nZoë,b\nb,c\n```\n", PLAIN),
    ],
)
@pytest.mark.parametrize("name", ["graph.txt", "graph.csv"])
def test_layouts(read, content, edges, name):
    assert read(content, name) == (dict.fromkeys(["Zoë", "b", "c"], 1), edges, None)


@pytest.mark.parametrize(
    ("content", "edges", "note"),
    [
        ("Von;Nach;Gewicht\nZoë;b;1,5\nb;c;2\n", WEIGHTED, "'Von Nach Gewicht' as a heading"),
        ("Road map\nZoë,b\nb,c\n", PLAIN, "'Road map' as a heading"),
        ("The roads of Rome\nZoë b\nb c\n", PLAIN, "as a heading"),
        ("person,friend\n1,2\n2,3\n", {(1, 2): 1, (2, 3): 1}, "as a heading"),
        ("source,target,year\nZoë,b,1999\nb,c,2001\n", PLAIN, "ignored the column 'year'"),
        ("Zoë b road\nb c rail\n", PLAIN, "ignored column 3"),
        ("Zoë,b,\nb,c,1\n", PLAIN, "used 1 for the missing weight of 1 of the edges"),
        ("a;b;1.250\n", {("a", "b"): 1.25}, "read the point in 1.250 as a decimal point"),
    ],
)
def test_what_is_left_out_comes_with_a_warning(read, content, edges, note):
    graph = read(content)
    assert graph.edges == edges
    assert note in graph.warning


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("007 7\n7 NA\n", ["007", "7", "NA"]),
        ("0,-0\n0,+0\n0,0.0\n", ["0", "-0", "+0", "0.0"]),
        ("900000000000000 -3\n-3 0\n", [-3, 0, 900000000000000]),
        (f"{2**70} {2**70 + 1}\n", [str(2**70), str(2**70 + 1)]),
        ('Jon Snow,"Stark, Arya"\nJon Snow,"6"" tall"\n', ["Jon Snow", "Stark, Arya", '6" tall']),
        ("Jon Snow\tArya, Lady\nJon Snow\tb\n", ["Jon Snow", "Arya, Lady", "b"]),
        ("1\t2\n2 3\n3\t4\n", [1, 2, 3, 4]),
        ("#a,#b\n#b,c\n", ["#a", "#b", "c"]),
        ("u v\nv x\n", ["u", "v", "x"]),
        ("node1,node2\nnode3,node4\n", ["node1", "node2", "node3", "node4"]),
        ("siteA siteB 2\nx y 1\n", ["siteA", "siteB", "x", "y"]),
        ("z\na b\nb c\nd\n", ["z", "a", "b", "c", "d"]),
        ("source,target\n1,2\n5,\n", [1, 2, 5]),
    ],
)
def test_labels_stay_as_written(read, content, labels):
    assert list(read(content).nodes) == labels


def test_loops_and_repeats_get_one_warning(read):
    assert read("a b 2\nb a 2\na b 9\nc c 1\n") == (
        {"a": 1, "b": 1, "c": 1},
        {("a", "b"): 2},
        "dropped 1 self-loop; merged 2 repeated or reversed edges "
        "(--parallel_edges sum adds their weights); "
        "kept the first weight where 1 of them had another",
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a b 1\nb c NaN\n", "line 2: the weight 'NaN' is not a finite number"),
        ("a,b,n/a\nb,c,1\n", "line 1: the weight 'n/a'"),
        ('source,target,weight,note\na,b,1,"two\nlines"\n\nb,c,-inf,\n', "line 5: the weight"),
        ('a,b,"1,200"\n', "line 1: the weight '1,200' is ambiguous"),
        ("a;b;1.200,5\n", "is ambiguous"),
        ("a,b,1\nTotal,,1\n", "line 2: one of an edge's two nodes is missing"),
        ("a,b\n,c\n", "line 2: one of an edge's two nodes is missing"),
        ('a,b\nb,"c', "line 2: bad quoting"),
        ("a b 1\nb c", "line 2: the file is cut short"),
        ("1 2\n2 3\n3", "line 3: the file is cut short"),
        ("# Nodes: 9 Edges: 7\n1 2\n2 3\n", "its header gives 7 edges, and it has 2"),
        ("source,target\n", "found no edges"),
        ("# only a comment\n", "found no edges"),
    ],
)
def test_a_fault_is_named_with_its_line(refusal, content, message):
    assert message in refusal(content)
