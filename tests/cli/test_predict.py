"""On one device. training/setup/test_distributed.py has two."""

import json
from pathlib import Path

import pytest

from rlnn.cli import main

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
GRAPHS, CKPT = str(FORMAT_1 / "graphs"), str(FORMAT_1 / "last.ckpt")


def test_it_prints_and_saves_what_solve_does(tmp_path, monkeypatch, capsys):
    def records(*words):
        assert main([*words, "--seed=0", "--threads=1"]) == 0
        return [json.loads(line) | {"seconds": 0} for line in capsys.readouterr().out.splitlines()]

    monkeypatch.chdir(tmp_path)
    solved = records("solve", GRAPHS, f"--checkpoint={CKPT}", "--problem=maxcut", "--json")
    assert len(solved) == 2
    flags = f"--data.source={GRAPHS}", f"--ckpt_path={CKPT}", "--output={name}.json"
    assert records("predict", *flags) == solved
    assert {path.name for path in tmp_path.iterdir()} == {"petersen.txt.json", "wheel.txt.json"}


@pytest.mark.parametrize("flag", ["--problem=mis", "--chains=0", "--devices=0", "--seed=-1", "-"])
def test_a_fault_of_all_files_is_one_error(flag, capsys):
    assert main(["predict", GRAPHS, flag, f"--checkpoint={CKPT}"]) == 1
    printed = capsys.readouterr()
    assert (printed.out, len(printed.err.splitlines())) == ("", 1)
