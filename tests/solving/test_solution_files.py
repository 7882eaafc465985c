import csv
import json

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rlnn.base.errors import InputError
from rlnn.graphs.graph import Graph
from rlnn.solving.result import Result
from rlnn.solving.solution_files import read_solution, write_solution

ATOMS = st.integers() | st.floats(allow_nan=False) | st.text(max_size=4) | st.none() | st.binary()
AWKWARD = [7, "7", '"7"', "007", "", " a", "a\r\nb", "=1", "'=1", -1, "-1", "node", "[", "\udc80"]
AWKWARD += [(1, "a"), "(1, 'a')", None, "None", "a b", "a", "```", "BZh91AY&SY"]


def graph_of(labels):
    return Graph.from_edges(len(labels), [], [], labels=labels)


def save(path, graph, solution):
    fields = {"problem": "mis", "nodes": graph.nodes, "edges": 0, "seconds": 0, "settings": {}}
    write_solution(path, "g", graph, Result(objective=1, solution=solution, **fields))


@pytest.mark.parametrize("name", ["s.json", "s.csv", "s.txt"])
@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(labels=st.lists(ATOMS | st.tuples(ATOMS, ATOMS), max_size=6, unique=True))
@example(labels=AWKWARD)
def test_any_label_comes_back_exactly(tmp_path_factory, name, labels):
    path, graph = tmp_path_factory.getbasetemp() / name, graph_of(labels)
    for solution in [], labels, *([label] for label in labels):
        save(path, graph, solution)
        assert repr(read_solution(path, "g", graph)["solution"]) == repr(solution)


def test_a_label_is_never_a_formula_in_csv(tmp_path):
    labels = ["=1+1", "+a", "-b", "@c", "\t=d", "a,b", -5]
    save(tmp_path / "s.csv", graph_of(labels), labels)
    with (tmp_path / "s.csv").open(newline="") as file:
        cells = [cell for (cell,) in csv.reader(file)]
    assert cells == ["node", "'=1+1", "'+a", "'-b", "'@c", '"\\t=d"', "a,b", "-5"]


RECORDS = [{"file": "a/g", "solution": [2]}, {"file": "b/g", "solution": [1, 3]}]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.txt", "1 3"),
        ("s.txt", "1, 3\r\n"),
        ("s.csv", "Node,note\r\n1,x\r\n\r\n3,y\r\n"),
        ("s.json", '["1", 3]'),
        ("s.json", json.dumps(RECORDS, indent=1)),
        ("s.out", "\n".join(map(json.dumps, RECORDS))),
        ("s.json", '{"format_version": 1, "file": "renamed", "solution": [1, 3]}'),
    ],
)
def test_solutions_from_other_hands(tmp_path, name, text):
    (tmp_path / name).write_bytes(text.encode("utf-16"))
    assert read_solution(tmp_path / name, "b/g", graph_of(range(1, 4)))["solution"] == [1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n9\n", "the node '9' is not in the graph"),
        ('{"solution": [1', "line 1"),
        ('{"objective": 1, "seconds": 0.5}', "solution"),
        ('{"format_version": 2, "solution": []}', "upgrade rlnn"),
        (json.dumps(RECORDS), "no result for other"),
        (json.dumps(RECORDS[:1]), "no result for other"),
    ],
)
def test_an_unusable_solution(tmp_path, text, message):
    (tmp_path / "start").write_text(text)
    with pytest.raises(InputError, match=f"start: .*{message}"):
        read_solution(tmp_path / "start", "other", graph_of(range(1, 4)))
