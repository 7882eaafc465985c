import dataclasses
import errno
import inspect
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import rlnn
from rlnn.cli import main
from rlnn.cli.solve import _parser
from rlnn.solving import batch

STAR = "p edge 4 3\ne 1 2\ne 1 3\ne 1 4\n"
QUICK = ["--problem", "mis", "--steps", "20"]
COMMAND = [sys.executable, "-m", "rlnn", "solve"]


@pytest.fixture(autouse=True)
def _graphs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("star.clq").write_text(STAR)
    Path("path.csv").write_text("a,b\nb,c\n")


@pytest.fixture
def solved(capsys):
    """Runs the command with --json, and gives the records that it printed."""

    def run(*arguments, status=0):
        assert main(["solve", "--json", *arguments]) == status
        out, run.err = capsys.readouterr()
        return [json.loads(line) for line in out.splitlines()]

    return run


def messages(solved):
    return [line for line in solved.err.splitlines() if "compiling" not in line]


def test_the_summary(capsys):
    assert main(["solve", "star.clq", "--problem", "vertex-cover", "--time-limit", "0.01"]) == 0
    assert capsys.readouterr().out.splitlines()[:3] == [
        "star.clq: vertex-cover, 4 nodes, 3 edges",
        "  objective  1",
        "  solution   1 of 4 nodes: 1",
    ]


def test_json_has_a_line_for_each_file(solved):
    star, path = solved("star.clq", *QUICK, "path.csv", "--seed=3", "--chains=2")
    expected = {"file": "star.clq", "problem": "mis", "nodes": 4, "edges": 3, "objective": 3}
    assert star.items() >= expected.items()
    assert star["settings"].items() >= {"seed": 3, "chains": 2, "steps": 20}.items()
    assert (star["solution"], path["solution"]) == ([2, 3, 4], ["a", "c"])
    assert not messages(solved)


def test_every_keyword_has_a_flag():
    """The command sets `trace` from --plot. A callback and an event exist only in Python."""
    flags = vars(_parser().parse_args(["graph", "--problem=mis"]))
    without_flag = inspect.signature(rlnn.solve).parameters.keys() - flags.keys()
    assert without_flag == {"graph", "trace", "callback", "stop"}


def test_maximize(solved):
    Path("q.sparse").write_text("2 3\n1 1 -3\n2 2 2\n1 2 2\n")
    for flags, objective in ([], -3), (["--maximize"], 3):
        assert (
            solved("q.sparse", "--problem=qubo", "--steps=50", *flags)[0]["objective"] == objective
        )


def test_good_files_are_solved_among_bad_ones(solved):
    Path("cut.clq").write_text(STAR[:-6])
    Path("huge.clq").write_text("p edge 2 0\nn 1 1e308\nn 2 1e308\n")
    Path("loop.txt").write_text("a a\na b\nb a\n")
    records = solved(".", "missing", *QUICK, status=1)
    assert [record["file"] for record in records] == ["loop.txt", "path.csv", "star.clq"]
    assert messages(solved) == [
        "rlnn: error: cut.clq: the file is cut short: its header gives 3 edges, and it has 2",
        "rlnn: error: huge.clq: the weights must be finite, and so must their sum",
        "rlnn: warning: loop.txt: dropped 1 self-loop; merged 1 repeated or reversed edge "
        "(--parallel_edges sum adds their weights)",
        "rlnn: error: missing: No such file or directory",
    ]


def test_a_bad_setting_is_reported_once(solved):
    assert solved("star.clq", "path.csv", *QUICK, "--flips=0", status=1) == []
    assert messages(solved) == ["rlnn: error: flips must be a whole number of at least 1, not 0"]


def test_flags_override_a_config(solved):
    Path("tuned.yaml").write_text("format_version: 1\nrlsa: {chains: 3, steps: 7, flips: 2}\n")
    base = ["star.clq", "--problem=mis", "--config=tuned.yaml"]
    settings = solved(*base, "--flips=1")[0]["settings"]
    assert settings.items() >= {"chains": 3, "steps": 7, "flips": 1}.items()
    settings = solved(*base, "--time_limit=0.01")[0]["settings"]
    assert (settings["chains"], settings.get("steps")) == (3, None)


def test_several_results_never_overwrite_each_other(solved):
    solved("star.clq", "path.csv", *QUICK, "--output=all.json")
    assert [one["objective"] for one in json.loads(Path("all.json").read_text())] == [3, 2]
    solved("star.clq", "path.csv", *QUICK, "--output=out/{name}.sol")
    assert Path("out/path.csv.sol").read_text() == "a\nc\n"
    assert Path("out/star.clq.sol").read_text() == "2\n3\n4\n"


def saved_files():
    return sorted(one["file"] for one in json.loads(Path("all.json").read_text()))


def test_a_list_keeps_the_results_of_skipped_files_and_no_others(solved):
    Path("other.clq").write_text(STAR)
    solved("star.clq", "path.csv", "other.clq", *QUICK, "--output=all.json")
    Path("star.clq").write_text("p edge 4 3\n")
    solved("star.clq", "path.csv", *QUICK, "--output=all.json", status=1)
    assert saved_files() == ["path.csv", "star.clq"]


@pytest.mark.parametrize("target", ["all.json", "{name}.json"])
def test_a_batch_is_continued_in_place(solved, target):
    for name in "other.clq", "new.clq":
        Path(name).write_text(STAR)
    solved("star.clq", "path.csv", "other.clq", *QUICK, f"--output={target}")
    flags = "--problem=mis", "--steps=0", f"--output={target}", f"--initial={target}"
    assert len(solved("star.clq", "new.clq", *flags)) == 2
    [warning] = messages(solved)
    assert "new.clq" in warning
    assert warning.endswith("starting afresh")
    if target == "all.json":
        assert saved_files() == ["new.clq", "other.clq", "path.csv", "star.clq"]


