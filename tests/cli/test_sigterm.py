"""SIGTERM, as from `docker stop` or SLURM, keeps what is finished and gives the status 143."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from rlnn.cli import main
from rlnn.solving import batch
from rlnn.solving.watcher import Watcher

NETWORK = "--checkpoint=maxcut-ba-small"


@pytest.fixture(autouse=True)
def _paths_of_10_to_15_nodes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("graphs").mkdir()
    for nodes in range(10, 16):
        Path(f"graphs/{nodes}.txt").write_text("".join(f"{i} {i + 1}\n" for i in range(1, nodes)))


@pytest.fixture(params=["searching", "reading"])
def _sigterm_at_the_third_graph(request, monkeypatch):
    def signalling(function, is_due):
        def call(*arguments, **keywords):
            if is_due(*arguments):
                signal.raise_signal(signal.SIGTERM)
            return function(*arguments, **keywords)

        return call

    if request.param == "reading":
        read = signalling(batch.read_input, lambda _, file: file.endswith("12.txt"))
        monkeypatch.setattr(batch, "read_input", read)
    else:
        report = signalling(Watcher._report, lambda self, *_: self._problem.graph.nodes == 12)
        monkeypatch.setattr(Watcher, "_report", report)


def finished():
    records = json.loads(Path("all.json").read_text())
    return [Path(record["file"]).stem for record in records if not record["interrupted"]]


@pytest.mark.usefixtures("_sigterm_at_the_third_graph")
@pytest.mark.parametrize("command", [["solve", "--problem=maxcut"], ["predict", NETWORK]])
def test_finished_files_are_saved(command):
    assert main([*command, "graphs", "--steps=5", "--output=all.json"]) == 143
    assert finished() == ["10", "11"]
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@pytest.mark.parametrize(
    "command", [["evaluate", "--methods=rlsa"], ["tune", "--trials=4"]], ids=lambda words: words[0]
)
def test_a_comparison_or_a_study_is_continued(command, monkeypatch, capsys):
    report, searches = Watcher._report, set()

    def signal_in_the_fifth_search(watcher, *arguments):
        searches.add(watcher)
        if len(searches) == 5:
            signal.raise_signal(signal.SIGTERM)
        report(watcher, *arguments)

    monkeypatch.setattr(Watcher, "_report", signal_in_the_fifth_search)
    words = [*command, "--folder=graphs", "--problem=maxcut", "--steps=5", "--output=out"]
    assert main(words) == 143
    assert "the same command continues" in capsys.readouterr().err
    if command[0] == "evaluate":
        assert len(list(csv.DictReader(Path("out/results.csv").read_text().splitlines()))) == 4
    assert main(words) == 0


# Each rank runs this. At their second graphs, rank 0 gets the signal and rank 1 waits for it.
TWO_RANKS = """
import os, signal, sys, time
from pathlib import Path
from rlnn.cli import main
from rlnn.solving import batch
from rlnn.base import signals

read = batch.read_input

def read_and_wait(kind, file):
    if file.endswith("13.txt"):  # on rank 1
        Path("rank 1 waits").touch()
        while not signals._RECEIVED:
            time.sleep(0.01)
    if file.endswith("12.txt"):  # on rank 0
        while not Path("rank 1 waits").exists():
            time.sleep(0.01)
        signal.raise_signal(signal.SIGTERM)
    return read(kind, file)

batch.read_input = read_and_wait
sys.exit(main())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_rank_0_stops_the_other_rank_and_saves_its_results_too():
    Path("ranks.py").write_text(TWO_RANKS)
    flags = "graphs", NETWORK, "--steps=5", "--devices=2", "--output=all.json"
    process = subprocess.Popen(
        [sys.executable, "ranks.py", "predict", *flags],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        errors = process.communicate(timeout=240)[1]
    except BaseException:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    assert (process.returncode, "Traceback" in errors) == (143, False), errors
    assert finished() == ["10", "11"]
