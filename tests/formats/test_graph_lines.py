"""A file with one graph on each line is a data set, like a folder."""

import gzip
import json

import pytest

import rlnn
from rlnn.cli import main
from rlnn.evaluation.suites import folder_suite
from rlnn.formats import graph_lines
from rlnn.formats.folders import expand, load_split
from rlnn.formats.inputs import as_graph
from rlnn.graphs.generators import SPLITS


def star(leaves):
    """A star and one isolated node, which only the labels show."""
    edges = " ".join(f"0 {leaf} {leaf} 0" for leaf in range(1, leaves + 1))
    return f"{edges} label 0{' 1' * (leaves + 1)}\n"


TEXT = "".join(map(star, (2, 3, 4, 5)))


@pytest.fixture
def data(tmp_path):
    (tmp_path / "data.txt").write_text(TEXT)
    return tmp_path / "data.txt"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.strip().replace("\n", "\r\n\r\n").encode(),
        TEXT.replace("\n", "\r").encode("utf-8-sig"),
        f"# stars\n{TEXT}".encode("utf-16"),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
    ids=["plain", "blank lines", "carriage returns", "utf-16", "gzip"],
)
def test_each_line_is_a_graph(data, content):
    data.write_bytes(content)
    graphs = [as_graph(name) for name in expand(str(data))]
    assert [(graph.nodes, graph.edges) for graph in graphs] == [(4, 2), (5, 3), (6, 4), (7, 5)]


def test_a_first_line_longer_than_the_sample(data):
    data.write_text(star(9000) + TEXT)
    assert len(expand(str(data))) == 5
    data.write_text("0 1 " * 20_000 + "\n1 0\n")
    assert expand(str(data)) == [str(data)]


def test_weights_and_the_reference_solution(read):
    assert read("0 1 1 2 weights 5 6 7.5 label 1 0 1").nodes == {0: 5, 1: 6, 2: 7.5}
    assert read("0 1 1 2 weights 5 -6 label 1 0 1").edges == {(0, 1): 5, (1, 2): -6}
    assert graph_lines.read(star(2).encode()).build(False, "first")[0].reference.tolist() == [
        0,
        1,
        1,
        1,
    ]


def test_solving_saves_a_result_for_each_line_and_spares_the_file(data):
    results = rlnn.solve_files(data, "mis", output=data.with_name("all.json"))
    assert [result.objective for result in results.values()] == [3, 4, 5, 6]
    records = json.loads(data.with_name("all.json").read_text())
    assert [record["file"] for record in records] == [f"{data}#{line}" for line in (1, 2, 3, 4)]
    with pytest.raises(rlnn.InputError, match="is an input"):
        rlnn.solve_files(f"{data}#2", "mis", output=data)
    with pytest.raises(rlnn.InputError, match="a data set of 4 graphs"):
        rlnn.solve(data, "mis")


def test_it_is_split_and_evaluated_alone_or_inside_a_folder(data):
    for source in data, data.parent:
        splits = [[graph.nodes for graph in load_split(source, split, None)] for split in SPLITS]
        assert [len(split) for split in splits] == [2, 1, 1]
        assert sorted(nodes for split in splits for nodes in split) == [4, 5, 6, 7]
        suite = folder_suite(source, "mis", count=2)
        assert {name: load().nodes for name, load in suite.graphs.items()} == {
            "data.txt#1": 4,
            "data.txt#2": 5,
        }


def test_a_bad_line_is_named_and_does_not_stop_the_others(data, capsys):
    data.write_text(star(2) + "0 1 1 label 0 1\n0 5 label 0 1\n0 1 1\n" + star(3))
    assert main(["inspect", str(data), f"{data}#9"]) == 1
    out, err = capsys.readouterr()
    assert "data.txt#5: 5 nodes, 3 edges" in out
    for message in (
        "2: the last edge",
        "3: the node '5'",
        "4: the word `label`",
        "no graph on line 9",
    ):
        assert message in err