def test_a_batch_with_a_misspelt_start_is_not_solved(solved):
    assert solved("star.clq", "path.csv", *QUICK, "--initial=nowhere/{name}.json", status=1) == []


def test_the_summary_quotes_a_comma_and_tells_of_a_proof(capsys):
    Path("names.csv").write_text('source,target\n"Ed, Jr",Ann\nAnn,Cy\n')
    assert main(["solve", "names.csv", "--problem=mis"]) == 0
    out = capsys.readouterr().out
    assert '"Ed, Jr", Cy' in out
    assert out.endswith("optimal    proven\n")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["path.csv", "--output=one.csv"], "two results would be written to one.csv"),
        (["path.csv", "--plot=one.png"], "two results would be written to one.png"),
        (["--output=./star.clq"], "is an input"),
        (["--output=link"], "is an input"),
        (["--output=solutions/"], "give solutions/{name}.json"),
        (["--output=star.clq/inside.json"], "cannot write"),
        (["--output=."], "cannot write"),
        (["--plot=picture.doc"], "--plot must end in .png"),
        (["--config=mis-rb-small", "--checkpoint=mis-rb-small"], "does not go with"),
    ],
)
def test_refusals_before_any_search(solved, flags, message):
    Path("link").symlink_to("star.clq")
    assert solved("star.clq", *flags, *QUICK, status=1) == []
    assert message in solved.err
    assert Path("star.clq").read_text() == STAR


def test_a_full_disk_keeps_the_old_file_and_prints_the_result(solved, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("out.txt").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    assert len(solved("star.clq", *QUICK, "--output=out.txt", status=1)) == 1
    assert "cannot write out.txt: No space left" in solved.err
    assert Path("out.txt").read_text() == "old"


@pytest.mark.parametrize("name", ["best.json", "best.csv", "best.txt"])
def test_a_saved_solution_is_a_start(solved, name):
    nx.write_edgelist(nx.gnp_random_graph(200, 0.1, seed=0), "random.txt", data=False)
    base = ["random.txt", "--problem=mis", "--seed=0", "--chains=1"]
    [best] = solved(*base, "--steps=2000", "--temperature=0.1", f"--output={name}")
    assert solved(*base, "--steps=0")[0]["objective"] < best["objective"]
    [again] = solved(*base, "--steps=0", f"--initial={name}", f"--output={name}")
    assert again["solution"] == best["solution"]


def test_an_interrupted_result_is_kept_and_the_rest_are_skipped(solved, monkeypatch):
    def interrupted(*arguments, **keywords):
        return dataclasses.replace(rlnn.solve(*arguments, **keywords), interrupted=True)

    monkeypatch.setattr(batch, "solve", interrupted)
    records = solved("star.clq", "path.csv", *QUICK, "--output=all.json", status=130)
    assert [(record["file"], record["interrupted"]) for record in records] == [("star.clq", True)]
    assert json.loads(Path("all.json").read_text()) == records


@pytest.mark.parametrize(
    ("terminal", "flags", "shown"),
    [(True, [], True), (True, ["--no-progress"], False), (False, ["--progress"], True)],
)
def test_the_progress_bar(solved, monkeypatch, terminal, flags, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    solved("star.clq", *QUICK, *flags)
    assert ("0%" in solved.err) == shown
    assert ("%|" in solved.err) == ("\r" in solved.err) == (shown and terminal)


def test_plots(solved):
    Path("$x^$.txt").write_text("$\\frac$ 東京\n東京 <b>\n", encoding="utf-8")
    solved("$x^$.txt", "--problem=maxcut", "--steps=20", "--plot=small.svg")
    picture = Path("small.svg").read_text(encoding="utf-8")
    assert all(text in picture for text in ("$\\frac$", "&lt;b&gt;", "best objective so far"))
    Path("large.clq").write_text("p edge 1000 0\n")
    solved("large.clq", *QUICK, "--plot=large.PNG")
    assert Path("large.PNG").read_bytes().startswith(b"\x89PNG")
    assert not messages(solved)


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_nothing_heavy_is_imported_without_need():
    assert not imported_by("--help") & {"numpy", "numba", "yaml"}
    modules = imported_by("star.clq", *QUICK)
    assert "numba" in modules
    assert not modules & {"torch", "lightning", "networkx", "matplotlib", "scipy.io", "omegaconf"}


def test_a_closed_pipe_is_no_traceback_and_the_output_is_saved():
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-", *QUICK, "--output=out.txt"], **pipes) as process:
        process.stdout.close()
        process.stdin.write(STAR.encode())
        process.stdin.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 128 + signal.SIGPIPE
    assert Path("out.txt").read_text() == "2\n3\n4\n"


@pytest.mark.parametrize(
    ("graph", "problem", "warning"),
    [
        (STAR, "mis", None),
        (STAR, "maxcut", "another problem, 'mis'"),
        (STAR.replace("edge 4", "edge 5"), "mis", "another graph, with 4 nodes and not 5"),
        (STAR.replace("e 1 2", "e 3 2"), "mis", "another graph, where its objective was 3"),
    ],
)
def test_a_start_from_another_problem_or_graph_is_named(solved, graph, problem, warning):
    solved("star.clq", *QUICK, "--output=star.json")
    Path("other.clq").write_text(graph)
    solved("other.clq", f"--problem={problem}", "--steps=5", "--initial=star.json")
    assert [warning in line for line in messages(solved)] == [True] * bool(warning)
