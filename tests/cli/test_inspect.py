from pathlib import Path

import pytest

from rlnn.cli import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_shows_the_reading_and_what_was_left_out(capsys):
    Path("a.csv").write_text("source,target,weight,note\na,b,2,x\nb,c,-1,y\nc,c,1,z\n")
    assert main(["inspect", "a.csv"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "a.csv: 3 nodes, 2 edges",
        "  format        csv",
        "  node weights  all 1",
        "  edge weights  -1 to 2",
        "  first nodes   'a', 'b', 'c'",
        "  first edges   'a' - 'b' (2), 'b' - 'c' (-1)",
        "  skipped       'source target weight note'",
        "  skipped       the column 'note'",
        "  warning       dropped 1 self-loop",
    ]


def test_a_qubo_is_shown_as_that_problem_reads_it(capsys):
    Path("q.coo").write_text("# vartype=SPIN\n0 1 2\n")
    assert main(["inspect", "q.coo", "--problem=qubo"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert {"  linear        all -4", "  quadratic     all 8", "  offset        2"} <= set(lines)


def test_a_bad_file_does_not_stop_the_others_and_labels_stay_text(capsys):
    Path("bad.txt").write_text("p edge 2 5\n")
    Path("good.csv").write_text("source,target\na\x1b[2J,b\n")
    assert main(["inspect", "."]) == 1
    out, err = capsys.readouterr()
    assert "bad.txt: the file is cut short" in err
    assert "good.csv: 2 nodes, 1 edges" in out
    assert "\x1b" not in out


def test_a_file_that_is_no_graph_is_shown_with_its_problem(capsys):
    Path("a.wcnf").write_text("p wcnf 3 2 9\n4 1 -2 0\n2 3 0\n")
    assert main(["inspect", "a.wcnf", "--problem=maxsat"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert {"a.wcnf: 3 variables, 2 clauses", "  weights       2 to 4"} <= set(lines)
